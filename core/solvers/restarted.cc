// Restarted Douglas-Rachford splitting (see splitting.h) between the penalty and the data.
//
// With AA* = I the data's proximal map is closed-form, and an iteration is two products and one
// fused pass. For any other operator the residual becomes a second variable r, and the data's step
// is the projection on Ax + r = b.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/solvers/equilibration.h"
#include "core/solvers/methods.h"
#include "core/solvers/projection.h"
#include "core/solvers/splitting.h"

namespace pursuit {
namespace {

// A measurement costs about as much as an iteration.
constexpr Index kMeasureEvery = 10;

Vector Scaled(double scale, View v) {
  Vector result(scale == 0 ? View() : v);
  Scale(scale, result, result);
  return result;
}

// The anchor pays on linear programs, whose iterates circle the answer. A smooth fit damps that.
bool WantsAnchor(const Instance& instance) { return instance.fit->is_polyhedral(); }

class OrthonormalSplitting final : public Method {
 public:
  OrthonormalSplitting(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        schedule_(WantsAnchor(instance), FirstStep(instance, 1), setup),
        x_(Start(setup)),
        y_(Vector::Uninitialized(instance.A.rows())),
        scratch_(Vector::Uninitialized(instance.A.rows())),
        watched_(setup.stop == StopRule::kChange),
        iterations_(setup.splitting ? setup.splitting->iterations : 0) {}

  After Step() override {
    if (std::exchange(stepped_, true)) Advance();
    const Span w = x_.exchange();
    const Fit& fit = *instance_.fit;
    const Index period = kMeasureEvery * (iterations_ < kEasyIterations ? 1 : 5);
    const bool measure = ++iterations_ % period == 0;
    has_y_ = measure || watched_ || !fit.is_round();
    if (has_y_) {
      instance_.A.ApplyConsuming(w, y_);
      Subtract(instance_.b, y_, y_);
      fit.DualProx(y_, x_.step(), scratch_);
      instance_.A.Adjoint(y_, w);
    } else {
      const auto factor = [&](double misfit) { return fit.DualFactor(misfit, x_.step()); };
      instance_.A.BackProject(instance_.b, factor, w, y_);
    }
    return measure ? After::kMeasure : After::kContinue;
  }

  Iterate Current() override {
    if (!std::exchange(has_y_, true)) instance_.A.Apply(x_.exchange(), y_);
    return {.x = x_.Primal(), .y = y_, .Aty = x_.exchange(), .dual_residual = dual_residual_};
  }

  void Observe(const Measurement& measurement) override { seen_ = measurement; }

  void Keep(Archive& archive) override {
    archive(schedule_, x_, iterations_, stepped_, has_y_, dual_residual_, seen_);
    if (has_y_) archive(y_);
  }

 private:
  // The gap has two parts: the cost of scaling y into its constraints, which a longer step cuts,
  // and x's own error, which a shorter one cuts. A hard solve ends soonest if the two are equal, so
  // its step follows their ratio, between the balanced step and that for kLean times x's movement.
  double NextStep() {
    constexpr double kLean = 10;
    constexpr double kResponse = 0.4;
    const SplittingBlock::Movement moved = x_.Moved();
    const auto balanced = [&](double lean) {
      return schedule_.Balanced(x_.step(), {lean * moved.primal, moved.dual});
    };
    const double loss = seen_.scaling_loss;
    const double own = std::max(seen_.violation, seen_.gap - loss);
    if (iterations_ < kEasyIterations || !(loss > 0 && own > 0)) return balanced(1);
    return std::clamp(x_.step() * std::pow(loss / own, kResponse), balanced(1), balanced(kLean));
  }

  SplittingBlock Start(const MethodSetup& setup) const {
    const Operator& A = instance_.A;
    if (setup.splitting) {
      return {instance_.penalty(), A.cols(), setup.x, setup.Aty,
              schedule_.Bounded(setup.splitting->step)};
    }
    Vector least_norm = Vector::Uninitialized(setup.x.empty() ? A.cols() : 0);
    if (setup.x.empty()) A.Adjoint(instance_.b, least_norm);
    return {instance_.penalty(), A.cols(), setup.x.empty() ? View(least_norm) : setup.x,
            Scaled(DualStartScale(instance_, setup), setup.Aty), FirstStep(instance_, 1)};
  }

  void Advance() {
    const double residual = std::sqrt(x_.Advance(schedule_.relaxation(), schedule_.pull()));
    dual_residual_ = residual / x_.step();
    if (schedule_.restarting()) x_.Restart(NextStep());
    schedule_.Observe(residual);
  }

  const Instance& instance_;
  RestartSchedule schedule_;
  SplittingBlock x_;
  Vector y_;
  Vector scratch_;
  bool watched_;  // Current is called after every step.
  Index iterations_;
  bool stepped_ = false;
  bool has_y_ = false;
  std::optional<double> dual_residual_;
  Measurement seen_;
};

// For an equilibrated instance. r's step is x's times the projection's `weight`.
class GeneralSplitting final : public Method {
 public:
  GeneralSplitting(const Equilibration& scaled, const MethodSetup& setup)
      : instance_(scaled.instance),
        mean_eigenvalue_(std::max(1.0, static_cast<double>(instance_.A.cols()) /
                                           static_cast<double>(instance_.A.rows()))),
        x_(instance_.penalty(), instance_.A.cols(), setup.x,
           Scaled(DualStartScale(instance_, setup), setup.Aty),
           FirstStep(instance_, std::sqrt(mean_eigenvalue_))),
        projection_(MakeProjection(scaled, setup.memory_budget)),
        r_(*instance_.fit, instance_.A.rows(), StartResidual(setup),
           Scaled(DualStartScale(instance_, setup), setup.y), x_.step() * FirstWeight()),
        schedule_(WantsAnchor(instance_) && projection_->is_exact(), x_.step(), setup) {}

  SharedWork* BeginStep() override {
    if (iterations_ > 0) Advance();
    projection_->Request(x_.exchange(), r_.exchange(), x_.step());
    return projection_.get();
  }

  After Step() override {
    return ++iterations_ % kMeasureEvery == 0 ? After::kMeasure : After::kContinue;
  }

  Iterate Current() override {
    return {.x = x_.Primal(), .y = r_.exchange(), .Aty = x_.exchange()};
  }

  void Keep(Archive& archive) override { archive(x_, *projection_, r_, schedule_, iterations_); }

 private:
  Vector StartResidual(const MethodSetup& setup) const {
    if (setup.x.empty()) return {};
    Vector r(instance_.A.rows());
    instance_.A.Apply(setup.x, r);
    Subtract(instance_.b, r, r);
    return r;
  }

  // For the lasso, a step of μ on r makes its reflection vanish, as if the fit were taken exactly.
  double FirstWeight() {
    const Fit& fit = *instance_.fit;
    projection_->SetWeight(fit.is_equality()    ? 0
                           : fit.is_quadratic() ? fit.parameter() / x_.step()
                           : fit.is_ball()      ? mean_eigenvalue_ / 10
                                                : mean_eigenvalue_);
    return projection_->weight();
  }

  // The same balance as x's, which for the lasso is μ again.
  double WantedWeight(double t, const SplittingBlock::Movement& moved) const {
    const Fit& fit = *instance_.fit;
    if (fit.is_quadratic()) return fit.parameter() / t;
    if (fit.is_equality() || (moved.primal == 0 && moved.dual == 0)) return projection_->weight();
    const double weight = projection_->weight();
    const double wanted = std::clamp(moved.primal / (moved.dual * t), weight / 10, weight * 10);
    if (fit.is_ball()) return wanted;
    return std::clamp(wanted, mean_eigenvalue_ / 100, mean_eigenvalue_ * 100);
  }

  void Advance() {
    const double dx = x_.Advance(schedule_.relaxation(), schedule_.pull());
    const double dr = r_.Advance(schedule_.relaxation(), schedule_.pull());
    const double weight = projection_->weight();
    if (schedule_.restarting()) {
      const SplittingBlock::Movement x = x_.Moved();
      const SplittingBlock::Movement r = r_.Moved();
      const double root = std::sqrt(weight);
      const double t = schedule_.Balanced(
          x_.step(), {std::hypot(x.primal, r.primal / root), std::hypot(x.dual, r.dual * root)});
      projection_->ConsiderWeight(WantedWeight(t, r));
      x_.Restart(t);
      r_.Restart(t * projection_->weight());
    }
    schedule_.Observe(std::sqrt(dx + dr / weight));
  }

  const Instance& instance_;
  double mean_eigenvalue_;  // Of the nonzero ones of AA*, whose trace is n.
  SplittingBlock x_;
  std::unique_ptr<Projection> projection_;
  SplittingBlock r_;
  RestartSchedule schedule_;
  Index iterations_ = 0;
};

}  // namespace

MethodPtr MakeRestarted(const Instance& instance, const MethodSetup& setup) {
  if (instance.A.HasOrthonormalRows())
    return std::make_unique<OrthonormalSplitting>(instance, setup);
  return MakeEquilibrated(instance, setup,
                          [](const Equilibration& scaled, const MethodSetup& start) {
                            return MethodPtr(std::make_unique<GeneralSplitting>(scaled, start));
                          });
}

MethodMemory RestartedMemory(const InstanceSizes& sizes) {
  return sizes.orthonormal_rows ? Vectors<4, 2>(sizes) : Vectors<8, 9>(sizes);
}

}  // namespace pursuit
