// The lasso by working sets, in the manner of Massias, Gramfort and Salmon, "Celer: a Fast Solver
// for the Lasso with Dual Extrapolation". A step solves the problem on the support and the columns
// that most want to join it, then takes one product to see what all the others want.

#include "core/solvers/lasso/working_set.h"

#include <algorithm>
#include <numeric>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/solvers/lasso/restricted_lasso.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// A step adds as many columns as the support has, and at least this many.
constexpr Index kFewestAdded = 64;
constexpr Index kFewestAddedInBatch = 24;
// While columns are still coming in, a step need only cut the error to this fraction.
constexpr double kInnerReduction = 0.02;
constexpr int kMostIdleSteps = 8;
// A sparse matrix whose largest possible support has fewer entries than this is treated as dense.
constexpr Index kSmallSparse = Index{1} << 22;

// How far a column is from wanting to join the support, and which it is.
using Candidate = std::pair<double, Position>;

std::unique_ptr<RestrictedLasso> MakeInner(const Instance& instance, const MethodSetup& setup) {
  const Operator& A = instance.A;
  if (!IsScalar(instance)) return MakeGroupLasso(instance, setup.memory_budget);
  if (A.AsSparse().lines != nullptr && A.rows() * std::min(A.rows(), A.cols()) > kSmallSparse) {
    return MakeSparseLasso(instance);
  }
  return MakeGramLasso(instance, setup.memory_budget, !setup.in_batch);
}

// Whether neighbouring entries are much alike, as they are where neighbouring columns are.
bool IsSmooth(View v) {
  const Index size = std::ssize(v);
  if (size < kFewestAdded) return false;
  const double mean = std::reduce(v.begin(), v.end()) / static_cast<double>(size);
  const double roughness = Distance(v.first(size - 1), v.last(size - 1));
  return roughness * roughness < (Dot(v, v) - static_cast<double>(size) * mean * mean) / 2;
}

class WorkingSet final : public Method, public SharedWork {
 public:
  WorkingSet(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        mu_(instance.fit->parameter()),
        scalar_(IsScalar(instance)),
        settings_(setup.Settings()),
        x_(StartFrom(setup.x, A_.cols())),
        Ax_(A_.rows()),
        y_(A_.rows()),
        Aty_(A_),
        c_(A_.cols()) {
    if (!setup.Ax.empty()) {
      Copy(setup.Ax, Ax_);
    } else if (!setup.x.empty()) {
      A_.Apply(x_, Ax_);
    }
    SetDual();
    if (const std::optional<double> multiple = MultipleOfStart(setup, y_, 1e-12)) {
      Scale(mu_ * *multiple, setup.Aty, c_);
    } else {
      A_.Adjoint(y_, c_);
      Scale(mu_, c_, c_);
    }
    const Norm& norm = instance.penalty().norm();
    if (!scalar_) group_lengths_ = Vector(norm.Magnitudes(A_.norms().columns));
    const bool listed = scalar_ && A_.ColumnEntries(Transpose::kNo) > 0;
    // Of the large matrices, only a sparse one has another solver that keeps its columns sparse.
    is_local_ = listed && (!A_.IsMatrix() || (A_.rows() * A_.cols() > kSmallSparse &&
                                              (A_.AsSparse().lines == nullptr || IsSmooth(c_))));
    ChooseInner();
    if (is_local_ || (!scalar_ && IsSmooth(norm.Magnitudes(c_)))) neighbours_ = NeighbourGrid();
  }

  SharedWork* BeginStep() override {
    if (!Aty_.product().empty()) Scale(mu_, Aty_.product(), c_);
    const auto [support, all_in] = ChooseSet();
    DescribeSet();
    const double error = inner_->Error(set_, terms_, c_, x_);
    CountIdleSteps(error, support);
    const double accuracy = all_in ? 1 : std::max(1.0, kInnerReduction * error);
    stuck_ = set_.empty() || !inner_->Minimise(set_, terms_, c_, accuracy, x_, Ax_);
    if (stuck_ && A_.IsMatrix() && std::exchange(is_local_, false)) {
      ChooseInner();
      stuck_ = false;
    }
    SetDual();
    return this;
  }

  bool Joins(const SharedWork& other) const override {
    return &static_cast<const WorkingSet&>(other).A_ == &A_;
  }

  void RunTogether(std::span<SharedWork* const> all) override {
    std::vector<std::pair<RecordedAdjoint*, View>> records;
    records.reserve(all.size());
    for (SharedWork* work : all) {
      auto& one = static_cast<WorkingSet&>(*work);
      records.emplace_back(&one.Aty_, one.y_);
    }
    RecordedAdjoint::TakeAll(records);
  }

  After Step() override {
    return stuck_ || idle_steps_ > kMostIdleSteps ? After::kExhausted : After::kMeasure;
  }

  Iterate Current() override {
    return {.x = x_, .y = y_, .Ax = Ax_, .Aty = Aty_.product(), .record = &Aty_};
  }

  void Keep(Archive& archive) override {
    const bool is_local = archive.Pass(is_local_);
    const bool has_neighbours = archive.Pass(neighbours_.has_value());
    archive(x_, Ax_, y_, least_error_, largest_support_, idle_steps_, stuck_);
    archive.Require(!is_local || A_.ColumnEntries(Transpose::kNo) > 0);
    if (archive.restoring()) {
      if (std::exchange(is_local_, is_local) != is_local) ChooseInner();
      neighbours_ = has_neighbours ? std::optional(NeighbourGrid()) : std::nullopt;
      Aty_.Take(y_);
    }
    archive(*inner_);
  }

 private:
  void ChooseInner() {
    inner_ = is_local_ ? MakeLocalLasso(instance_, settings_.memory_budget)
                       : MakeInner(instance_, settings_);
  }

  Grid NeighbourGrid() const {
    const Index groups = instance_.penalty().norm().groups();
    const bool on_grid = instance_.signal != nullptr && instance_.signal->grid.size() == groups;
    return on_grid ? instance_.signal->grid : Grid({groups});
  }

  void SetDual() {
    Subtract(instance_.b, Ax_, y_);
    Scale(1 / mu_, y_, y_);
  }

  // Where neighbours are alike, one of a cluster is enough to bring in: keeps the local maxima.
  void ThinOutCandidates() {
    Vector rank(neighbours_->size(), HUGE_VAL);
    for (const auto& [slack, j] : candidates_) rank[j] = slack;
    for (int a = 0; a < neighbours_->axes(); ++a) {
      const Index stride = neighbours_->axis(a).inner;
      std::erase_if(candidates_, [&](const Candidate& candidate) {
        const auto [slack, j] = candidate;
        return (j >= stride && rank[j - stride] < slack) ||
               (j + stride < rank.size() && rank[j + stride] < slack);
      });
    }
  }

  // How many columns, or groups of them, to add to a support of this many.
  Index Growth(Index support) const {
    // Beyond m columns the restricted problem is singular, and more of them only slow it.
    const Index room = instance_.penalty().has_ridge()
                           ? support
                           : std::min(support, std::max(A_.rows() - support, support / 8));
    // In a batch a product is cheap, and it pays to take more steps on fewer columns. Alone, √n
    // columns cost a small part of the step's pass over the matrix.
    if (settings_.in_batch) return std::max(kFewestAddedInBatch, room / 2);
    const Index columns = A_.block().cols();
    const Index fewest = std::max(kFewestAdded, std::lround(std::sqrt(columns)));
    return std::max({fewest * instance_.penalty().norm().groups() / columns, room, Index{1}});
  }

  // Of each column, or of each group of them.
  View ColumnNorms() const { return scalar_ ? A_.norms().columns : group_lengths_; }

  struct Choice {
    Index support;
    bool all_in;  // The set has every column that wants to come in.
  };

  // Fills the set with the support and the best candidates.
  Choice ChooseSet() {
    const Norm& norm = instance_.penalty().norm();
    const bool nonneg = norm.layout().nonneg;
    const Vector group_sizes(scalar_ ? View() : norm.Magnitudes(x_));
    const View sizes = scalar_ ? x_ : group_sizes;
    const View pulls = scalar_ ? View(c_) : norm.Magnitudes(c_);
    const View lengths = ColumnNorms();

    // Columns that are nearly in are worth having too: they save a step if they come in.
    const double nearly_in = is_local_ ? 1 : 0.95;
    set_.clear();
    candidates_.clear();
    const View weights = norm.weights();
    const double level = nearly_in * mu_;
    for (Index j = 0; j < std::ssize(sizes); ++j) {
      const double weight = weights.empty() ? 1 : weights[j];
      if (sizes[j] == 0 && std::abs(pulls[j]) <= level * weight) continue;
      const double pull = nonneg ? pulls[j] : std::abs(pulls[j]);
      if (sizes[j] != 0) {
        set_.push_back(static_cast<Position>(j));
      } else if (pull > level * weight) {
        candidates_.emplace_back((mu_ * weight - pull) / lengths[j], j);
      }
    }
    const Index support = std::ssize(set_);
    const auto is_in = [](const Candidate& candidate) { return candidate.first < 0; };
    const Index wanting = std::ranges::count_if(candidates_, is_in);
    if (neighbours_) ThinOutCandidates();
    const Index added = std::min(std::ssize(candidates_), Growth(support));
    std::ranges::nth_element(candidates_, candidates_.begin() + added);
    const bool all_in = std::ranges::count_if(Part(candidates_, 0, added), is_in) == wanting;
    for (Index i = 0; i < added; ++i) set_.push_back(candidates_[i].second);
    if (is_local_) std::ranges::sort(set_);
    return {support, all_in};
  }

  // Gives each member of the set its terms in μ times the problem.
  void DescribeSet() {
    const Penalty& penalty = instance_.penalty();
    const Norm& norm = penalty.norm();
    const bool nonneg = norm.layout().nonneg;
    const View lengths = ColumnNorms();
    const double residual = mu_ * Norm2(y_);
    const double rounding = 1e-16 * Norm2(instance_.b);
    terms_.clear();
    for (const Position j : set_) {
      const double threshold = mu_ * norm.weight(j);
      const double scale = threshold > 0 ? threshold : 1e-3 * lengths[j] * residual;
      terms_.push_back({lengths[j] * lengths[j], threshold, mu_ * penalty.ridge(j),
                        0.1 * settings_.tolerance * scale + rounding * lengths[j], nonneg});
    }
  }

  // A step is idle unless the error has fallen or the support has grown.
  void CountIdleSteps(double error, Index support) {
    idle_steps_ = error < least_error_ * 0.9 || support > largest_support_ ? 0 : idle_steps_ + 1;
    least_error_ = std::min(least_error_, error);
    largest_support_ = std::max(largest_support_, support);
  }

  const Instance& instance_;
  const Operator& A_;
  double mu_;
  bool scalar_;  // Each coordinate is a group of its own.
  const MethodSetup settings_;
  bool is_local_;
  std::optional<Grid> neighbours_;  // If neighbouring columns are alike: how they lie.
  Vector group_lengths_;
  std::unique_ptr<RestrictedLasso> inner_;
  Vector x_;
  Vector Ax_;
  Vector y_;
  RecordedAdjoint Aty_;
  Vector c_;  // A*(b − Ax).
  Positions set_;
  List<Coordinate> terms_;
  List<Candidate> candidates_;
  double least_error_ = HUGE_VAL;
  Index largest_support_ = 0;
  int idle_steps_ = 0;
  bool stuck_ = false;
};

}  // namespace

bool IsScalar(const Instance& instance) {
  return instance.penalty().norm().groups() == instance.A.cols() &&
         !instance.penalty().norm().has_groups();
}

std::optional<double> MultipleOfStart(const MethodSetup& setup, View y, double accuracy) {
  if (setup.y.empty() || setup.Aty.empty()) return std::nullopt;
  const double multiple = Norm2(y) / Norm2(setup.y);
  Vector start(setup.y);
  Scale(multiple, start, start);
  if (Distance(start, y) <= accuracy * Norm2(y)) return multiple;
  return std::nullopt;
}

MethodPtr MakeWorkingSet(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<WorkingSet>(instance, setup);
}

}  // namespace pursuit
