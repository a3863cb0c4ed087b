// Solves an instance without its bounds, by the faster methods that this allows. That is the answer
// if they do not bind, and otherwise a good start.

#include "core/driver/stand_in.h"
#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// Within this of its own optimum, x shows whether the bounds will bind.
constexpr double kNearlyOptimal = 1e-3;

class Unbounded final : public StandIn {
 public:
  Unbounded(const Instance& instance, const MethodSetup& setup)
      : original_(instance),
        unbounded_(Without(instance)),
        certificate_(unbounded_, setup.tolerance),
        tolerance_(setup.tolerance) {
    MethodSetup start = setup;
    start.fields.clear();
    const FreePart& free = certificate_.free_part();
    if (free.present()) origin_ = free.FindOrigin();
    method_ = MakeCentred(unbounded_, free, origin_, start, MakeAuto);
  }

  // The method's instance is a member, and must outlive it.
  ~Unbounded() override { method_ = nullptr; }

  After Step() override {
    const After after = method_->Step();
    if (after == After::kContinue) return after;
    const Iterate iterate = method_->Current();
    const Measurement own = certificate_.Estimate(iterate);
    method_->Observe(own);
    if (after >= After::kExhausted || own.Within(tolerance_ / 4)) return After::kExhausted;
    if (!own.Within(std::max(tolerance_, kNearlyOptimal)))
      return ++measured_ % kReportEvery == 0 ? after : After::kContinue;
    const bool binds = Distance(Confined(iterate.x), iterate.x) > kNearlyOptimal * Norm2(iterate.x);
    return binds ? After::kExhausted : after;
  }

  Iterate Current() override {
    const Iterate iterate = method_->Current();
    View z = iterate.Aty;
    if (z.empty()) {
      original_.A.Adjoint(iterate.y, Scratch(z_, original_.A.cols()));
      z = z_;
    }
    return {.x = Confined(iterate.x), .y = iterate.y, .fields = {z}};
  }

  void Observe(const Measurement& /*measurement*/) override {}

  void Keep(Archive& archive) override { archive(measured_, *method_); }

 private:
  // A measurement within the bounds takes products, and is far from a proof until x nears one.
  static constexpr Index kReportEvery = 4;

  static Instance Without(Instance instance) {
    instance.bounds = nullptr;
    return instance;
  }

  View Confined(View x) {
    Copy(x, Scratch(x_, std::ssize(x)));
    original_.Confine(x_);
    return x_;
  }

  const Instance& original_;
  const Instance unbounded_;
  Certificate certificate_;
  FreePart::Origin origin_;
  double tolerance_;
  Index measured_ = 0;
  Vector x_;
  Vector z_;
};

}  // namespace

MethodPtr MakeUnbounded(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Unbounded>(instance, setup);
}

}  // namespace pursuit
