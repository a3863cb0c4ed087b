#include "core/operators/instruments/fourier_form.h"

#include <utility>

#include "core/kernels/arithmetic.h"

namespace pursuit {

FourierForm::FourierForm(Index rows, Index cols, ImageFourier fourier, Vector gain)
    : Operator(rows, cols),
      fourier_(std::move(fourier)),
      gain_(std::move(gain)),
      spectrum_(Vector::Uninitialized(2 * gain_.size())) {}

void FourierForm::Amplify() const {
  for (const Span plane : {Part(spectrum_, 0, gain_.size()), Part(spectrum_, 1, gain_.size())}) {
    Multiply(gain_, plane, plane);
  }
}

void FourierForm::DoApply(View x, Span y) const {
  fourier_.Forward(x, spectrum_);
  Amplify();
  Lower(spectrum_, y);
}

void FourierForm::DoAdjoint(View y, Span x) const {
  Lift(y, spectrum_);
  Amplify();
  fourier_.Inverse(spectrum_, x);
}

}  // namespace pursuit
