// The table of operators. Each kind of OperatorSpec has a file that defines its Describe and Build.

#ifndef PURSUIT_CORE_OPERATORS_CATALOG_H_
#define PURSUIT_CORE_OPERATORS_CATALOG_H_

#include <functional>

#include "absl/status/statusor.h"
#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/operators/fourier_form.h"
#include "core/operators/operator.h"

namespace pursuit {

// What can be known of an operator without building it. Sizes count a complex entry once.
struct OperatorInfo {
  Shape input_shape;
  Shape output_shape;
  // The entries of the output that are measured.
  Index measurements = 0;
  bool is_complex = false;
  bool orthonormal_rows = false;
  bool is_matrix = false;
  // An upper estimate of what the built operator holds.
  Index bytes = 0;
  // It fixes the signal's shape.
  bool is_image = false;
  // If present, the output's entries where it is zero are not measured.
  Array mask;
};

struct DescribeContext {
  Limits limits;
  // For an operator that leaves it open: the length of the measurements, or 0 if unknown.
  Index measurements = 0;
  // Whether to look for NaN in a dense matrix. Building it finds them too, without the extra pass.
  bool scan_matrix = true;
  // For an operator that takes its shape from the array that it is given.
  Shape data_shape;
};

// An operator in the order of rows and columns that is quickest for it, and the way back to the
// caller's. The ℓ1 norm ignores order, so a solve permutes once and not at every product.
struct BuiltOperator {
  OperatorPtr op;
  // The caller's input entry j is entry input_order[j] of op's. Empty means j.
  Positions input_order;
  // Entry i of op's output is the caller's entry output_order[i]. Empty means i.
  Positions output_order;
  // The caller's operator is this power of two times `op`.
  double scale = 1;
  OperatorSpectrum spectrum;
};

// `build` may take long, and is what finds an entry that is not finite.
struct HostedBuilder {
  std::function<absl::StatusOr<BuiltOperator>(SetupCache*)> build;
};

// Describe checks the spec. Build takes one that passed.
absl::StatusOr<OperatorInfo> Describe(const DenseSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const DenseSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const SparseSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const SparseSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const TransformSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const TransformSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const SampleSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const SampleSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const BlurSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const BlurSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const MaskSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const MaskSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const FourierSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const FourierSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

absl::StatusOr<OperatorInfo> Describe(const HostedSpec& spec, const DescribeContext& context);
absl::StatusOr<BuiltOperator> Build(const HostedSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache);

inline absl::StatusOr<OperatorInfo> DescribeOperator(const OperatorSpec& spec,
                                                     const DescribeContext& context) {
  return std::visit([&](const auto& kind) { return Describe(kind, context); }, spec);
}

inline absl::StatusOr<BuiltOperator> BuildOperator(const OperatorSpec& spec,
                                                   const OperatorInfo& info, SetupCache* cache) {
  return std::visit([&](const auto& kind) { return Build(kind, info, cache); }, spec);
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_CATALOG_H_
