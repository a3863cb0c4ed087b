#include "core/operators/transforms/cosine_basis.h"

#include <numbers>
#include <numeric>

#include "core/kernels/bundle_fourier.h"
#include "core/operators/algebra/along.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/matrices/diagonal.h"
#include "core/operators/transforms/partial_transforms.h"

namespace pursuit {
namespace {

// The transform of one line, with its input in order.
class Cosine final : public Operator {
 public:
  explicit Cosine(Index n) : Operator(n, n), places_(Counting(n)), line_(Vector::Uninitialized(n)) {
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

// The transform along an axis with many lines, by Makhoul's reordering. Two lines share a Fourier
// transform, as its real and imaginary parts.
class BundledCosine final : public Operator {
 public:
  // Those that lie evenly spaced.
  static Index LinesOf(const Axis& axis) { return axis.inner == 1 ? axis.outer : axis.inner; }

  BundledCosine(Index size, const Axis& axis)
      : Operator(size, size), axis_(axis), fourier_(axis.length, LinesOf(axis)) {
    const Index n = axis.length;
    for (Index j = 0; j < n; ++j) samples_.push_back(MakhoulPosition(n, j));
    for (Index k = 0; 2 * k < n; ++k) {
      const double angle = -std::numbers::pi * k / (2 * n);
      phases_.insert(phases_.end(), {std::cos(angle), std::sin(angle)});
    }
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 5 * static_cast<double>(cols()); }

 private:
  static constexpr Index kWidth = Bundle::kWidest;

  void Run(bool inverse, View from, Span to) const {
    const Index lines = LinesOf(axis_);
    const Index pairs = (lines + 2 * kWidth - 1) / (2 * kWidth);
    const Index block = lines * axis_.length;
    const LineSteps steps{axis_.inner, axis_.inner == 1 ? axis_.length : 1};
    const double scale = 1 / std::sqrt(static_cast<double>(axis_.length));
    const Positions& taken = inverse ? fourier_.places() : samples_;
    const Positions& given = inverse ? samples_ : fourier_.places();
    ForEachBand(cols() / block * pairs, 2 * kWidth * axis_.length, [&](Index begin, Index end) {
      Bundle bundle = fourier_.MakeBundle();
      for (Index task = begin; task < end; ++task) {
        const auto line = [&](int part) {
          return std::min(lines, (2 * (task % pairs) + part) * kWidth);
        };
        const auto start = [&](int part) {
          return task / pairs * block + line(part) * steps.across;
        };
        for (const int part : {0, 1})
          bundle.Load(part, taken, from.data() + start(part), steps, line(part + 1) - line(part));
        if (inverse) {
          fourier_.Fold(phases_, bundle);
          fourier_.Adjoint(bundle);
        } else {
          fourier_.Forward(bundle);
          fourier_.Unfold(phases_, bundle);
        }
        for (const int part : {0, 1})
          bundle.Store(part, given, scale, to.data() + start(part), steps,
                       line(part + 1) - line(part));
      }
    });
  }

  void DoApply(View x, Span y) const override { Run(false, x, y); }
  void DoAdjoint(View y, Span x) const override { Run(true, y, x); }

  Axis axis_;
  BundleFourier fourier_;
  Positions samples_;  // Where each goes in the line that is transformed.
  std::vector<double> phases_;
};

OperatorPtr CosineAlong(const Grid& grid, const Axis& axis) {
  if (BundleFourier::IsWide(axis.length, BundledCosine::LinesOf(axis)))
    return std::make_shared<BundledCosine>(grid.size(), axis);
  return Along(std::make_shared<Cosine>(axis.length), axis, 1);
}

}  // namespace

OperatorPtr MakeCosineBasis(const Grid& grid, const std::vector<int>& axes) {
  OperatorPtr basis;
  for (const int a : axes) {
    if (a == Grid::kNoAxis) continue;
    const OperatorPtr one = CosineAlong(grid, grid.axis(a));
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
