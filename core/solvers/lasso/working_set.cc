// The lasso by working sets, in the manner of Massias, Gramfort and Salmon, "Celer: a Fast Solver
// for the Lasso with Dual Extrapolation". A step solves the problem on the support and the columns
// that most want to join it, then takes one product to see what all the others want.

#include <algorithm>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/solvers/lasso/restricted_lasso.h"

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

std::unique_ptr<RestrictedLasso> MakeInner(const Instance& instance, const MethodSetup& setup) {
  const Operator& A = instance.A;
  if (A.AsSparse().lines != nullptr && A.rows() * std::min(A.rows(), A.cols()) > kSmallSparse) {
    return MakeSparseLasso(instance);
  }
  return MakeGramLasso(instance, setup.memory_budget, !setup.in_batch);
}

class WorkingSet final : public Method, public SharedWork {
 public:
  WorkingSet(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        mu_(instance.fit->parameter()),
        tolerance_(setup.tolerance),
        in_batch_(setup.in_batch),
        inner_(MakeInner(instance, setup)),
        x_(setup.x.empty() ? Vector(A_.cols()) : Vector(setup.x)),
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
    // The start's product serves if its y is a multiple of this one, as along a path.
    const double multiple = setup.y.empty() ? 0 : Norm2(y_) / Norm2(setup.y);
    Vector start(setup.y);
    Scale(multiple, start, start);
    if (!start.empty() && Distance(start, y_) <= 1e-12 * Norm2(y_)) {
      Scale(mu_ * multiple, setup.Aty, c_);
    } else {
      A_.Adjoint(y_, c_);
      Scale(mu_, c_, c_);
    }
  }

  SharedWork* BeginStep() override {
    if (!Aty_.product().empty()) Scale(mu_, Aty_.product(), c_);
    const double accuracy = ChooseSet();
    stuck_ = set_.empty() || !inner_->Minimise(set_, terms_, c_, accuracy, x_, Ax_);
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

 private:
  void SetDual() {
    Subtract(instance_.b, Ax_, y_);
    Scale(1 / mu_, y_, y_);
  }

  // Returns the accuracy to solve it to.
  double ChooseSet() {
    const Penalty& penalty = instance_.penalty();
    const bool nonneg = penalty.norm().layout().nonneg;
    const View lengths = A_.norms().columns;
    const double residual = mu_ * Norm2(y_);
    const double rounding = 1e-16 * Norm2(instance_.b);
    const auto term_of = [&](Position j) {
      const double threshold = mu_ * penalty.norm().weight(j);
      const double scale = threshold > 0 ? threshold : 1e-3 * lengths[j] * residual;
      return Coordinate{lengths[j] * lengths[j], threshold, mu_ * penalty.ridge(j),
                        0.1 * tolerance_ * scale + rounding * lengths[j], nonneg};
    };

    // Columns that are nearly in are worth having too: they save a step if they come in.
    constexpr double kNearlyIn = 0.95;
    set_.clear();
    candidates_.clear();
    for (Position j = 0; j < A_.cols(); ++j) {
      const double pull = nonneg ? c_[j] : std::abs(c_[j]);
      const double threshold = mu_ * penalty.norm().weight(j);
      if (x_[j] != 0) {
        set_.push_back(j);
      } else if (pull > kNearlyIn * threshold) {
        candidates_.emplace_back((threshold - pull) / lengths[j], j);
      }
    }
    // Beyond m columns the restricted problem is singular, and more of them only slow it.
    const Index support = std::ssize(set_);
    const Index room = penalty.has_ridge()
                           ? support
                           : std::min(support, std::max(A_.rows() - support, support / 8));
    // In a batch a product is cheap, and it pays to take more steps on fewer columns. Alone, √n
    // columns cost a small part of the step's pass over the matrix.
    const Index wanted = in_batch_
                             ? std::max(kFewestAddedInBatch, room / 2)
                             : std::max({kFewestAdded, std::lround(std::sqrt(A_.cols())), room});
    const Index added = std::min(std::ssize(candidates_), wanted);
    std::ranges::nth_element(candidates_, candidates_.begin() + added);
    const bool all_in = added == std::ssize(candidates_) || candidates_[added].first >= 0;
    for (Index i = 0; i < added; ++i) set_.push_back(candidates_[i].second);

    terms_.clear();
    double error = 0;
    for (const Position j : set_) {
      error = std::max(error, terms_.emplace_back(term_of(j)).Error(x_[j], c_[j]));
    }
    idle_steps_ = error < least_error_ * 0.9 || support > largest_support_ ? 0 : idle_steps_ + 1;
    least_error_ = std::min(least_error_, error);
    largest_support_ = std::max(largest_support_, support);
    return all_in ? 1 : std::max(1.0, kInnerReduction * error);
  }

  const Instance& instance_;
  const Operator& A_;
  double mu_;
  double tolerance_;
  bool in_batch_;
  std::unique_ptr<RestrictedLasso> inner_;
  Vector x_;
  Vector Ax_;
  Vector y_;
  RecordedAdjoint Aty_;
  Vector c_;  // A*(b − Ax).
  Positions set_;
  std::vector<Coordinate> terms_;
  std::vector<std::pair<double, Position>> candidates_;
  double least_error_ = HUGE_VAL;
  Index largest_support_ = 0;
  int idle_steps_ = 0;
  bool stuck_ = false;
};

}  // namespace

MethodPtr MakeWorkingSet(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<WorkingSet>(instance, setup);
}

MethodMemory WorkingSetMemory(const InstanceSizes& sizes) {
  return {VectorsOnly<32>(sizes).each + GramLassoBytes(sizes)};
}

}  // namespace pursuit
