#ifndef PURSUIT_CORE_KERNELS_ARCHIVE_H_
#define PURSUIT_CORE_KERNELS_ARCHIVE_H_

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <typeinfo>

#include "absl/functional/function_ref.h"
#include "core/kernels/vector.h"

namespace pursuit {

// Saves and restores the state of a solve. An object lists its members once, in
// `void Keep(Archive&)`, which serves both ways. It is restored after it has been made anew for the
// same problem, so it lists only what its steps change or its start decides, and rebuilds any
// factors and caches.
//
// A state that is damaged, of another version, or does not fit the object makes the archive fail.
// It then changes nothing more, and the object is to be thrown away. A polymorphic member is stored
// with its type's name, so renaming such a class counts as a new version of it.
class Archive {
 public:
  // Raise it with any change to what some Keep lists, or to what that means.
  static constexpr std::uint64_t kVersion = 1;

  // Calls `keep` twice, first to measure. Absent if there is no memory for it.
  static Array Save(absl::FunctionRef<void(Archive&)> keep);

  static std::uint64_t Checksum(View words);

  // To restore from. `state` must outlive it.
  explicit Archive(const Array& state);

  bool ok() const { return ok_; }
  // False once it has failed.
  bool restoring() const { return ok_ && in_ != nullptr; }

  // Each member is an object with a Keep, a Vector or Span whose size is settled, a List or string
  // of any length, or a plain value without pointers.
  template <typename... Members>
  void operator()(Members&&... members) {
    (Member(members), ...);
  }

  // A Vector that is either empty or of this size.
  void Optional(Vector& vector, Index size);
  // Positions from `least` up to, and not including, `end`.
  void Places(Positions& places, Index end, Index least = 0);

  // Saves the value, or returns the one that was saved. Zero once the archive has failed.
  template <typename Value>
  Value Pass(Value value) {
    Member(value);
    return ok_ ? value : Value();
  }

  // These make it fail, if another value was saved or if the condition is false.
  template <typename Value>
  void Expect(Value value) {
    Require(Pass(value) == value);
  }
  void ExpectText(std::string_view text);
  void Require(bool condition) { ok_ = ok_ && (condition || in_ == nullptr); }

 private:
  Archive() = default;

  template <typename Value>
  void Member(Value& value) {
    if constexpr (requires { value.Keep(*this); }) {
      if constexpr (std::is_polymorphic_v<Value>) ExpectText(typeid(value).name());
      if (ok_) value.Keep(*this);
    } else if constexpr (std::is_same_v<Value, Vector> || std::is_same_v<Value, Span>) {
      Expect(std::ssize(value));
      Bytes(value.data(), value.size() * sizeof(double));
    } else if constexpr (requires { value.shrink_to_fit(); }) {
      static_assert(std::is_trivially_copyable_v<typename Value::value_type>);
      const std::size_t count = Pass(value.size());
      Require(count <= (size_ - place_) / sizeof(value[0]));
      if (restoring()) value.resize(count);
      Bytes(value.data(), count * sizeof(value[0]));
    } else {
      static_assert(std::is_trivially_copyable_v<Value> && !std::is_pointer_v<Value>);
      Bytes(&value, sizeof value);
    }
  }

  void Bytes(void* data, std::size_t count);

  // With neither, it only measures.
  const std::byte* in_ = nullptr;
  std::byte* out_ = nullptr;
  std::size_t size_ = 0;
  std::size_t place_ = 0;
  bool ok_ = true;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_ARCHIVE_H_
