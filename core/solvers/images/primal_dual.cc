// Primal-dual splitting between the priors and the measurements (Chambolle and Pock, "A First-Order
// Primal-Dual Algorithm for Convex Problems with Applications to Imaging"), in a metric that the
// data step can invert. Each prior has a dual of its own, and so have the bounds.
//
// Where the metric is exactly σK*K this is the method of alternating directions, so the same loop
// is also C-SALSA and SALSA (Afonso, Bioucas-Dias and Figueiredo, "An Augmented Lagrangian Approach
// to the Constrained Optimization Formulation of Imaging Inverse Problems", section III): σ is
// their μ, and −p/σ their d. The authors tune μ by hand. Here it follows the measured gap.

#include "core/kernels/arithmetic.h"
#include "core/operators/algebra/composite.h"
#include "core/solvers/images/data_step.h"
#include "core/solvers/images/dual_step.h"
#include "core/solvers/images/start.h"
#include "core/solvers/images/step_control.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// Tuned on some thirty problems of deblurring, inpainting, MRI and single-pixel cameras.
constexpr double kRelaxation = 1.8;
// The best ratios of the gap's dual part to its primal part.
constexpr double kAnalysisRatio = 12;
constexpr double kSynthesisRatio = 2;
// The bounds add a part to the first that σ does not control.
constexpr double kBoundedAnalysisRatio = 40;
// A further term's penalty stays within this factor of where it started, beside the first prior's.
constexpr double kShareRange = 300;
// The bounds' first penalty, as a share of the first prior's. Beside differences, a large one holds
// the smooth parts of x back.
constexpr double kBoundsShare = 0.5;
constexpr double kBoundsShareOfDifferences = 0.02;
constexpr Index kCirculantMeasureEvery = 10;
// A scanner's A*b is blurred, which makes the first σ too large, and the bounds' dual is slow to
// recover from that. Tuned on CT.
constexpr double kBoundedCirculantStart = 0.55;
// An operator that has taken this many circulant steps is far from a convolution.
constexpr Index kCirculantPatience = 2000;
// Differences this small beside an image's own values are rounding.
constexpr double kFlat = 1e-11;

struct SplittingOptions {
  double relaxation = 1;
  // The residual is a variable of its own even where the data step has a closed form.
  bool splits_residual = false;
  // Total variation goes through its proximal map.
  bool inner_steps = false;
};

// An instance without a Signal gets a flat one, sensed by its own operator.
Signal SignalOf(const Instance& instance) {
  if (instance.signal != nullptr) return *instance.signal;
  return {.sensing = Borrow(instance.A),
          .grid = Grid({instance.A.cols()}),
          .workspace = instance.workspace};
}

// A term with its penalty, as a share of the first prior's.
struct DualBlock {
  void Rebalance(double wanted) {
    share = std::clamp(share * Towards(share, wanted), first_share / kShareRange,
                       first_share * kShareRange);
  }

  void Keep(Archive& archive) {
    if (step) archive(*step, first_share, share);
  }

  std::unique_ptr<DualStep> step;
  double first_share = 1;
  double share = first_share;
};

class PrimalDual final : public Method {
 public:
  PrimalDual(const Instance& instance, const MethodSetup& setup, const SplittingOptions& options)
      : instance_(instance),
        signal_(SignalOf(instance)),
        S_(signal_.synthesis.get()),
        options_(options),
        memory_budget_(setup.memory_budget),
        d_(instance.A.cols()) {
    const Index before = signal_.sensing->products();
    ColdStart start = FindColdStart(instance, signal_);
    anchor_ = x_ = setup.x.empty() ? std::move(start.x) : Vector(setup.x);
    if (S_ != nullptr) {
      values_ = values_move_ = Vector(S_->rows());
      S_->Apply(x_, values_);
    }
    // A cold start's y is a subgradient far from the answer's.
    const View y = setup.y_is_given ? setup.y : View();
    AddBlocks(instance.is_separable() && !y.empty() ? FieldViews{setup.Aty} : setup.fields,
              start.penalties);

    const DataSetup data{instance, signal_, S_ != nullptr ? values_ : x_, y, setup.memory_budget};
    control_ = StepControl(ChooseDataStep(data, start.penalties.front()));
    SetMetric();
    CountSince(before);
  }

  After Step() override {
    const Index before = signal_.sensing->products();
    AddScaled(relaxation_, d_, x_);
    if (S_ != nullptr) AddScaled(relaxation_, values_move_, values_);
    if (iterations_ == split_at_) SplitResidual();
    if (control_.IsDue(iterations_)) Rebalance();
    const bool measure = control_.IsMeasured(++iterations_);
    // An over-relaxed field lies outside its ball, which would cost the proof.
    relaxation_ = measure ? 1 : options_.relaxation;

    priors_.front().step->Slope(d_);
    for (const DualBlock& prior : std::span(priors_).subspan(1)) AddSlope(prior, d_);
    if (S_ != nullptr) {
      MoveCoefficients();
    } else {
      MoveSignal(x_, d_);
    }
    for (const DualBlock& prior : priors_) prior.step->Ascend(x_, d_, Sigma(prior), relaxation_);
    CountSince(before);
    return measure ? After::kMeasure : After::kContinue;
  }

  void Observe(const Measurement& measurement) override { control_.Observe(measurement); }

  Iterate Current() override {
    const Span x = Scratch(answer_, x_.size());
    Combine(1, x_, 1, d_, x);
    if (const View sparse = priors_.front().step->sparse(); priors_.size() == 1 && !sparse.empty())
      Copy(sparse, x);
    if (instance_.priors.front().normal.identity == 0) FlattenRounding();
    if (instance_.bounds) instance_.Confine(x);
    Iterate iterate{.x = x, .y = data_->Dual()};
    if (instance_.is_separable()) return iterate;
    for (const DualBlock& prior : priors_) iterate.fields.push_back(prior.step->field());
    if (bounds_.step) iterate.fields.push_back(bounds_.step->field());
    return iterate;
  }

  void Keep(Archive& archive) override {
    archive(control_, x_, d_, relaxation_, values_, values_move_, anchor_, iterations_);
    for (DualBlock& prior : priors_) archive(prior);
    archive(bounds_);
    if (archive.restoring() && split_at_ && iterations_ > *split_at_) SplitResidual();
    archive(*data_);
  }

 private:
  void AddBlocks(FieldViews fields, const std::vector<double>& penalties) {
    fields.resize(instance_.priors.size() + 1);
    for (std::size_t j = 0; j < instance_.priors.size(); ++j) {
      const Term& term = instance_.priors[j];
      std::unique_ptr<DualStep> step =
          options_.inner_steps ? MakeChambolleStep(term, fields[j]) : nullptr;
      priors_.push_back(
          {step ? std::move(step) : MakeDualStep(term, fields[j]), penalties[j] / penalties[0]});
    }
    if (!instance_.bounds) return;
    const bool beside_differences = priors_.front().step->normal().identity == 0;
    bounds_ = {MakeDualStep(*instance_.bounds, fields.back()),
               beside_differences ? kBoundsShareOfDifferences : kBoundsShare};
  }

  // Makes the cheapest data step that suits, and returns the settings for σ that go with it.
  StepControl::Options ChooseDataStep(const DataSetup& data, double first_sigma) {
    if (!options_.splits_residual) data_ = MakeExactStep(data);
    StepControl::Options control{.first_sigma = first_sigma};
    // A split fit that is not round has bounds on y, whose cost the gap cannot tell from the
    // fields'.
    if (instance_.bounds_dual() && (data_ || instance_.fit->is_round())) {
      const double analysis = instance_.bounds ? kBoundedAnalysisRatio : kAnalysisRatio;
      control.best_ratio = instance_.priors.front().K ? analysis : kSynthesisRatio;
    }
    if (!data_ && !options_.inner_steps && SuitsCirculantStep(data)) {
      data_ = MakeCirculantStep(data);
      control.measure_every = kCirculantMeasureEvery;
      if (instance_.bounds) control.first_sigma *= kBoundedCirculantStart;
      if (!signal_.spectrum.nearly_circulant) split_at_ = kCirculantPatience;
    }
    if (!data_) data_ = MakeSplitStep(data);
    return control;
  }

  double Sigma(const DualBlock& block) const { return block.share * control_.sigma(); }

  // Where A is a product, the run counts only A's own.
  void CountSince(Index before) const {
    if (S_ != nullptr) instance_.A.CountProducts(signal_.sensing->products() - before);
  }

  void SetMetric() {
    Metric metric;
    for (const DualBlock& prior : priors_) metric.Add(Sigma(prior), prior.step->normal());
    if (bounds_.step) metric.identity += Sigma(bounds_);
    // Total variation along sides of 1 alone leaves nothing.
    if (metric.Bound() == 0) metric.identity = control_.sigma();
    data_->SetMetric(metric);
  }

  void SplitResidual() {
    const Vector y(data_->Dual());
    data_ = nullptr;
    data_ = MakeSplitStep({instance_, signal_, S_ != nullptr ? values_ : x_, y, memory_budget_});
    SetMetric();
  }

  void Rebalance() {
    const bool moves_count =
        !control_.SteersByGap(iterations_) || bounds_.step || priors_.size() > 1;
    double balance = 0;
    if (moves_count) {
      Subtract(x_, anchor_, anchor_);
      balance = priors_.front().step->Balance(anchor_);
    }
    control_.Change(iterations_, balance);
    for (DualBlock& prior : std::span(priors_).subspan(1))
      prior.Rebalance(prior.step->Balance(anchor_) / balance);
    if (bounds_.step)
      bounds_.Rebalance(kMovementShare * bounds_.step->Balance(anchor_) / control_.sigma());
    if (moves_count) Copy(x_, anchor_);
    SetMetric();
  }

  void AddSlope(const DualBlock& block, Span g) {
    const Span slope = Scratch(scratch_, std::ssize(g));
    block.step->Slope(slope);
    AddScaled(1, slope, g);
  }

  // Replaces the priors' slope by the signal's move.
  void MoveSignal(View signal, Span slope) {
    if (bounds_.step) AddScaled(1, bounds_.step->field(), slope);
    data_->Step(signal, slope, relaxation_);
    if (bounds_.step) bounds_.step->Ascend(signal, slope, Sigma(bounds_), relaxation_);
  }

  // With SS* = I, the part of x that S does not see just follows its slope.
  void MoveCoefficients() {
    const Span slope = Scratch(scratch_, S_->rows());
    S_->Apply(d_, slope);
    Copy(slope, values_move_);
    MoveSignal(values_, values_move_);
    Combine(1, values_move_, 1 / control_.sigma(), slope, slope);
    S_->Adjoint(slope, d_);
    AddScaled(-1 / control_.sigma(), priors_.front().step->field(), d_);
  }

  // If the answer is constant the least variation is 0, and only an exact 0 is within any gap of
  // it.
  void FlattenRounding() {
    const double largest =
        std::max(MaxAbs(answer_), instance_.rounding / kFlat / std::sqrt(answer_.size()));
    const Metric normal = instance_.priors.front().normal;
    const Grid& grid = signal_.grid;
    const auto source = [&](Index i) {
      for (int a = 0; a < grid.axes(); ++a) {
        if (normal.laplacian[a] > 0) i -= grid.axis(a).Of(i) * grid.axis(a).inner;
      }
      return i;
    };
    for (Index i = 0; i < answer_.size(); ++i) {
      if (!(std::abs(answer_[i] - answer_[source(i)]) <= kFlat * largest)) return;
    }
    for (Index i = 0; i < answer_.size(); ++i) answer_[i] = answer_[source(i)];
  }

  const Instance& instance_;
  const Signal signal_;
  const Operator* S_;
  const SplittingOptions options_;
  const Index memory_budget_;
  StepControl control_{StepControl::Options{}};
  std::vector<DualBlock> priors_;
  DualBlock bounds_;
  std::unique_ptr<DataStep> data_;
  std::optional<Index> split_at_;  // The iteration at which a split step takes its place.

  // The last step led from x_ to x_ + d_, and the next starts from x_ + relaxation_·d_.
  Vector x_;
  Vector d_;
  double relaxation_ = 1;
  // With a synthesis: S times each of those.
  Vector values_;
  Vector values_move_;
  Vector anchor_;  // x when its move was last looked at.
  Vector scratch_;
  Vector answer_;
  Index iterations_ = 0;
};

}  // namespace

MethodPtr MakePrimalDual(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(instance, setup, SplittingOptions{.relaxation = kRelaxation});
}

MethodPtr MakeCsalsa(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(
      instance, setup, SplittingOptions{.splits_residual = true, .inner_steps = true});
}

MethodPtr MakeSalsa(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<PrimalDual>(instance, setup, SplittingOptions{.inner_steps = true});
}

}  // namespace pursuit
