#include "core/kernels/line_transform.h"

#include <algorithm>
#include <numbers>

#include "core/kernels/lines.h"

namespace pursuit {

using std::numbers::sqrt2;

LineTransform::LineTransform(Index length, bool is_real) : length_(length), is_real_(is_real) {
  using enum FourierPlan::Kind;
  if (!is_real && ScrambledFourier::Serves(length)) {
    scrambled_.emplace(length);
  } else {
    plans_ = {{is_real ? kRealForward : kForward, {length}},
              {is_real ? kRealBackward : kBackward, {length}}};
  }
}

Positions LineTransform::Order() const {
  Positions order = Counting(frequencies());
  for (Position k = 0; scrambled_ && k < length_; ++k) {
    constexpr Index kRun = ScrambledFourier::kToImaginary;
    const Index place = scrambled_->OutputPlace(k);
    order[place / (2 * kRun) * kRun + place % kRun] = k;
  }
  return order;
}

void LineTransform::ScaleEnds(double factor, double* re, double* im) const {
  for (double* plane : {re, im}) {
    plane[0] *= factor;
    if (length_ % 2 == 0) plane[length_ / 2] *= factor;
  }
}

void LineTransform::Forward(const double* re, const double* im, double scale, double* spectrum_re,
                            double* spectrum_im, Span scratch) const {
  double* in = scratch.data();
  double* out = in + Half();
  if (scrambled_) {
    InterleaveRuns(re, im, length_, in);
    scrambled_->Forward(scratch.first(2 * length_), scratch.first(2 * length_));
    return DeinterleaveRuns(in, scale, length_, spectrum_re, spectrum_im);
  }
  if (is_real_) {
    std::copy_n(re, length_, in);
  } else {
    Interleave(re, im, length_, in);
  }
  plans_[0].Run(in, out);
  Deinterleave(out, is_real_ ? sqrt2 * scale : scale, frequencies(), spectrum_re, spectrum_im);
  if (is_real_) ScaleEnds(1 / sqrt2, spectrum_re, spectrum_im);
}

void LineTransform::Adjoint(double* spectrum_re, double* spectrum_im, double scale, double* re,
                            double* im, Span scratch) const {
  double* in = scratch.data();
  double* out = in + Half();
  if (scrambled_) {
    InterleaveRuns(spectrum_re, spectrum_im, length_, in);
    scrambled_->Backward(scratch.first(2 * length_));
    return DeinterleaveRuns(in, scale, length_, re, im);
  }
  if (is_real_) ScaleEnds(sqrt2, spectrum_re, spectrum_im);
  Interleave(spectrum_re, spectrum_im, frequencies(), in);
  plans_[1].Run(in, out);
  if (is_real_) return MixLines({{{scale / sqrt2, out}}}, length_, re);
  Deinterleave(out, scale, length_, re, im);
}

}  // namespace pursuit
