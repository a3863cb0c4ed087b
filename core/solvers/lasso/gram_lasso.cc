// Coordinate descent finds the support and its signs quickly, but closes in slowly when the
// columns are correlated. With the signs fixed the problem is a linear system. So sweeps run while
// they are the cheaper way to the accuracy, and Newton steps take over when they are not.

#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/linalg/cholesky.h"
#include "core/operators/column_cache.h"
#include "core/solvers/lasso/restricted_lasso.h"

namespace pursuit {
namespace {

constexpr Index kLargestSet = 8192;
constexpr int kMostSweeps = 500;
// Added to the factored diagonal, relative to it. Dependent columns then give a long step along
// their null space, which ends where one of them reaches zero.
constexpr double kRegularisation = 1e-12;

Index BytesFor(Index m, Index capacity) { return 8 * (capacity + 64) * (m + 5 * (capacity + 64)); }

Index Capacity(const InstanceSizes& sizes) {
  Index capacity = std::min({sizes.n, 3 * sizes.m + 256, kLargestSet});
  while (capacity > 16 && BytesFor(sizes.m, capacity) > sizes.memory_budget / 4) {
    capacity -= capacity / 8;
  }
  return capacity;
}

// What outlasts one restricted problem.
struct GramState {
  GramState(const Operator& A, Index capacity) : cache(A, capacity) {}

  ColumnCache cache;
  UpdatedCholesky factor;
  Positions factored;  // The operator's columns that are in the factor, in its order.
  double factored_ridge = 0;
};

class GramLasso final : public RestrictedLasso {
 public:
  explicit GramLasso(std::shared_ptr<GramState> state) : state_(std::move(state)) {}

  bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c, double accuracy,
                Span x, Span Ax) override {
    ColumnCache& cache = state_->cache;
    if (std::ssize(set) > cache.capacity() || !cache.Hold(set)) return false;
    Load(set, terms, c, x);
    double spent = 0;  // In sweeps since the last Newton step.
    double previous = HUGE_VAL;
    for (int sweep = 0; sweep < kMostSweeps && !Interrupted(); ++sweep) {
      const double error = Sweep();
      if (error <= accuracy) break;
      const double rate = error / std::exchange(previous, error);
      const double remaining = rate < 1 ? std::log(accuracy / error) / std::log(rate) : HUGE_VAL;
      if (const double price = NewtonPrice();
          ++spent >= 2 && (spent > price || (remaining > 2 * price && 4 * spent > price))) {
        SolveOnSupport();
        spent = 0;
        previous = HUGE_VAL;
      }
    }
    for (const Position k : slots_) x[cache.held()[k]] = x_[k];
    cache.Combine(x_, Ax);
    return true;
  }

 private:
  // Everything below is indexed by slot in the cache.
  void Load(const Positions& set, std::span<const Coordinate> terms, View c, View x) {
    const ColumnCache& cache = state_->cache;
    x_ = Vector(cache.size());
    c_ = Vector(cache.size());
    terms_.assign(cache.size(), {});
    slots_.clear();
    for (Index i = 0; i < std::ssize(set); ++i) {
      const Position k = cache.slot(set[i]);
      slots_.push_back(k);
      terms_[k] = terms[i];
      x_[k] = x[set[i]];
      c_[k] = c[set[i]];
    }
    std::ranges::sort(slots_);
    if (std::exchange(state_->factored_ridge, terms.front().ridge) != terms.front().ridge) {
      state_->factor = {};
      state_->factored.clear();
    }
  }

  void Assign(Position k, double value) {
    AddScaled(x_[k] - value, state_->cache.gram().column(k), c_);
    x_[k] = value;
  }

  // Returns the largest error that it met.
  double Sweep() {
    double worst = 0;
    for (const Position k : slots_) {
      const Coordinate& term = terms_[k];
      const double best = term.Best(x_[k], c_[k]);
      if (best == x_[k]) continue;
      worst = std::max(worst, std::abs(best - x_[k]) * (term.square + term.ridge) / term.tolerated);
      Assign(k, best);
    }
    return worst;
  }

  bool IsSupport(Position column) const {
    const Position k = state_->cache.slot(column);
    return k >= 0 && x_[k] != 0;
  }

  struct Changes {
    Index support;
    Index count;  // Columns to add to the factor or take from it.
    // A blocked factorisation costs about as much as changing one column in this many.
    bool refactor() const { return 16 * count > support + 32; }
  };

  Changes PendingChanges() const {
    const Index support = x_.size() - std::ranges::count(x_, 0.0);
    const Index kept =
        std::ranges::count_if(state_->factored, [&](Position j) { return IsSupport(j); });
    return {support, support + std::ssize(state_->factored) - 2 * kept};
  }

  // The time of a Newton step, in sweeps.
  double NewtonPrice() const {
    const Changes changes = PendingChanges();
    const auto k = static_cast<double>(changes.support);
    const double columns = changes.refactor() ? k / 16 + 2 : static_cast<double>(changes.count);
    return 2 + (columns + 4) * k / static_cast<double>(2 * x_.size());
  }

  double Diagonal(Position k) const {
    return terms_[k].square * (1 + kRegularisation) + terms_[k].ridge;
  }

  // Brings the factor in line with the support, and lists its slots.
  bool FactorSupport(Positions& slots) {
    const MatrixView gram = state_->cache.gram();
    auto& [cache, factor, factored, ridge] = *state_;
    const bool refactor = PendingChanges().refactor();
    if (refactor) factored.clear();
    for (Index i = std::ssize(factored) - 1; i >= 0; --i) {
      if (IsSupport(factored[i])) continue;
      factor.Remove(i);
      factored.erase(factored.begin() + i);
    }
    slots.clear();
    std::vector<bool> present(cache.size());
    for (const Position j : factored) present[slots.emplace_back(cache.slot(j))] = true;
    std::vector<double> products;
    for (const Position k : slots_) {
      if (x_[k] == 0 || present[k]) continue;
      if (!refactor) {
        products.clear();
        for (const Position i : slots) products.push_back(gram(i, k));
        if (!factor.Append(products, Diagonal(k), 0)) continue;
      }
      slots.push_back(k);
      factored.push_back(cache.held()[k]);
    }
    if (!refactor) return true;
    const MatrixSpan lower = factor.Restart(std::ssize(slots));
    for (Index j = 0; j < lower.cols; ++j) {
      for (Index i = j + 1; i < lower.rows; ++i) lower(i, j) = gram(slots[i], slots[j]);
      lower(j, j) = Diagonal(slots[j]);
    }
    if (factor.Factor()) return true;
    factored.clear();
    return false;
  }

  void SolveOnSupport() {
    Positions slots;
    for (int step = 0; step < 50 && !Interrupted() && FactorSupport(slots); ++step) {
      Vector descent(std::ssize(slots));
      for (Index i = 0; i < descent.size(); ++i) {
        const Coordinate& term = terms_[slots[i]];
        const double x = x_[slots[i]];
        descent[i] = c_[slots[i]] - term.ridge * x - std::copysign(term.threshold, x);
      }
      Vector direction = descent;
      state_->factor.Solve(direction);
      if (!Search(slots, descent, direction)) return;
    }
  }

  // Goes to the first minimum along the direction, holding each coordinate that reaches zero
  // there. Returns whether any did.
  bool Search(const Positions& slots, View descent, Span direction) {
    const MatrixView gram = state_->cache.gram();
    std::vector<std::pair<double, Index>> zeros;
    Vector bend(x_.size());  // The Gram matrix times the direction.
    double curvature = 0;
    for (Index i = 0; i < std::ssize(slots); ++i) {
      const Coordinate& term = terms_[slots[i]];
      const double length = -x_[slots[i]] / direction[i];
      if (length > 0 && (term.threshold > 0 || term.nonneg)) zeros.emplace_back(length, i);
      AddScaled(direction[i], gram.column(slots[i]), bend);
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
      AddScaled(-d, gram.column(k), bend);
    }
    if (gain > 0 && curvature > 0) advance(std::min(gain / curvature, 2 - travelled));
    for (const Position k : slots) x_[k] = terms_[k].nonneg ? std::max(x_[k], 0.0) : x_[k];
    return travelled > 0;
  }

  std::shared_ptr<GramState> state_;
  Positions slots_;
  std::vector<Coordinate> terms_;
  Vector x_;
  Vector c_;
};

}  // namespace

std::unique_ptr<RestrictedLasso> MakeGramLasso(const Instance& instance, Index memory_budget,
                                               bool share) {
  std::shared_ptr<GramState> own;
  std::shared_ptr<GramState>& state =
      share ? instance.workspace->Get<std::shared_ptr<GramState>>() : own;
  if (!state)
    state = std::make_shared<GramState>(instance.A, Capacity(SizesOf(instance, memory_budget)));
  return std::make_unique<GramLasso>(state);
}

Index GramLassoBytes(const InstanceSizes& sizes) { return BytesFor(sizes.m, Capacity(sizes)); }

}  // namespace pursuit
