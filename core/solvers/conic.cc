// Any small instance, as a dense cone program. Unlike the other methods this is not slowed by the
// scales of columns, weights or bounds. So it finishes what they leave, or else shows that rounding
// is all that stands in the way of a proof.

#include "core/solvers/conic.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/solvers/conic_form.h"

namespace pursuit {
namespace {

constexpr Index kMostUnknowns = 2560;
constexpr Index kMostEntries = Index{1} << 24;
constexpr int kMostSteps = 80;
// A pass keeps the rounding of its first, longest steps. The next starts afresh from its answer.
constexpr int kPasses = 3;
// Of the objective. The method's own gap can be no smaller.
constexpr double kLeastGap = 1e-13;

class Conic final : public Method {
 public:
  Conic(const Instance& instance, const MethodSetup& setup)
      : instance_(instance), tolerance_(setup.tolerance), form_(instance), x_(instance.A.cols()) {
    instance.Confine(x_);
    program_.emplace(form_.Pose(x_, true));
  }

  After Step() override {
    if (std::exchange(ended_, false)) {
      program_.emplace(form_.Pose(Vector(Current().x), !converged_));
      steps_ = 0;
    }
    const bool moved = program_->Step();
    const double objective = form_.ObjectiveIn(*program_);
    const double gap = program_->infeasibility() < 1e-6 ? program_->gap() / objective : 1;
    // Well past the tolerance, so that what is to be zero has become tiny.
    const bool near = std::abs(gap) <= std::max(1e-3 * tolerance_, kLeastGap);
    // So near to the end, only rounding stops a step.
    const bool stalled = !moved && std::abs(gap) < 1e-2;
    converged_ = converged_ || near || stalled || program_->infeasibility() < 1e-30;
    ended_ = !moved || std::abs(gap) <= kLeastGap || ++steps_ >= kMostSteps;
    if (!ended_ || ++passes_ < kPasses) return near || ended_ ? After::kProve : After::kContinue;
    return converged_ && !Interrupted() ? After::kOptimal : After::kExhausted;
  }

  Iterate Current() override {
    Copy(form_.SignalIn(*program_), x_);
    // A residual that is small beside b is upset by less.
    const Fit& fit = *instance_.fit;
    const double data = Norm2(instance_.b);
    y_ = Vector::Uninitialized(instance_.b.size());
    instance_.A.Apply(x_, y_);
    const double room =
        fit.is_equality() || data == 0 ? 1 : std::min(1.0, Distance(instance_.b, y_) / data);
    form_.Snap(std::max(1e-3 * tolerance_ * room, 1e-14), x_);
    instance_.Confine(x_);
    form_.ReadDuals(*program_, y_, fields_);
    return {.x = x_, .y = y_, .fields = instance_.is_separable() ? FieldViews() : ViewsOf(fields_)};
  }

  void Keep(Archive& archive) override { archive(*program_, steps_, passes_, ended_, converged_); }

 private:
  const Instance& instance_;
  double tolerance_;
  ConicForm form_;
  std::optional<ConeProgram> program_;
  int steps_ = 0;  // Of this pass.
  int passes_ = 0;
  bool ended_ = false;
  bool converged_ = false;
  Vector x_;
  Vector y_;
  Fields fields_;
};

}  // namespace

MethodPtr MakeConic(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<Conic>(instance, setup);
}

bool ConicIsAffordable(const Instance& instance, const InstanceSizes& sizes) {
  const auto [rows, unknowns] = ConicForm::SizeOf(instance);
  return unknowns <= kMostUnknowns && rows * unknowns <= kMostEntries &&
         8 * 5 * rows * unknowns <= sizes.memory_budget / 4;
}

double ConicCost(const Instance& instance) {
  const auto [rows, unknowns] = ConicForm::SizeOf(instance);
  return static_cast<double>(rows * unknowns) * (20 + static_cast<double>(unknowns) / 8);
}

}  // namespace pursuit
