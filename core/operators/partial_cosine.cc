// Each row of the DCT is a combination of the real and imaginary parts of one bin of a real FFT,
// so only the rows that are measured pay for that last step.

#include <cmath>
#include <numbers>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fourier.h"
#include "core/operators/partial_transforms.h"

namespace pursuit {
namespace {

class PartialCosine final : public Operator {
 public:
  PartialCosine(Index n, const Positions& rows)
      : Operator(std::ssize(rows), n),
        forward_(FourierPlan::Kind::kRealForward, {n}),
        backward_(FourierPlan::Kind::kRealBackward, {n}),
        spectrum_(Vector::Uninitialized(2 * (n / 2 + 1))),
        aligned_(Vector::Uninitialized(n)) {
    const auto length = static_cast<double>(n);
    taps_.reserve(rows.size());
    for (const Index k : rows) {
      const double size = std::sqrt((k == 0 ? 1 : 2) / length);
      const double angle = std::numbers::pi * static_cast<double>(k) / (2 * length);
      const bool mirrored = 2 * k > n;
      taps_.push_back({size * std::cos(angle), (mirrored ? -size : size) * std::sin(angle),
                       2 * (mirrored ? n - k : k)});
    }
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 20 * static_cast<double>(cols()); }

 private:
  struct Tap {
    double re;
    double im;
    Index offset;
  };

  void DoApply(View x, Span y) const override {
    if (!FourierPlan::Aligned(x.data())) {
      Copy(x, aligned_);
      x = aligned_;
    }
    forward_.Run(x.data(), spectrum_.data());
    for (Index i = 0; i < rows(); ++i) {
      const Tap& tap = taps_[i];
      y[i] = tap.re * spectrum_[tap.offset] + tap.im * spectrum_[tap.offset + 1];
    }
  }

  void DoAdjoint(View y, Span x) const override {
    // The backward transform counts each bin twice, except those that are their own mirror image.
    Fill(0, spectrum_);
    for (Index i = 0; i < rows(); ++i) {
      const Tap& tap = taps_[i];
      const double half = y[i] / 2;
      spectrum_[tap.offset] += tap.re * half;
      spectrum_[tap.offset + 1] += tap.im * half;
    }
    spectrum_[0] *= 2;
    if (cols() % 2 == 0) spectrum_[cols()] *= 2;
    const bool aligned = FourierPlan::Aligned(x.data());
    backward_.Run(spectrum_.data(), aligned ? x.data() : aligned_.data());
    if (!aligned) Copy(aligned_, x);
  }

  FourierPlan forward_;
  FourierPlan backward_;
  std::vector<Tap> taps_;
  mutable Vector spectrum_;
  mutable Vector aligned_;
};

}  // namespace

OperatorPtr MakePartialCosine(Index n, const Positions& rows) {
  return std::make_shared<PartialCosine>(n, rows);
}

}  // namespace pursuit
