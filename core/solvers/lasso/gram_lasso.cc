// The restricted lasso on the dense Gram matrix of the working set.

#include <utility>
#include <vector>

#include "core/operators/column_cache.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/lasso/restricted_lasso.h"

namespace pursuit {
namespace {

constexpr Index kLargestSet = 8192;

Index BytesFor(Index m, Index capacity) { return 8 * (capacity + 64) * (m + 5 * (capacity + 64)); }

// What outlasts one restricted problem.
struct GramState {
  GramState(const Operator& A, Index capacity) : columns(A.cols()), cache(A, capacity) {}

  Index columns;
  ColumnCache cache;
  GramSolver solver;
  Positions factored;  // The operator's columns that are in the solver's factor, in its order.
  double factored_ridge = 0;
};

class GramLasso final : public RestrictedLasso {
 public:
  explicit GramLasso(std::shared_ptr<GramState> state) : state_(std::move(state)) {}

  bool Minimise(const Positions& set, std::span<const Coordinate> terms, View c, double accuracy,
                Span x, Span Ax) override {
    auto& [columns, cache, solver, factored, factored_ridge] = *state_;
    if (std::ssize(set) > cache.capacity() || !cache.Hold(set)) return false;
    // These are indexed by slot in the cache.
    Vector held_x(cache.size());
    Vector held_c(cache.size());
    std::vector<Coordinate> held_terms(cache.size());
    Positions slots(set.size());
    for (std::size_t i = 0; i < set.size(); ++i) {
      const Position k = slots[i] = cache.slot(set[i]);
      held_terms[k] = terms[i];
      held_x[k] = x[set[i]];
      held_c[k] = c[set[i]];
    }
    std::ranges::sort(slots);
    // If memory is refused below, the factor matches no list.
    solver.factored().clear();
    for (const Position j : std::exchange(factored, {}))
      solver.factored().push_back(j < 0 ? -1 : cache.slot(j));
    if (std::exchange(factored_ridge, terms.front().ridge) != terms.front().ridge) solver.Forget();

    solver.Minimise({cache.gram(), held_terms, slots, held_x, held_c}, accuracy);
    for (const Position k : solver.factored()) factored.push_back(k < 0 ? -1 : cache.held()[k]);
    for (const Position k : slots) x[cache.held()[k]] = held_x[k];
    cache.Combine(held_x, Ax);
    return true;
  }

  void Keep(Archive& archive) override {
    GramState& state = *state_;
    archive(state.cache, state.factored_ridge);
    Positions factored = state.factored;
    archive.Places(factored, state.columns, -1);
    if (!archive.restoring()) return;
    state.solver.Forget();
    state.factored = std::move(factored);
  }

 private:
  std::shared_ptr<GramState> state_;
};

}  // namespace

Index GramCapacity(const InstanceSizes& sizes) {
  Index capacity = std::min({sizes.n, 3 * sizes.m + 256, kLargestSet});
  while (capacity > 16 && BytesFor(sizes.m, capacity) > sizes.memory_budget / 4) {
    capacity -= capacity / 8;
  }
  return capacity;
}

std::unique_ptr<RestrictedLasso> MakeGramLasso(const Instance& instance, Index memory_budget,
                                               bool share) {
  std::shared_ptr<GramState> own;
  std::shared_ptr<GramState>& state =
      share ? ColumnWorkspace::Of(instance).Get<std::shared_ptr<GramState>>() : own;
  if (!state)
    state = std::make_shared<GramState>(instance.A, GramCapacity(SizesOf(instance, memory_budget)));
  // Proofs read its copies of the columns too.
  if (share) instance.workspace->Get<const ColumnCache*>() = &state->cache;
  return std::make_unique<GramLasso>(state);
}

}  // namespace pursuit
