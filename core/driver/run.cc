#include "core/driver/run.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/model/notes.h"

namespace pursuit {
namespace {

Index CountNonzeros(const Instance& instance, View x) {
  // Under an analysis prior x is the signal, and the penalty's norm is of something else.
  const bool is_signal = instance.priors.size() > 1 || instance.priors.front().K;
  const Norm norm = is_signal ? Norm({instance.signal->grid.size(), instance.signal->planes})
                              : instance.penalty().norm();
  const View magnitudes =
      norm.entrywise() != nullptr && !norm.layout().is_complex ? x : norm.Magnitudes(x);
  return std::ssize(magnitudes) - std::ranges::count(magnitudes, 0.0);
}

double Shortfall(const Measurement& measurement) {
  return std::max(measurement.gap, measurement.violation);
}

}  // namespace

bool HasSlowProducts(const Instance& instance) {
  // Some tens of milliseconds.
  return instance.A.Cost() >= 5e7;
}

Iterate Run::Current() {
  if (!stepped_) return {.x = answer_.x, .y = answer_.y, .fields = ViewsOf(answer_.fields)};
  return method_->Current();
}

SharedWork* Run::BeginStep() {
  const ProductCounter counter(*this);
  return method_->BeginStep();
}

void Run::Step(ProductBatch& images) {
  const ProductCounter counter(*this);
  after_ = method_->Step();
  if (!std::exchange(stepped_, true)) {
    if (cold_ || !HasSlowProducts(instance_)) answer_.x = answer_.y = {};
    answer_.fields.clear();
  }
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
  if (settings_.stop == StopRule::kChange && ChangeIsSmall(due_ ? *due_ : Current())) {
    FinishUnproved(SolveStatus::kSmallChange);
    return true;
  }
  if (!due_) return false;
  const Measurement estimate = Measure(*due_);
  ApplyStopRules(*due_, estimate);
  if (!finished_ && stepped_) WatchRounding(*due_, Shortfall(estimate));
  fresh_proof_.reset();
  return true;
}

Measurement Run::Measure(const Iterate& iterate) {
  if (after_ >= Method::After::kProve || certificate_.NeedsProof(iterate.y))
    KeepIfBest(iterate.x, fresh_proof_.emplace(certificate_.Prove(iterate)));
  const Measurement estimate =
      fresh_proof_ ? fresh_proof_->measurement : certificate_.Estimate(iterate);
  // Abandon ends the run on this iterate.
  if (HasSlowProducts(instance_)) CopyToAnswer(iterate);
  Record(estimate);
  method_->Observe(estimate);
  return estimate;
}

void Run::ApplyStopRules(const Iterate& iterate, const Measurement& estimate) {
  if (settings_.stop == StopRule::kResidue && estimate.residue <= settings_.tolerance) {
    FinishUnproved(SolveStatus::kSmallResidue);
  } else if (!estimate.IsFinite()) {
    FinishUnproved(SolveStatus::kNumericalError);
  } else if (IsStuck() && !Interrupted()) {
    FinishUnproved(settings_.stop == StopRule::kChange ? SolveStatus::kSmallChange
                                                       : SolveStatus::kNumericalError);
  } else if (answer_.outcome.stats.iteration >= settings_.max_iterations) {
    FinishUnproved(SolveStatus::kIterationLimit);
  } else if (settings_.stop == StopRule::kGap && estimate.Within(settings_.tolerance)) {
    TryProof(iterate);
  } else if (settings_.settled && settings_.settled(answer_, iterate.x)) {
    FinishUnproved(SolveStatus::kSmallChange);
  } else {
    WatchFeasibility(estimate.violation);
  }
}

bool Run::IsStuck() const {
  // A tiny tolerance alone never ends a solve.
  return after_ == Method::After::kExhausted ||
         (after_ == Method::After::kOptimal && least_shortfall_ > kHarmlessRounding);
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
  if (iteration < next_proof_ && !fresh_proof_) return;
  Proof proof = Prove(iterate);
  if (proof.measurement.Within(settings_.tolerance)) {
    if (settings_.keep_products && iterate.record != nullptr && !iterate.Aty.empty() &&
        proof.multiple > 0) {
      answer_.Ax = Vector(iterate.Ax);
      answer_.Aty = Vector(iterate.Aty);
      Scale(proof.multiple, answer_.Aty, answer_.Aty);
    }
    return Finish(SolveStatus::kSolved, iterate.x, std::move(proof));
  }
  Record(proof.measurement);
  KeepIfBest(iterate.x, proof);
  proof_wait_ = std::min(2 * proof_wait_ + 1, iteration / 4 + 1);
  next_proof_ = iteration + proof_wait_;
}

void Run::KeepIfBest(View x, const Proof& proof) {
  const Measurement& own = proof.measurement;
  if (!own.IsFinite()) return;
  least_shortfall_ = std::min(least_shortfall_, Shortfall(own));
  const bool may_end_so = own.rounding > settings_.tolerance / 2 || after_ >= Method::After::kProve;
  if (may_end_so && !own.Within(settings_.tolerance)) best_.Offer(x, proof, settings_.tolerance);
}

void Run::FinishAtBest() {
  Proof proof = best_.Prove(certificate_);
  const bool proved = proof.measurement.Within(settings_.tolerance);
  Finish(proved ? SolveStatus::kSolved : SolveStatus::kNumericalError, best_.x(), std::move(proof));
}

void Run::WatchRounding(const Iterate& iterate, double distance) {
  const Index iteration = answer_.outcome.stats.iteration;
  // An estimate within the tolerance whose proof failed has come no nearer.
  least_distance_ = std::min(least_distance_, std::max(distance, settings_.tolerance));
  if (iteration < next_review_) return;
  next_review_ = 2 * iteration;
  if (least_distance_ < std::exchange(reviewed_distance_, least_distance_) / 2) return;
  const Proof proof = Prove(iterate);
  KeepIfBest(iterate.x, proof);
  // Rounding must be what keeps the gap open, and not just one cause among others.
  const Measurement& found = proof.measurement;
  if (found.rounding > std::max(settings_.tolerance, Shortfall(found) / 10) && !method_->Escalate())
    FinishUnproved(SolveStatus::kNumericalError);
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
  answer_.fields.clear();
  MoveData(std::move(found.reachable_b));
  MakeMethodAt({.x = SumAbs(answer_.x) == 0 ? View() : View(answer_.x)}, false);
  return true;
}

void Run::MoveData(Vector b) {
  method_ = nullptr;
  reachable_.emplace(instance_);
  reachable_->b = std::move(b);
  if (origin_.x.empty()) return;
  instance_.A.Apply(origin_.x, origin_.residual);
  Subtract(reachable_->b, origin_.residual, origin_.residual);
}

void Run::Abandon() {
  if (std::exchange(finished_, true)) return;
  answer_.outcome.status = SolveStatus::kCancelled;
  answer_.Ax = answer_.Aty = {};
  // Without a method, its start may not have been measured.
  if (!method_) return;
  if (!method_->running().empty()) answer_.algorithm = method_->running();
  method_ = nullptr;
  if (!answer_.x.empty()) answer_.outcome.nonzeros = CountNonzeros(instance_, answer_.x);
  answer_.stage = Answer::Stage::kIdle;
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
  KeepIfBest(Current().x, proof);
  if (status == SolveStatus::kNumericalError && !best_.empty()) return FinishAtBest();
  if (proof.measurement.IsFinite()) return Finish(status, Current().x, std::move(proof));
  Vector x(instance_.A.cols());
  instance_.Confine(x);
  const Vector y(instance_.A.rows());
  Finish(SolveStatus::kNumericalError, x, certificate_.Prove({.x = x, .y = y}));
}

void Run::Finish(SolveStatus status, View x, Proof proof) {
  Record(proof.measurement);
  if (method_ && !method_->running().empty()) answer_.algorithm = method_->running();
  answer_.outcome.status = status;
  answer_.notes = NotesOn(instance_, certificate_, proof, status, settings_.tolerance);
  answer_.outcome.nonzeros = CountNonzeros(instance_, x);
  if (x.data() != answer_.x.data()) Copy(x, Scratch(answer_.x, std::ssize(x)));
  answer_.stage = Answer::Stage::kIdle;
  answer_.y = std::move(proof.y);
  answer_.fields = std::move(proof.fields);
  method_ = nullptr;
  finished_ = true;
}

void Run::CopyToAnswer(const Iterate& iterate) {
  Copy(iterate.x, Scratch(answer_.x, std::ssize(iterate.x)));
  Copy(iterate.y, Scratch(answer_.y, std::ssize(iterate.y)));
}

void Run::Snapshot() {
  if (!stepped_) return;
  const Iterate iterate = Current();
  CopyToAnswer(iterate);
  answer_.fields = Fields(iterate.fields.begin(), iterate.fields.end());
}

void Run::Record(const Measurement& measurement) {
  IterationStats& stats = answer_.outcome.stats;
  stats.objective = instance_.units.objective * measurement.objective;
  stats.lower_bound = instance_.units.objective * measurement.lower_bound;
  answer_.outcome.intercept = measurement.intercept;
  stats.gap = measurement.gap;
  stats.violation = measurement.violation;
  stats.primal_residual = measurement.primal_residual;
  stats.dual_residual = measurement.dual_residual;
}

}  // namespace pursuit
