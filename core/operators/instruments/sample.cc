// Chosen entries of the signal.

#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"

namespace pursuit {

absl::StatusOr<OperatorInfo> Describe(const SampleSpec& spec, const DescribeContext& context) {
  const Index m = std::ssize(spec.rows);
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.n, "operator.sample.n", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckLength(m, "operator.sample.rows' length", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckIndices(spec.rows, spec.n, "operator.sample.rows"));
  return OperatorInfo{.input_shape = {spec.n},
                      .output_shape = {m},
                      .measurements = m,
                      .orthonormal_rows = AllDifferent(spec.rows),
                      .bytes = 4 * m + spec.n};
}

absl::StatusOr<BuiltOperator> Build(const SampleSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* /*cache*/) {
  return BuiltOperator{Pick(spec.n, Positions(spec.rows.begin(), spec.rows.end()))};
}

}  // namespace pursuit
