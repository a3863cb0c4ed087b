#ifndef PURSUIT_CORE_KERNELS_MEMORY_METER_H_
#define PURSUIT_CORE_KERNELS_MEMORY_METER_H_

#include <atomic>
#include <mutex>

#include "absl/status/status.h"
#include "core/api/context.h"
#include "core/kernels/huge_blocks.h"
#include "core/kernels/memory.h"

namespace pursuit {

// The memory of one call. Its host has set the estimate aside. The meter asks the context for what
// is allocated beyond that, within the context's limit, and gives it back in the end.
class MemoryMeter {
 public:
  // What any call holds that is not counted, such as its trace. An estimate includes it.
  static constexpr Index kFixedBytes = Index{768} << 10;

  MemoryMeter(const Context& context, Index estimate);
  MemoryMeter(const MemoryMeter&) = delete;
  MemoryMeter& operator=(const MemoryMeter&) = delete;
  ~MemoryMeter();

  // Runs work that returns a Status or a StatusOr, which is ResourceExhausted after a refusal.
  // Several threads may each run some.
  template <typename Work>
  auto Run(Work work) -> decltype(work()) {
    const Binding binding(this);
    try {
      return work();
    } catch (const MemoryRefused& refusal) {
      return Explain(refusal);
    }
  }

 private:
  friend void ChargeMemory(Index bytes);
  friend void ReleaseMemory(Index bytes) noexcept;
  friend void RequireMemory(Index bytes);
  friend Index MemoryLeft();

  class Binding {
   public:
    explicit Binding(MemoryMeter* meter);
    Binding(const Binding&) = delete;
    Binding& operator=(const Binding&) = delete;
    ~Binding();

   private:
    MemoryMeter* outer_;
    HugeBlockReuse reuse_;
  };

  bool Grow(Index needed);
  void Shrink(Index needed);
  absl::Status Explain(const MemoryRefused& refusal) const;

  const Context& context_;
  const Index estimate_;
  std::atomic<Index> counted_ = 0;
  std::atomic<Index> reserved_;
  std::mutex mutex_;  // For changes of `reserved_`.
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MEMORY_METER_H_
