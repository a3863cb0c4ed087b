#include "core/model/priors.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/operators/checks.h"
#include "core/operators/cosine_basis.h"
#include "core/operators/dense.h"
#include "core/operators/gradient.h"
#include "core/operators/wavelets.h"

namespace pursuit {
namespace {

// The proof takes W⁻¹ = W*, so W's own error must be far below any tolerance in use.
constexpr double kMostBasisError = 1e-10;
constexpr int kDefaultLevels = 4;

absl::Status CheckBasis(const PriorSpec& spec, const Shape& shape) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(spec.basis, "prior.basis"));
  const Index n = EntriesOf(shape);
  if (spec.basis.shape != Shape{n, n}) {
    return Invalid("prior.basis has shape %s, but a signal of %d entries needs one of %dx%d",
                   ShapeText(spec.basis.shape), n, n, n);
  }
  const OperatorPtr W = MakeDense(spec.basis);
  const Vector probe = ProbeVector(W->cols());
  Vector image(W->rows());
  Vector back(W->cols());
  W->Apply(probe, image);
  W->Adjoint(image, back);
  const double error = Distance(back, probe) / Norm2(probe);
  if (error <= kMostBasisError) return absl::OkStatus();
  return Invalid(
      "prior.basis is not unitary: W*W differs from the identity by %.2g, and may by %g. "
      "Orthonormalise it in float64, for example by QR",
      error, kMostBasisError);
}

OperatorPtr CosineAnalysis(const PriorSpec& /*spec*/, const Shape& shape) {
  return MakeCosineBasis(shape);
}

OperatorPtr UploadedAnalysis(const PriorSpec& spec, const Shape& /*shape*/) {
  return MakeDense(spec.basis);
}

int LevelsOf(const PriorSpec& spec) { return spec.levels.value_or(kDefaultLevels); }

template <Wavelet kWavelet>
OperatorPtr WaveletAnalysis(const PriorSpec& spec, const Shape& shape) {
  return MakeWaveletBasis(kWavelet, Grid::Of(shape), LevelsOf(spec));
}

OperatorPtr FrameAnalysis(const PriorSpec& spec, const Shape& shape) {
  return MakeHaarFrame(Grid::Of(shape), LevelsOf(spec));
}

OperatorPtr GradientAnalysis(const PriorSpec& /*spec*/, const Shape& shape) {
  return MakeGradient(Grid::Of(shape));
}

using enum PriorForm;

constexpr PriorEntry kPriors[] = {
    {PriorKind::kL1, "l1", kPlain, nullptr, nullptr},
    {PriorKind::kDct, "dct", kUnitary, nullptr, CosineAnalysis},
    {PriorKind::kBasis, "basis", kUnitary, CheckBasis, UploadedAnalysis},
    {PriorKind::kTv, "tv", kGradient, nullptr, GradientAnalysis},
    {PriorKind::kHaar, "haar", kUnitary, nullptr, WaveletAnalysis<Wavelet::kHaar>, true},
    {PriorKind::kDb4, "db4", kUnitary, nullptr, WaveletAnalysis<Wavelet::kDb4>, true},
    {PriorKind::kFrameAnalysis, "frame-analysis", kFrame, nullptr, FrameAnalysis, true},
    {PriorKind::kFrameSynthesis, "frame-synthesis", kSynthesis, nullptr, FrameAnalysis, true},
};

}  // namespace

const PriorEntry& PriorOf(PriorKind kind) {
  return *std::ranges::find(kPriors, kind, &PriorEntry::kind);
}

Index BandsOf(const PriorSpec& spec, const Shape& shape) {
  const PriorEntry& entry = PriorOf(spec.kind);
  if (!entry.is_redundant()) return 1;
  return entry.form == kGradient ? 2 : HaarFrameBands(Grid::Of(shape), LevelsOf(spec));
}

bool IsAnalysis(const PriorSpec& spec) {
  const PriorForm form = PriorOf(spec.kind).form;
  return form == kFrame || form == kGradient || (form == kUnitary && spec.nonneg);
}

}  // namespace pursuit
