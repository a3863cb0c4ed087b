// The table of operators. Each kind of OperatorSpec has a file that defines its Describe and Build.

#ifndef PURSUIT_CORE_OPERATORS_CATALOG_H_
#define PURSUIT_CORE_OPERATORS_CATALOG_H_

#include <functional>

#include "absl/status/statusor.h"
#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/operators/instruments/broadcast_mask.h"
#include "core/operators/instruments/fourier_form.h"
#include "core/operators/operator.h"

namespace pursuit {

// What can be known of an operator without building it. Sizes count a complex entry once.
struct OperatorInfo {
  Shape input_shape;
  Shape output_shape;
  // The entries of the output that are measured.
  Index measurements = 0;
  bool is_complex = false;
  // What the built operator will offer, up to its scale.
  bool orthonormal_rows = false;
  bool orthonormal_columns = false;
  bool is_matrix = false;
  bool has_spectrum = false;
  // About what the built operator holds from the start.
  Index bytes = 0;
  // It fixes the signal's shape.
  bool is_image = false;
  // If present, the output's entries that it does not mark are not measured.
  BroadcastMask mask;
  // It takes arrays flat as well as in their shapes.
  bool takes_flat = false;
  // What looks like a mistake in its arrays, but need not be one.
  std::vector<std::string> notes;
  // Of a tree.
  std::vector<OperatorInfo> parts;
};

struct DescribeContext {
  Limits limits;
  // For an operator that leaves it open: the length of the measurements, or 0 if unknown.
  Index measurements = 0;
  // Whether to look for NaN in a dense matrix. Building it finds them too, without the extra pass.
  bool scan_matrix = true;
  // For an operator that takes its shape from the array that it is given.
  Shape data_shape;
  // The signal's, if the caller gave it.
  Shape signal_shape;
  // The measurements, if they are this operator's output. Where they are zero, a tree may leave
  // out rows that are zero too.
  const Array* data = nullptr;
  // Forbids that. Such a row still has a cost under an intercept, an offset or another loss.
  bool keep_zero_rows = false;
};

// An operator in the order of rows and columns that is quickest for it, and the way back to the
// caller's. The ℓ1 norm ignores order, so a solve permutes once and not at every product.
struct BuiltOperator {
  OperatorPtr op;
  // The caller's input entry j is entry input_order[j] of op's. Empty means j.
  Positions input_order;
  // Entry i of op's output is the caller's entry output_order[i]. Empty means i.
  Positions output_order;
  // The caller's operator is this positive number times `op`.
  double scale = 1;
  OperatorSpectrum spectrum;
  // Names the entries of `op`, so that what is computed from them can be cached. May be empty.
  std::string id;
};

// `build` may take long, and is what finds an entry that is not finite.
struct HostedBuilder {
  std::function<absl::StatusOr<BuiltOperator>(SetupCache*)> build;
};

// Describe checks the spec. Build takes one that passed, and that outlives what it builds.
#define PURSUIT_DECLARE_OPERATOR(Spec)                                                     \
  absl::StatusOr<OperatorInfo> Describe(const Spec& spec, const DescribeContext& context); \
  absl::StatusOr<BuiltOperator> Build(const Spec& spec, const OperatorInfo& info, SetupCache* cache)

PURSUIT_DECLARE_OPERATOR(DenseSpec);
PURSUIT_DECLARE_OPERATOR(SparseSpec);
PURSUIT_DECLARE_OPERATOR(HostedSpec);
PURSUIT_DECLARE_OPERATOR(IdentitySpec);
PURSUIT_DECLARE_OPERATOR(DiagonalSpec);
PURSUIT_DECLARE_OPERATOR(TransformSpec);
PURSUIT_DECLARE_OPERATOR(WaveletSpec);
PURSUIT_DECLARE_OPERATOR(SampleSpec);
PURSUIT_DECLARE_OPERATOR(BlurSpec);
PURSUIT_DECLARE_OPERATOR(MaskSpec);
PURSUIT_DECLARE_OPERATOR(FourierSpec);
PURSUIT_DECLARE_OPERATOR(NufftSpec);
PURSUIT_DECLARE_OPERATOR(RadonSpec);
PURSUIT_DECLARE_OPERATOR(CallerSpec);
PURSUIT_DECLARE_OPERATOR(ProductSpec);
PURSUIT_DECLARE_OPERATOR(SumSpec);
PURSUIT_DECLARE_OPERATOR(StackSpec);
PURSUIT_DECLARE_OPERATOR(ScaledSpec);
PURSUIT_DECLARE_OPERATOR(AdjointSpec);
PURSUIT_DECLARE_OPERATOR(AlongSpec);

#undef PURSUIT_DECLARE_OPERATOR

// Refuses a tree that is too deep or too large before it looks at any part.
absl::StatusOr<OperatorInfo> DescribeOperator(const OperatorSpec& spec,
                                              const DescribeContext& context);

absl::StatusOr<BuiltOperator> BuildOperator(const OperatorSpec& spec, const OperatorInfo& info,
                                            SetupCache* cache);

// Each moves one of the two orders into the operator itself.
void RestoreInputOrder(const OperatorInfo& info, BuiltOperator& built);
void RestoreOutputOrder(const OperatorInfo& info, BuiltOperator& built);

// The number of arrays in `array` that the operator takes, or gives: see CountInBatch.
absl::StatusOr<Index> CountOperands(const Array& array, const OperatorInfo& info, const Shape& one,
                                    std::string_view field, std::string_view expectation);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_CATALOG_H_
