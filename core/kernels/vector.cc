#include "core/kernels/vector.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <new>

#include "core/kernels/pieces.h"

namespace pursuit {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

}  // namespace

void AdviseHugePages(void* memory, std::size_t bytes) {
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
    madvise(memory, bytes, MADV_HUGEPAGE);
}

Vector Vector::Uninitialized(Index size) {
  Vector vector;
  if (size == 0) return vector;
  const std::size_t bytes = size * sizeof(double);
  const std::size_t alignment = bytes >= kHugePage ? kHugePage : kCacheLine;
  ChargeMemory(static_cast<Index>(bytes));
  void* memory = nullptr;
  if (posix_memalign(&memory, alignment, bytes) != 0) throw std::bad_alloc();
  AdviseHugePages(memory, bytes);
  vector.data_ = static_cast<double*>(memory);
  vector.size_ = size;
  return vector;
}

Vector::Vector(Index size, double value) : Vector(Uninitialized(size)) {
  ForEachPiece(size, [&](Index from, Index to) { std::fill(data() + from, data() + to, value); });
}

Vector::Vector(View values) : Vector(Uninitialized(std::ssize(values))) {
  ForEachPiece(size_, [&](Index from, Index to) {
    std::copy(values.data() + from, values.data() + to, data() + from);
  });
}

void Vector::Free() {
  std::free(data_);
  ReleaseMemory(size_ * Index{sizeof(double)});
}

Array OwnArray(Shape shape, Vector values, bool is_complex) {
  const auto owner = std::make_shared<const Vector>(std::move(values));
  return {std::move(shape), is_complex, *owner, owner};
}

}  // namespace pursuit
