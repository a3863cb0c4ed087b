// Primal-dual splitting between the prior and the measurements (Chambolle and Pock, "A First-Order
// Primal-Dual Algorithm for Convex Problems with Applications to Imaging"), in a metric that the
// data step can invert. `nonneg` on the signal is a third term, with a dual s ≤ 0.
//
// Where the metric is exactly σK*K this is the method of alternating directions, so the same loop
// is also C-SALSA and SALSA (Afonso, Bioucas-Dias and Figueiredo, "An Augmented Lagrangian Approach
// to the Constrained Optimization Formulation of Imaging Inverse Problems", section III): σ is
// their μ, and −p/σ their d. The authors tune μ by hand. Here it follows the measured gap.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/composite.h"
#include "core/solvers/images/prior_step.h"
#include "core/solvers/methods.h"
#include "core/solvers/projection.h"

namespace pursuit {
namespace {

// A measurement costs about four iterations.
constexpr Index kMeasureEvery = 20;

// Tuned on some thirty problems of deblurring, inpainting, MRI and single-pixel cameras.
constexpr double kRelaxation = 1.8;
// The first penalty, in units of a weight over a mean coefficient.
constexpr double kFirstPenalty = 1;
// The best ratios of the gap's dual part to its primal part.
constexpr double kAnalysisLoss = 12;
constexpr double kSynthesisLoss = 2;
// Where a penalty goes by movement: its share of the dual's move over the primal's.
constexpr double kMovementShare = 0.5;
// Steering by the gap is about twice as quick, but can chase a part that σ does not control.
constexpr Index kLongestSteering = 2000;

// A penalty stays within this factor of the first one.
constexpr double kPenaltyRange = 1e8;
// Both rules can run away with the penalty, which all but stops x. So if the gap stalls while the
// iterations double, a penalty this far from the first one starts again, in a narrower range.
constexpr double kFarPenalty = 1e5;
constexpr Index kFirstReview = 250;
constexpr double kStalled = 0.8;
// Differences this small beside an image's own values are rounding.
constexpr double kFlat = 1e-11;

struct Variant {
  double relaxation;
  // The residual is a variable of its own even where the data step has a closed form.
  bool splits_residual;
  // Total variation goes through its proximal map.
  bool inner_steps;
};

// An instance that has none is plain ℓ1 on its own operator.
Structure StructureOf(const Instance& instance) {
  if (instance.structure != nullptr) return *instance.structure;
  return {.sensing = Rescale(instance.A, {}, {}), .grid = {1, instance.A.cols()}};
}

// The dual of `nonneg`: at most zero on real planes, and free on imaginary ones.
class SignStep {
 public:
  explicit SignStep(const Structure& structure)
      : structure_(structure),
        s_(structure.nonneg ? structure.sensing->cols() : 0),
        anchor_(s_),
        next_(s_) {}

  // Its penalty over the prior's.
  double share() const { return s_.empty() ? 0 : share_; }

  void AddSlope(Span g) const {
    if (!s_.empty()) AddScaled(1, s_, g);
  }

  void Ascend(View x, View d, double sigma, double relaxation) {
    if (s_.empty()) return;
    Combine(share_ * sigma, x, 2 * share_ * sigma, d, next_);
    AddScaled(1, s_, next_);
    Combine(relaxation, next_, 1 - relaxation, s_, s_);
    structure_.ClipSignal(next_);
    AddScaled(-relaxation, next_, s_);
  }

  void Rebalance(double x_moved, double sigma) {
    if (s_.empty()) return;
    share_ *= Towards(share_ * sigma, kMovementShare * Distance(s_, anchor_) / x_moved);
    share_ = std::clamp(share_, 1e-3, 1e2);
    Copy(s_, anchor_);
  }

 private:
  const Structure& structure_;
  double share_ = 0.5;
  Vector s_;
  Vector anchor_;
  Vector next_;
};

class PrimalDual final : public Method {
 public:
  PrimalDual(const Instance& instance, const MethodSetup& setup, const Variant& variant)
      : instance_(instance),
        structure_(StructureOf(instance)),
        S_(structure_.synthesis.get()),
        variant_(variant),
        signs_(structure_),
        d_(instance.A.cols()) {
    const Index before = structure_.sensing->products();
    // A cold start's y is a subgradient far from the answer's.
    const View y = setup.y_is_given ? setup.y : View();
    const View field = structure_.has_field() || y.empty() ? setup.field : setup.Aty;
    prior_ = (variant.inner_steps && structure_.is_gradient ? MakeChambolleStep : MakePriorStep)(
        instance.penalty, structure_, field);
    Start(setup.x);
    const DataSetup data{instance, structure_, S_ != nullptr ? signal_ : x_, y,
                         setup.memory_budget};
    if (!variant.splits_residual) data_ = MakeExactStep(data);
    // A split ℓ1 fit has bounds on y, whose cost the gap cannot tell from the field's.
    const FitKind fit = instance.fit.kind();
    steers_by_gap_ = instance.penalty.bounds_dual() &&
                     (data_ || fit == FitKind::kBall || fit == FitKind::kQuadratic);
    if (!data_) data_ = MakeSplitStep(data);
    SetMetric();
    CountSince(before);
  }

  After Step() override {
    const Index before = structure_.sensing->products();
    AddScaled(relaxation_, d_, x_);
    if (S_ != nullptr) AddScaled(relaxation_, signal_move_, signal_);
    if (iterations_ == next_balance_) Rebalance();
    const bool measure = ++iterations_ % kMeasureEvery == 0;
    // An over-relaxed field lies outside its ball, which would cost the proof.
    relaxation_ = measure ? 1 : variant_.relaxation;
    prior_->Slope(d_);
    S_ != nullptr ? MoveCoefficients() : MoveSignal(x_, d_);
    prior_->Ascend(x_, d_, sigma_, relaxation_);
    CountSince(before);
    return measure ? After::kMeasure : After::kContinue;
  }

  void Observe(const Measurement& measurement) override { seen_ = measurement; }

  Iterate Current() override {
    if (answer_.empty()) answer_ = Vector::Uninitialized(x_.size());
    const View sparse = prior_->sparse();
    sparse.empty() ? Combine(1, x_, 1, d_, answer_) : Copy(sparse, answer_);
    structure_.EnforceSigns(answer_);
    if (structure_.is_gradient) FlattenRounding();
    return {.x = answer_,
            .y = data_->Dual(),
            .field = structure_.has_field() ? prior_->field() : View()};
  }

 private:
  // Where A is a product, the run counts only A's own.
  void CountSince(Index before) const {
    if (S_ != nullptr) instance_.A.CountProducts(structure_.sensing->products() - before);
  }

  // Adds to `signal` the multiple of `direction` that fits b best, and returns that multiple.
  double FitAlong(View direction, Span signal, Span residual) const {
    Vector image = Vector::Uninitialized(std::ssize(residual));
    structure_.sensing->Apply(direction, image);
    const double square = Dot(image, image);
    // A direction that A does not see would be magnified without bound.
    if (!(square > 1e-20 * Dot(direction, direction))) return 0;
    const double length = Dot(image, residual) / square;
    AddScaled(length, direction, signal);
    AddScaled(-length, image, residual);
    return length;
  }

  // A cold start is the best multiple of A*b, around the best constant if those are free. Its size
  // sets the first penalty for a warm start too.
  void Start(View guess) {
    const Operator& A = *structure_.sensing;
    Vector signal(A.cols());
    Vector residual = instance_.b;
    Vector direction(A.cols());
    for (Index plane = 0; structure_.is_gradient && plane < structure_.planes; ++plane) {
      Fill(1, Part(direction, plane, structure_.grid.size()));
      FitAlong(direction, signal, residual);
      Fill(0, direction);
    }
    const Fit& fit = instance_.fit;
    const bool constant_fits = fit.is_constraint() && fit.Violation(residual, instance_.b) == 0;
    A.Adjoint(residual, direction);
    const double length = constant_fits ? 0 : FitAlong(direction, signal, residual);
    if (S_ == nullptr) {
      x_ = std::move(signal);
    } else {
      x_ = Vector(S_->cols());
      S_->Adjoint(signal, x_);
    }
    sigma_ = first_sigma_ = FirstPenalty(length);
    least_sigma_ = sigma_ / kPenaltyRange;
    most_sigma_ = sigma_ * kPenaltyRange;
    if (!guess.empty()) Copy(guess, x_);
    anchor_ = x_;
    if (S_ == nullptr) return;
    signal_ = signal_move_ = slope_ = Vector(A.cols());
    S_->Apply(x_, signal_);
  }

  double FirstPenalty(double length) const {
    // The dual of l1-ball is a gradient, in the units of A*A·x.
    if (instance_.penalty.radius()) return length > 0 ? 0.1 / length : 1;
    const Norm& norm = instance_.penalty.norm();
    Vector coefficients = Vector::Uninitialized(norm.size());
    structure_.analysis ? structure_.analysis->Apply(x_, coefficients) : Copy(x_, coefficients);
    const View w = norm.weights();
    const double size = Norm({norm.layout().entries, norm.layout().planes}).Value(coefficients) /
                        static_cast<double>(norm.layout().entries);
    const double weight = w.empty() ? 1 : SumAbs(w) / static_cast<double>(w.size());
    const double sigma = kFirstPenalty * weight / size;
    return std::isnormal(sigma) ? sigma : 1;
  }

  void SetMetric() {
    Metric metric = prior_->MetricFor(sigma_);
    metric.identity += signs_.share() * sigma_;
    data_->SetMetric(metric);
  }

  // The gap is x's excess, which a larger penalty cuts, plus the cost of making the dual feasible,
  // which a smaller one cuts.
  double FactorByGap() const {
    const double loss = seen_.scaling_loss;
    const double excess = std::max(1 - seen_.lower_bound / seen_.objective - loss, seen_.violation);
    const double wanted = (structure_.analysis ? kAnalysisLoss : kSynthesisLoss) * excess;
    if (!(loss > 0)) return wanted > 0 ? 2 : 1;
    return std::clamp(std::pow(wanted / loss, 0.25), 0.5, 2.0);
  }

  void Review() {
    const double distance = std::max(seen_.gap, seen_.violation);
    const bool stalled = distance > kStalled * std::exchange(reviewed_distance_, distance);
    const bool high = sigma_ > kFarPenalty * first_sigma_;
    if (stalled && (high || sigma_ < first_sigma_ / kFarPenalty)) {
      (high ? most_sigma_ : least_sigma_) = first_sigma_ * std::sqrt(sigma_ / first_sigma_);
      sigma_ = first_sigma_;
    }
    next_review_ = 2 * iterations_;
  }

  void Rebalance() {
    // Without such a gap, the penalty follows how far x and its dual have moved.
    const bool by_gap = steers_by_gap_ && iterations_ <= kLongestSteering && seen_.lower_bound > 0;
    const bool moves_count = !by_gap || structure_.nonneg;
    double factor = 1;
    if (moves_count) {
      Subtract(x_, anchor_, anchor_);
      factor = Towards(sigma_, kMovementShare * prior_->Balance(anchor_));
    }
    sigma_ = std::clamp(sigma_ * (by_gap ? FactorByGap() : factor), least_sigma_, most_sigma_);
    if (moves_count) {
      signs_.Rebalance(Norm2(anchor_), sigma_);
      Copy(x_, anchor_);
    }
    if (iterations_ >= next_review_) Review();
    SetMetric();
    // Changes come ever more seldom, so each penalty has time to converge.
    next_balance_ += kMeasureEvery * (1 + iterations_ / (8 * kMeasureEvery));
  }

  void MoveSignal(View signal, Span slope) {
    signs_.AddSlope(slope);
    data_->Step(signal, slope, relaxation_);
    signs_.Ascend(signal, slope, sigma_, relaxation_);
  }

  // With SS* = I, the part of x that S does not see just follows its slope.
  void MoveCoefficients() {
    S_->Apply(d_, slope_);
    Copy(slope_, signal_move_);
    MoveSignal(signal_, signal_move_);
    Combine(1, signal_move_, 1 / sigma_, slope_, slope_);
    S_->Adjoint(slope_, d_);
    AddScaled(-1 / sigma_, prior_->field(), d_);
  }

  // If the answer is constant the least variation is 0, and only an exact 0 is within any gap of
  // it.
  void FlattenRounding() {
    const double largest = MaxAbs(answer_);
    const Index n = structure_.grid.size();
    for (Index i = 0; i < answer_.size(); ++i) {
      if (!(std::abs(answer_[i] - answer_[i / n * n]) <= kFlat * largest)) return;
    }
    for (Index plane = 0; plane < structure_.planes; ++plane) {
      Fill(answer_[plane * n], Part(answer_, plane, n));
    }
  }

  const Instance& instance_;
  const Structure structure_;
  const Operator* S_;
  const Variant variant_;
  std::unique_ptr<PriorStep> prior_;
  std::unique_ptr<DataStep> data_;
  SignStep signs_;

  // The last step led from x_ to x_ + d_, and the next starts from x_ + relaxation_·d_.
  Vector x_;
  Vector d_;
  double relaxation_ = 1;
  // With a synthesis: S times each of those, and times the slope.
  Vector signal_;
  Vector signal_move_;
  Vector slope_;

  double sigma_ = 1;
  double first_sigma_ = 1;
  double least_sigma_ = 1;
  double most_sigma_ = 1;
  Index next_review_ = kFirstReview;
  double reviewed_distance_ = INFINITY;
  Vector anchor_;  // x when its move was last looked at.
  bool steers_by_gap_ = false;
  Measurement seen_;
  Vector answer_;
  Index iterations_ = 0;
  Index next_balance_ = kMeasureEvery;
};

}  // namespace

MethodPtr MakePrimalDual(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(instance, setup, Variant{kRelaxation, false, false});
}

MethodPtr MakeCsalsa(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(instance, setup, Variant{1, true, true});
}

MethodPtr MakeSalsa(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(instance, setup, Variant{1, false, true});
}

MethodMemory PrimalDualMemory(const InstanceSizes& sizes) {
  return {8 * (24 * sizes.n + 18 * sizes.m), ProjectionBytes(sizes)};
}

}  // namespace pursuit
