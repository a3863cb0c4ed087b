#include "core/operators/transforms/cosine_basis.h"

#include <numeric>

#include "core/operators/algebra/along.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/matrices/diagonal.h"
#include "core/operators/transforms/partial_transforms.h"

namespace pursuit {
namespace {

// The transform of one line, with its input in order.
class Cosine final : public Operator {
 public:
  explicit Cosine(Index n) : Operator(n, n), places_(n), line_(Vector::Uninitialized(n)) {
    std::iota(places_.begin(), places_.end(), 0);
    transform_ = MakePartialCosine(n, places_);
    for (Position& place : places_) place = CosinePosition(n, place);
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 20 * static_cast<double>(cols()); }

 private:
  void DoApply(View x, Span y) const override {
    for (Index i = 0; i < cols(); ++i) line_[places_[i]] = x[i];
    transform_->ApplyConsuming(line_, y);
  }

  void DoAdjoint(View y, Span x) const override {
    transform_->Adjoint(y, line_);
    for (Index i = 0; i < cols(); ++i) x[i] = line_[places_[i]];
  }

  Positions places_;
  OperatorPtr transform_;
  mutable Vector line_;
};

}  // namespace

OperatorPtr MakeCosineBasis(const Grid& grid, const std::vector<int>& axes) {
  OperatorPtr basis;
  for (const int a : axes) {
    if (a == Grid::kNoAxis) continue;
    const OperatorPtr one = Along(std::make_shared<Cosine>(grid.lengths()[a]), grid.axis(a), 1);
    basis = basis ? Compose(basis, one) : one;
  }
  return basis ? basis : MakeIdentity(grid.size());
}

OperatorPtr MakeCosineBasis(const Grid& grid) {
  std::vector<int> axes(grid.axes());
  std::iota(axes.begin(), axes.end(), 0);
  return MakeCosineBasis(grid, axes);
}

}  // namespace pursuit
