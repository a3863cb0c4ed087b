#include "core/kernels/archive.h"

#include <algorithm>
#include <bit>
#include <cstring>
#include <string>

namespace pursuit {

// Each step is one to one, so a change of any one word shows.
std::uint64_t Archive::Checksum(View words) {
  std::uint64_t sum = words.size();
  for (const double& word : words) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &word, sizeof bits);
    sum = std::rotl((sum ^ bits) * 0x9e3779b97f4a7c15, 29);
  }
  return sum;
}

// A state is a checksum of the rest, the version, and the members' bytes, filled up to a whole
// word.
Array Archive::Save(absl::FunctionRef<void(Archive&)> keep) {
  const auto write = [&](Archive& archive) {
    archive.Expect(kVersion);
    keep(archive);
  };
  Archive measuring;
  write(measuring);
  const auto count = static_cast<Index>(1 + (measuring.place_ + 7) / 8);
  Vector words;
  if (!IfMemoryAllows([&] { words = Vector::Uninitialized(count); })) return {};
  words[count - 1] = 0;
  Archive saving;
  saving.out_ = reinterpret_cast<std::byte*>(&words[1]);
  write(saving);
  const std::uint64_t sum = Checksum(View(words).subspan(1));
  std::memcpy(words.data(), &sum, sizeof sum);
  return OwnArray({count}, std::move(words));
}

Archive::Archive(const Array& state)
    : in_(reinterpret_cast<const std::byte*>(state.values.data())),
      size_(state.values.size_bytes()),
      ok_(size_ > 0) {
  if (ok_) Expect(Checksum(state.values.subspan(1)));
  Expect(kVersion);
}

void Archive::Bytes(void* data, std::size_t count) {
  Require(count <= size_ - place_);
  if (!ok_ || count == 0) return;
  if (in_ != nullptr) std::memcpy(data, in_ + place_, count);
  if (out_ != nullptr) std::memcpy(out_ + place_, data, count);
  place_ += count;
}

void Archive::Optional(Vector& vector, Index size) {
  const bool present = Pass(!vector.empty());
  if (restoring() && vector.size() != (present ? size : 0)) vector = Vector(present ? size : 0);
  if (present) Member(vector);
}

void Archive::Places(Positions& places, Index end, Index least) {
  Member(places);
  Require(std::ranges::all_of(places, [=](Position j) { return j >= least && j < end; }));
}

void Archive::ExpectText(std::string_view text) { Require(Pass(std::string(text)) == text); }

}  // namespace pursuit
