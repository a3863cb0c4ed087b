// A smooth loss by proximal Newton steps on a working set. A step minimises over the support and
// the columns that most want to join it, by a few weighted lassos that are each followed by a line
// search. It then takes one product to see what all the other columns want.

#include "core/solvers/losses/proximal_newton.h"

#include <algorithm>

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/solvers/column_workspace.h"
#include "core/solvers/lasso/working_set.h"
#include "core/solvers/losses/quadratic_model.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// An operator that is no matrix gives each column for a product, which pays up to this size.
constexpr Index kMostImplicitEntries = Index{1} << 24;
// A step adds as many groups as the support has, and at least this many.
constexpr Index kFewestAdded = 32;
// A set costs the square of its size, so beyond this it grows more slowly.
constexpr Index kCheapSet = 128;
// Groups that are nearly in are worth having too: they save a step if they come in.
constexpr double kNearlyIn = 0.93;
// While groups are still coming in, a step need only cut the error to this fraction.
constexpr double kOuterReduction = 0.05;
// Likewise for one weighted lasso.
constexpr double kInnerReduction = 0.01;
constexpr int kMostNewtonSteps = 40;
constexpr int kMostIdleSteps = 6;
// The least share of the secant that stands in for a curvature of 0.
constexpr double kLeastDamping = 1e-6;

class ProximalNewton final : public Method {
 public:
  ProximalNewton(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        fit_(*instance.fit->loss()),
        norm_(instance.penalty().norm()),
        settings_(setup.Settings()),
        scalar_(IsScalar(instance)),
        x_(StartFrom(setup.x, A_.cols())),
        Ax_(StartFrom(setup.Ax, A_.rows())),
        r_(A_.rows()),
        y_(A_.rows()),
        curvatures_(A_.rows()),
        image_(A_.rows()),
        trial_(A_.rows()),
        Aty_(A_) {
    std::shared_ptr<QuadraticModel>& kept =
        setup.in_batch ? model_
                       : ColumnWorkspace::Of(instance).Get<std::shared_ptr<QuadraticModel>>();
    if (!kept) {
      kept = std::make_shared<QuadraticModel>(
          A_, GramCapacity(SizesOf(instance, setup.memory_budget)), fit_.has_intercept());
    }
    model_ = kept;
    if (instance.bounds) instance.Confine(x_);
    if ((setup.Ax.empty() || instance.bounds) && SumAbs(x_) > 0) A_.Apply(x_, Ax_);
    if (!scalar_) group_lengths_ = Vector(Norm(norm_).Magnitudes(A_.norms().columns));
    Subtract(instance.b, Ax_, r_);
    intercept_ = fit_.TakeIntercept(r_);
    Settle();
    first_value_ = value_;
    if (const std::optional<double> multiple = MultipleOfStart(setup, y_, 1e-9)) {
      first_Aty_ = Vector(setup.Aty);
      Scale(*multiple, first_Aty_, first_Aty_);
    } else {
      Aty_.Take(y_);
    }
  }

  After Step() override {
    if (fit_.Violation(r_) > 0) return After::kExhausted;
    const bool all_in = ChooseSet();
    if (!set_.terms.empty() && !model_->Hold(set_)) return After::kExhausted;
    const Index count = std::ssize(set_.columns);
    Vector x(count);
    Vector c(count);
    for (Index i = 0; i < count; ++i) {
      x[i] = x_[set_.columns[i]];
      c[i] = Correlations()[set_.columns[i]];
    }
    // An x that was thought accurate and is still not proved must be more so.
    const double error = Error(x, c);
    const double accuracy = all_in ? std::min(1.0, error / 4) : kOuterReduction * error;
    const double before = value_ + Penalty(x);
    const bool moved = count > 0 && Descend(accuracy, x, c);
    for (Index i = 0; i < count; ++i) x_[set_.columns[i]] = x[i];
    if (moved) Recompute(x);
    const double objective = value_ + Penalty(x);
    // Only a loss that the free columns can take to 0 falls so far at no penalty.
    if (Penalty(x) == 0 && objective < 1e-12 * first_value_ && std::isinf(fit_.Misfit(r_)))
      return After::kOptimal;
    const bool gained = error < least_error_ / 2 || objective < (1 - 1e-5) * before;
    idle_steps_ = gained ? 0 : idle_steps_ + 1;
    least_error_ = std::min(least_error_, error);
    return !moved || idle_steps_ > kMostIdleSteps ? After::kExhausted : After::kMeasure;
  }

  Iterate Current() override {
    Iterate iterate{.x = x_, .y = y_, .Ax = Ax_, .Aty = Correlations(), .record = &Aty_};
    if (!instance_.bounds) return iterate;
    // The bounds take what presses on them of the correlations that the penalty cannot.
    fields_.assign(2, Vector(Correlations()));
    for (Index j = 0; j < x_.size(); ++j) {
      const double weight = norm_.weight(j);
      const double slope =
          x_[j] == 0 ? std::clamp(fields_[0][j], -weight, weight)
                     : std::copysign(weight, x_[j]) + instance_.penalty().ridge(j) * x_[j];
      fields_[1][j] = instance_.bounds->Supported(j, fields_[0][j] - slope, x_[j]);
      fields_[0][j] -= fields_[1][j];
    }
    iterate.fields = ViewsOf(fields_);
    return iterate;
  }

  void Keep(Archive& archive) override {
    archive(*model_, x_, Ax_, intercept_, r_, value_, y_, curvatures_, first_value_, damping_,
            least_error_, idle_steps_);
    if (archive.restoring()) Aty_.Take(y_);
  }

 private:
  // Whether a bound keeps this entry from following a pull.
  bool IsPressed(Position j, double pull, double x) const {
    return instance_.bounds && instance_.bounds->Supported(j, pull, x) != 0;
  }

  View Correlations() const { return Aty_.product().empty() ? first_Aty_ : Aty_.product(); }

  // Finds the y that goes with a residual whose intercept is the best.
  void Settle() {
    value_ = fit_.Sum(r_);
    fit_.Derivatives(r_, y_, curvatures_);
    if (fit_.Violation(r_) > 0) return Fill(0, y_);
    fit_.Balance(curvatures_, y_);
  }

  // Finds the products and the residual from the set's x, since they have gathered the rounding of
  // each move.
  void Recompute(View x) {
    model_->Sum(x, Ax_);
    for (Index i = 0; i < r_.size(); ++i) r_[i] = instance_.b[i] - Ax_[i] - intercept_;
    intercept_ += fit_.TakeIntercept(r_, 0);
    Settle();
    Aty_.Take(y_);
  }

  // Returns whether the set has every group that wants to come in.
  bool ChooseSet() {
    const bool nonneg = norm_.layout().nonneg;
    const Vector group_sizes(scalar_ ? View() : norm_.Magnitudes(x_));
    const View sizes = scalar_ ? x_ : group_sizes;
    const View pulls = scalar_ ? Correlations() : norm_.Magnitudes(Correlations());
    const View lengths = scalar_ ? A_.norms().columns : group_lengths_;
    Positions groups;
    List<std::pair<double, Position>> candidates;
    Index wanting = 0;
    for (Position g = 0; g < norm_.groups(); ++g) {
      const double pull = nonneg ? pulls[g] : std::abs(pulls[g]);
      if (sizes[g] != 0) {
        groups.push_back(g);
      } else if (pull > kNearlyIn * norm_.weight(g) && !IsPressed(g, pulls[g], 0)) {
        candidates.emplace_back((norm_.weight(g) - pull) / lengths[g], g);
        wanting += pull > norm_.weight(g) ? 1 : 0;
      }
    }
    const Index fewest = std::max(kFewestAdded, std::lround(std::sqrt(A_.cols())));
    const Index support = std::ssize(groups);
    const Index growth = std::max({fewest * norm_.groups() / A_.cols(),
                                   std::min(support, kCheapSet + support / 3), Index{1}});
    const Index added = std::min(std::ssize(candidates), growth);
    std::ranges::nth_element(candidates, candidates.begin() + added);
    for (Index i = 0; i < added; ++i) groups.push_back(candidates[i].second);
    DescribeSet(groups, lengths);
    return wanting <= added;
  }

  // The terms are those of μ times the problem, whose curvatures do not change along a path.
  void DescribeSet(const Positions& groups, View lengths) {
    const double mu = fit_.parameter();
    Multiply(curvatures_, instance_.b, trial_);
    const double length = Norm2(y_);
    const double rounding = 2e-16 * (length + Norm2(trial_));
    set_ = {};
    for (const Position g : groups) {
      const double weight = norm_.weight(g);
      const double scale = weight > 0 ? weight : 1e-3 * lengths[g] * length;
      set_.terms.push_back({0, mu * weight, mu * instance_.penalty().ridge(g),
                            mu * (0.3 * settings_.tolerance * scale + rounding * lengths[g]),
                            norm_.layout().nonneg});
    }
    if (scalar_) {
      set_.columns = groups;
      for (const Position j : groups) {
        set_.group_of.push_back(static_cast<Position>(set_.group_of.size()));
        if (const auto& box = instance_.bounds)
          set_.bounds.push_back({box->bounds().lower[j], box->bounds().upper[j]});
      }
      return;
    }
    Positions place(norm_.groups(), -1);
    for (Position k = 0; k < std::ssize(groups); ++k) place[groups[k]] = k;
    std::vector<std::pair<Position, Position>> members;
    norm_.ForEachCoordinate([&](Index i, Index g, bool) {
      if (place[g] >= 0) members.emplace_back(place[g], i);
    });
    std::ranges::sort(members);
    for (const auto& [k, j] : members) {
      set_.group_of.push_back(k);
      set_.columns.push_back(j);
    }
  }

  // The 2-norm of each group of the set.
  Vector GroupNorms(View v) const {
    Vector sizes(set_.groups());
    for (std::size_t i = 0; i < v.size(); ++i) sizes[set_.group_of[i]] += v[i] * v[i];
    for (double& size : sizes) size = std::sqrt(size);
    return sizes;
  }

  double Penalty(View x) const {
    const Vector sizes = GroupNorms(x);
    double sum = 0;
    for (Index g = 0; g < sizes.size(); ++g)
      sum += sizes[g] * (set_.terms[g].threshold + set_.terms[g].ridge * sizes[g] / 2);
    return sum / fit_.parameter();
  }

  // How far the correlations c are from making x optimal, in units of what is tolerated.
  double Error(View x, View c) const {
    const Vector sizes = GroupNorms(x);
    Vector miss(std::ssize(x));
    for (Index i = 0; i < miss.size(); ++i) {
      const Coordinate& term = set_.terms[set_.group_of[i]];
      const double size = sizes[set_.group_of[i]];
      miss[i] =
          fit_.parameter() * c[i] - (size > 0 ? (term.threshold / size + term.ridge) * x[i] : 0);
      if (term.nonneg && x[i] == 0) miss[i] = std::max(miss[i], 0.0);
      if (IsPressed(set_.columns[i], miss[i], x[i])) miss[i] = 0;
    }
    const Vector misses = GroupNorms(miss);
    double error = 0;
    for (Index g = 0; g < sizes.size(); ++g) {
      const Coordinate& term = set_.terms[g];
      error = std::max(error, (misses[g] - (sizes[g] > 0 ? 0 : term.threshold)) / term.tolerated);
    }
    return error;
  }

  // What c will be once the intercept has settled.
  Vector Centred(View c) const {
    Vector centred(c);
    if (fit_.has_intercept()) AddScaled(-Total(y_), model_->Means(), centred);
    return centred;
  }

  // The model's weights. Where the loss is flatter than a share of its secant, that stands in.
  View Weights() {
    const double mu = fit_.parameter();
    const double least = 1e-8 * SumAbs(r_) / static_cast<double>(r_.size()) + 1e-100;
    for (Index i = 0; i < r_.size(); ++i)
      trial_[i] =
          mu * std::max(curvatures_[i], damping_ * std::abs(y_[i]) / (std::abs(r_[i]) + least) *
                                            (curvatures_[i] > 0 ? kLeastDamping : 1));
    return trial_;
  }

  // Newton steps on the set. Returns whether any was taken.
  bool Descend(double accuracy, Vector& x, Span c) {
    const double mu = fit_.parameter();
    double error = Error(x, c);
    double rate = 0;  // Of the last step, if its weights were old.
    int steps = 0;
    for (; steps < kMostNewtonSteps && error > accuracy; ++steps) {
      const View weights = Weights();
      rate = std::max(rate, model_->Drift(weights));
      const bool fresh = model_->ShouldRefresh(rate, error / accuracy);
      if (fresh) model_->Refresh(weights);
      Vector target = x;
      Scale(mu, y_, image_);
      Scale(mu, c, c);
      const double enough =
          std::max(accuracy / 2, kInnerReduction * error * std::min(1.0, 10 * rate));
      const std::optional<double> shift =
          model_->Minimise(set_, image_, c, enough, settings_.memory_budget, target);
      const double length = shift ? Search(target, *shift, x) : 0;
      if (length == 0 && (fresh || Interrupted())) break;
      damping_ = std::clamp(length == 1 ? damping_ / 5 : damping_ * 10, kLeastDamping, 1.0);
      fit_.Derivatives(r_, y_, curvatures_);
      model_->Correlate(y_, c);
      const double previous = std::exchange(error, Error(x, Centred(c)));
      rate = fresh ? 0 : error / previous;
    }
    return steps > 0;
  }

  // Moves x and the residual towards the target while that pays. Returns the share of the way.
  double Search(View target, double shift, Vector& x) {
    Vector move(target);
    Subtract(move, x, move);
    model_->Sum(move, image_);
    for (double& value : image_) value += shift;
    const double penalty = Penalty(x);
    const double slope = Penalty(target) - penalty - Dot(y_, image_);
    Multiply(y_, r_, trial_);
    const double rounding = 1e-14 * (value_ + penalty + SumAbs(trial_));
    Vector point(target);
    for (double length = 1; length > 1e-70 && !Interrupted();) {
      Combine(1, r_, -length, image_, trial_);
      const double value = fit_.Sum(trial_);
      const double rise = value - value_ + Penalty(point) - penalty;
      const bool inside = fit_.Violation(trial_) == 0;
      if (inside && rise <= 1e-4 * length * std::min(slope, 0.0) + rounding) {
        std::swap(r_, trial_);
        x = std::move(point);
        intercept_ += length * shift;
        value_ = value;
        return length;
      }
      // To the least of the parabola through what is known.
      length *= inside ? std::clamp(length * slope / (2 * (length * slope - rise)), 0.1, 0.5) : 0.5;
      Combine(1, x, length, move, point);
    }
    return 0;
  }

  const Instance& instance_;
  const Operator& A_;
  const LossFit& fit_;
  const Norm& norm_;
  const MethodSetup settings_;
  const bool scalar_;  // Each coordinate is a group of its own.
  std::shared_ptr<QuadraticModel> model_;
  ColumnSet set_;
  Vector group_lengths_;
  Vector x_;
  Vector Ax_;
  double intercept_ = 0;
  Vector r_;  // b − Ax − intercept.
  // The fit's value, slope and curvatures there.
  double value_ = 0;
  Vector y_;
  Vector curvatures_;
  Vector image_;
  Vector trial_;
  Vector first_Aty_;  // Until a product is taken.
  RecordedAdjoint Aty_;
  Fields fields_;
  double first_value_ = 0;
  double damping_ = 1e-2;
  double least_error_ = HUGE_VAL;
  int idle_steps_ = 0;
};

}  // namespace

bool SuitsProximalNewton(const Instance& instance) {
  const LossFit* loss = instance.fit->loss();
  if (loss == nullptr || !loss->is_smooth() || instance.priors.size() > 1 || instance.priors[0].K)
    return false;
  const Operator& A = instance.A;
  const Norm& norm = instance.penalty().norm();
  if (norm.layout().nonneg && norm.groups() < A.cols()) return false;
  if (instance.bounds && (!IsScalar(instance) || instance.synthesis() != nullptr)) return false;
  return A.IsMatrix() || HeldColumns::AreSparse(A) || A.rows() * A.cols() <= kMostImplicitEntries;
}

MethodPtr MakeProximalNewton(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<ProximalNewton>(instance, setup);
}

}  // namespace pursuit
