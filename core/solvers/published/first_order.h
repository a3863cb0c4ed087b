// What the papers' methods share: scales that free their published settings from the units of A, b
// and the weights, and their two ways of adapting a parameter.

#ifndef PURSUIT_CORE_SOLVERS_PUBLISHED_FIRST_ORDER_H_
#define PURSUIT_CORE_SOLVERS_PUBLISHED_FIRST_ORDER_H_

#include <memory>

#include "core/solvers/equilibration.h"

namespace pursuit {

// The papers assume columns of one length, so on a stored matrix their methods run in the variables
// that make it so. `M` is made from an instance and a setup.
template <typename M>
MethodPtr MakeOnEvenColumns(const Instance& instance, const MethodSetup& setup) {
  if (!instance.A.IsMatrix()) return std::make_unique<M>(instance, setup);
  return MakeEquilibrated(instance, setup,
                          [](const Equilibration& scaled, const MethodSetup& start) -> MethodPtr {
                            return std::make_unique<M>(scaled.instance, start);
                          });
}

// The mean of the squared lengths of A's columns, or 1 if A is zero.
double MeanSquaredColumn(const Operator& A);

// Typical sizes, all positive. Measuring them takes one product.
struct Scales {
  explicit Scales(const Instance& instance);

  double squared_column;
  double signal;  // Of the largest entry of x.
  double weight;  // Of the entries that b favours.
};

// A point of the least-squares term ‖target − Ax‖₂²/2, with its products.
struct FitPoint {
  // For the target b.
  FitPoint(const Instance& instance, View start);

  // Brings `residual` and `descent` up to date with Ax.
  void Differentiate(const Operator& A, View target);
  void Keep(Archive& archive) { archive(x, Ax, residual, descent); }

  Vector x;
  Vector Ax;
  Vector residual;  // target − Ax.
  Vector descent;   // A*·residual, which is minus the gradient.
};

// The dual vector that a point gives for the lasso with parameter μ.
class LassoDual {
 public:
  explicit LassoDual(const Operator& A) : y_(A.rows()), Aty_(A.cols()) {}

  Iterate Report(const FitPoint& point, double mu);

 private:
  Vector y_;
  Vector Aty_;
};

// ‖Au − Av‖₂², less what rounding alone may have put there.
double SquaredImageOfMove(View Au, View Av);

// A falling sequence of lasso parameters λ that ends at the instance's μ. It starts just under the
// λ that the starting point suits, so a good warm start skips it.
class Continuation {
 public:
  Continuation(const Instance& instance, const FitPoint& start, double factor);

  double lambda() const { return lambda_; }
  bool finished() const { return lambda_ == mu_; }

  // Lowers λ by the factor once `point` roughly solves the present problem. A λ that ran ahead of
  // x would leave it as slow to converge as a cold start. Returns whether λ changed.
  bool Advance(const FitPoint& point);

  void Keep(Archive& archive) { archive(lambda_); }

 private:
  const Penalty& penalty_;
  double mu_;
  double factor_;
  double step_;
  double lambda_;
  Vector move_;
};

// Rescues a splitting whose published step does not suit the problem. It leaves the first 400
// iterations alone, and then moves the step towards the ratio of the primal and dual distances
// travelled, ever more rarely.
class StepBalance {
 public:
  // Call it once an iteration. `dual_unit` times a change of `dual` is comparable with A*y.
  double Adjust(double step, View x, View dual, double dual_unit);

  // For an x and a dual of these sizes.
  void Keep(Archive& archive, Index x_size, Index dual_size) {
    archive(iteration_, next_);
    archive.Optional(x_, x_size);
    archive.Optional(dual_, dual_size);
  }

 private:
  Index iteration_ = 0;
  Index next_ = 300;
  Vector x_;
  Vector dual_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_PUBLISHED_FIRST_ORDER_H_
