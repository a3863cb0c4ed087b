// Counts what a solve allocates, so that no method has to.
//
// Every Vector, Matrix and List is charged to the MemoryMeter that the calling thread runs under,
// if any. An allocation that the meter cannot cover throws MemoryRefused, which ends the solve
// unless it is inside IfMemoryAllows.

#ifndef PURSUIT_CORE_KERNELS_MEMORY_H_
#define PURSUIT_CORE_KERNELS_MEMORY_H_

#include <cstddef>
#include <memory>
#include <new>
#include <vector>

#include "core/api/array.h"

namespace pursuit {

struct MemoryRefused : std::bad_alloc {
  explicit MemoryRefused(Index bytes) : bytes(bytes) {}

  // What the solve would have needed in all.
  Index bytes;
};

void ChargeMemory(Index bytes);
void ReleaseMemory(Index bytes) noexcept;

// Is refused unless this much more could be charged. It stays reserved for the next charge.
void RequireMemory(Index bytes);

// What the limit leaves, whether or not the host has it free.
Index MemoryLeft();

// Runs work that the solve can do without. Returns false if a refusal cut it short.
template <typename Work>
bool IfMemoryAllows(Work work) {
  try {
    work();
    return true;
  } catch (const MemoryRefused&) {
    return false;
  }
}

// The same for a copy of `bytes` that only saves time, and so may not take the last of the memory.
template <typename Work>
bool MayCopy(Index bytes, Work copy) {
  return bytes <= MemoryLeft() / 2 && IfMemoryAllows(copy);
}

// Work that must not be left half done. While this lives its thread is neither refused memory nor
// abandoned: that falls to what comes after.
class Indivisible {
 public:
  Indivisible();
  Indivisible(const Indivisible&) = delete;
  Indivisible& operator=(const Indivisible&) = delete;
  ~Indivisible();

  static bool IsActive();
};

// Charges for memory that comes from elsewhere, for as long as it lives.
class MemoryCharge {
 public:
  explicit MemoryCharge(Index bytes) : bytes_(bytes) { ChargeMemory(bytes); }
  MemoryCharge(const MemoryCharge& other) : MemoryCharge(other.bytes_) {}
  MemoryCharge& operator=(MemoryCharge other) {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~MemoryCharge() { ReleaseMemory(bytes_); }

 private:
  Index bytes_;
};

// NOLINTBEGIN(readability-identifier-naming): the standard library chooses these names.
template <typename Value>
struct ChargingAllocator {
  using value_type = Value;

  ChargingAllocator() = default;
  template <typename Other>
  ChargingAllocator(const ChargingAllocator<Other>& /*other*/) {}  // NOLINT(google-explicit-*)

  Value* allocate(std::size_t count) {
    ChargeMemory(count * sizeof(Value));
    return std::allocator<Value>().allocate(count);
  }
  void deallocate(Value* values, std::size_t count) noexcept {
    std::allocator<Value>().deallocate(values, count);
    ReleaseMemory(count * sizeof(Value));
  }
  bool operator==(const ChargingAllocator&) const = default;
};
// NOLINTEND(readability-identifier-naming)

// In place of std::vector, for whatever grows with the problem.
template <typename Value>
using List = std::vector<Value, ChargingAllocator<Value>>;

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MEMORY_H_
