// Sweeps over the groups come first. If they are slow, Newton steps take over in one variable for
// each group. Since θ‖x‖ is the least of ‖x‖²/2d + θ²d/2 over d ≥ 0, the best X for given d solves
// the linear system (G + diag(1/d))·X = A*b. What is left is smooth and convex in d, and has the
// slope (θ² − ‖c‖²)/2 for a group's correlations c with the residual.

#include "core/solvers/lasso/group_descent.h"

#include <optional>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/linalg/triangular.h"

namespace pursuit {
namespace {

constexpr int kMostSweeps = 500;
constexpr int kMostNewtonSteps = 50;
// Of a step's quadratic program, beside its largest slope.
constexpr double kStepAccuracy = 1e-3;

class GroupDescent {
 public:
  struct Point {
    Matrix X;
    Matrix C;  // A*b − G·X.
    // During Newton steps: d, the rows whose d is not 0, and the factor of their system.
    Vector d;
    Positions support;
    Matrix factor;
  };

  GroupDescent(MatrixView G, std::vector<Index> starts, std::span<const Coordinate> terms,
               Point start)
      : G_(G), starts_(std::move(starts)), terms_(terms), at_(std::move(start)) {
    for (Index g = 0; g < groups(); ++g) {
      double& largest = curvature_.emplace_back(0);
      for (Index j = starts_[g]; j < starts_[g + 1]; ++j)
        largest = std::max(largest, SumAbs(G.column(j).subspan(starts_[g], Width(g))));
    }
  }

  Matrix Minimise(double accuracy) && {
    double previous = HUGE_VAL;
    for (int sweep = 1; sweep <= kMostSweeps && !Interrupted(); ++sweep) {
      Sweep();
      const double error = Error();
      if (error <= accuracy) break;
      if (SweepsAreSlow(std::exchange(previous, error), error, accuracy, sweep, NewtonPrice())) {
        TakeNewtonSteps(accuracy);
        break;
      }
    }
    return std::move(at_.X);
  }

 private:
  Index groups() const { return std::ssize(terms_); }
  Index Width(Index g) const { return starts_[g + 1] - starts_[g]; }
  template <typename Rows>
  Eigen::Block<Rows> Of(Index g, Rows& matrix) const {
    return matrix.middleRows(starts_[g], Width(g));
  }

  double Error() const {
    double error = 0;
    for (Index g = 0; g < groups(); ++g)
      error = std::max(error, GroupError(terms_[g], Of(g, at_.X), Of(g, at_.C)));
    return error;
  }

  // C −= G·change, for a change of some neighbouring rows of X.
  void Follow(Index first, MatrixView change, Matrix& C) const {
    const MatrixView columns = G_.Columns(first, change.rows);
    if (change.cols == 1)
      return MatrixVector(-1, columns, Transpose::kNo, change.column(0), 1, Column(C, 0));
    MatrixProduct(-1, columns, Transpose::kNo, change, Transpose::kNo, 1, C);
  }

  // A proximal gradient step on each group in turn.
  void Sweep() {
    Matrix best;
    for (Index g = 0; g < groups(); ++g) {
      if (!(curvature_[g] > 0)) continue;
      best = curvature_[g] * Of(g, at_.X) + Of(g, at_.C);
      const double pull = best.norm();
      best *= pull > terms_[g].threshold ? (1 - terms_[g].threshold / pull) / curvature_[g] : 0;
      if (best == Of(g, at_.X)) continue;
      Of(g, at_.X).swap(best);
      best = Of(g, at_.X) - best;
      Follow(starts_[g], best, at_.C);
    }
  }

  // The time of a few Newton steps, in sweeps.
  double NewtonPrice() const {
    const auto rows = static_cast<double>((at_.X.array() != 0).count());
    const auto copies = static_cast<double>(at_.X.cols());
    const double share = static_cast<double>(groups()) / static_cast<double>(G_.cols);
    return 4 + rows / copies * (1 / copies + 4 * share) / 16;
  }

  // Σ ‖x‖²/2d + θ²d/2.
  double Surrogate(const Point& point) const {
    double sum = 0;
    for (Index g = 0; g < groups(); ++g) {
      const double d = point.d[g];
      const double threshold = terms_[g].threshold;
      if (d > 0 && threshold > 0)
        sum += (Of(g, point.X).squaredNorm() / d + threshold * threshold * d) / 2;
    }
    return sum;
  }

  // The best X for d, reached from the present one. Empty if that fails.
  std::optional<Point> SolveFor(Vector d) const {
    Point next{at_.X, at_.C, std::move(d)};
    std::vector<double> inverses;
    for (Index g = 0; g < groups(); ++g) {
      const bool is_free = terms_[g].threshold == 0;
      if (is_free ? curvature_[g] > 0 : next.d[g] > 0) {
        for (Index i = starts_[g]; i < starts_[g + 1]; ++i) {
          next.support.push_back(static_cast<Position>(i));
          inverses.push_back(is_free ? 0 : 1 / next.d[g]);
        }
      } else if (!Of(g, next.X).isZero(0)) {
        const Matrix change = -Of(g, next.X);
        Follow(starts_[g], change, next.C);
        Of(g, next.X).setZero();
      }
    }
    const Index size = std::ssize(next.support);
    if (size == 0) return next;
    next.factor = UninitializedMatrix(size, size);
    Matrix step(size, next.X.cols());
    for (Index j = 0; j < size; ++j) {
      const Position row = next.support[j];
      for (Index i = j; i < size; ++i) next.factor(i, j) = G_(next.support[i], row);
      next.factor(j, j) += inverses[j] + 1e-14 * G_(row, row);
      step.row(j) = next.C.row(row) - inverses[j] * next.X.row(row);
    }
    if (!FactorCholesky(next.factor)) return std::nullopt;
    SolveCholesky(next.factor, step);
    Matrix change = Matrix::Zero(next.X.rows(), next.X.cols());
    for (Index j = 0; j < size; ++j) change.row(next.support[j]) = step.row(j);
    next.X += change;
    Follow(0, change, next.C);
    return next;
  }

  // In the d of these groups: V*(G − G·(G + diag(1/d))⁻¹·G)·V, summed over the copies, where V has
  // one column for each group, which holds its c.
  std::optional<Matrix> Hessian(const Positions& moving) const {
    const Index count = std::ssize(moving);
    Matrix H = Matrix::Zero(count, count);
    Matrix images(std::ssize(at_.support), count);
    Vector image(G_.rows);
    for (Index copy = 0; copy < at_.C.cols(); ++copy) {
      const auto own = [&](View v, Index g) { return v.subspan(starts_[g], Width(g)); };
      const View c = Column(at_.C, copy);
      for (Index j = 0; j < count; ++j) {
        const Index g = moving[j];
        MatrixVector(1, G_.Columns(starts_[g], Width(g)), Transpose::kNo, own(c, g), 0, image);
        for (Index i = j; i < count; ++i) {
          for (Index k = starts_[moving[i]]; k < starts_[moving[i] + 1]; ++k)
            H(i, j) += c[k] * image[k];
        }
        for (Index i = 0; i < images.rows(); ++i) images(i, j) = image[at_.support[i]];
      }
      if (images.rows() == 0) continue;
      SolveLower(at_.factor, Transpose::kNo, images);
      if (!AddGram(-1, images, Transpose::kYes, H)) return std::nullopt;
    }
    H.triangularView<Eigen::StrictlyUpper>() = H.transpose();
    return H;
  }

  // The d ≥ 0 of a Newton step. With `secular` the step is on 1/‖c‖ = 1/θ, which is nearly linear
  // in d, but need not lead downhill.
  Vector Target(const Positions& moving, const Matrix& H, bool secular) const {
    const Index count = std::ssize(moving);
    Vector d(count);
    Vector descent(count);
    double largest = 0;
    for (Index j = 0; j < count; ++j) {
      const double pull = Of(moving[j], at_.C).norm();
      const double threshold = terms_[moving[j]].threshold;
      d[j] = at_.d[moving[j]];
      descent[j] =
          (pull - threshold) * (secular ? pull * pull / threshold : (pull + threshold) / 2);
      largest = std::max(largest, std::abs(descent[j]) / (threshold * threshold));
    }
    std::vector<Coordinate> terms(count);
    for (Index j = 0; j < count; ++j) {
      const double threshold = terms_[moving[j]].threshold;
      terms[j] = {std::max(H(j, j), 1e-300), 0, 0, largest * threshold * threshold, true};
    }
    const Positions all = Counting(count);
    GramSolver().Minimise({H, terms, all, d, descent}, kStepAccuracy);
    Vector target = at_.d;
    for (Index j = 0; j < count; ++j) target[moving[j]] = d[j];
    return target;
  }

  // Moves to d, unless that leads uphill.
  bool Try(Vector d) {
    std::optional<Point> next = SolveFor(std::move(d));
    if (!next) return false;
    const double before = Surrogate(at_);
    const double gain = (next->X - at_.X).cwiseProduct(next->C + at_.C).sum() / 2;
    if (!(Surrogate(*next) - gain <= before * (1 + 1e-13))) return false;
    at_ = *std::move(next);
    return true;
  }

  void TakeNewtonSteps(double accuracy) {
    at_.d = Vector(groups());
    for (Index g = 0; g < groups(); ++g) {
      if (terms_[g].threshold > 0) at_.d[g] = Of(g, at_.X).norm() / terms_[g].threshold;
    }
    bool moved = Try(at_.d);
    for (int step = 0; moved && step < kMostNewtonSteps && Error() > accuracy; ++step) {
      Positions moving;
      for (Position g = 0; g < groups(); ++g) {
        const double threshold = terms_[g].threshold;
        if (threshold > 0 && (at_.d[g] > 0 || Of(g, at_.C).norm() > threshold)) moving.push_back(g);
      }
      const std::optional<Matrix> H = moving.empty() ? std::nullopt : Hessian(moving);
      if (!H || Interrupted()) return;
      if (Try(Target(moving, *H, true))) continue;
      Vector target = Target(moving, *H, false);
      for (int cut = 0; cut < 8 && !Interrupted(); ++cut) {
        moved = Try(target);
        if (moved) break;
        Combine(0.7, at_.d, 0.3, target, target);
      }
    }
  }

  MatrixView G_;
  std::vector<Index> starts_;
  std::span<const Coordinate> terms_;
  std::vector<double> curvature_;  // At least the largest eigenvalue of each group's own block.
  Point at_;
};

}  // namespace

Matrix MinimiseOverGroups(MatrixView G, std::vector<Index> starts,
                          std::span<const Coordinate> terms, Matrix X, Matrix C, double accuracy) {
  return GroupDescent(G, std::move(starts), terms, {std::move(X), std::move(C)}).Minimise(accuracy);
}

}  // namespace pursuit
