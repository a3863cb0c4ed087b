#include "core/tasks/elimination.h"

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

class Complement final : public Operator {
 public:
  explicit Complement(const PivotedQr& B)
      : Operator(B.rows() - B.rank(), B.rows()), B_(B), scratch_(cols()) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return static_cast<double>((2 * B_.rank() + 1) * cols()); }

 private:
  void DoApply(View x, Span y) const override {
    Copy(x, scratch_);
    DoApplyConsuming(scratch_, y);
  }

  void DoApplyConsuming(Span x, Span y) const override {
    B_.ApplyAdjoint(x);
    Copy(x.last(rows()), y);
  }

  void DoAdjoint(View y, Span x) const override {
    Fill(0, x.first(B_.rank()));
    Copy(y, x.last(rows()));
    B_.Apply(x);
  }

  const PivotedQr& B_;
  mutable Vector scratch_;
};

}  // namespace

OperatorPtr MakeComplement(const PivotedQr& B) { return std::make_shared<Complement>(B); }

}  // namespace pursuit
