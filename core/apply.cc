#include <cmath>
#include <limits>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/model/layout.h"
#include "core/model/validation.h"
#include "core/operators/checks.h"
#include "core/solve.h"

namespace pursuit {
namespace {

struct ApplyPlan {
  OperatorInfo op;
  Shape output_shape;
  Index columns = 1;
  bool is_complex = false;
  Index bytes = 0;
};

absl::StatusOr<ApplyPlan> MakePlan(const OperatorSpec& spec, const Array& input, bool adjoint,
                                   const Limits& limits, bool scan_matrix) {
  PURSUIT_RETURN_IF_ERROR(CheckShape(input, "input"));
  const absl::StatusOr<OperatorInfo> op =
      DescribeOperator(spec, {limits, adjoint ? VectorLength(input) : 0, scan_matrix, input.shape});
  if (!op.ok()) return op.status();
  const Shape& from = adjoint ? op->output_shape : op->input_shape;
  const Shape& to = adjoint ? op->input_shape : op->output_shape;
  // An image may stand for the vector of its pixels.
  const bool flattened = !adjoint && from.size() == 1 && input.size() == from[0];
  const absl::StatusOr<Index> columns =
      flattened ? 1
                : CountOperands(input, *op, from, "input",
                                adjoint ? "the adjoint takes shape" : "the operator takes shape");
  if (!columns.ok()) return columns.status();
  PURSUIT_RETURN_IF_ERROR(CheckMeasured(input, adjoint ? op->mask : BroadcastMask(), "input"));
  const Index entries = EntriesOf({EntriesOf(to), *columns});
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(entries, "input's columns times the output's length", limits));
  const bool is_complex = op->is_complex || input.is_complex;
  const Index values = (is_complex ? 2 : 1) * (input.size() + 2 * entries);
  return ApplyPlan{*op, BatchShape(to, *columns), *columns, is_complex,
                   MemoryMeter::kFixedBytes + op->bytes + 8 * values};
}

absl::StatusOr<Array> Multiply(const OperatorSpec& op, const Array& input, bool adjoint,
                               const ApplyPlan& plan, SetupCache* cache) {
  const absl::StatusOr<BuiltOperator> built = BuildOperator(op, plan.op, cache);
  if (!built.ok()) return built.status();

  const ColumnRange all{0, plan.columns, plan.columns, plan.is_complex};
  const EntryOrder signal_order{built->input_order, true};
  const EntryOrder data_order{built->output_order, false};
  const Operator& A = *built->op;
  const Index planes = plan.op.is_complex ? 2 : 1;
  const Vector in = ReadPlanes(input, all, adjoint ? data_order : signal_order,
                               (adjoint ? A.rows() : A.cols()) / planes);
  Vector out = Vector::Uninitialized(adjoint ? in.size() / A.rows() * A.cols()
                                             : in.size() / A.cols() * A.rows());
  if (adjoint) {
    A.Adjoint(in, out);
  } else {
    A.Apply(in, out);
  }
  Vector values(EntriesOf(plan.output_shape) * (plan.is_complex ? 2 : 1));
  WritePlanes(out, built->scale, all, adjoint ? signal_order : data_order, plan.is_complex, values);
  if (std::isnan(CheckedMaxAbs(values))) {
    return Invalid("input gives a product beyond the range of float64: change its units");
  }
  return OwnArray(plan.output_shape, std::move(values), plan.is_complex);
}

}  // namespace

absl::Status ValidateApply(const OperatorSpec& op, const Array& input, bool adjoint,
                           const Limits& limits) {
  const absl::StatusOr<ApplyPlan> plan = MakePlan(op, input, adjoint, limits, true);
  return plan.ok() ? CheckMemory(plan->bytes, limits) : plan.status();
}

Index EstimateApplyMemory(const OperatorSpec& op, const Array& input, bool adjoint) {
  const absl::StatusOr<ApplyPlan> plan =
      MakePlan(op, input, adjoint, {.max_entries = std::numeric_limits<Index>::max()}, false);
  return plan.ok() ? plan->bytes : 0;
}

absl::StatusOr<Array> Apply(const OperatorSpec& op, const Array& input, bool adjoint,
                            const Context& context) {
  const absl::StatusOr<ApplyPlan> plan = MakePlan(op, input, adjoint, context.limits, false);
  if (!plan.ok()) return plan.status();
  PURSUIT_RETURN_IF_ERROR(CheckMemory(plan->bytes, context.limits));
  return MemoryMeter(context, plan->bytes).Run([&] {
    const ExecutionScope scope(1, context.cancel);
    absl::StatusOr<Array> product = absl::CancelledError("stopped before the product was done");
    UnlessAbandoned(true, [&] { product = Multiply(op, input, adjoint, *plan, context.cache); });
    return scope.failure().ok() ? product : scope.failure();
  });
}

}  // namespace pursuit
