// The storage of the numerical code.
//
// Inside the core every vector is real. A complex one is two planes, all its real parts and then
// all its imaginary parts, so that Re⟨u, v⟩ is the plain dot product and one method serves both.

#ifndef PURSUIT_CORE_KERNELS_VECTOR_H_
#define PURSUIT_CORE_KERNELS_VECTOR_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "core/api/array.h"
#include "core/kernels/memory.h"

namespace pursuit {

using Span = std::span<double>;
using View = std::span<const double>;

// Positions in a vector. Half the size of Index, which matters for a permutation of 2^26 entries.
using Position = std::int32_t;
using Positions = List<Position>;

// A fixed number of doubles, aligned for the widest vector unit, on huge pages when large.
class Vector {
 public:
  Vector() = default;
  explicit Vector(Index size, double value = 0);
  explicit Vector(View values);
  Vector(const Vector& other) : Vector(View(other)) {}
  Vector(Vector&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)), size_(std::exchange(other.size_, 0)) {}
  Vector& operator=(Vector other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Vector() {
    if (data_ != nullptr) Free();
  }

  // For a buffer that is written before it is read.
  static Vector Uninitialized(Index size);

  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  double* data() { return data_; }
  const double* data() const { return data_; }
  double* begin() { return data(); }
  double* end() { return data() + size_; }
  const double* begin() const { return data(); }
  const double* end() const { return data() + size_; }
  double& operator[](Index i) { return data()[i]; }
  const double& operator[](Index i) const { return data()[i]; }

 private:
  void Free();

  double* data_ = nullptr;
  Index size_ = 0;
};

// As Array::Own.
Array OwnArray(Shape shape, Vector values, bool is_complex = false);

// The first `size` entries of a buffer that grows when it must.
inline Span Scratch(Vector& buffer, Index size) {
  if (buffer.size() < size) buffer = Vector::Uninitialized(size);
  return Span(buffer).first(size);
}

// Asks for huge pages under memory that has not been touched yet, if it is large.
void AdviseHugePages(void* memory, std::size_t bytes);

// `size` zeros, on huge pages when large. That saves most of the time of filling them, and of
// reaching them at random.
template <typename Value>
List<Value> LargeVector(Index size) {
  List<Value> values;
  values.reserve(size);
  AdviseHugePages(values.data(), size * sizeof(Value));
  values.resize(size);
  return values;
}

// first, first + 1, …, first + count − 1.
inline Positions Counting(Index count, Index first = 0) {
  Positions places(count);
  std::iota(places.begin(), places.end(), static_cast<Position>(first));
  return places;
}

// A stride for lines of `length` doubles. It is an odd number of cache lines, so that every line is
// aligned, and a walk across the lines does not keep to a few sets of the cache.
inline Index PaddedStride(Index length) { return (length + 15) / 16 * 16 + 8; }

// Part `index` of a vector that is a row of parts of `length` each.
template <typename Values>
auto Part(Values&& values, Index index, Index length) {
  return std::span(values.data() + index * length, static_cast<std::size_t>(length));
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_VECTOR_H_
