// What a caller asks for: an operator, a prior, a model and measurements.
//
// Members carry the names of the API's fields, so the path in an error message, such as
// `operator.transform.n` or `model.mu`, holds for both. docs/problems.md has the mathematics.

#ifndef PURSUIT_CORE_API_PROBLEM_H_
#define PURSUIT_CORE_API_PROBLEM_H_

#include <complex>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "core/api/array.h"

namespace pursuit {

// An m×n matrix of any rank.
struct DenseSpec {
  Index rows() const { return matrix.shape[by_columns ? 1 : 0]; }
  Index columns() const { return matrix.shape[by_columns ? 0 : 1]; }

  Array matrix;
  // `matrix` is real and n×m, with a column in each row, as Fortran stores it.
  bool by_columns = false;
};

// An m×n matrix whose entries the host keeps elsewhere, such as across machines. The core never
// holds it whole. core/operators/catalog.h has the builder.
struct HostedBuilder;
struct HostedSpec {
  Index rows = 0;
  Index columns = 0;
  bool is_complex = false;
  // What the built operator takes of this process's memory.
  Index bytes = 0;
  std::shared_ptr<const HostedBuilder> builder;
};

// An m×n matrix in compressed rows. Entries of a row come in any order, and repeats add up.
struct SparseSpec {
  // Of entry k, from whichever list there is.
  Index index(Index k) const {
    return narrow_indices.empty() ? column_indices[k] : narrow_indices[k];
  }

  Index rows = 0;
  Index columns = 0;
  std::vector<Index> row_starts;  // rows + 1 offsets into the two lists below.
  std::vector<Index> column_indices;
  Array values;
  // The values are real, and the lists are those of the transpose: compressed columns.
  bool by_columns = false;
  // If not empty, these stand for column_indices. They are read in place, and kept alive by
  // `owner`.
  std::span<const std::int32_t> narrow_indices;
  std::shared_ptr<const void> owner;
};

enum class TransformKind { kWht, kDct, kDft };

// A[i, j] = T[rows[i], columns[j]] for an orthonormal n×n transform T. Give `seed`, `rows`
// or `whole`.
struct TransformSpec {
  TransformKind kind = TransformKind::kWht;
  Index n = 0;
  std::optional<std::uint64_t> seed;
  // With a seed: the number of rows, or 0 to take it from the measurements.
  Index m = 0;
  // With a seed: leave the columns in order.
  bool no_permute = false;
  // A row may be listed twice.
  std::vector<Index> rows;
  // With `rows`: distinct columns of T, or empty for all of them in order.
  std::vector<Index> columns;
  // With Hadamard `rows`: they count sign changes (Walsh order) instead of Sylvester order.
  bool sequency = false;
  // All the rows, in order.
  bool whole = false;
};

// (Ax)[i] = x[rows[i]].
struct SampleSpec {
  Index n = 0;
  std::vector<Index> rows;
};

// What a blur takes to lie beyond the image's edges.
enum class Boundary { kPeriodic, kReflect, kReplicate, kZero };

// Convolution. For this operator and the next two, x, b and y all have the image's shape, of up to
// four axes.
struct BlurSpec {
  // Its centre is at half of each length, rounded down. It lies along the image's last axes.
  Array kernel;
  Boundary boundary = Boundary::kPeriodic;
  // The image's. Empty means the first two axes of the measurements, or as many as the kernel has.
  Shape shape;
};

// The pixels where the mask is not zero. Elsewhere b is ignored, unless this is part of a tree.
struct MaskSpec {
  Array mask;
  // The image's, to which sides of 1 are broadcast. Empty means those of the measurements.
  Shape shape;
};

// The frequencies of fftshift(fftn(ifftshift(x))), made unitary, where the mask is not zero.
struct FourierSpec {
  Array mask;
  Shape shape;  // As for MaskSpec.
  // Optional: the coils, then up to three axes of space. b[c] is then the transform of coils[c]·x.
  // If x has one more axis than a map, its first counts frames, which are transformed one by one.
  Array coils;
};

// Σᵤ x[u]·exp(−2πi k·(u − ⌊shape/2⌋))/√n at each point k, to 1e-7.
struct NufftSpec {
  // … × d, in cycles a pixel. With frames, the first axis counts them, or is 1.
  Array points;
  // Of x: d axes, or the frames and then those.
  Shape shape;
  Array coils;  // As for FourierSpec.
};

// Integrals along parallel lines, as angles × detectors for each slice.
struct RadonSpec {
  Array degrees;
  // Of x: rows × columns, or the slices and then those.
  Shape shape;
  // 0 means as many as the measurements have or, without any, as x has columns.
  Index detectors = 0;
  // The detector that the axis of rotation falls on. The default is the middle.
  std::optional<double> center;
};

struct IdentitySpec {
  Index n = 0;
};

// Multiplies entry by entry. x has the shape of the values.
struct DiagonalSpec {
  Array values;
};

enum class PriorKind {
  kL1,
  kDct,
  kBasis,
  kTv,
  kHaar,
  kDb4,
  kFrameAnalysis,
  kFrameSynthesis,
  kTvAniso,
};

// The transform W of a prior: kHaar, kDb4, kDct or one of the frames.
struct WaveletSpec {
  PriorKind kind = PriorKind::kHaar;
  Shape shape;
  std::optional<int> levels;
  std::vector<int> axes;  // Empty means all.
};

// An m×n operator that is the caller's own code. It is tried once with random vectors, and refused
// unless ⟨Ax, y⟩ = ⟨x, A*y⟩.
struct CallerSpec {
  Index rows = 0;
  Index columns = 0;
  bool is_complex = false;
  // A, or A*, times each row of `vectors`, as the rows of the result. `vectors` is complex if and
  // only if the operator is. It is called on the solving thread, and its error ends the call.
  std::function<absl::StatusOr<Array>(const Array& vectors, bool adjoint)> multiply;
};

// The operators below are made of others. Each part is a matrix on arrays flattened row by row, and
// two parts fit if their numbers of entries agree.
struct OperatorPart;
inline constexpr int kMostTreeDepth = 16;
inline constexpr int kMostTreeParts = 256;

// parts[0]·parts[1]·…
struct ProductSpec {
  std::vector<OperatorPart> parts;
};

struct SumSpec {
  std::vector<OperatorPart> parts;
};

enum class StackKind { kHorizontal, kVertical, kDiagonal };

// The parts side by side, one above another, or along a diagonal.
struct StackSpec {
  StackKind kind;
  std::vector<OperatorPart> parts;
};

// This and the next two have one part.
struct ScaledSpec {
  std::complex<double> factor;
  std::vector<OperatorPart> parts;
};

struct AdjointSpec {
  std::vector<OperatorPart> parts;
};

// The part on every line of an array of `shape` along `axis`. A negative axis counts from the end.
struct AlongSpec {
  Shape shape;
  int axis;
  std::vector<OperatorPart> parts;
};

using OperatorSpec =
    std::variant<DenseSpec, SparseSpec, TransformSpec, SampleSpec, BlurSpec, MaskSpec, FourierSpec,
                 HostedSpec, IdentitySpec, DiagonalSpec, WaveletSpec, CallerSpec, ProductSpec,
                 SumSpec, StackSpec, ScaledSpec, AdjointSpec, AlongSpec, NufftSpec, RadonSpec>;

struct OperatorPart {
  OperatorSpec op;
};

// A further prior, which is added to the first. Its members are those of PriorSpec.
struct PriorTerm {
  PriorKind kind = PriorKind::kL1;
  double weight = 1;
  std::vector<int> axes;
  std::optional<int> levels;
  Array weights;
  std::vector<Index> groups;
  Array basis;
};

struct PriorSpec {
  PriorKind kind = PriorKind::kL1;
  // The signal's shape, of up to four axes. Empty means what the operator implies.
  Shape shape;
  // One value ≥ 0 for each coefficient, or for each group. Absent means all 1.
  Array weights;
  // Keeps the signal real and nonnegative.
  bool nonneg = false;
  // A group number for each coefficient. Groups are weighted in the order of their numbers.
  std::vector<Index> groups;
  // Makes a batch one problem, in which the columns of x share their support.
  bool joint = false;
  // The elastic net: adds ridge·‖x‖₂²/2 to the penalty.
  double ridge = 0;
  // For kBasis: the unitary n×n matrix W of the penalty ‖Wx‖₁.
  Array basis;
  // For wavelets and frames. The default is 4.
  std::optional<int> levels;
  // Multiplies the norm.
  double weight = 1;
  // The axes that the transform runs along. Empty means all. A negative one counts from the end.
  std::vector<int> axes;
  // At most kMostPriors − 1.
  std::vector<PriorTerm> plus;
  // Keep the signal real and within bounds: one value, or one for each entry of a signal. A bound
  // may be infinite.
  Array lower;
  Array upper;
};

inline constexpr int kMostPriors = 8;

enum class ModelKind { kBp, kBpdn, kLasso, kL1L1, kBpL1, kL1Ball };

// The lasso's ℓ(b, t), for the prediction t = Ax + intercept + offset.
enum class LossKind { kSquared, kLogistic, kPoisson, kCounts, kHuber, kQuantile };

struct LossSpec {
  LossKind kind = LossKind::kSquared;
  std::optional<double> parameter;  // kHuber: the threshold. kQuantile: the quantile.
  // One value ≥ 0 for each measurement. Absent means all 1.
  Array sample_weights;
  // One value, or one for each measurement. Absent means 0.
  Array offset;
};

// Exactly one parameter that fits `kind` must be set, and none for kBp.
struct ModelSpec {
  ModelKind kind = ModelKind::kBp;
  std::optional<double> delta;     // bpdn, bp-l1
  std::optional<double> sigma;     // bpdn: δ = σ√m
  std::optional<double> mu;        // lasso
  std::optional<double> mu_ratio;  // lasso: μ over the smallest μ whose answer is zero
  std::optional<double> nu;        // l1l1
  std::optional<double> tau;       // l1-ball
  bool estimate_sigma = false;     // bpdn: σ comes from the finest detail of b
  LossSpec loss;
  bool intercept = false;  // Also fits a constant term, which is not penalised.
};

struct Problem {
  OperatorSpec op;  // The field `operator`.
  PriorSpec prior;
  ModelSpec model;
  // The measurements b: m, m×1 or 1×m values, or m×k for a batch of k problems.
  Array rhs;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_API_PROBLEM_H_
