#include "core/operators/cosine_basis.h"

#include <algorithm>
#include <numeric>

#include "core/operators/partial_transforms.h"

namespace pursuit {
namespace {

// The DCT along one axis of a row-major array: `length` entries that lie `stride` apart.
class Axis {
 public:
  Axis(Index length, Index stride)
      : length_(length),
        stride_(stride),
        places_(length),
        lines_(Matrix::Uninitialized(length + length % 2, std::min(stride, kLinesAtOnce))),
        spectra_(Matrix::Uninitialized(length, lines_.cols())) {
    Positions rows(length);
    std::iota(rows.begin(), rows.end(), 0);
    transform_ = MakePartialCosine(length, rows);
    for (Index i = 0; i < length; ++i) places_[i] = CosinePosition(length, i);
  }

  // `out` may be `in`.
  void Run(bool inverse, View in, Span out) {
    for (Index base = 0; base < std::ssize(in); base += length_ * stride_) {
      if (stride_ == 1) {
        RunRow(inverse, in.subspan(base, length_), out.subspan(base, length_));
        continue;
      }
      for (Index first = 0; first < stride_; first += kLinesAtOnce) {
        const Index count = std::min(kLinesAtOnce, stride_ - first);
        RunLines(inverse, &in[base + first], count, &out[base + first]);
      }
    }
  }

 private:
  // Neighbouring lines go together, so that whole cache lines are read and written.
  static constexpr Index kLinesAtOnce = 16;

  void RunRow(bool inverse, View in, Span out) {
    const Span signal = lines_.column(0).first(length_);
    if (inverse) {
      transform_->Adjoint(in, signal);
      for (Index i = 0; i < length_; ++i) out[i] = signal[places_[i]];
    } else {
      for (Index i = 0; i < length_; ++i) signal[places_[i]] = in[i];
      transform_->ApplyConsuming(signal, out);
    }
  }

  void RunLines(bool inverse, const double* in, Index count, double* out) {
    const auto entry = [this](bool spectral, Index i, Index line) -> double& {
      return spectral ? spectra_(i, line) : lines_(places_[i], line);
    };
    for (Index i = 0; i < length_; ++i) {
      for (Index line = 0; line < count; ++line) entry(inverse, i, line) = in[i * stride_ + line];
    }
    for (Index line = 0; line < count; ++line) {
      const Span signal = lines_.column(line).first(length_);
      if (inverse) {
        transform_->Adjoint(spectra_.column(line), signal);
      } else {
        transform_->Apply(signal, spectra_.column(line));
      }
    }
    for (Index i = 0; i < length_; ++i) {
      for (Index line = 0; line < count; ++line) out[i * stride_ + line] = entry(!inverse, i, line);
    }
  }

  Index length_;
  Index stride_;
  Positions places_;
  OperatorPtr transform_;
  Matrix lines_;  // An even height keeps each line aligned for FFTW.
  Matrix spectra_;
};

class CosineBasis final : public Operator {
 public:
  CosineBasis(Index height, Index width)
      : Operator(height * width, height * width),
        height_(height),
        along_rows_(width, 1),
        along_columns_(height, width) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 40 * static_cast<double>(cols()); }

 private:
  void Run(bool inverse, View in, Span out) const {
    along_rows_.Run(inverse, in, out);
    if (height_ > 1) along_columns_.Run(inverse, out, out);
  }

  void DoApply(View x, Span y) const override { Run(false, x, y); }
  void DoAdjoint(View y, Span x) const override { Run(true, y, x); }

  Index height_;
  mutable Axis along_rows_;
  mutable Axis along_columns_;
};

}  // namespace

OperatorPtr MakeCosineBasis(const Shape& shape) {
  return std::make_shared<CosineBasis>(shape.size() == 2 ? shape[0] : 1, shape.back());
}

}  // namespace pursuit
