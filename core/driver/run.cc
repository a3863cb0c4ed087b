#include "core/driver/run.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"

namespace pursuit {
namespace {

// The violation is looked at after this many products, and then each time that they have grown
// fourfold. If it has not fallen tenfold in between, the problem may have no feasible point.
constexpr Index kFirstFeasibilityCheck = 100;
// What a check may spend when it is not paced by a method's own work.
constexpr Index kFeasibilityProducts = 4000;

}  // namespace

// Adds the products that are taken during its life to the run's count.
class Run::ProductCounter {
 public:
  explicit ProductCounter(Run& run) : run_(run), before_(run.instance_.A.products()) {}
  ProductCounter(const ProductCounter&) = delete;
  ProductCounter& operator=(const ProductCounter&) = delete;
  ~ProductCounter() { run_.AddProducts(run_.instance_.A.products() - before_); }

 private:
  Run& run_;
  Index before_;
};

Run::Run(const Instance& instance, const RunSettings& settings, Answer& answer)
    : instance_(instance),
      settings_(settings),
      answer_(answer),
      certificate_(instance),
      feasibility_open_(MayBeInfeasible(instance)),
      next_feasibility_check_(answer.outcome.stats.products + kFirstFeasibilityCheck),
      watched_violation_(std::numeric_limits<double>::infinity()) {
  answer_.algorithm = settings.method->name;
  answer_.outcome.status = SolveStatus::kCancelled;
  answer_.outcome.parameter =
      instance.units.parameter * instance.penalty.radius().value_or(instance.fit.parameter());
  cold_ = SumAbs(answer_.x) == 0;
  y_is_given_ = SumAbs(answer_.y) > 0;
  if (cold_) answer_.x = Vector(instance.A.cols());
  if (!y_is_given_) answer_.y = Vector(instance.A.rows());
  if (!cold_ && instance.has_field()) instance.structure->EnforceSigns(answer_.x);
  if (!cold_ && !instance.has_field()) instance.penalty.Prox(answer_.x, 0, answer_.x);
}

void Run::PrepareStart(ProductBatch& adjoints) {
  const ProductCounter counter(*this);
  if (answer_.Ax.empty()) {
    answer_.Ax = Vector(instance_.A.rows());
    if (!cold_) instance_.A.Apply(answer_.x, answer_.Ax);
  }
  has_dual_ = y_is_given_ || !instance_.fit.is_constraint();
  if (!y_is_given_) answer_.Aty = {};
  if (!has_dual_ || !answer_.Aty.empty()) return;
  if (!y_is_given_) {
    Subtract(instance_.b, answer_.Ax, answer_.y);
    instance_.fit.Subgradient(answer_.y, answer_.y);
  }
  answer_.Aty = Vector::Uninitialized(instance_.A.cols());
  adjoints.Add(answer_.y, answer_.Aty);
  AddProducts(1);
}

void Run::Begin() {
  const ProductCounter counter(*this);
  const Vector Ax = std::move(answer_.Ax);
  const Vector Aty = std::move(answer_.Aty);
  // Without a dual vector y is zero, and a cold x has the same zeros as A*y.
  const Iterate start{.x = answer_.x,
                      .y = answer_.y,
                      .Ax = Ax,
                      .Aty = !has_dual_ && cold_ ? answer_.x : Aty,
                      .exact = has_dual_ || cold_,
                      .field = answer_.field};
  const Measurement estimate = certificate_.Estimate(start);
  Record(estimate);
  if (estimate.Within(settings_.tolerance)) TryProof(start);
  if (finished_) return;
  if (answer_.outcome.stats.iteration >= settings_.max_iterations) {
    return FinishUnproved(SolveStatus::kIterationLimit);
  }
  const bool tall = instance_.A.rows() > instance_.A.cols();
  if (feasibility_open_ && tall && ResolveFeasibility(kFeasibilityProducts)) return;
  MakeMethodAt(
      {.x = cold_ ? View() : start.x, .y = has_dual_ ? start.y : View(), .Ax = Ax, .Aty = Aty},
      y_is_given_);
}

void Run::MakeMethodAt(const Iterate& iterate, bool y_is_given) {
  method_ = nullptr;
  stepped_ = false;
  method_ = settings_.method->make(
      reachable_ ? *reachable_ : instance_,
      {iterate.x, iterate.y, iterate.Aty, y_is_given, settings_.tolerance, settings_.stop,
       settings_.memory_budget, settings_.in_batch, answer_.field, iterate.Ax});
  if (settings_.stop == StopRule::kChange) previous_ = Vector(iterate.x);
}

Iterate Run::Current() {
  if (!stepped_) return {.x = answer_.x, .y = answer_.y, .field = answer_.field};
  return method_->Current();
}

SharedWork* Run::BeginStep() {
  const ProductCounter counter(*this);
  return method_->BeginStep();
}

void Run::Step(ProductBatch& images) {
  const ProductCounter counter(*this);
  after_ = method_->Step();
  if (!std::exchange(stepped_, true)) answer_.x = answer_.y = answer_.field = {};
  const bool last = ++answer_.outcome.stats.iteration >= settings_.max_iterations;
  due_.reset();
  if (after_ == Method::After::kContinue && !last) return;
  due_ = Current();
  if (!settings_.in_batch || !due_->Ax.empty()) return;
  if (image_.empty()) image_ = Vector::Uninitialized(instance_.A.rows());
  images.Add(due_->x, image_);
  due_->Ax = image_;
  AddProducts(1);
}

bool Run::Judge() {
  const ProductCounter counter(*this);
  const bool last = answer_.outcome.stats.iteration >= settings_.max_iterations;
  const bool on_change = settings_.stop == StopRule::kChange;
  if (on_change && ChangeIsSmall(due_ ? *due_ : Current())) {
    FinishUnproved(SolveStatus::kSmallChange);
  } else if (due_) {
    const Iterate& iterate = *due_;
    if (instance_.has_field()) fresh_proof_ = certificate_.Prove(iterate);
    const Measurement estimate =
        fresh_proof_ ? fresh_proof_->measurement : certificate_.Estimate(iterate);
    Record(estimate);
    method_->Observe(estimate);
    if (settings_.stop == StopRule::kResidue && estimate.residue <= settings_.tolerance) {
      FinishUnproved(SolveStatus::kSmallResidue);
    } else if (!estimate.IsFinite() || (after_ == Method::After::kExhausted && !Interrupted())) {
      FinishUnproved(on_change && estimate.IsFinite() ? SolveStatus::kSmallChange
                                                      : SolveStatus::kNumericalError);
    } else if (last) {
      FinishUnproved(SolveStatus::kIterationLimit);
    } else if (settings_.stop == StopRule::kGap && estimate.Within(settings_.tolerance)) {
      TryProof(iterate);
    } else if (settings_.settled && settings_.settled(answer_, iterate.x)) {
      FinishUnproved(SolveStatus::kSmallChange);
    } else {
      WatchFeasibility(estimate.violation);
    }
    fresh_proof_.reset();
  } else {
    return false;
  }
  return true;
}

bool Run::ChangeIsSmall(const Iterate& iterate) {
  const View x = iterate.tracked.empty() ? iterate.x : iterate.tracked;
  if (previous_.size() != std::ssize(x)) previous_ = Vector(std::ssize(x));
  const bool small = Distance(x, previous_) < settings_.tolerance * Norm2(previous_);
  Copy(x, previous_);
  return small;
}

Proof Run::Prove(const Iterate& iterate) {
  std::optional<Proof> fresh = std::exchange(fresh_proof_, std::nullopt);
  return fresh ? *std::move(fresh) : certificate_.Prove(iterate);
}

void Run::TryProof(const Iterate& iterate) {
  const Index iteration = answer_.outcome.stats.iteration;
  if (iteration < next_proof_) return;
  Proof proof = Prove(iterate);
  if (proof.measurement.Within(settings_.tolerance)) {
    if (settings_.keep_products && iterate.exact && proof.multiple > 0) {
      answer_.Ax = Vector(iterate.Ax);
      answer_.Aty = Vector(iterate.Aty);
      Scale(proof.multiple, answer_.Aty, answer_.Aty);
    }
    return Finish(SolveStatus::kSolved, iterate.x, std::move(proof));
  }
  Record(proof.measurement);
  proof_wait_ = std::min(2 * proof_wait_ + 1, iteration / 4 + 1);
  next_proof_ = iteration + proof_wait_;
}

void Run::WatchFeasibility(double violation) {
  // The count is brought up to date only as a step ends, which is near enough for pacing.
  const Index products = answer_.outcome.stats.products;
  if (!feasibility_open_ || products < next_feasibility_check_) return;
  next_feasibility_check_ = 4 * products;
  const double before = std::exchange(watched_violation_, violation);
  if (violation > before / 10) ResolveFeasibility(products);
}

bool Run::ResolveFeasibility(Index products) {
  Feasibility found =
      CheckFeasibility(instance_, certificate_, Current().y, settings_.tolerance, products);
  if (found.verdict == Feasibility::Verdict::kUnknown) return false;
  feasibility_open_ = false;
  if (found.verdict == Feasibility::Verdict::kInfeasible) {
    const Vector no_dual(found.y.size());
    Proof proof = certificate_.Prove({.x = found.x, .y = no_dual});
    proof.y = std::move(found.y);
    Finish(SolveStatus::kInfeasible, found.x, std::move(proof));
    return true;
  }
  if (found.reachable_b.empty()) return false;
  Snapshot();
  if (!std::isfinite(Norm2(answer_.x))) Fill(0, answer_.x);
  Fill(0, answer_.y);
  answer_.field = {};
  method_ = nullptr;
  reachable_.emplace(instance_);
  reachable_->b = std::move(found.reachable_b);
  MakeMethodAt({.x = SumAbs(answer_.x) == 0 ? View() : View(answer_.x)}, false);
  return true;
}

void Run::Stop(SolveStatus status) {
  const ProductCounter counter(*this);
  FinishUnproved(status);
}

void Run::FinishUnproved(SolveStatus status) {
  const bool stuck = status == SolveStatus::kNumericalError || status == SolveStatus::kSmallChange;
  Proof proof = Prove(Current());
  if (stuck && feasibility_open_ && !(proof.measurement.violation <= settings_.tolerance) &&
      ResolveFeasibility(kFeasibilityProducts)) {
    return;
  }
  // The papers' rules keep their own names: the caller asked for no proof at this tolerance.
  const bool by_rule = status == SolveStatus::kSmallChange || status == SolveStatus::kSmallResidue;
  if (!by_rule && proof.measurement.Within(settings_.tolerance)) status = SolveStatus::kSolved;
  if (proof.measurement.IsFinite()) return Finish(status, Current().x, std::move(proof));
  const Vector x(instance_.A.cols());
  const Vector y(instance_.A.rows());
  Finish(SolveStatus::kNumericalError, x, certificate_.Prove({.x = x, .y = y}));
}

void Run::Finish(SolveStatus status, View x, Proof proof) {
  Record(proof.measurement);
  if (method_ && !method_->running().empty()) answer_.algorithm = method_->running();
  answer_.outcome.status = status;
  // Under an analysis prior x is the signal, and the penalty's norm is of something else.
  const Structure* structure = instance_.structure;
  const Norm norm = structure != nullptr && structure->analysis
                        ? Norm({structure->grid.size(), structure->planes})
                        : instance_.penalty.norm();
  const View magnitudes =
      norm.entrywise() != nullptr && !norm.layout().is_complex ? x : norm.Magnitudes(x);
  answer_.outcome.nonzeros = std::ssize(magnitudes) - std::ranges::count(magnitudes, 0.0);
  answer_.x = Vector(x);
  answer_.y = std::move(proof.y);
  answer_.field = std::move(proof.field);
  method_ = nullptr;
  finished_ = true;
}

void Run::Snapshot() {
  if (!stepped_) return;
  const Iterate iterate = Current();
  answer_.x = Vector(iterate.x);
  answer_.y = Vector(iterate.y);
  answer_.field = Vector(iterate.field);
}

void Run::Record(const Measurement& measurement) {
  IterationStats& stats = answer_.outcome.stats;
  stats.objective = instance_.units.objective * measurement.objective;
  stats.lower_bound = instance_.units.objective * measurement.lower_bound;
  stats.gap = measurement.gap;
  stats.violation = measurement.violation;
  stats.primal_residual = measurement.primal_residual;
  stats.dual_residual = measurement.dual_residual;
}

}  // namespace pursuit
