#include "core/driver/stand_in.h"
#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/model/outliers.h"

namespace pursuit {
namespace {

// In units of the median measurement.
constexpr double kFirstCap = 30;
constexpr double kCapGrowth = 1000;
// Early iterates chase outliers, so only one that is this near to optimal shows a cap to be low.
constexpr double kNearlyOptimal = 1e-2;
constexpr Index kMostStepsToMeet = 900;

// Solves with each measurement cut to a cap, and starts again with a higher cap if this one proves
// to cut into the signal.
class Winsorised final : public StandIn {
 public:
  Winsorised(const Instance& instance, const MethodSetup& setup, MakeMethod make, double cap)
      : original_(instance), settings_(setup.Settings()), make_(make), cap_(cap) {
    Start(setup);
  }

  // The method's instance is a member, and must outlive it.
  ~Winsorised() override { method_ = nullptr; }

  SharedWork* BeginStep() override {
    if (std::exchange(cap_is_low_, false)) StartAt(Vector(method_->Current().x), cap_ * kCapGrowth);
    return method_->BeginStep();
  }

  After Step() override {
    const After after = method_->Step();
    ++steps_;
    if (after == After::kContinue || !certificate_) return after;
    const Iterate iterate = method_->Current();
    const Measurement own = certificate_->Estimate(iterate);
    method_->Observe(own);
    if (after >= After::kExhausted || own.Within(std::max(settings_.tolerance, kNearlyOptimal))) {
      cap_is_low_ = ReachesCap(iterate.x);
    }
    // A cap that cuts into the signal can leave a constraint that nothing meets.
    if (steps_ > kMostStepsToMeet && own.violation > kNearlyOptimal) cap_is_low_ = true;
    return cap_is_low_ ? After::kMeasure : after;
  }

  Iterate Current() override { return method_->Current(); }

  void Observe(const Measurement& measurement) override {
    if (!certificate_) method_->Observe(measurement);
  }

  void Keep(Archive& archive) override {
    const double cap = archive.Pass(cap_);
    if (archive.restoring() && cap != cap_) StartAt(Vector(original_.A.cols()), cap);
    archive(steps_, cap_is_low_, *method_);
  }

 private:
  void Start(const MethodSetup& setup) {
    method_ = nullptr;
    certificate_.reset();
    steps_ = 0;
    pulled_.emplace(original_);
    const double removed = CutModuli(original_.fit->absolute(), cap_, pulled_->b);
    pulled_->fit = removed > 0 ? original_.fit->PulledIn(removed) : nullptr;
    if (pulled_->fit) certificate_.emplace(*pulled_, settings_.tolerance);
    method_ = make_(pulled_->fit ? *pulled_ : original_, setup);
  }

  void StartAt(View x, double cap) {
    MethodSetup setup = settings_;
    setup.x = x;
    cap_ = cap;
    Start(setup);
  }

  // Whether x fits a measurement that was pulled in, which is then no outlier.
  bool ReachesCap(View x) const {
    Vector Ax = Vector::Uninitialized(original_.A.rows());
    original_.A.Apply(x, Ax);
    double bend = 0;
    if (const LossFit* loss = original_.fit->loss()) {
      Subtract(pulled_->b, Ax, Ax);
      loss->TakeIntercept(Ax);
      Subtract(pulled_->b, Ax, Ax);
      bend = *loss->linear_beyond();
    }
    const Norm& moduli = original_.fit->absolute();
    const Vector data(moduli.Magnitudes(original_.b));
    const View fitted = moduli.Magnitudes(Ax);
    for (Index g = 0; g < data.size(); ++g) {
      if (data[g] > cap_ && fitted[g] + bend > cap_ / 2) return true;
    }
    return false;
  }

  const Instance& original_;
  const MethodSetup settings_;
  MakeMethod make_;
  double cap_;
  Index steps_ = 0;  // Under this cap.
  bool cap_is_low_ = false;
  std::optional<Instance> pulled_;
  std::optional<Certificate> certificate_;  // Of `pulled_`, if the method is solving that.
};

}  // namespace

MethodPtr MakeWinsorised(const Instance& instance, const MethodSetup& setup, MakeMethod make) {
  if (instance.fit->is_equality() || !instance.fit->ignores_outliers())
    return make(instance, setup);
  const double rounding = instance.rounding / std::sqrt(instance.measurements());
  const double cap = kFirstCap * MedianModulus(instance.fit->absolute(), instance.b, rounding);
  if (cap == 0 || MaxAbs(instance.b) <= 2 * cap) return make(instance, setup);
  return std::make_unique<Winsorised>(instance, setup, make, cap);
}

}  // namespace pursuit
