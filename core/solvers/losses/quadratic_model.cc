#include "core/solvers/losses/quadratic_model.h"

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/operators/matrices/centered.h"
#include "core/solvers/losses/bounded_gram.h"

namespace pursuit {
namespace {

// Sweeps on sparse columns take over from a Gram matrix with this many times their cost.
constexpr double kLargestGram = 6;
// Old weights are never kept if a step with them leaves more than this of the error.
constexpr double kSlowestRate = 0.5;

}  // namespace

QuadraticModel::QuadraticModel(const Operator& A, Index capacity, bool intercept)
    : m_(A.rows()),
      capacity_(capacity),
      sparse_(HeldColumns::AreSparse(A)),
      intercept_(intercept),
      held_(HeldColumns::Make(A, capacity)) {}

void QuadraticModel::FindSlots() {
  slots_.clear();
  for (const Position j : columns_) slots_.push_back(held_->slot(j));
}

bool QuadraticModel::Hold(const ColumnSet& set) {
  columns_ = set.columns;
  const Index count = std::ssize(columns_);
  const Index absent =
      std::ranges::count_if(columns_, [&](Position j) { return held_->slot(j) < 0; });
  if (held_->size() + absent > std::min(capacity_, 2 * count + 32)) {
    held_->KeepOnly(columns_);
    rows_ = {};
    solver_.Forget();
  }
  if (!held_->Add(columns_)) return false;
  FindSlots();
  const auto size = static_cast<double>(held_->size());
  const bool bounded = !set.bounds.empty();
  uses_gram_ = set.groups() == count && held_->size() <= capacity_ &&
               (!sparse_ || bounded || size * size <= kLargestGram * held_->entries() + 4096);
  return uses_gram_ || !bounded;
}

void QuadraticModel::Correlate(View y, Span c) {
  const Span all = Scratch(by_slot_, held_->size());
  held_->Correlate(slots_, y, all);
  for (std::size_t i = 0; i < slots_.size(); ++i) c[i] = all[slots_[i]];
}

void QuadraticModel::Sum(View x, Span out) {
  const Span all = Scratch(by_slot_, held_->size());
  Fill(0, all);
  for (std::size_t i = 0; i < slots_.size(); ++i) all[slots_[i]] = x[i];
  held_->Sum(all, out);
}

void QuadraticModel::Refresh(View curvatures) {
  // Columns that are no longer wanted may soon be again, and dense ones are slow to fetch.
  if (8 * held_->size() > 9 * std::ssize(columns_)) {
    held_->KeepOnly(columns_);
    FindSlots();
  }
  rows_ = {Vector(curvatures), SumAbs(curvatures)};
  gram_size_ = age_ = 0;
  solver_.Forget();
}

double QuadraticModel::Drift(View curvatures) const {
  if (rows_.weights.empty() || !uses_gram_) return HUGE_VAL;
  Vector change(curvatures);
  Subtract(change, rows_.weights, change);
  return SumAbs(change) / rows_.total;
}

bool QuadraticModel::ShouldRefresh(double rate, double distance) {
  if (!(rate < kSlowestRate)) return true;
  const auto k = static_cast<double>(slots_.size());
  const double step = 2 * held_->entries() + 50 * static_cast<double>(m_) + 8 * k * k;
  const double price = (held_->GramCost() + k * k * k / 24) / step;
  // New weights take about two steps, and also serve the solves that follow.
  const double remaining = std::log(distance) / -std::log(rate);
  return remaining > 2 && remaining + 0.5 * ++age_ > price + 2;
}

Vector QuadraticModel::Means() const {
  Vector means(std::ssize(slots_));
  for (Index i = 0; i < means.size(); ++i) means[i] = rows_.means[slots_[i]];
  return means;
}

void QuadraticModel::FindMeans() {
  Positions added = Counting(held_->size());
  added.erase(added.begin(), added.begin() + std::ssize(rows_.means));
  rows_.means.resize(held_->size());
  if (!intercept_ || added.empty()) return;
  const Span sums = Scratch(by_slot_, held_->size());
  held_->Correlate(added, rows_.weights, sums);
  for (const Position k : added) rows_.means[k] = sums[k] / rows_.total;
}

void QuadraticModel::ExtendGram() {
  const Index size = held_->size();
  if (size == gram_size_) return;
  if (size > gram_.cols()) {
    const Index side = std::min(capacity_, size + size / 2);
    Matrix larger = UninitializedMatrix(PaddedStride(side), side);
    larger.topLeftCorner(gram_size_, gram_size_) = gram_.topLeftCorner(gram_size_, gram_size_);
    gram_ = std::move(larger);
  }
  held_->ExtendGram(rows_, gram_size_, gram_.topLeftCorner(size, size));
  // A column that is constant where the rows have weight is left as rounding of either sign.
  for (Index k = std::exchange(gram_size_, size); k < size; ++k)
    gram_(k, k) =
        std::max(gram_(k, k), 0.0) + 1e-14 * rows_.total * rows_.means[k] * rows_.means[k];
}

void QuadraticModel::MinimiseOnGram(const ColumnSet& set, View c, double accuracy, Span x) {
  ExtendGram();
  const Index size = held_->size();
  Vector held_x(size);
  Vector held_c(size);
  std::vector<Coordinate> terms(size);
  Positions free;
  for (std::size_t i = 0; i < slots_.size(); ++i) {
    const Position k = slots_[i];
    terms[k] = set.terms[i];
    terms[k].square = gram_(k, k);
    held_x[k] = x[i];
    held_c[k] = c[i];
    if (terms[k].square + terms[k].ridge > 0 || std::abs(c[i]) <= terms[k].threshold)
      free.push_back(k);
  }
  std::ranges::sort(free);
  if (set.terms.front().ridge > 0) solver_.Forget();
  const GramSolver::Problem problem{gram_.topLeftCorner(size, size), terms, free, held_x, held_c};
  if (set.bounds.empty()) {
    solver_.Minimise(problem, accuracy);
  } else {
    std::vector<Loss::Range> bounds(size);
    for (std::size_t i = 0; i < slots_.size(); ++i) bounds[slots_[i]] = set.bounds[i];
    MinimiseWithin(bounds, problem, accuracy, solver_);
  }
  for (std::size_t i = 0; i < slots_.size(); ++i) x[i] = held_x[slots_[i]];
}

bool QuadraticModel::MinimiseAsLasso(const ColumnSet& set, View y, View c, double accuracy,
                                     Index memory_budget, Span x) {
  const Index count = std::ssize(x);
  const bool grouped = set.groups() < count;
  OperatorPtr A = held_->Weighted(slots_, rows_, intercept_ && !grouped);
  const OperatorPtr uncentred = A;
  const Vector root = rows_.Roots();
  if (sparse_ && grouped && intercept_) A = std::make_shared<CenteredOperator>(*uncentred, root);

  std::vector<Coordinate> terms = set.terms;
  if (A->cols() > count) terms.push_back({.tolerated = terms.front().tolerated});
  for (Index k = 0; !grouped && k < A->cols(); ++k) {
    const SparseLines& lines = *A->AsSparse().lines;
    const View column =
        View(lines.values).subspan(lines.starts[k], lines.starts[k + 1] - lines.starts[k]);
    terms[k].square = std::max(Dot(column, column), 1e-300);
  }
  Vector values(A->cols());
  Vector correlations(A->cols());
  Copy(x, values);
  Copy(c, correlations);
  Vector Ax = Vector::Uninitialized(m_);
  A->Apply(values, Ax);
  Vector b = Reciprocals(root);
  Multiply(b, y, b);
  AddScaled(1, Ax, b);
  const Norm norm({.entries = A->cols()}, {}, grouped ? set.group_of : Positions());
  const Instance lasso{
      *A, std::move(b), MakeSquares(1, Norm({.entries = m_})), {{MakeNormPenalty(norm)}}};
  const std::unique_ptr<RestrictedLasso> solver =
      grouped ? MakeGroupLasso(lasso, memory_budget) : MakeSparseLasso(lasso);
  if (!solver->Minimise(Counting(std::ssize(terms)), terms, correlations, accuracy, values, Ax))
    return false;
  Copy(View(values).first(count), x);
  return true;
}

std::optional<double> QuadraticModel::Minimise(const ColumnSet& set, View y, View c,
                                               double accuracy, Index memory_budget, Span x) {
  FindMeans();
  if (!(rows_.total > 0)) return std::nullopt;
  const Vector means = Means();
  const double sum = intercept_ ? Total(y) : 0;
  Vector centred(c);
  AddScaled(-sum, means, centred);
  Vector move(x);
  if (uses_gram_) {
    MinimiseOnGram(set, centred, accuracy, x);
  } else if (!MinimiseAsLasso(set, y, centred, accuracy, memory_budget, x)) {
    return std::nullopt;
  }
  Subtract(x, move, move);
  if (Interrupted() || !std::isfinite(SumAbs(move))) return std::nullopt;
  return sum / rows_.total - Dot(means, move);
}

void QuadraticModel::Keep(Archive& archive) {
  RowWeights rows = rows_;
  if (archive.restoring()) {
    rows_ = {};
    gram_size_ = 0;
    solver_.Forget();
  }
  archive(*held_, rows.total, rows.means, age_);
  archive.Optional(rows.weights, m_);
  archive.Require(std::ssize(rows.means) <= held_->size());
  solver_.Keep(archive, held_->size());
  if (archive.restoring()) rows_ = std::move(rows);
}

}  // namespace pursuit
