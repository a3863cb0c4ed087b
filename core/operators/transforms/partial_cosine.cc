// Each row of the DCT is a combination of the real and imaginary parts of one bin of a real FFT,
// so only the rows that are measured pay for that last step.

#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fourier.h"
#include "core/kernels/pieces.h"
#include "core/operators/transforms/partial_transforms.h"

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
      AbandonIfOverdue();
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
  List<Tap> taps_;
  mutable Vector spectrum_;
  mutable Vector aligned_;
};

// For a power of two. The real FFT is a complex one of half the length on pairs of entries, and
// each of its bins is a combination of two of that one's.
class FastPartialCosine final : public Operator {
 public:
  FastPartialCosine(Index n, const Positions& rows)
      : Operator(std::ssize(rows), n), fourier_(n / 2), scratch_(Vector::Uninitialized(n)) {
    const auto length = static_cast<double>(n);
    const auto place = [&](Index k) { return static_cast<Position>(fourier_.OutputPlace(k)); };
    taps_.reserve(rows.size());
    for (const Index k : rows) {
      AbandonIfOverdue();
      const double size = std::sqrt((k == 0 ? 1 : 2) / length) / 2;
      const std::complex turn =
          std::polar(1.0, -std::numbers::pi * static_cast<double>(k) / (2 * length));
      const std::complex odd = std::complex(0.0, 1.0) * turn * (turn * turn) * (turn * turn);
      taps_.push_back({size * std::conj(turn - odd), size * (turn + odd), place(k), place(n - k)});
    }
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 10 * static_cast<double>(cols()); }

 private:
  static constexpr Index kIm = ScrambledFourier::kToImaginary;

  struct Tap {
    std::complex<double> own;
    std::complex<double> mirrored;
    Position bin;
    Position mirror;
  };

  void Measure(View x, Span spectrum, Span y) const {
    fourier_.Forward(x, spectrum);
    ForEachPiece(rows(), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Tap& tap = taps_[i];
        y[i] = (tap.own.real() * spectrum[tap.bin] + tap.own.imag() * spectrum[tap.bin + kIm]) +
               (tap.mirrored.real() * spectrum[tap.mirror] +
                tap.mirrored.imag() * spectrum[tap.mirror + kIm]);
      }
    });
  }

  void DoApply(View x, Span y) const override { Measure(x, scratch_, y); }
  void DoApplyConsuming(Span x, Span y) const override { Measure(x, x, y); }
  void DoAdjoint(View y, Span x) const override {
    Fill(0, x);
    for (Index i = 0; i < rows(); ++i) {
      const Tap tap = taps_[i];
      const double value = y[i];
      x[tap.bin] += tap.own.real() * value;
      x[tap.bin + kIm] += tap.own.imag() * value;
      x[tap.mirror] += tap.mirrored.real() * value;
      x[tap.mirror + kIm] += tap.mirrored.imag() * value;
    }
    fourier_.Backward(x);
  }

  ScrambledFourier fourier_;
  List<Tap> taps_;
  mutable Vector scratch_;
};

}  // namespace

OperatorPtr MakePartialCosine(Index n, const Positions& rows) {
  if (HasFastCosine(n)) return std::make_shared<FastPartialCosine>(n, rows);
  return std::make_shared<PartialCosine>(n, rows);
}

}  // namespace pursuit
