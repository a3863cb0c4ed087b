#include "core/operators/catalog.h"
#include "core/operators/checks.h"

namespace pursuit {

absl::StatusOr<OperatorInfo> Describe(const HostedSpec& spec, const DescribeContext& context) {
  if (spec.builder == nullptr) return Invalid("operator.dense.matrix is missing");
  for (const Index side : {spec.rows, spec.columns}) {
    PURSUIT_RETURN_IF_ERROR(CheckLength(side, "operator.dense.matrix's side", context.limits));
  }
  return OperatorInfo{.input_shape = {spec.columns},
                      .output_shape = {spec.rows},
                      .measurements = spec.rows,
                      .is_complex = spec.is_complex,
                      .is_matrix = true,
                      .bytes = spec.bytes + 64 * (spec.rows + spec.columns)};
}

absl::StatusOr<BuiltOperator> Build(const HostedSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* cache) {
  return spec.builder->build(cache);
}

}  // namespace pursuit
