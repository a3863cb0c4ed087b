#include "core/operators/matrices/diagonal.h"

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

bool IsUnit(double modulus) { return std::abs(modulus - 1) < 1e-15; }

class Diagonal final : public Operator {
 public:
  // Without values it is the identity.
  Diagonal(Index size, Vector re, Vector im)
      : Operator(size, size), re_(std::move(re)), im_(std::move(im)) {
    for (Index i = 0; i < re_.size() && is_unitary_; ++i) is_unitary_ = IsUnit(Modulus(i));
  }

  bool HasOrthonormalRows() const override { return is_unitary_; }
  bool IsMatrix() const override { return true; }
  double Cost() const override { return 2 * static_cast<double>(rows()); }

  double ColumnEntries(Transpose /*transpose*/) const override { return im_.empty() ? 1 : 0; }
  void AppendColumn(Transpose /*transpose*/, Position j, double factor,
                    SparseVector& out) const override {
    out.push_back({j, re_.empty() ? factor : factor * re_[j]});
  }

  LineNorms MeasureNorms(View row_scale) const override {
    Vector norms(rows(), 1);
    for (Index i = 0; !re_.empty() && i < rows(); ++i) norms[i] = Modulus(i % re_.size());
    if (!row_scale.empty()) Multiply(norms, row_scale, norms);
    return {norms, norms};
  }

 private:
  double Modulus(Index i) const {
    return im_.empty() ? std::abs(re_[i]) : std::hypot(re_[i], im_[i]);
  }

  void Run(double sign, View in, Span out) const {
    if (!re_.empty() && im_.empty()) return Multiply(re_, in, out);
    Copy(in, out);
    if (!im_.empty()) MultiplyComplex(re_, im_, sign, out);
  }

  void DoApply(View x, Span y) const override { Run(1, x, y); }
  void DoAdjoint(View y, Span x) const override { Run(-1, y, x); }

  Vector re_;
  Vector im_;
  bool is_unitary_ = true;
};

OperatorInfo InfoOf(const Shape& shape, bool is_complex, bool is_unitary) {
  return {.input_shape = shape,
          .output_shape = shape,
          .measurements = EntriesOf(shape),
          .is_complex = is_complex,
          .orthonormal_rows = is_unitary,
          .orthonormal_columns = is_unitary,
          .is_matrix = true,
          .bytes = 48 * EntriesOf(shape),
          .takes_flat = true};
}

}  // namespace

OperatorPtr MakeIdentity(Index n) { return std::make_shared<Diagonal>(n, Vector(), Vector()); }

OperatorPtr MakeDiagonal(Vector re, Vector im) {
  const Index size = re.size() + im.size();
  return std::make_shared<Diagonal>(size, std::move(re), std::move(im));
}

absl::StatusOr<OperatorInfo> Describe(const IdentitySpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.n, "operator.identity.n", context.limits));
  return InfoOf({spec.n}, false, true);
}

absl::StatusOr<BuiltOperator> Build(const IdentitySpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* /*cache*/) {
  return BuiltOperator{MakeIdentity(spec.n)};
}

absl::StatusOr<OperatorInfo> Describe(const DiagonalSpec& spec, const DescribeContext& context) {
  const Array& d = spec.values;
  PURSUIT_RETURN_IF_ERROR(CheckValues(d, "operator.diagonal.values"));
  PURSUIT_RETURN_IF_ERROR(
      CheckSignalShape(d.shape, "operator.diagonal.values' shape", context.limits));
  bool is_unitary = true;
  for (Index i = 0; i < d.size() && is_unitary; ++i) {
    is_unitary = IsUnit(d.is_complex ? std::hypot(d.values[2 * i], d.values[2 * i + 1])
                                     : std::abs(d.values[i]));
  }
  return InfoOf(d.shape, d.is_complex, is_unitary);
}

absl::StatusOr<BuiltOperator> Build(const DiagonalSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* /*cache*/) {
  const Array& d = spec.values;
  const double scale = SafeScale(MaxAbs(d.values));
  const Index parts = d.is_complex ? 2 : 1;
  std::array planes = {Vector(d.size()), Vector(d.is_complex ? d.size() : 0)};
  for (Index i = 0; i < std::ssize(d.values); ++i)
    planes[i % parts][i / parts] = d.values[i] / scale;
  return BuiltOperator{.op = MakeDiagonal(std::move(planes[0]), std::move(planes[1])),
                       .scale = scale};
}

}  // namespace pursuit
