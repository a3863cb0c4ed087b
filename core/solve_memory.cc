#include "core/solve_memory.h"

#include <algorithm>

#include "core/driver/driver.h"
#include "core/kernels/memory_meter.h"
#include "core/operators/checks.h"
#include "core/solvers/methods.h"

namespace pursuit {

Index StartingBytes(const Problem& problem, const ProblemInfo& info, const RunSettings& settings) {
  const InstanceSizes sizes = SizesOf(info, settings.memory_budget);
  const Index n = sizes.n;
  const Index m = sizes.m;
  const Index signal = EntriesOf(info.signal_shape) * info.planes();
  const MethodMemory method = settings.method->memory(sizes);
  const Index together = std::min(info.problems(), Driver::GroupSize(*settings.method, sizes));

  // A problem holds b and its answer. While it runs it has a method and a certificate, whose place
  // the result takes later.
  Index held = n + 2 * m;
  Index running = method.each / 8 + n + 2 * m;
  Index result = signal + EntriesOf(info.op.output_shape) * info.planes();
  if (!info.is_separable) {
    const Index fields = (info.bands + (info.has_bounds ? 1 : 0)) * signal;
    held += fields;
    running += 2 * fields + 2 * n;
    result += fields;
  }
  Index bytes = MemoryMeter::kFixedBytes + info.op.bytes + method.shared +
                info.problems() * (8 * held + kBytesPerProblem) +
                8 * std::max(together * running, info.problems() * result);
  // The matrix times a basis, in its real form.
  const auto* dense = std::get_if<DenseSpec>(&problem.op);
  if (dense != nullptr && info.has_synthesis && !info.is_redundant)
    bytes += 8 * dense->matrix.size() * (info.op.is_complex ? 4 : 1);
  return bytes;
}

}  // namespace pursuit
