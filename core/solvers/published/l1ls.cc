// The truncated Newton interior-point method: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast
// ℓ1-Minimization Algorithms for Robust Face Recognition", section 2.1, (22) to (25).
//
// It minimises t·(‖b − Ax‖₂²/2μ + Σ wᵢuᵢ) − Σ log pᵢ − Σ log qᵢ for a rising t, with the slacks
// p = u + x and q = u − x. Under `nonneg`, p = u = x and there is no q. The preconditioner is the
// Newton matrix with A*A replaced by its diagonal. Its 2×2 blocks are exact in u, so Δu is
// eliminated and conjugate gradients run on Δx alone.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/model/certificate.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/first_order.h"

namespace pursuit {
namespace {

constexpr double kRise = 2;
constexpr double kSufficientDecrease = 0.01;
constexpr int kMostHalvings = 60;
constexpr Index kMostGradientSteps = 5000;
// Newton steps in a row that may pass without a better gap before rounding is taken to have won.
constexpr int kPatience = 100;

class L1ls final : public Method {
 public:
  L1ls(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        n_(A_.cols()),
        mu_(instance.fit->parameter()),
        nonneg_(instance.penalty().norm().layout().nonneg),
        scales_(instance),
        certificate_(instance, setup.tolerance),
        point_(instance, setup.x),
        dual_(A_),
        A_dx_(A_.rows()) {
    for (Vector* v : {&p_, &q_, &dx_, &dp_, &dq_, &barrier_, &inverse_, &miss_, &sparse_}) {
      *v = Vector(n_);
    }
    Measure();
    t_ = Constraints() / gap_;
    for (Index i = 0; i < n_; ++i) Center(i);
    if (!nonneg_) return;
    A_.Apply(point_.x, point_.Ax);
    point_.Differentiate(A_, instance.b);
  }

  After Step() override {
    FormNewtonSystem();
    SolveNewtonSystem();
    const double step = SearchLine();
    AddScaled(step, dp_, p_);
    AddScaled(step, dq_, q_);
    AddScaled(step, dx_, point_.x);
    A_.Apply(point_.x, point_.Ax);
    point_.Differentiate(A_, instance_.b);

    Measure();
    const double earlier_t = t_;
    if (step >= 0.5) t_ = std::max(t_, kRise * std::min(Constraints() / gap_, t_));
    const bool stuck = step == 0 && t_ == earlier_t;
    return stuck || idle_steps_ > kPatience ? After::kExhausted : After::kMeasure;
  }

  // An interior point has no zeros. The answer drops the entries that a step of coordinate descent
  // would put at zero.
  Iterate Current() override {
    const View lengths = A_.norms().columns;
    for (Index i = 0; i < n_; ++i) {
      const double pull = lengths[i] * lengths[i] * point_.x[i] + point_.descent[i];
      const bool kept =
          (nonneg_ ? pull : std::abs(pull)) > mu_ * instance_.penalty().norm().weight(i);
      sparse_[i] = kept ? point_.x[i] : 0;
    }
    const Iterate interior = dual_.Report(point_, mu_);
    return {.x = sparse_, .y = interior.y, .Aty = interior.Aty};
  }

  void Keep(Archive& archive) override {
    archive(point_, t_, gap_, relative_gap_, best_gap_, idle_steps_, p_, q_);
  }

 private:
  double Constraints() const { return static_cast<double>(nonneg_ ? n_ : 2 * n_); }

  // The slope in uᵢ. The second term fades as t rises, and keeps a free entry's slacks bounded.
  double Price(Index i) const {
    return t_ * instance_.penalty().norm().weight(i) + 1 / scales_.signal;
  }

  void Measure() {
    const Measurement measurement = certificate_.Estimate(dual_.Report(point_, mu_));
    relative_gap_ = std::max(measurement.gap, 1e-15);
    gap_ = relative_gap_ * std::max(measurement.objective, 1e-30 * scales_.signal * scales_.weight);
    idle_steps_ = best_gap_ == 0 || gap_ < best_gap_ ? 0 : idle_steps_ + 1;
    if (idle_steps_ == 0) best_gap_ = gap_;
  }

  // Sets the slacks that are best for the starting xᵢ.
  void Center(Index i) {
    double& x = point_.x[i];
    const double price = Price(i);
    if (nonneg_) {
      x = p_[i] = std::max(x, std::min(1 / price, scales_.signal / static_cast<double>(n_)));
      return;
    }
    const double cost = price * std::abs(x);
    const double smaller = (1 + 1 / (std::hypot(1.0, cost) + cost)) / price;
    p_[i] = smaller + 2 * std::max(x, 0.0);
    q_[i] = smaller + 2 * std::max(-x, 0.0);
  }

  // Minus the slope in xᵢ of the terms that t multiplies, but for the weights.
  double Descent(Index i) const {
    return t_ * (point_.descent[i] / mu_ - instance_.penalty().ridge(i) * point_.x[i]);
  }

  // ((t/μ)·A*A + diag(barrier))·Δx = miss.
  void FormNewtonSystem() {
    const View lengths = A_.norms().columns;
    for (Index i = 0; i < n_; ++i) {
      const double p = p_[i];
      const double q = q_[i];
      const double squares = p * p + q * q;
      barrier_[i] = (nonneg_ ? 1 : 4) / squares + t_ * instance_.penalty().ridge(i);
      miss_[i] =
          Descent(i) + (nonneg_ ? 1 / p - Price(i) : (p - q) * (2 - Price(i) * (p + q)) / squares);
      inverse_[i] = 1 / (t_ / mu_ * lengths[i] * lengths[i] + barrier_[i]);
    }
  }

  // Preconditioned conjugate gradients, cut off sooner the larger the gap still is.
  void SolveNewtonSystem() {
    const double accuracy = std::clamp(relative_gap_, 1e-8, 0.1);
    const auto multiply = [&](View direction, Span image) {
      A_.Apply(direction, A_dx_);
      A_.Adjoint(A_dx_, image);
      Multiply(barrier_, direction, dp_);
      Combine(t_ / mu_, image, 1, dp_, image);
    };
    const auto precondition = [&](View in, Span out) { Multiply(in, inverse_, out); };
    const auto move = [&](double length, View direction) {
      AddScaled(length, direction, dx_);
      return true;
    };
    Fill(0, dx_);
    solver_.Solve(multiply, precondition, move, {accuracy, kMostGradientSteps}, miss_);
    A_.Apply(dx_, A_dx_);
    if (nonneg_) return Copy(dx_, dp_);
    for (Index i = 0; i < n_; ++i) {
      const double p = p_[i];
      const double q = q_[i];
      const double centering = p * q * (p + q - Price(i) * p * q);
      dp_[i] = (centering + 2 * p * p * dx_[i]) / (p * p + q * q);
      dq_[i] = (centering - 2 * q * q * dx_[i]) / (p * p + q * q);
    }
  }

  // Backtracks on the change of the objective, which rounding would swamp in the objective itself.
  double SearchLine() const {
    double slope = 0;
    double curvature = t_ / mu_ * Dot(A_dx_, A_dx_);
    for (Index i = 0; i < n_; ++i) {
      slope += Price(i) * (nonneg_ ? dx_[i] : (dp_[i] + dq_[i]) / 2) - Descent(i) * dx_[i] -
               dp_[i] / p_[i] - (nonneg_ ? 0 : dq_[i] / q_[i]);
      curvature += t_ * instance_.penalty().ridge(i) * dx_[i] * dx_[i];
    }
    // What −log(1 + s) has beyond its tangent. It is not finite outside the domain.
    const auto bend = [](double s) { return s - std::log1p(s); };
    double step = 1;
    for (int k = 0; k < kMostHalvings && !Interrupted(); ++k, step /= 2) {
      double excess = step * step * curvature / 2;
      for (Index i = 0; i < n_ && std::isfinite(excess); ++i) {
        excess += bend(step * dp_[i] / p_[i]) + (nonneg_ ? 0 : bend(step * dq_[i] / q_[i]));
      }
      if (excess <= -(1 - kSufficientDecrease) * step * slope) return step;
    }
    return 0;
  }

  const Instance& instance_;
  const Operator& A_;
  const Index n_;
  const double mu_;
  const bool nonneg_;
  const Scales scales_;
  Certificate certificate_;
  FitPoint point_;
  LassoDual dual_;
  double t_;
  double gap_ = 0;
  double relative_gap_ = 1;
  double best_gap_ = 0;
  int idle_steps_ = 0;
  Vector p_;
  Vector q_;
  Vector dx_;
  Vector A_dx_;
  Vector dp_;  // Scratch space while the system is solved.
  Vector dq_;
  Vector barrier_;
  Vector inverse_;  // Of the preconditioner.
  Vector miss_;
  ConjugateGradients solver_;
  Vector sparse_;
};

}  // namespace

MethodPtr MakeL1ls(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<L1ls>(instance, setup);
}

}  // namespace pursuit
