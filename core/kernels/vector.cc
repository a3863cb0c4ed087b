#include "core/kernels/vector.h"

#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <new>

#include "core/kernels/huge_blocks.h"
#include "core/kernels/pieces.h"

namespace pursuit {
namespace {

constexpr std::size_t kCacheLine = 64;

// The page faults of a long vector can take longer than a cancel may.
template <typename Body>
void ForEachNewPiece(Index size, Body body) {
  if (size < Index{1} << 22) return ForEachPiece(size, body);
  ForEachPieceOrAbandon(size, body);
}

}  // namespace

void AdviseHugePages(void* memory, std::size_t bytes) {
  if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
    madvise(memory, bytes, MADV_HUGEPAGE);
}

Vector Vector::Uninitialized(Index size) {
  Vector vector;
  if (size == 0) return vector;
  const std::size_t bytes = size * sizeof(double);

  ChargeMemory(static_cast<Index>(bytes));
  void* memory = nullptr;
  if (bytes >= kHugePage) {
    memory = AllocateHugeBlock(bytes);
  } else if (posix_memalign(&memory, kCacheLine, bytes) != 0) {
    throw std::bad_alloc();
  }
  vector.data_ = static_cast<double*>(memory);
  vector.size_ = size;
  return vector;
}

Vector::Vector(Index size, double value) : Vector(Uninitialized(size)) {
  ForEachNewPiece(size,
                  [&](Index from, Index to) { std::fill(data() + from, data() + to, value); });
}

Vector::Vector(View values) : Vector(Uninitialized(std::ssize(values))) {
  ForEachNewPiece(size_, [&](Index from, Index to) {
    std::copy(values.data() + from, values.data() + to, data() + from);
  });
}

void Vector::Free() {
  const std::size_t bytes = size_ * sizeof(double);
  if (bytes >= kHugePage) {
    FreeHugeBlock(data_, bytes);
  } else {
    std::free(data_);
  }
  ReleaseMemory(static_cast<Index>(bytes));
}

Array OwnArray(Shape shape, Vector values, bool is_complex) {
  const auto owner = std::make_shared<const Vector>(std::move(values));
  return {std::move(shape), is_complex, *owner, owner};
}

}  // namespace pursuit
