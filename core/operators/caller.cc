// An operator whose products the caller's own code takes.

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/lines.h"
#include "core/kernels/random.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

// The proof takes the adjoint as exact, so its error must be far below any tolerance in use.
constexpr double kMostAdjointError = 1e-9;
// A round trip to the caller takes about as long as a product with this many entries of a matrix.
constexpr double kRoundTrip = 1e6;
// Vectors are sent together up to this many values.
constexpr Index kValuesAtOnce = Index{1} << 20;

class CallerOperator final : public Operator {
 public:
  // It is the caller's operator divided by `scale`. `spec` outlives it.
  CallerOperator(const CallerSpec& spec, double scale)
      : Operator(spec.rows * (spec.is_complex ? 2 : 1), spec.columns * (spec.is_complex ? 2 : 1)),
        spec_(spec),
        scale_(scale) {}

  double Cost() const override { return kRoundTrip + 40 * static_cast<double>(rows() + cols()); }

  // For vectors end to end.
  absl::Status Ask(bool adjoint, View in, Span out) const {
    const Index taken = adjoint ? spec_.rows : spec_.columns;
    const Index given = adjoint ? spec_.columns : spec_.rows;
    const Index count = std::ssize(in) / (adjoint ? rows() : cols());
    const MemoryCharge answer(8 * std::ssize(out));
    Vector values(in);
    for (Index k = 0; spec_.is_complex && k < 2 * count; k += 2) {
      Interleave(&in[k * taken], &in[(k + 1) * taken], taken, &values[k * taken]);
    }
    const absl::StatusOr<Array> product =
        spec_.multiply(OwnArray({count, taken}, std::move(values), spec_.is_complex), adjoint);
    if (!product.ok()) return product.status();
    const char* name = adjoint ? "operator.caller's adjoint product" : "operator.caller's product";
    if (product->size() != count * given) {
      return Invalid(
          "%s has %d entries for %d vector(s), but an operator of %dx%d must give %d for each",
          name, product->size(), count, spec_.rows, spec_.columns, given);
    }
    if (product->is_complex && !spec_.is_complex) {
      return Invalid("%s is complex, but the operator was declared real: declare it complex", name);
    }
    PURSUIT_RETURN_IF_ERROR(
        CheckValues({{count * given}, product->is_complex, product->values}, name));
    Fill(0, out);
    for (Index k = 0; k < count; ++k) {
      double* re = &out[k * std::ssize(out) / count];
      if (product->is_complex) {
        Deinterleave(&product->values[2 * k * given], 1 / scale_, given, re, re + given);
      } else {
        Scale(1 / scale_, Part(product->values, k, given), {re, static_cast<std::size_t>(given)});
      }
    }
    return absl::OkStatus();
  }

 private:
  void Run(bool adjoint, MatrixView in, MatrixSpan out) const {
    // The caller is not to blame for what a method has let overflow.
    if (std::isnan(CheckedMaxAbs(in.values()))) return Fill(NAN, out.values());
    const Index together = kValuesAtOnce / std::max(rows(), cols()) + 1;
    for (Index first = 0; first < in.cols && failure_.ok(); first += together) {
      const Index count = std::min(together, in.cols - first);
      failure_ =
          Ask(adjoint, in.Columns(first, count).values(), out.Columns(first, count).values());
    }
    if (failure_.ok()) return;
    Fill(0, out.values());
    Abort(failure_);
  }

  void DoApply(View x, Span y) const override { Run(false, {x, cols()}, {y, rows()}); }
  void DoAdjoint(View y, Span x) const override { Run(true, {y, rows()}, {x, cols()}); }
  void DoApplyMany(MatrixView X, MatrixSpan Y) const override { Run(false, X, Y); }
  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override { Run(true, Y, X); }

  const CallerSpec& spec_;
  double scale_;
  mutable absl::Status failure_;
};

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const CallerSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.rows, "operator.caller.rows", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckLength(spec.columns, "operator.caller.columns", context.limits));
  if (!spec.multiply) return Invalid("operator.caller has no function that takes its products");
  return OperatorInfo{.input_shape = {spec.columns},
                      .output_shape = {spec.rows},
                      .measurements = spec.rows,
                      .is_complex = spec.is_complex,
                      .bytes = 16 * (spec.rows + spec.columns)};
}

absl::StatusOr<BuiltOperator> Build(const CallerSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* /*cache*/) {
  const CallerOperator A(spec, 1);
  const Vector x = ProbeVector(A.cols(), 1);
  const Vector y = ProbeVector(A.rows(), 2);
  Vector Ax(A.rows());
  Vector Aty(A.cols());
  PURSUIT_RETURN_IF_ERROR(A.Ask(false, x, Ax));
  PURSUIT_RETURN_IF_ERROR(A.Ask(true, y, Aty));
  const double scale = SafeScale(std::max(MaxAbs(Ax), MaxAbs(Aty)));
  for (const Span product : {Span(Ax), Span(Aty)}) Scale(1 / scale, product, product);
  // Random entries under 1 give each inner product about the size of its product's length.
  if (std::abs(Dot(Ax, y) - Dot(x, Aty)) > kMostAdjointError * (Norm2(Ax) + Norm2(Aty))) {
    return Invalid(
        "operator.caller fails the adjoint test: <Ax, y> is %.12g, but <x, A*y> is %.12g. The "
        "adjoint must be the conjugate transpose of the product, and both computed in float64",
        scale * Dot(Ax, y), scale * Dot(x, Aty));
  }
  return BuiltOperator{.op = std::make_shared<CallerOperator>(spec, scale), .scale = scale};
}

}  // namespace pursuit
