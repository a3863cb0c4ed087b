// Gradient projection on the quadratic programme in x₊ and x₋: Yang, Ganesh, Zhou, Sastry and Ma,
// "A Review of Fast ℓ1-Minimization Algorithms for Robust Face Recognition", section 2.1, (14) to
// (17). This is its Barzilai-Borwein form, with continuation: project a step of length ‖s‖²/‖As‖²,
// for the last move s, and search exactly along the way to that projection.
//
// Taking the smaller of x₊ and x₋ from both only lowers the objective, so x is the whole state.

#include <algorithm>

#include "core/kernels/arithmetic.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/first_order.h"

namespace pursuit {
namespace {

constexpr double kContinuation = 0.4;
// Beside the inverse of a column's squared length.
constexpr double kLongestStep = 1e8;
// Ax is a running sum, which drifts.
constexpr Index kRefreshPeriod = 64;

class Gpsr final : public Method {
 public:
  Gpsr(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        point_(instance, setup.x),
        continuation_(instance, point_, kContinuation),
        dual_(A_),
        alpha_(1 / MeanSquaredColumn(A_)),
        largest_alpha_(kLongestStep * alpha_),
        projected_(A_.cols()),
        A_projected_(A_.rows()),
        move_(A_.cols()),
        A_move_(A_.rows()) {}

  After Step() override {
    const Direction direction = Project();
    if (direction.square == 0 && continuation_.finished()) {
      overshot_ = true;
      return After::kExhausted;
    }
    A_.Apply(move_, A_move_);
    Combine(1, point_.Ax, 1, A_move_, A_projected_);
    const double curvature = Dot(A_move_, A_move_) + direction.ridge_curvature;
    const double fraction = direction.decrease < curvature ? direction.decrease / curvature : 1;
    overshot_ = fraction < 0.5;
    AddScaled(fraction, move_, point_.x);
    AddScaled(fraction, A_move_, point_.Ax);
    if (++iteration_ % kRefreshPeriod == 0) A_.Apply(point_.x, point_.Ax);
    point_.Differentiate(A_, instance_.b);

    if (direction.square > 0) alpha_ = std::min(largest_alpha_, direction.square / curvature);
    continuation_.Advance(point_);
    return overshot_ ? After::kContinue : After::kMeasure;
  }

  // Only the projection has exact zeros. It is the answer unless it is worse than the point before,
  // and each step for which it is worse at least halves α.
  Iterate Current() override {
    Iterate iterate = dual_.Report(point_, instance_.fit->parameter());
    if (!overshot_) {
      iterate.x = projected_;
      iterate.Ax = A_projected_;
    }
    return iterate;
  }

  void Keep(Archive& archive) override {
    archive(point_, continuation_, alpha_, iteration_, overshot_, projected_, A_projected_);
  }

 private:
  // Of the move in (x₊, x₋).
  struct Direction {
    double square = 0;
    double decrease = 0;  // Minus its product with the gradient.
    double ridge_curvature = 0;
  };

  Direction Project() {
    const Penalty& penalty = instance_.penalty();
    const Norm& norm = penalty.norm();
    const bool nonneg = norm.layout().nonneg;
    const double lambda = continuation_.lambda();
    Direction direction;
    for (Index i = 0; i < A_.cols(); ++i) {
      const double x = point_.x[i];
      const double ridge = lambda * penalty.ridge(i);
      const double descent = point_.descent[i] - ridge * x;
      const double price = lambda * norm.weight(i);
      const double up = std::max(alpha_ * (descent - price), -std::max(x, 0.0));
      const double down = nonneg ? 0 : std::max(alpha_ * (-descent - price), -std::max(-x, 0.0));
      move_[i] = up - down;
      projected_[i] = x + move_[i];
      direction.square += up * up + down * down;
      direction.decrease += up * (descent - price) + down * (-descent - price);
      direction.ridge_curvature += ridge * move_[i] * move_[i];
    }
    return direction;
  }

  const Instance& instance_;
  const Operator& A_;
  FitPoint point_;
  Continuation continuation_;
  LassoDual dual_;
  double alpha_;
  double largest_alpha_;
  Index iteration_ = 0;
  bool overshot_ = false;
  Vector projected_;
  Vector A_projected_;
  Vector move_;
  Vector A_move_;
};

}  // namespace

MethodPtr MakeGpsr(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Gpsr>(instance, setup);
}

}  // namespace pursuit
