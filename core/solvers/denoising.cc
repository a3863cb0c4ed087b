// With A*A = I the lasso is one proximal map of the prior, at A*b.

#include "core/kernels/arithmetic.h"
#include "core/solvers/line_variation.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

class Denoising final : public Method {
 public:
  explicit Denoising(const Instance& instance)
      : instance_(instance),
        x_(Vector::Uninitialized(instance.A.cols())),
        Ax_(Vector::Uninitialized(instance.A.rows())),
        y_(Vector::Uninitialized(instance.A.rows())),
        field_(instance.penalty().norm().size()) {}

  After Step() override {
    const double mu = instance_.fit->parameter();
    // A has at least as many rows as columns.
    const Span u = Span(y_).first(x_.size());
    instance_.A.Adjoint(instance_.b, u);
    LineVariation::Of(instance_.priors.front())->Prox(u, mu, x_, field_);
    instance_.A.Apply(x_, Ax_);
    Combine(1 / mu, instance_.b, -1 / mu, Ax_, y_);
    return After::kExhausted;
  }

  Iterate Current() override { return {.x = x_, .y = y_, .Ax = Ax_, .fields = {field_}}; }

  void Keep(Archive& archive) override { archive(x_, Ax_, y_, field_); }

 private:
  const Instance& instance_;
  Vector x_;
  Vector Ax_;
  Vector y_;
  Vector field_;
};

}  // namespace

bool IsDenoising(const Instance& instance) {
  return instance.A.HasOrthonormalColumns() && instance.priors.size() == 1 && !instance.bounds &&
         LineVariation::Of(instance.priors.front());
}

MethodPtr MakeDenoising(const Instance& instance, const MethodSetup& /*setup*/) {
  return std::make_unique<Denoising>(instance);
}

}  // namespace pursuit
