// The restricted lasso under a norm of groups, on a dense Gram matrix G. An operator that is copies
// of one block, as under joint sparsity, has only the block's, and x is then a matrix X with a
// column for each copy.
//
// Sweeps over the groups come first. If they are slow, Newton steps take over in one variable for
// each group. Since θ‖x‖ is the least of ‖x‖²/2d + θ²d/2 over d ≥ 0, the best X for given d solves
// the linear system (G + diag(1/d))·X = A*b. What is left is smooth and convex in d, and has the
// slope (θ² − ‖c‖²)/2 for a group's correlations c with the residual.

#include <numeric>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/triangular.h"
#include "core/operators/column_cache.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/lasso/restricted_lasso.h"

namespace pursuit {
namespace {

constexpr int kMostSweeps = 500;
constexpr int kMostNewtonSteps = 50;
// Beyond this, and twice the rows, the splitting's factor of AA* is cheaper than that of G.
constexpr Index kFewColumns = 2048;
// Of a step's quadratic program, beside its largest slope.
constexpr double kStepAccuracy = 1e-3;

// How far a group's correlations are from making its x optimal, in units of what is tolerated.
template <typename X, typename C>
double GroupError(const Coordinate& term, const X& x, const C& c) {
  const double size = x.norm();
  return (size == 0 ? std::max(0.0, c.norm() - term.threshold)
                    : (c - term.threshold / size * x).norm()) /
         term.tolerated;
}

// The problem on the working set, whose groups are runs of G's columns. G includes any ridge.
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

  const Matrix& Minimise(double accuracy) {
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
    return at_.X;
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
    Positions all(count);
    std::iota(all.begin(), all.end(), 0);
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

// What outlasts one restricted problem.
struct GroupState {
  std::optional<ColumnCache> cache;
};

class GroupLasso final : public RestrictedLasso {
 public:
  GroupLasso(const Instance& instance, ColumnCache& cache)
      : block_(instance.A.block()),
        copies_(instance.A.cols() / block_.cols()),
        cache_(cache),
        members_(instance.penalty().norm().groups()) {
    instance.penalty().norm().ForEachCoordinate([&](Index i, Index group, bool) {
      if (i < block_.cols()) members_[group].push_back(static_cast<Position>(i));
    });
  }

  double Error(const Positions& set, std::span<const Coordinate> terms, View c,
               View x) const override {
    double error = 0;
    for (std::size_t g = 0; g < set.size(); ++g) {
      const Matrix X = Gather(members_[set[g]], x);
      error = std::max(error,
                       GroupError(terms[g], X, Gather(members_[set[g]], c) - terms[g].ridge * X));
    }
    return error;
  }

  bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c, double accuracy,
                Span x, Span Ax) override {
    Positions columns;
    std::vector<Index> starts = {0};
    for (const Position g : set) {
      columns.insert(columns.end(), members_[g].begin(), members_[g].end());
      starts.push_back(std::ssize(columns));
    }
    const Index size = std::ssize(columns);
    if (size > std::max(kFewColumns, 2 * block_.rows())) return false;
    if (size > cache_.capacity() || !cache_.Hold(columns)) return false;
    Positions slots(size);
    for (Index j = 0; j < size; ++j) slots[j] = cache_.slot(columns[j]);
    const Span storage = Scratch(gram_, size * size);
    const MatrixSpan G(storage, size);
    GroupDescent::Point start{Gather(columns, x), Gather(columns, c)};
    for (std::size_t g = 0; g < set.size(); ++g) {
      for (Index j = starts[g]; j < starts[g + 1]; ++j) {
        const View products = cache_.gram().column(slots[j]);
        for (Index i = 0; i < size; ++i) G(i, j) = products[slots[i]];
        G(j, j) += terms[g].ridge;
        start.C.row(j) -= terms[g].ridge * start.X.row(j);
      }
    }
    GroupDescent descent(G, std::move(starts), terms, std::move(start));
    const Matrix& X = descent.Minimise(accuracy);
    Vector held(cache_.size());
    for (Index copy = 0; copy < copies_; ++copy) {
      for (Index j = 0; j < size; ++j)
        held[slots[j]] = x[copy * block_.cols() + columns[j]] = X(j, copy);
      cache_.Combine(held, Part(Ax, copy, block_.rows()));
    }
    return true;
  }

 private:
  // The rows of v, taken as a matrix with a column for each copy.
  Matrix Gather(const Positions& rows, View v) const {
    Matrix part(std::ssize(rows), copies_);
    for (Index copy = 0; copy < copies_; ++copy) {
      for (Index i = 0; i < part.rows(); ++i) part(i, copy) = v[copy * block_.cols() + rows[i]];
    }
    return part;
  }

  const Operator& block_;
  Index copies_;
  ColumnCache& cache_;
  List<Positions> members_;  // The block's columns in each group.
  Vector gram_;
};

}  // namespace

std::unique_ptr<RestrictedLasso> MakeGroupLasso(const Instance& instance, Index memory_budget) {
  std::optional<ColumnCache>& cache = ColumnWorkspace::Of(instance).Get<GroupState>().cache;
  const Operator& block = instance.A.block();
  if (!cache) {
    cache.emplace(block, std::min(block.cols(), GramCapacity(SizesOf(instance, memory_budget))));
  }
  return std::make_unique<GroupLasso>(instance, *cache);
}

}  // namespace pursuit
