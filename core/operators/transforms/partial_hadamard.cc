#include <cmath>

#include "core/kernels/hadamard.h"
#include "core/kernels/subset.h"
#include "core/operators/transforms/partial_transforms.h"

namespace pursuit {
namespace {

class PartialHadamard final : public Operator {
 public:
  PartialHadamard(Index n, const Positions& rows)
      : Operator(std::ssize(rows), n),
        rows_(n, rows),
        scale_(1 / std::sqrt(static_cast<double>(n))),
        scratch_(Vector::Uninitialized(n)) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 5 * static_cast<double>(cols()); }

 private:
  void Measure(View x, Span spectrum, Span y) const {
    Hadamard(x, scale_, spectrum);
    rows_.Gather(spectrum, y);
  }

  void DoApply(View x, Span y) const override { Measure(x, scratch_, y); }
  void DoApplyConsuming(Span x, Span y) const override { Measure(x, x, y); }
  void DoAdjoint(View y, Span x) const override {
    rows_.Scatter(y, x);
    Hadamard(x, scale_, x);
  }
  void DoBackProject(View b, Factor factor, Span x, Span /*scratch*/) const override {
    static_assert(kMiddleStep % Subset::kStep == 0);
    const auto subtract = [&](Index begin, Index end) {
      return rows_.SubtractFrom(b, begin, end, x);
    };
    const auto last = [&](double squares) { return factor(std::sqrt(squares)) * scale_; };
    HadamardThereAndBack({scale_, subtract, last}, x);
  }

  Subset rows_;
  double scale_;
  mutable Vector scratch_;
};

}  // namespace

OperatorPtr MakePartialHadamard(Index n, const Positions& rows) {
  return std::make_shared<PartialHadamard>(n, rows);
}

}  // namespace pursuit
