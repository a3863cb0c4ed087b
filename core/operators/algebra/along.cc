#include "core/operators/algebra/along.h"

#include "core/kernels/matrix_matrix.h"

namespace pursuit {
namespace {

class Lines final : public Operator {
 public:
  Lines(OperatorPtr A, const Axis& axis, Index planes)
      : Operator(axis.outer * A->rows() * axis.inner, axis.outer * A->cols() * axis.inner),
        A_(std::move(A)),
        axis_(axis),
        planes_(planes),
        strip_(IsContiguous() ? 0 : std::min(kStrip, axis.outer * axis.inner)),
        in_(Vector::Uninitialized(strip_ * std::max(A_->rows(), A_->cols()))),
        out_(Vector::Uninitialized(in_.size())) {}

  bool HasOrthonormalRows() const override { return A_->HasOrthonormalRows(); }
  bool HasOrthonormalColumns() const override { return A_->HasOrthonormalColumns(); }
  double Cost() const override {
    return A_->Cost() * static_cast<double>(axis_.outer * axis_.inner) +
           static_cast<double>(rows() + cols());
  }

 private:
  // Neighbouring lines go together, so that whole cache lines are read and written.
  static constexpr Index kStrip = 32;

  // Calls move(lines in the array, the same in the strip) for lines [first, first + count).
  template <typename Value, typename Move>
  void ForEachBlock(std::span<Value> array, MatrixSpan strip, Index first, Move move) const {
    const Index length = strip.rows / planes_;
    for (Index done = 0, count = 0; done < strip.cols; done += count) {
      const Index outer = (first + done) / axis_.inner;
      const Index inner = (first + done) % axis_.inner;
      count = std::min(strip.cols - done, axis_.inner - inner);
      for (Index plane = 0; plane < planes_; ++plane) {
        Value* start = &array[(plane * axis_.outer + outer) * length * axis_.inner + inner];
        move(MatrixBlock<Value>(start, count, length, axis_.inner),
             strip.Block(plane * length, done, length, count));
      }
    }
  }

  bool IsContiguous() const { return axis_.inner == 1 && (planes_ == 1 || axis_.outer == 1); }

  void Multiply(bool adjoint, View in, Span out) const {
    if (adjoint) return A_->Adjoint(in, out);
    A_->Apply(in, out);
  }

  void Run(bool adjoint, View from, Span to) const {
    const Index taken = adjoint ? A_->rows() : A_->cols();
    const Index given = adjoint ? A_->cols() : A_->rows();
    const Index lines = axis_.outer * axis_.inner;
    if (IsContiguous()) return Multiply(adjoint, from, to);
    for (Index first = 0; first < lines; first += strip_) {
      const Index count = std::min(strip_, lines - first);
      const Span in = Span(in_).first(count * taken);
      const Span out = Span(out_).first(count * given);
      ForEachBlock(from, {in, taken}, first,
                   [](MatrixView array, MatrixSpan strip) { CopyTransposed(array, strip); });
      Multiply(adjoint, in, out);
      ForEachBlock(to, {out, given}, first,
                   [](MatrixSpan array, MatrixView strip) { CopyTransposed(strip, array); });
    }
  }

  void DoApply(View x, Span y) const override { Run(false, x, y); }
  void DoAdjoint(View y, Span x) const override { Run(true, y, x); }

  OperatorPtr A_;
  Axis axis_;
  Index planes_;
  Index strip_;
  mutable Vector in_;
  mutable Vector out_;
};

}  // namespace

OperatorPtr Along(OperatorPtr A, const Axis& axis, Index planes) {
  return std::make_shared<Lines>(std::move(A), axis, planes);
}

}  // namespace pursuit
