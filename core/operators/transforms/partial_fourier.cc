#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fourier.h"
#include "core/kernels/lines.h"
#include "core/kernels/pieces.h"
#include "core/operators/transforms/partial_transforms.h"

namespace pursuit {
namespace {

class PartialFourier final : public Operator {
 public:
  PartialFourier(Index n, Positions rows)
      : Operator(2 * std::ssize(rows), 2 * n),
        n_(n),
        rows_(std::move(rows)),
        scale_(1 / std::sqrt(static_cast<double>(n))),
        forward_(FourierPlan::Kind::kForward, {n}),
        backward_(FourierPlan::Kind::kBackward, {n}),
        signal_(Vector::Uninitialized(2 * n)),
        spectrum_(Vector::Uninitialized(2 * n)) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 20 * static_cast<double>(cols()); }

 private:
  void DoApply(View x, Span y) const override {
    ForEachPieceOrAbandon(n_, [&](Index begin, Index end) {
      Interleave(&x[begin], &x[n_ + begin], end - begin, &signal_[2 * begin]);
    });
    forward_.Run(signal_.data(), spectrum_.data());
    const Index m = std::ssize(rows_);
    for (Index i = 0; i < m; ++i) {
      y[i] = scale_ * spectrum_[2 * Index{rows_[i]}];
      y[m + i] = scale_ * spectrum_[2 * Index{rows_[i]} + 1];
    }
  }

  void DoAdjoint(View y, Span x) const override {
    ForEachPieceOrAbandon(
        2 * n_, [&](Index begin, Index end) { std::fill_n(&spectrum_[begin], end - begin, 0); });
    const Index m = std::ssize(rows_);
    for (Index i = 0; i < m; ++i) {
      spectrum_[2 * Index{rows_[i]}] = scale_ * y[i];
      spectrum_[2 * Index{rows_[i]} + 1] = scale_ * y[m + i];
    }
    backward_.Run(spectrum_.data(), signal_.data());
    ForEachPieceOrAbandon(n_, [&](Index begin, Index end) {
      Deinterleave(&signal_[2 * begin], 1, end - begin, &x[begin], &x[n_ + begin]);
    });
  }

  Index n_;
  Positions rows_;
  double scale_;
  FourierPlan forward_;
  FourierPlan backward_;
  mutable Vector signal_;
  mutable Vector spectrum_;
};

// For a power of two.
class FastPartialFourier final : public Operator {
 public:
  FastPartialFourier(Index n, Positions rows)
      : Operator(2 * std::ssize(rows), 2 * n),
        n_(n),
        places_(std::move(rows)),
        scale_(1 / std::sqrt(static_cast<double>(n))),
        fourier_(n),
        data_(Vector::Uninitialized(2 * n)) {
    for (Position& row : places_) row = static_cast<Position>(fourier_.OutputPlace(row));
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 10 * static_cast<double>(cols()); }

 private:
  static constexpr Index kIm = ScrambledFourier::kToImaginary;

  void DoApply(View x, Span y) const override {
    InterleaveRuns(x.data(), &x[n_], n_, data_.data());
    fourier_.Forward(data_, data_);
    const Index m = std::ssize(places_);
    for (Index i = 0; i < m; ++i) {
      y[i] = scale_ * data_[places_[i]];
      y[m + i] = scale_ * data_[places_[i] + kIm];
    }
  }

  void DoAdjoint(View y, Span x) const override {
    Fill(0, data_);
    const Index m = std::ssize(places_);
    for (Index i = 0; i < m; ++i) {
      data_[places_[i]] = scale_ * y[i];
      data_[places_[i] + kIm] = scale_ * y[m + i];
    }
    fourier_.Backward(data_);
    DeinterleaveRuns(data_.data(), 1, n_, x.data(), &x[n_]);
  }

  Index n_;
  Positions places_;
  double scale_;
  ScrambledFourier fourier_;
  mutable Vector data_;
};

}  // namespace

OperatorPtr MakePartialFourier(Index n, Positions rows) {
  if (ScrambledFourier::Serves(n)) return std::make_shared<FastPartialFourier>(n, std::move(rows));
  return std::make_shared<PartialFourier>(n, std::move(rows));
}

}  // namespace pursuit
