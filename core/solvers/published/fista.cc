// FISTA, with continuation and backtracking: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast
// ℓ1-Minimization Algorithms for Robust Face Recognition", section 2.4, Algorithm 4.

#include "core/solvers/methods.h"
#include "core/solvers/published/accelerated_gradient.h"

namespace pursuit {
namespace {

constexpr double kContinuation = 0.7;  // β.

class Fista final : public Method {
 public:
  Fista(const Instance& instance, const MethodSetup& setup)
      : mu_(instance.fit->parameter()),
        steps_(instance, setup.x),
        continuation_(instance, steps_.point(), kContinuation),
        dual_(instance.A) {}

  After Step() override {
    steps_.Step(continuation_.lambda());
    continuation_.Advance(steps_.point());
    return After::kMeasure;
  }

  Iterate Current() override { return dual_.Report(steps_.point(), mu_); }

  void Keep(Archive& archive) override { archive(steps_, continuation_); }

 private:
  double mu_;
  AcceleratedGradient steps_;
  Continuation continuation_;
  LassoDual dual_;
};

}  // namespace

MethodPtr MakeFista(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Fista>(instance, setup);
}

}  // namespace pursuit
