#include "core/solvers/splitting.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fused_steps.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// Tuned on partial Hadamard problems of 8192 entries, over the six cells of Yang and Zhang's
// tables.
constexpr Index kShortestEpoch = 4;
constexpr double kSufficientDecay = 0.2;
constexpr double kNecessaryDecay = 0.6;
constexpr double kLongestEpoch = 0.25;  // Of all iterations so far.
// The anchor's error falls as 1/k within an epoch, so a hard linear program does better with few.
constexpr double kLongestHardEpoch = 0.5;
constexpr double kOverRelaxation = 1.8;

// The step stays within this factor of the first one.
constexpr double kStepRange = 1e8;
// One restart changes it by at most this factor.
constexpr double kStepChange = 10;

}  // namespace

SplittingBlock::SplittingBlock(const Function& term, Index size, View x, View z, double t)
    : term_(term),
      t_(t),
      u_(StartFrom(x, size)),
      w_(Vector::Uninitialized(size)),
      x_(Vector::Uninitialized(size)) {
  if (!z.empty()) AddScaled(t, z, u_);
  anchor_ = u_;
  Reflect();
}

View SplittingBlock::Primal() {
  if (!x_is_fresh_) term_.Prox(u_, t_, x_);
  x_is_fresh_ = true;
  return x_;
}

void SplittingBlock::Keep(Archive& archive) {
  archive(t_, u_, anchor_, w_);
  // Only a restart that is not fused leaves an x that u does not give to the last bit.
  const bool has_x = archive.Pass(x_is_fresh_ && term_.entrywise() == nullptr);
  if (archive.restoring()) x_is_fresh_ = has_x;
  if (has_x) archive(x_);
}

void SplittingBlock::Reflect() { Combine(2, Primal(), -1, u_, w_); }

double SplittingBlock::Advance(double relaxation, double pull) {
  if (const EntryNorm* norm = term_.entrywise()) {
    x_is_fresh_ = false;
    return AdvanceSplitting(*norm, {t_, relaxation, pull}, anchor_, u_, w_);
  }
  const Span d = w_;
  Combine(t_, w_, -1, u_, d);
  AddScaled(1, Primal(), d);
  const double squared = Dot(d, d);
  AddScaled(relaxation, d, u_);
  if (pull != 0) Combine(pull, anchor_, 1 - pull, u_, u_);
  x_is_fresh_ = false;
  Reflect();
  return squared;
}

SplittingBlock::Movement SplittingBlock::Moved() {
  if (const EntryNorm* norm = term_.entrywise()) {
    const SplitDistances squares = MeasureSplitting(*norm, t_, anchor_, u_);
    return {std::sqrt(squares.primal), std::sqrt(squares.dual) / t_};
  }
  const Span x_change = w_;
  term_.Prox(anchor_, t_, x_change);
  Subtract(Primal(), x_change, x_change);
  AddScaled(1, x_change, anchor_);
  return {Norm2(x_change), Distance(u_, anchor_) / t_};
}

void SplittingBlock::Restart(double t) {
  // x and z stay as they are.
  if (const EntryNorm* norm = term_.entrywise()) {
    return RestartSplitting(*norm, std::exchange(t_, t), t, anchor_, u_, w_);
  }
  Subtract(u_, Primal(), u_);
  Combine(1, x_, t / t_, u_, u_);
  t_ = t;
  Copy(u_, anchor_);
  Reflect();
}

RestartSchedule::RestartSchedule(bool anchored, double t, const MethodSetup& setup)
    : anchored_(anchored),
      least_step_(t / kStepRange),
      most_step_(t * kStepRange),
      iterations_(setup.splitting ? setup.splitting->iterations : 0) {
  // z = (u − x)/t loses the digits by which t is smaller than x, and x those by which it is
  // larger. A proof needs both.
  if (setup.stop == StopRule::kChange) return;
  const double range = std::clamp(setup.tolerance * 1e13, 100.0, kStepRange);
  least_step_ = t / range;
  most_step_ = t * range;
}

double RestartSchedule::relaxation() const {
  return restarting_ ? 1 : anchored_ ? 2 : kOverRelaxation;
}

double RestartSchedule::pull() const {
  return restarting_ || !anchored_ ? 0 : 1 / static_cast<double>(since_restart_ + 2);
}

void RestartSchedule::Observe(double residual) {
  ++iterations_;
  if (restarting_) {
    restarting_ = false;
    since_restart_ = 0;
    return;
  }
  if (since_restart_++ == 0) first_residual_ = residual;
  const bool stalling = residual <= kNecessaryDecay * first_residual_ && residual > last_residual_;
  const double longest =
      anchored_ && iterations_ > kEasyIterations ? kLongestHardEpoch : kLongestEpoch;
  const bool overdue =
      static_cast<double>(since_restart_) >= longest * static_cast<double>(iterations_);
  restarting_ = since_restart_ >= kShortestEpoch &&
                (residual <= kSufficientDecay * first_residual_ || stalling || overdue);
  last_residual_ = residual;
}

double RestartSchedule::Balanced(double t, const SplittingBlock::Movement& moved) const {
  if (moved.primal == 0 && moved.dual == 0) return t;
  const double factor =
      std::clamp(std::sqrt(moved.primal / (t * moved.dual)), 1 / kStepChange, kStepChange);
  return std::isnan(factor) ? t : Bounded(t * factor);
}

double FirstStep(const Instance& instance, double row_length) {
  // Here A*y is a gradient, in the units of x.
  if (instance.penalty().radius()) return 1 / (row_length * row_length);
  // The weights that matter are the small ones, which the support is drawn from.
  std::vector<double> weights;
  const View all = instance.penalty().norm().weights();
  const Index stride = std::ssize(all) / 1024 + 1;
  for (Index g = 0; g < std::ssize(all); g += stride) {
    if (all[g] > 0) weights.push_back(all[g]);
  }
  double weight = 1;
  if (!weights.empty()) {
    const Index n = instance.A.cols();
    const auto typical =
        weights.begin() + std::ssize(weights) * std::min(instance.A.rows(), n) / (2 * n);
    std::ranges::nth_element(weights, typical);
    weight = *typical;
  }
  const double data = instance.fit->absolute().Value(instance.b) / instance.measurements();
  return (data > 0 ? data : 1) / (row_length * weight);
}

double DualStartScale(const Instance& instance, const MethodSetup& setup) {
  if (setup.y.empty() || (setup.x.empty() && !setup.y_is_given)) return 0;
  return 1 /
         std::max({1.0, instance.penalty().DualGauge(setup.Aty), instance.fit->DualGauge(setup.y)});
}

}  // namespace pursuit
