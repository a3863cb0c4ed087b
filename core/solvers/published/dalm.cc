// The dual augmented Lagrangian method: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast
// ℓ1-Minimization Algorithms for Robust Face Recognition", section 2.5, (54) to (56).
//
// (55) is solved from one factorisation. AA* may be singular, so a tiny c‖y − yₖ‖² joins the
// subproblem, which leaves the limit as it is. The paper's x is a multiplier and has no exact
// zeros. The shrinkage x̂ of x + βA*y has them and has the same limit, so it is the answer.

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/projection.h"
#include "core/solvers/published/first_order.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// Without orthonormal rows a measurement takes a product of its own.
constexpr Index kMeasurePeriod = 5;

class Dalm final : public Method {
 public:
  // `solver` is null if AA* = I.
  Dalm(const Instance& instance, const MethodSetup& setup, std::unique_ptr<Projection> solver)
      : instance_(instance),
        A_(instance.A),
        solver_(std::move(solver)),
        x_(StartFrom(setup.x, A_.cols())),
        y_(StartFrom(setup.y, A_.rows())),
        Aty_(StartFrom(setup.Aty, A_.cols())),
        sparse_(A_.cols()),
        A_sparse_(solver_ ? 0 : A_.rows()),
        signal_(solver_ ? A_.cols() : 0),
        residual_(solver_ ? A_.rows() : 0) {
    // β = ‖b‖₁/m, for rows and weights of 1.
    const Scales scales(instance);
    const double row = std::sqrt(scales.squared_column * static_cast<double>(A_.cols()) /
                                 static_cast<double>(A_.rows()));
    beta_ = SumAbs(instance.b) / (instance.measurements() * row * scales.weight);
    if (solver_) solver_->SetWeight(0);
  }

  // (54), by way of βz = x + βA*y − x̂. It leaves x − βz in x.
  SharedWork* BeginStep() override {
    AddScaled(beta_, Aty_, x_);
    instance_.penalty().Prox(x_, beta_, sparse_);
    Combine(1, sparse_, -beta_, Aty_, x_);
    if (!solver_) return nullptr;
    Copy(x_, signal_);
    Scale(-beta_ * solver_->weight(), y_, residual_);
    solver_->Request(signal_, residual_, beta_);
    return solver_.get();
  }

  After Step() override {
    if (solver_) {
      Copy(signal_, Aty_);
      Copy(residual_, y_);
    } else {
      A_.Apply(sparse_, A_sparse_);
      AddScaled(1 / beta_, instance_.b, y_);
      AddScaled(-1 / beta_, A_sparse_, y_);
      A_.Adjoint(y_, Aty_);
    }
    AddScaled(beta_, Aty_, x_);
    beta_ = balance_.Adjust(beta_, x_, Aty_, 1);
    return solver_ && ++iteration_ % kMeasurePeriod != 0 ? After::kContinue : After::kMeasure;
  }

  Iterate Current() override {
    return {.x = sparse_, .y = y_, .Ax = A_sparse_, .Aty = Aty_, .tracked = x_};
  }

  void Keep(Archive& archive) override {
    archive(beta_, iteration_, x_, y_, Aty_, sparse_, A_sparse_);
    balance_.Keep(archive, A_.cols(), A_.cols());
    if (solver_) archive(*solver_);
  }

 private:
  const Instance& instance_;
  const Operator& A_;
  std::unique_ptr<Projection> solver_;
  double beta_;
  StepBalance balance_;
  Index iteration_ = 0;
  Vector x_;
  Vector y_;
  Vector Aty_;
  Vector sparse_;
  Vector A_sparse_;
  // What the solver projects, and its answer.
  Vector signal_;
  Vector residual_;
};

}  // namespace

MethodPtr MakeDalm(const Instance& instance, const MethodSetup& setup) {
  if (instance.A.HasOrthonormalRows()) return std::make_unique<Dalm>(instance, setup, nullptr);
  return MakeEquilibrated(
      instance, setup, [](const Equilibration& scaled, const MethodSetup& start) -> MethodPtr {
        return std::make_unique<Dalm>(scaled.instance, start,
                                      MakeProjection(scaled, start.memory_budget));
      });
}

}  // namespace pursuit
