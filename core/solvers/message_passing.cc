// A quick start for the splitting on a random operator with orthonormal rows, by orthogonal
// approximate message passing (Ma and Ping, "Orthogonal AMP").
//
// If the estimate s has no linear part in its own error, u = s + (n/m)·A*(b − As) is the signal
// plus white noise, whose size the residual tells. Shrinking u by about that size, less the mean
// slope of the shrinkage, gives the next s. So the threshold falls with the error, while the
// splitting must search for its step. It does not converge to the optimum, so it hands over at the
// noise, or once the support is known. On an operator that is not random enough it stalls at once.

#include "core/solvers/message_passing.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fused_steps.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// The constants were tuned on partial Hadamard and Fourier problems of 2^13 to 2^17 entries.
constexpr Index kMeasureEvery = 10;
constexpr Index kFewestRows = 64;
// Noise alone passes the threshold in about this many entries for each measurement.
constexpr double kFalseAlarms = 0.64;
constexpr double kFalseComplexAlarms = 0.85;
// A step must cut the residual to this fraction.
constexpr double kProgress = 0.97;
// The support is known once the noise has fallen by this factor and uncovered no more of it.
constexpr double kSettled = 1.5;
// Below this fraction of b, the residual shows that the operator is random enough.
constexpr double kSuccess = 0.2;

// The threshold, in deviations of the noise, for `ratio` measurements to an entry.
double Deviations(const EntryNorm& norm, double ratio) {
  if (norm.is_complex) return std::sqrt(-2 * std::log(kFalseComplexAlarms * ratio));
  const double tails = std::min(0.8, (norm.nonneg ? 2 : 1) * kFalseAlarms * ratio);
  // Bisection for the threshold that normal noise passes with that probability.
  double deviations = 0;
  for (int bit = -2; bit < 10; ++bit) {
    const double trial = deviations + std::ldexp(1.0, -bit);
    if (std::erfc(trial / std::numbers::sqrt2) > tails) deviations = trial;
  }
  return deviations;
}

class MessagePassing final : public Method {
 public:
  MessagePassing(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        norm_(*instance.penalty().entrywise()),
        settings_(setup.Settings()),
        m_(static_cast<double>(instance.A.rows())),
        n_(static_cast<double>(instance.A.cols())),
        deviations_(Deviations(norm_, m_ / n_)),
        data_(Norm2(instance.b)),
        u_(instance.A.cols()),
        w_(instance.A.cols()),
        x_(Vector::Uninitialized(instance.A.cols())),
        y_(Vector::Uninitialized(instance.A.rows())) {}

  After Step() override {
    if (done_ && !splitting_) HandOver();
    if (splitting_) return splitting_->Step();
    if (iterations_ > 0) ShrinkWithoutSlope(norm_, threshold_, slope_, u_, w_);
    const double before = residual_;
    // This leaves A*y in w, for the dual estimate y.
    const auto factor = [&](double residual) {
      residual_ = std::max(residual, 1e-16 * data_);
      threshold_ = deviations_ * residual_ * std::sqrt((n_ / m_ - 1) / m_);
      return n_ / (m_ * threshold_);
    };
    instance_.A.BackProject(instance_.b, factor, w_, y_);
    const double beyond_noise = threshold_ / deviations_ * (1 + std::sqrt(2 * std::log(n_)));
    const Exceedances found = AddAndCount(norm_, threshold_, beyond_noise, w_, u_);
    slope_ = found.trace / n_;
    if (found.count > uncovered_) {
      uncovered_ = found.count;
      uncovered_at_ = residual_;
    }
    done_ = !(residual_ < kProgress * before) || found.trace >= n_ || ReachedTheModel();
    return ++iterations_ % kMeasureEvery == 0 ? After::kMeasure : After::kContinue;
  }

  Iterate Current() override {
    if (splitting_) return splitting_->Current();
    SoftThreshold(norm_, u_, threshold_, x_);
    instance_.A.Apply(w_, y_);
    return {.x = x_, .y = y_, .Aty = w_};
  }

  void Observe(const Measurement& measurement) override {
    if (splitting_) splitting_->Observe(measurement);
  }

  void Keep(Archive& archive) override {
    if (!archive.Pass(splitting_ != nullptr)) {
      return archive(u_, w_, residual_, threshold_, slope_, uncovered_, uncovered_at_, iterations_,
                     done_);
    }
    if (archive.restoring()) HandOver();
    archive(*splitting_);
  }

 private:
  // A fixed point is the lasso's answer, with the μ and the residual below.
  bool ReachedTheModel() const {
    const Fit& fit = *instance_.fit;
    const double spare = 1 - slope_ * n_ / m_;
    if (residual_ < 1e-7 * data_) return true;
    if (fit.is_equality())
      return kSettled * residual_ < uncovered_at_ && residual_ < kSuccess * data_;
    if (fit.is_ball()) return spare * residual_ < fit.parameter();
    return threshold_ * spare * m_ / n_ < (1 - slope_) * fit.parameter();
  }

  void HandOver() {
    MethodSetup setup = settings_;
    if (residual_ < kSuccess * data_) {
      SoftThreshold(norm_, u_, threshold_, x_);
      Combine(1 / threshold_, u_, -1 / threshold_, x_, w_);
      const Fit& fit = *instance_.fit;
      setup.x = x_;
      setup.Aty = w_;
      setup.splitting = {fit.is_equality() ? 2 * threshold_
                         : fit.is_ball()   ? 0.6 * threshold_
                                           : std::sqrt(threshold_ * fit.parameter()),
                         iterations_};
    }
    u_ = y_ = {};
    splitting_ = MakeRestarted(instance_, setup);
    x_ = w_ = {};
  }

  const Instance& instance_;
  const EntryNorm& norm_;
  const MethodSetup settings_;
  const double m_;
  const double n_;
  const double deviations_;
  const double data_;  // ‖b‖₂.
  Vector u_;
  Vector w_;
  Vector x_;
  Vector y_;
  double residual_ = HUGE_VAL;
  double threshold_ = 0;
  double slope_ = 0;
  // The most entries that have stood clear of the noise, and the residual at that time.
  double uncovered_ = -1;
  double uncovered_at_ = 0;
  Index iterations_ = 0;
  bool done_ = false;
  MethodPtr splitting_;
};

}  // namespace

bool SuitsMessagePassing(const Instance& instance, const MethodSetup& setup) {
  const Operator& A = instance.A;
  const EntryNorm* norm = instance.penalty().entrywise();
  return A.HasOrthonormalRows() && A.rows() >= kFewestRows && 4 * A.rows() <= 3 * A.cols() &&
         norm != nullptr && norm->weights.empty() && !(norm->is_complex && norm->nonneg) &&
         instance.fit->is_round() && setup.stop == StopRule::kGap && setup.x.empty() &&
         !setup.y_is_given;
}

MethodPtr MakeMessagePassing(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<MessagePassing>(instance, setup);
}

}  // namespace pursuit
