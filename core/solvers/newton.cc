// The augmented Lagrangian method on the dual, with semismooth Newton steps for its inner problem,
// after Li, Sun and Toh, "A Highly Efficient Semismooth Newton Augmented Lagrangian Method for
// Solving Lasso Problems". With the residual as a second variable it serves every model.
//
// Around centres (x̄, r̄), with steps (t, s), the inner problem is to find the y at which
//   x = prox_penalty(x̄ + t·A*y, t)   and   r = prox_fit(r̄ + s·y, s)   meet   Ax + r = b.
// The miss Ax + r − b is the gradient of a convex function of y, whose Hessian involves only the
// support. Then the centres move to (x, r) and the steps grow. Unlike a first-order method, this
// is not slowed by bad scaling or correlated columns, and it ends by solving on the support.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/linalg/line_search.h"
#include "core/solvers/equilibration.h"
#include "core/solvers/methods.h"
#include "core/solvers/newton_system.h"
#include "core/solvers/splitting.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// The constants in this file were tuned on random problems with columns scaled over six decades.
// The inner problem counts as solved once the miss is this fraction of the move from the centres.
constexpr double kInnerAccuracy = 0.03;
// An inner problem that takes more steps than this is made easier, and given twice as many.
constexpr int kInnerSteps = 25;
// Rounds in a row that may end for lack of progress before the method gives up.
constexpr int kMostStalls = 6;

class Newton final : public Method {
 public:
  Newton(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        tolerance_(setup.tolerance),
        data_(Norm2(instance.b)),
        system_(A_),
        x_centre_(StartFrom(setup.x, A_.cols())),
        r_centre_(A_.rows()),
        y_(A_.rows()),
        Aty_(A_.cols()),
        u_(A_.cols()),
        x_(A_.cols()),
        v_(A_.rows()),
        r_(A_.rows()),
        Ax_(A_.rows()),
        miss_(A_.rows()),
        d_(A_.rows()),
        Atd_(A_.cols()) {
    const double spread =
        std::max(1.0, static_cast<double>(A_.cols()) / static_cast<double>(A_.rows()));
    t_ = 10 * FirstStep(instance, std::sqrt(spread));
    s_ = instance.fit->is_quadratic() ? std::max(t_, 10 * instance.fit->parameter()) : t_;
    if (const double scale = DualStartScale(instance, setup); scale > 0) {
      Scale(scale, setup.y, y_);
      Scale(scale, setup.Aty, Aty_);
    }
    A_.Apply(x_centre_, Ax_);
    Subtract(instance.b, Ax_, r_centre_);
    Evaluate();
  }

  After Step() override {
    const double move = std::hypot(Distance(x_, x_centre_), Distance(r_, r_centre_));
    const double miss = Norm2(miss_);
    const bool at_noise = miss <= Noise();
    if (at_noise || (inner_steps_ > 0 && miss <= kInnerAccuracy * move)) {
      stalls_ = at_noise && move <= Noise() ? stalls_ + 1 : 0;
      MoveCentres();
    } else if (inner_steps_ >= kInnerSteps << stalls_) {
      ++stalls_;
      ScaleSteps(0.1);
    }
    if (stalls_ > kMostStalls) return After::kExhausted;
    ++inner_steps_;
    if (Norm2(miss_) == 0) return After::kMeasure;

    // Levenberg's damping: without it, directions that the support does not span are unbounded.
    const double size = std::max(Norm2(y_), data_ / t_);
    const double epsilon = std::max(damping_ * Norm2(miss_) / size, 1e-14 * t_);
    if (!system_.Factor(instance_.penalty().Linearize(u_, t_), t_, instance_.fit->Linearize(v_, s_),
                        s_, epsilon)) {
      return After::kExhausted;
    }
    Scale(-1, miss_, d_);
    system_.Solve(d_);
    A_.Adjoint(d_, Atd_);
    const double length = LineSearch();
    damping_ = std::clamp(length < 0.3   ? damping_ * 4
                          : length > 0.7 ? damping_ / 4
                                         : damping_,
                          1e-6, 1.0);
    AddScaled(length, d_, y_);
    AddScaled(length, Atd_, Aty_);
    Evaluate();
    return After::kMeasure;
  }

  Iterate Current() override { return {.x = x_, .y = y_, .Ax = Ax_, .Aty = Aty_}; }

  void Keep(Archive& archive) override {
    archive(system_, t_, s_, damping_, inner_steps_, stalls_, x_centre_, r_centre_, y_, Aty_, u_,
            x_, v_, r_, Ax_, miss_);
  }

 private:
  // The two proximal points at y + length·d.
  void Locate(double length) {
    Combine(t_, Aty_, t_ * length, Atd_, u_);
    AddScaled(1, x_centre_, u_);
    instance_.penalty().Prox(u_, t_, x_);
    Combine(s_, y_, s_ * length, d_, v_);
    AddScaled(1, r_centre_, v_);
    instance_.fit->Prox(v_, s_, r_);
  }

  void Evaluate() {
    Locate(0);
    A_.Apply(x_, Ax_);
    Subtract(Ax_, instance_.b, miss_);
    AddScaled(1, r_, miss_);
  }

  // The rounding in the miss. x is a difference of numbers of size t·A*y.
  double Noise() const {
    double square = 0;
    for (Index j = 0; j < x_.size(); ++j) square += x_[j] == 0 ? 0 : u_[j] * u_[j];
    const bool cancels = !instance_.fit->is_round();
    for (Index i = 0; cancels && i < r_.size(); ++i) square += r_[i] == 0 ? 0 : v_[i] * v_[i];
    return 4e-16 * (data_ + std::sqrt(square));
  }

  void MoveCentres() {
    // Longer steps converge faster, but make the inner problem harder and x noisier.
    const Fit& fit = *instance_.fit;
    const double scale = fit.is_equality() ? data_ : std::clamp(Norm2(r_), 1e-6 * data_, data_);
    const double room = 0.01 * tolerance_ * scale / Noise();
    const double wanted = inner_steps_ <= 3 ? 5 : inner_steps_ <= 8 ? 2 : 1;
    Copy(x_, x_centre_);
    Copy(r_, r_centre_);
    ScaleSteps(std::min(wanted, std::max(room, Noise() > 1e-14 * data_ ? 0.5 : 2)));
  }

  void ScaleSteps(double factor) {
    t_ *= factor;
    s_ *= factor;
    inner_steps_ = 0;
    A_.Adjoint(y_, Aty_);
    Evaluate();
  }

  // The step at which the slope along d, which rises, is near zero. No product is needed.
  double LineSearch() {
    const double pull = Dot(d_, instance_.b);
    const auto slope = [&](double length) {
      Locate(length);
      return Dot(Atd_, x_) + Dot(d_, r_) - pull;
    };
    // Taken against the same sum at 0, so that its rounding cancels.
    const double first = Dot(d_, miss_);
    if (!(first < 0)) return 0;
    const double offset = slope(0) - first;
    const double noise = 4e-16 * Norm2(d_) * (data_ + Norm2(x_));
    return FindFlatStep(first, noise, [&](double length) { return slope(length) - offset; });
  }

  const Instance& instance_;
  const Operator& A_;
  double tolerance_;
  double data_;  // ‖b‖₂.
  NewtonSystem system_;
  double t_;
  double s_;
  double damping_ = 1;
  int inner_steps_ = 0;
  int stalls_ = 0;
  Vector x_centre_;
  Vector r_centre_;
  Vector y_;
  Vector Aty_;
  Vector u_;
  Vector x_;
  Vector v_;
  Vector r_;
  Vector Ax_;
  Vector miss_;
  Vector d_;
  Vector Atd_;
};

}  // namespace

MethodPtr MakeNewton(const Instance& instance, const MethodSetup& setup) {
  return MakeEquilibrated(instance, setup,
                          [](const Equilibration& scaled, const MethodSetup& start) {
                            return MethodPtr(std::make_unique<Newton>(scaled.instance, start));
                          });
}

Index MostNewtonBytes(const InstanceSizes& sizes) {
  // The columns twice while they are replaced, their scaled copy twice, and the factor twice.
  const Index width = std::min(2 * sizes.n + sizes.m, NewtonSystem::kMostEntries / sizes.m);
  const Index side = std::min(sizes.m, 3 * width / 2);
  return 8 * (32 * (sizes.m + sizes.n) + 4 * width * sizes.m + 2 * side * side);
}

}  // namespace pursuit
