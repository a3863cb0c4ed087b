// The restricted lasso under a norm of groups, on a dense Gram matrix G. An operator that is copies
// of one block, as under joint sparsity, has only the block's, and x is then a matrix X with a
// column for each copy.

#include "core/operators/column_cache.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/lasso/group_descent.h"
#include "core/solvers/lasso/restricted_lasso.h"

namespace pursuit {
namespace {

// Beyond this, and twice the rows, the splitting's factor of AA* is cheaper than that of G.
constexpr Index kFewColumns = 2048;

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
    Matrix X = Gather(columns, x);
    Matrix C = Gather(columns, c);
    for (std::size_t g = 0; g < set.size(); ++g) {
      for (Index j = starts[g]; j < starts[g + 1]; ++j) {
        const View products = cache_.gram().column(slots[j]);
        for (Index i = 0; i < size; ++i) G(i, j) = products[slots[i]];
        G(j, j) += terms[g].ridge;
        C.row(j) -= terms[g].ridge * X.row(j);
      }
    }
    X = MinimiseOverGroups(G, std::move(starts), terms, std::move(X), std::move(C), accuracy);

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
