#include "core/kernels/memory_meter.h"

#include <algorithm>
#include <limits>
#include <string>
#include <utility>

namespace pursuit {
namespace {

thread_local MemoryMeter* current_meter = nullptr;
thread_local int indivisible_depth = 0;

// With a share for the small lists and the tables of other libraries, which are not counted.
Index Needed(Index counted) { return counted + counted / 8 + MemoryMeter::kFixedBytes; }

}  // namespace

Indivisible::Indivisible() { ++indivisible_depth; }
Indivisible::~Indivisible() { --indivisible_depth; }
bool Indivisible::IsActive() { return indivisible_depth > 0; }

void ChargeMemory(Index bytes) {
  MemoryMeter* meter = current_meter;
  if (meter == nullptr) return;
  const Index needed = Needed(meter->counted_ += bytes);
  if (needed <= meter->reserved_ || meter->Grow(needed) || Indivisible::IsActive()) return;
  meter->counted_ -= bytes;
  throw MemoryRefused(needed);
}

void ReleaseMemory(Index bytes) noexcept {
  MemoryMeter* meter = current_meter;
  if (meter == nullptr) return;
  const Index needed = Needed(meter->counted_ -= bytes);
  // What each step takes and frees again stays reserved.
  if (meter->reserved_ > std::max(meter->estimate_, 2 * needed)) meter->Shrink(needed);
}

void RequireMemory(Index bytes) {
  ChargeMemory(bytes);
  if (current_meter != nullptr) current_meter->counted_ -= bytes;
}

Index MemoryLeft() {
  const MemoryMeter* meter = current_meter;
  if (meter == nullptr) return std::numeric_limits<Index>::max();
  return meter->context_.limits.max_memory_bytes - Needed(meter->counted_);
}

MemoryMeter::Binding::Binding(MemoryMeter* meter) : outer_(std::exchange(current_meter, meter)) {}
MemoryMeter::Binding::~Binding() { current_meter = outer_; }

MemoryMeter::MemoryMeter(const Context& context, Index estimate)
    : context_(context), estimate_(estimate), reserved_(estimate) {}

MemoryMeter::~MemoryMeter() { Shrink(0); }

bool MemoryMeter::Grow(Index needed) {
  const std::lock_guard lock(mutex_);
  if (needed <= reserved_) return true;
  const Index limit = context_.limits.max_memory_bytes;
  if (needed > limit) return false;
  // A little ahead, so that the host is seldom asked.
  const Index wanted = std::min(limit, std::max<Index>(needed, reserved_ + reserved_ / 32));
  if (context_.reserve_memory && !context_.reserve_memory(wanted - reserved_)) return false;
  reserved_ = wanted;
  return true;
}

void MemoryMeter::Shrink(Index needed) {
  const std::lock_guard lock(mutex_);
  const Index kept = std::max(estimate_, needed + needed / 2);
  if (kept >= reserved_) return;
  if (context_.reserve_memory) context_.reserve_memory(kept - reserved_);
  reserved_ = kept;
}

absl::Status MemoryMeter::Explain(const MemoryRefused& refusal) const {
  const Index limit = context_.limits.max_memory_bytes;
  const std::string within = std::to_string(limit >> 20) + " MiB";
  return absl::ResourceExhaustedError(
      "the request has grown to need " + std::to_string((refusal.bytes >> 20) + 1) +
      " MiB of memory, " +
      (refusal.bytes > limit ? "over the limit of " + within
                             : "which is not free within the limit of " + within +
                                   ": if other work holds it, try again later or submit a job"));
}

}  // namespace pursuit
