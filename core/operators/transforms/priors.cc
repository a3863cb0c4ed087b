#include "core/operators/transforms/priors.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/dense.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"
#include "core/operators/transforms/wavelets.h"

namespace pursuit {
namespace {

// The proof takes W⁻¹ = W*, so W's own error must be far below any tolerance in use.
constexpr double kMostBasisError = 1e-10;
constexpr int kDefaultLevels = 4;
constexpr int kMostLevels = 30;

absl::Status CheckBasis(const PriorTerm& term, const Shape& shape, const std::string& field) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(term.basis, field + ".basis"));
  const Index n = EntriesOf(shape);
  if (term.basis.shape != Shape{n, n}) {
    return Invalid("%s.basis has shape %s, but a signal of %d entries needs one of %dx%d", field,
                   ShapeText(term.basis.shape), n, n, n);
  }
  const OperatorPtr W = MakeDense(term.basis);
  const Vector probe = ProbeVector(W->cols());
  Vector image(W->rows());
  Vector back(W->cols());
  W->Apply(probe, image);
  W->Adjoint(image, back);
  const double error = Distance(back, probe) / Norm2(probe);
  if (error <= kMostBasisError) return absl::OkStatus();
  return Invalid(
      "%s.basis is not unitary: W*W differs from the identity by %.2g, and may by %g. "
      "Orthonormalise it in float64, for example by QR",
      field, error, kMostBasisError);
}

// The term's axes, rising, as the signal's Grid numbers them.
std::vector<int> AxesOf(const PriorTerm& term, const Shape& shape) {
  std::vector<int> axes = term.axes;
  for (int& a : axes) a += a < 0 ? static_cast<int>(shape.size()) : 0;
  for (int a = 0; term.axes.empty() && a < std::ssize(shape); ++a) axes.push_back(a);
  std::ranges::sort(axes);
  return Grid::Number(shape, std::move(axes));
}

OperatorPtr CosineAnalysis(const PriorTerm& term, const Shape& shape) {
  return MakeCosineBasis(Grid(shape), AxesOf(term, shape));
}

OperatorPtr UploadedAnalysis(const PriorTerm& term, const Shape& /*shape*/) {
  return AsUnitary(MakeDense(term.basis));
}

int LevelsOf(const PriorTerm& term) { return term.levels.value_or(kDefaultLevels); }

template <Wavelet kWavelet>
OperatorPtr WaveletAnalysis(const PriorTerm& term, const Shape& shape) {
  return MakeWaveletBasis(kWavelet, Grid(shape), AxesOf(term, shape), LevelsOf(term));
}

OperatorPtr FrameAnalysis(const PriorTerm& term, const Shape& shape) {
  return MakeHaarFrame(Grid(shape), AxesOf(term, shape), LevelsOf(term));
}

Index FrameBands(const PriorTerm& term, const Shape& shape) {
  return HaarFrameBands(AxesOf(term, shape), LevelsOf(term));
}

// A signal of one axis is one row, with a first band of zeros.
std::vector<int> GradientAxes(const PriorTerm& term, const Shape& shape) {
  return AxesOf(term, shape.size() == 1 && term.axes.empty() ? Shape{1, shape[0]} : shape);
}

OperatorPtr GradientAnalysis(const PriorTerm& term, const Shape& shape) {
  return MakeGradient({Grid(shape), GradientAxes(term, shape)});
}

Index GradientBands(const PriorTerm& term, const Shape& shape) {
  return std::ssize(GradientAxes(term, shape));
}

using enum PriorForm;

constexpr PriorEntry kPriors[] = {
    {.kind = PriorKind::kL1, .name = "l1", .form = kPlain},
    {.kind = PriorKind::kDct,
     .name = "dct",
     .form = kUnitary,
     .analysis = CosineAnalysis,
     .has_axes = true},
    {.kind = PriorKind::kBasis,
     .name = "basis",
     .form = kUnitary,
     .check = CheckBasis,
     .analysis = UploadedAnalysis},
    {.kind = PriorKind::kTv,
     .name = "tv",
     .form = kGradient,
     .analysis = GradientAnalysis,
     .bands = GradientBands,
     .has_axes = true,
     .ties_bands = true},
    {.kind = PriorKind::kTvAniso,
     .name = "tv-aniso",
     .form = kGradient,
     .analysis = GradientAnalysis,
     .bands = GradientBands,
     .has_axes = true},
    {.kind = PriorKind::kHaar,
     .name = "haar",
     .form = kUnitary,
     .analysis = WaveletAnalysis<Wavelet::kHaar>,
     .has_axes = true,
     .has_levels = true},
    {.kind = PriorKind::kDb4,
     .name = "db4",
     .form = kUnitary,
     .analysis = WaveletAnalysis<Wavelet::kDb4>,
     .has_axes = true,
     .has_levels = true},
    {.kind = PriorKind::kFrameAnalysis,
     .name = "frame-analysis",
     .form = kFrame,
     .analysis = FrameAnalysis,
     .bands = FrameBands,
     .has_axes = true,
     .has_levels = true},
    {.kind = PriorKind::kFrameSynthesis,
     .name = "frame-synthesis",
     .form = kSynthesis,
     .analysis = FrameAnalysis,
     .bands = FrameBands,
     .has_axes = true,
     .has_levels = true},
};

PriorTerm TermOf(const WaveletSpec& spec) {
  return {.kind = spec.kind, .axes = spec.axes, .levels = spec.levels};
}

}  // namespace

const PriorEntry& PriorOf(PriorKind kind) {
  return *std::ranges::find(kPriors, kind, &PriorEntry::kind);
}

std::vector<PriorTerm> TermsOf(const PriorSpec& spec) {
  std::vector<PriorTerm> terms = {
      {spec.kind, spec.weight, spec.axes, spec.levels, spec.weights, spec.groups, spec.basis}};
  terms.insert(terms.end(), spec.plus.begin(), spec.plus.end());
  return terms;
}

absl::Status CheckTransform(const PriorTerm& term, const Shape& shape, const std::string& field) {
  const PriorEntry& entry = PriorOf(term.kind);
  if (term.basis.present() && term.kind != PriorKind::kBasis) {
    return Invalid("%s.basis does not apply to the %s prior", field, entry.name);
  }
  if (entry.check != nullptr) PURSUIT_RETURN_IF_ERROR(entry.check(term, shape, field));
  if (term.levels && !entry.has_levels) {
    return Invalid("%s.levels does not apply to the %s prior, only to wavelets and frames", field,
                   entry.name);
  }
  if (term.levels && (*term.levels < 1 || *term.levels > kMostLevels)) {
    return Invalid("%s.levels is %d, but it must be from 1 to %d", field, *term.levels,
                   kMostLevels);
  }
  if (!term.axes.empty() && !entry.has_axes) {
    return Invalid("%s.axes does not apply to the %s prior: leave it out", field, entry.name);
  }
  const Index count = std::ssize(shape);
  std::vector<bool> listed(count);
  for (const int a : term.axes) {
    if (a < -count || a >= count) {
      return Invalid("%s.axes has %d, but a signal of shape %s has axes 0 to %d", field, a,
                     ShapeText(shape), count - 1);
    }
    const Index axis = (a + count) % count;
    if (listed[axis]) return Invalid("%s.axes lists axis %d twice", field, axis);
    listed[axis] = true;
  }
  return absl::OkStatus();
}

Index BandsOf(const PriorTerm& term, const Shape& shape) {
  const PriorEntry& entry = PriorOf(term.kind);
  return entry.bands != nullptr ? entry.bands(term, shape) : 1;
}

absl::StatusOr<OperatorInfo> Describe(const WaveletSpec& spec, const DescribeContext& context) {
  const PriorEntry& entry = PriorOf(spec.kind);
  if (!entry.has_axes || entry.form == kGradient) {
    return Invalid("operator.wavelet.kind is %s, but it must be haar, db4, dct or a frame",
                   entry.name);
  }
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(spec.shape, "operator.wavelet.shape", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckTransform(TermOf(spec), spec.shape, "operator.wavelet"));
  Shape output = spec.shape;
  if (entry.is_redundant()) output.insert(output.begin(), BandsOf(TermOf(spec), spec.shape));
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(EntriesOf(output), "operator.wavelet's number of coefficients", context.limits));
  return OperatorInfo{.input_shape = spec.shape,
                      .output_shape = output,
                      .measurements = EntriesOf(output),
                      .orthonormal_rows = !entry.is_redundant(),
                      .orthonormal_columns = true,
                      .bytes = 32 * EntriesOf(spec.shape) + TransformBytes(spec.shape, 1),
                      .takes_flat = true};
}

absl::StatusOr<BuiltOperator> Build(const WaveletSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* /*cache*/) {
  return BuiltOperator{PriorOf(spec.kind).analysis(TermOf(spec), spec.shape)};
}

}  // namespace pursuit
