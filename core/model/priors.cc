#include "core/model/priors.h"

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"
#include "core/operators/checks.h"
#include "core/operators/cosine_basis.h"
#include "core/operators/dense.h"

namespace pursuit {
namespace {

// The proof takes W⁻¹ = W*, so W's own error must be far below any tolerance in use.
constexpr double kUnitary = 1e-10;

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
  if (error <= kUnitary) return absl::OkStatus();
  return Invalid(
      "prior.basis is not unitary: W*W differs from the identity by %.2g, and may by %g. "
      "Orthonormalise it in float64, for example by QR",
      error, kUnitary);
}

OperatorPtr CosineAnalysis(const PriorSpec& /*spec*/, const Shape& shape) {
  return MakeCosineBasis(shape);
}

OperatorPtr UploadedAnalysis(const PriorSpec& spec, const Shape& /*shape*/) {
  return MakeDense(spec.basis);
}

constexpr PriorEntry kPriors[] = {
    {PriorKind::kL1, "l1", nullptr, nullptr},
    {PriorKind::kDct, "dct", nullptr, CosineAnalysis},
    {PriorKind::kBasis, "basis", CheckBasis, UploadedAnalysis},
};

}  // namespace

const PriorEntry& PriorOf(PriorKind kind) {
  return *std::ranges::find(kPriors, kind, &PriorEntry::kind);
}

}  // namespace pursuit
