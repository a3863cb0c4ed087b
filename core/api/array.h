#ifndef PURSUIT_CORE_API_ARRAY_H_
#define PURSUIT_CORE_API_ARRAY_H_

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace pursuit {

using Index = std::int64_t;
using Shape = std::vector<Index>;

// An immutable row-major array of float64 or complex128. Copies share the values.
struct Array {
  static Array Own(Shape shape, std::vector<double> values, bool is_complex = false) {
    auto owner = std::make_shared<const std::vector<double>>(std::move(values));
    return {std::move(shape), is_complex, *owner, owner, ""};
  }

  // False for a default-constructed array, which stands for "not given".
  bool present() const { return !shape.empty(); }

  // The number of entries. A complex entry counts once.
  Index size() const { return std::ssize(values) / (is_complex ? 2 : 1); }

  Shape shape;
  bool is_complex = false;
  // Complex entries are pairs, the real part first.
  std::span<const double> values;
  // Keeps `values` alive: a vector, a request or a mapped file.
  std::shared_ptr<const void> owner;
  // A name that no other contents ever have, such as a hash, or empty. What is computed from a
  // named matrix is kept in the SetupCache.
  std::string id;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_ARRAY_H_
