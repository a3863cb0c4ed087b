#include "core/model/prior_validation.h"

#include <algorithm>
#include <cmath>

#include "core/operators/checks.h"
#include "core/operators/transforms/priors.h"

namespace pursuit {
namespace {

absl::Status CheckWeights(const PriorTerm& prior, Index coefficients, const std::string& field) {
  Index groups = coefficients;
  if (!prior.groups.empty()) {
    if (std::ssize(prior.groups) != coefficients) {
      return Invalid("%s.groups has %d entries, but it needs one for each of the %d coefficients",
                     field, prior.groups.size(), coefficients);
    }
    std::vector<Index> sorted = prior.groups;
    std::ranges::sort(sorted);
    groups = std::unique(sorted.begin(), sorted.end()) - sorted.begin();
  }
  const Array& weights = prior.weights;
  if (!weights.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckValues(weights, field + ".weights"));
  if (weights.is_complex) return Invalid("%s.weights is complex, but weights must be real", field);
  if (weights.size() != groups) {
    return Invalid("%s.weights has %d entries, but it needs one for each of the %d %s", field,
                   weights.size(), groups, prior.groups.empty() ? "coefficients" : "groups");
  }
  const auto bad = std::ranges::find_if(weights.values, [](double w) { return w < 0; });
  if (bad == weights.values.end()) return absl::OkStatus();
  return Invalid("%s.weights[%d] is %g, but weights must not be negative", field,
                 bad - weights.values.begin(), *bad);
}

absl::Status CheckSignal(const PriorSpec& prior, ProblemInfo& info) {
  const Shape& own = info.op.input_shape;
  info.signal_shape = prior.shape.empty() ? own : prior.shape;
  if (!prior.shape.empty() &&
      (std::ssize(prior.shape) > kMostAxes || std::ranges::min(prior.shape) < 1 ||
       EntriesOf(prior.shape) != EntriesOf(own))) {
    return Invalid(
        "prior.shape is %s, but it must be one to %d lengths whose product is the operator's %d "
        "columns",
        ShapeText(prior.shape), kMostAxes, EntriesOf(own));
  }
  if (info.op.is_image && own.size() > 1 && info.signal_shape != own) {
    return Invalid("prior.shape is %s, but the operator's image has shape %s: leave it out",
                   ShapeText(prior.shape), ShapeText(own));
  }
  // The coefficients of a frame on four axes have five.
  if (std::ssize(info.signal_shape) > kMostAxes) info.signal_shape = {EntriesOf(own)};
  return absl::OkStatus();
}

absl::Status CheckBound(const Array& bound, const char* field, double wrong, Index n) {
  if (!bound.present()) return absl::OkStatus();
  PURSUIT_RETURN_IF_ERROR(CheckShape(bound, field));
  if (bound.is_complex) return Invalid("%s is complex, but bounds must be real", field);
  if (bound.size() != 1 && bound.size() != n) {
    return Invalid("%s has %d entries, but it must have one, or one for each of the signal's %d",
                   field, bound.size(), n);
  }
  const auto bad =
      std::ranges::find_if(bound.values, [=](double v) { return std::isnan(v) || v == wrong; });
  if (bad == bound.values.end()) return absl::OkStatus();
  return Invalid("%s[%d] is %g, but it must be a number or %g", field, bad - bound.values.begin(),
                 *bad, -wrong);
}

absl::Status CheckBounds(const PriorSpec& prior, ProblemInfo& info) {
  const Index n = EntriesOf(info.signal_shape);
  PURSUIT_RETURN_IF_ERROR(CheckBound(prior.lower, "prior.lower", HUGE_VAL, n));
  PURSUIT_RETURN_IF_ERROR(CheckBound(prior.upper, "prior.upper", -HUGE_VAL, n));
  for (Index i = 0; prior.upper.present() && i < std::max(prior.lower.size(), prior.upper.size());
       ++i) {
    const auto [lower, upper] = BoundsAt(prior, i);
    if (lower > upper) {
      return Invalid(
          "prior.upper is %g at entry %d, but it must be at least the lower bound there, %g", upper,
          i, lower);
    }
  }
  const bool any = prior.nonneg || prior.lower.present() || prior.upper.present();
  const bool only_signs =
      !prior.upper.present() && std::ranges::count(prior.lower.values, 0.0) == prior.lower.size();
  info.nonneg = any && only_signs && prior.kind == PriorKind::kL1 && prior.plus.empty();
  info.has_bounds = any && !info.nonneg;
  return absl::OkStatus();
}

absl::Status CheckTerm(const PriorTerm& term, const std::string& field, bool alone,
                       ProblemInfo& info) {
  const PriorEntry& entry = PriorOf(term.kind);
  PURSUIT_RETURN_IF_ERROR(CheckTransform(term, info.signal_shape, field));
  if (!(term.weight > 1e-100 && term.weight < 1e100)) {
    return Invalid("%s.weight is %g, but it must be above 0, from 1e-100 to 1e100", field,
                   term.weight);
  }
  if (!alone && entry.form == PriorForm::kSynthesis) {
    return Invalid("%s.kind is %s, which cannot be added to another prior: use frame-analysis",
                   field, entry.name);
  }
  const Index bands = BandsOf(term, info.signal_shape);
  info.bands += bands;
  info.is_complex = info.is_complex || term.basis.is_complex;
  return CheckWeights(term, (entry.ties_bands ? 1 : bands) * EntriesOf(info.signal_shape), field);
}

absl::Status CheckRidge(const Problem& problem) {
  const double ridge = problem.prior.ridge;
  const PriorEntry& entry = PriorOf(problem.prior.kind);
  if (!std::isfinite(ridge) || ridge < 0)
    return Invalid("prior.ridge is %g, but it must be finite and at least 0", ridge);
  if (ridge > 0 && problem.model.kind == ModelKind::kL1Ball) {
    return Invalid("prior.ridge does not apply to l1-ball, which has no penalty: use lasso");
  }
  if (ridge > 0 && (entry.form == PriorForm::kGradient || entry.form == PriorForm::kSynthesis)) {
    return Invalid("prior.ridge is not available with the %s prior: leave it out", entry.name);
  }
  return absl::OkStatus();
}

}  // namespace

std::pair<double, double> BoundsAt(const PriorSpec& prior, Index i) {
  const auto at = [i](const Array& bound, double none) {
    return bound.present() ? bound.values[i % bound.size()] : none;
  };
  return {std::max(at(prior.lower, -HUGE_VAL), prior.nonneg ? 0 : -HUGE_VAL),
          at(prior.upper, HUGE_VAL)};
}

absl::Status CheckPriors(const Problem& problem, const Options& options, const Limits& limits,
                         ProblemInfo& info) {
  const PriorSpec& prior = problem.prior;
  PURSUIT_RETURN_IF_ERROR(CheckSignal(prior, info));
  if (std::ssize(prior.plus) >= kMostPriors) {
    return Invalid("prior.plus has %d entries, but at most %d priors can be added up",
                   prior.plus.size(), kMostPriors);
  }
  const bool alone = prior.plus.empty();
  const std::vector<PriorTerm> terms = TermsOf(prior);
  info.bands = 0;
  for (std::size_t j = 0; j < terms.size(); ++j) {
    PURSUIT_RETURN_IF_ERROR(CheckTerm(
        terms[j], j == 0 ? "prior" : absl::StrFormat("prior.plus[%d]", j - 1), alone, info));
  }
  const PriorEntry& first = PriorOf(prior.kind);
  const Index bands = alone && first.ties_bands ? 1 : info.bands;
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(EntriesOf({bands, EntriesOf(info.signal_shape), info.columns}),
                  "the number of the prior's coefficients", limits));
  PURSUIT_RETURN_IF_ERROR(CheckBounds(prior, info));
  PURSUIT_RETURN_IF_ERROR(CheckRidge(problem));

  info.is_redundant = !alone || first.is_redundant();
  info.has_synthesis =
      alone && (first.form == PriorForm::kUnitary || first.form == PriorForm::kSynthesis);
  info.is_separable = !info.has_bounds && (info.has_synthesis || !info.is_redundant);
  if (options.debias && !info.is_separable) {
    return Invalid("options.debias is not available with %s: leave it out",
                   !alone ? "a sum of priors"
                          : absl::StrFormat("the %s prior%s", first.name,
                                            info.has_bounds ? " within bounds" : ""));
  }
  if (options.reweight > 0 && (!alone || prior.weight != 1)) {
    return Invalid("options.reweight needs a single prior, whose prior.weight is 1");
  }
  return absl::OkStatus();
}

}  // namespace pursuit
