#include "core/model/column_sum.h"

#include <algorithm>
#include <optional>
#include <unordered_map>

#include "core/kernels/arithmetic.h"
#include "core/linalg/matrix.h"
#include "core/operators/column_cache.h"
#include "core/operators/matrices/centered.h"
#include "core/operators/matrices/sparse.h"

namespace pursuit {
namespace {

// Copies of the columns that proofs have picked out of a matrix's rows, where each entry costs a
// cache line. Along a path they are mostly the same ones.
class PickedColumns {
 public:
  static Index Capacity(const Operator& A) {
    return std::min(A.cols() / 8, (Index{1} << 20) / A.rows());
  }

  void Hold(const Operator& A, const Positions& wanted) {
    if (copies_.cols() == 0) copies_.resize(A.rows(), 0);
    Positions added = wanted;
    std::erase_if(added, [&](Position j) { return slots_.contains(j); });
    if (std::ssize(slots_) + std::ssize(added) > Capacity(A)) {
      slots_.clear();
      added = wanted;
    }
    ReserveColumns(copies_, std::ssize(slots_), std::ssize(slots_) + std::ssize(added),
                   Capacity(A));
    if (!added.empty()) A.Columns(added, copies_.middleCols(std::ssize(slots_), std::ssize(added)));
    for (const Position j : added) slots_.emplace(j, std::ssize(slots_));
  }

  View operator[](Position j) const { return Column(copies_, slots_.at(j)); }

 private:
  Matrix copies_;
  std::unordered_map<Position, Index> slots_;
};

// The entries of x that are not zero, unless there are more than `most`.
std::optional<Positions> Support(View x, Index most) {
  Positions used;
  const auto is_used = [](double value) { return value != 0; };
  for (auto at = x.begin(); (at = std::find_if(at, x.end(), is_used)) != x.end(); ++at) {
    if (std::ssize(used) == most) return std::nullopt;
    used.push_back(static_cast<Position>(at - x.begin()));
  }
  return used;
}

// Adds x's columns to Ax from copies: a method's own if it has them all, so that they are not held
// twice, and otherwise the proofs'. Returns false if there is no memory for those.
bool AddCopies(const Instance& instance, View x, const Positions& used, Span Ax) {
  const ColumnCache* cache = instance.workspace->Get<const ColumnCache*>();
  const auto is_cached = [&](Position j) { return !cache->CopyOf(j).empty(); };
  if (cache != nullptr && std::ranges::all_of(used, is_cached)) {
    for (const Position j : used) AddScaled(x[j], cache->CopyOf(j), Ax);
    return true;
  }
  auto& picked = instance.workspace->Get<PickedColumns>();
  if (!IfMemoryAllows([&] { picked.Hold(instance.A, used); })) return false;
  for (const Position j : used) AddScaled(x[j], picked[j], Ax);
  return true;
}

}  // namespace

void SumColumns(const Instance& instance, View x, Span Ax) {
  const Operator& A = instance.A;
  const SparseColumns sparse = A.AsSparse();
  const std::optional<MatrixView> stored = A.StoredColumns();
  const bool at_hand = sparse.lines != nullptr || stored;
  const Index most = at_hand ? A.cols() / 2 : A.IsMatrix() ? PickedColumns::Capacity(A) : 0;
  const std::optional<Positions> used = Support(x, most);
  if (!used) return A.Apply(x, Ax);
  Fill(0, Ax);
  if (used->empty()) return;
  if (sparse.lines != nullptr) {
    for (const Position j : *used) sparse.lines->AddTo(j, x[j], Ax);
  } else if (stored) {
    for (const Position j : *used) AddScaled(x[j], stored->column(j), Ax);
  } else if (!AddCopies(instance, x, *used, Ax)) {
    return A.Apply(x, Ax);
  }
  if (!sparse.means.empty()) Center(Ax);
}

}  // namespace pursuit
