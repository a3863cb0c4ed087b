#include "client/formats/codec.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

#include "absl/strings/str_join.h"

namespace pursuit::formats {

std::string Describe(const Shape& shape) { return absl::StrJoin(shape, "x"); }

Index DefaultMaxBytes() { return Index{sysconf(_SC_PHYS_PAGES)} * sysconf(_SC_PAGESIZE) / 2; }

std::string Quote(std::string_view text) {
  constexpr size_t kLongest = 40;
  return Join("\"", text.substr(0, kLongest), text.size() > kLongest ? "...\"" : "\"");
}

Index Input::CountEntries(const Shape& shape, bool is_complex) const {
  if (std::any_of(shape.begin(), shape.end(), [](Index side) { return side <= 0; })) {
    Fail("the array is empty: its shape is ", Describe(shape));
  }
  const Index most = options.max_bytes / (is_complex ? 16 : 8);
  Index count = 1;
  for (const Index side : shape) {
    if (side > most / count) {
      Fail("an array of ", Describe(shape), " is over the limit of ", options.max_bytes >> 20,
           " MiB of memory for one file");
    }
    count *= side;
  }
  return count;
}

void Input::CheckInflatesTo(Index size) const {
  constexpr Index kBestDeflateRatio = 1032;
  if (size / kBestDeflateRatio > std::ssize(bytes)) {
    Fail("the header claims ", size, " bytes of data, which a file of ", bytes.size(),
         " bytes cannot hold");
  }
}

std::string Input::ChooseVariable(const std::vector<std::string>& names) const {
  if (names.empty()) Fail("it holds no variables");
  if (variable.empty() && names.size() == 1) return names[0];
  if (!variable.empty() && std::count(names.begin(), names.end(), variable) == 1) return variable;
  Fail(variable.empty() ? "it holds several variables"
                        : Join("it has no single variable named ", Quote(variable)),
       ". Pick one of ", absl::StrJoin(names, ", "), ", as in ", name, ":", names[0]);
}

std::string Input::ChooseVariable(const std::vector<std::string>& names,
                                  const std::vector<std::string>& steps) const {
  Input top = *this;
  top.variable = steps.empty() ? "" : steps[0];
  return top.ChooseVariable(names);
}

void Input::Release(std::string_view part) const {
  if (path.empty()) return;
  const size_t into_page = (part.data() - bytes.data()) % sysconf(_SC_PAGESIZE);
  madvise(const_cast<char*>(part.data() - into_page), part.size() + into_page, MADV_DONTNEED);
}

}  // namespace pursuit::formats
