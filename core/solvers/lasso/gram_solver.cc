#include "core/solvers/lasso/gram_solver.h"

#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

constexpr int kMostSweeps = 500;
// Added to the factored diagonal, relative to it. Dependent columns then give a long step along
// their null space, which ends where one of them reaches zero.
constexpr double kRegularisation = 1e-12;

}  // namespace

bool SweepsAreSlow(double previous, double error, double accuracy, double spent, double price) {
  const double rate = error / previous;
  const double remaining = rate < 1 ? std::log(accuracy / error) / std::log(rate) : HUGE_VAL;
  return spent >= 2 && (spent > price || (remaining > 2 * price && 4 * spent > price));
}

class GramSolver::Descent {
 public:
  Descent(const Problem& problem, GramSolver& solver)
      : gram_(problem.gram),
        terms_(problem.terms),
        free_(problem.free),
        x_(problem.x),
        c_(problem.c),
        factor_(solver.factor_),
        factored_(solver.factored_) {}

  void Run(double accuracy) {
    double spent = 0;
    double previous = HUGE_VAL;
    for (int sweep = 0; sweep < kMostSweeps && !Interrupted(); ++sweep) {
      const double error = Sweep();
      if (error <= accuracy) break;
      if (SweepsAreSlow(std::exchange(previous, error), error, accuracy, ++spent, NewtonPrice())) {
        SolveOnSupport();
        spent = 0;
        previous = HUGE_VAL;
      }
    }
  }

 private:
  void Assign(Position k, double value) {
    AddScaled(x_[k] - value, gram_.column(k), c_);
    x_[k] = value;
  }

  // Returns the largest error that it met.
  double Sweep() {
    double worst = 0;
    for (const Position k : free_) {
      const Coordinate& term = terms_[k];
      const double best = term.Best(x_[k], c_[k]);
      if (best == x_[k]) continue;
      worst = std::max(worst, term.ErrorOfMove(best - x_[k]));
      Assign(k, best);
    }
    return worst;
  }

  bool IsSupport(Position k) const { return k >= 0 && x_[k] != 0; }

  struct Changes {
    Index support;
    Index count;  // Columns to add to the factor or take from it.
    // A blocked factorisation costs about as much as changing one column in this many.
    bool refactor() const { return 16 * count > support + 32; }
  };

  Changes PendingChanges() const {
    const Index support = SupportSize(x_);
    const Index kept = std::ranges::count_if(factored_, [&](Position j) { return IsSupport(j); });
    return {support, support + std::ssize(factored_) - 2 * kept};
  }

  // The time of a Newton step, in sweeps.
  double NewtonPrice() const {
    const Changes changes = PendingChanges();
    const auto k = static_cast<double>(changes.support);
    const double columns = changes.refactor() ? k / 16 + 2 : static_cast<double>(changes.count);
    return 2 + (columns + 4) * k / static_cast<double>(2 * std::ssize(x_));
  }

  double Diagonal(Position k) const {
    return terms_[k].square * (1 + kRegularisation) + terms_[k].ridge;
  }

  // Brings the factor in line with the support.
  bool FactorSupport() {
    const bool refactor = factor_.size() != std::ssize(factored_) || PendingChanges().refactor();
    if (refactor) factored_.clear();
    for (Index i = std::ssize(factored_) - 1; i >= 0; --i) {
      if (IsSupport(factored_[i])) continue;
      factor_.Remove(i);
      factored_.erase(factored_.begin() + i);
    }
    std::vector<bool> present(x_.size());
    for (const Position k : factored_) present[k] = true;
    std::vector<double> products;
    for (const Position k : free_) {
      if (x_[k] == 0 || present[k]) continue;
      if (!refactor) {
        products.clear();
        for (const Position i : factored_) products.push_back(gram_(i, k));
        if (!factor_.Append(products, Diagonal(k), 0)) continue;
      }
      factored_.push_back(k);
    }
    if (!refactor) return true;
    const MatrixSpan lower = factor_.Restart(std::ssize(factored_));
    for (Index j = 0; j < lower.cols; ++j) {
      for (Index i = j + 1; i < lower.rows; ++i) lower(i, j) = gram_(factored_[i], factored_[j]);
      lower(j, j) = Diagonal(factored_[j]);
    }
    if (factor_.Factor()) return true;
    factored_.clear();
    return false;
  }

  void SolveOnSupport() {
    for (int step = 0; step < 50 && !Interrupted() && FactorSupport(); ++step) {
      Vector descent(std::ssize(factored_));
      for (Index i = 0; i < descent.size(); ++i) {
        const Position k = factored_[i];
        descent[i] = c_[k] - terms_[k].ridge * x_[k] - std::copysign(terms_[k].threshold, x_[k]);
      }
      Vector direction = descent;
      factor_.Solve(direction);
      if (!Search(factored_, descent, direction)) return;
    }
  }

  // Goes to the first minimum along the direction, holding each coordinate that reaches zero
  // there. Returns whether any did.
  bool Search(const Positions& slots, View descent, Span direction) {
    std::vector<std::pair<double, Index>> zeros;
    Vector bend(std::ssize(x_));  // The Gram matrix times the direction.
    double curvature = 0;
    for (Index i = 0; i < std::ssize(slots); ++i) {
      const Coordinate& term = terms_[slots[i]];
      const double length = -x_[slots[i]] / direction[i];
      if (length > 0 && (term.threshold > 0 || term.nonneg)) zeros.emplace_back(length, i);
      AddScaled(direction[i], gram_.column(slots[i]), bend);
    }
    for (Index i = 0; i < std::ssize(slots); ++i) {
      curvature += direction[i] * (bend[slots[i]] + terms_[slots[i]].ridge * direction[i]);
    }
    std::ranges::sort(zeros);
    const auto advance = [&](double length) {
      for (Index i = 0; i < std::ssize(slots); ++i) x_[slots[i]] += length * direction[i];
      AddScaled(-length, bend, c_);
    };

    double gain = Dot(descent, direction);
    double travelled = 0;
    for (const auto& [length, i] : zeros) {
      if (!(gain > 0)) return travelled > 0;
      if (length > 2 || gain < (length - travelled) * curvature) break;
      advance(length - travelled);
      gain -= (length - std::exchange(travelled, length)) * curvature;
      const Position k = slots[i];
      const Coordinate& term = terms_[k];
      const double d = std::exchange(direction[i], 0);
      x_[k] = 0;
      gain -= d * (c_[k] + std::copysign(term.threshold, d));
      curvature -= d * (2 * bend[k] + (term.ridge - term.square) * d);
      AddScaled(-d, gram_.column(k), bend);
    }
    if (gain > 0 && curvature > 0) advance(std::min(gain / curvature, 2 - travelled));
    for (const Position k : slots) x_[k] = terms_[k].nonneg ? std::max(x_[k], 0.0) : x_[k];
    return travelled > 0;
  }

  MatrixView gram_;
  std::span<const Coordinate> terms_;
  std::span<const Position> free_;
  Span x_;
  Span c_;
  UpdatedCholesky& factor_;
  Positions& factored_;
};

void GramSolver::Minimise(const Problem& problem, double accuracy) {
  Descent(problem, *this).Run(accuracy);
}

void GramSolver::Forget() {
  factor_.Restart(0);
  factored_.clear();
}

void GramSolver::Keep(Archive& archive, Index size) {
  Positions factored = factored_;
  archive.Places(factored, size, -1);
  if (!archive.restoring()) return;
  Forget();
  factored_ = std::move(factored);
}

}  // namespace pursuit
