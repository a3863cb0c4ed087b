#include "core/functions/loss_fit.h"

#include <algorithm>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/linalg/root.h"

namespace pursuit {
namespace {

// A sum this small beside its terms is rounding, which the certificate charges for.
constexpr double kBalanced = 1e-14;
// An entry at an end of its domain other than 0 still has this share of that end as its mobility.
constexpr double kLeastRoom = 1e-6;
constexpr int kMostRounds = 8;

// A typical size of v's entries.
double ScaleOf(View v) { return SumAbs(v) / static_cast<double>(v.size()) + 1e-100; }

}  // namespace

double Total(View v) {
  // The kernel's many short chains round little, and the sums of its blocks not at all.
  static const Loss::Block kOnes = [] {
    Loss::Block ones;
    ones.fill(1);
    return ones;
  }();
  long double sum = 0;
  for (std::size_t first = 0; first < v.size(); first += kOnes.size()) {
    const std::size_t count = std::min(kOnes.size(), v.size() - first);
    sum += Dot(v.subspan(first, count), View(kOnes).first(count));
  }
  return static_cast<double>(sum);
}

LossFit::LossFit(LossPtr loss, Vector data, Vector weights, bool intercept, double mu)
    : Fit(mu, Norm({.entries = data.size()})), inverse_mu_(1 / mu) {
  const Index m = data.size();
  Terms terms{std::move(loss), std::move(data), std::move(weights),   intercept,
              Vector(m),       Vector(m),       Vector(m, -HUGE_VAL), Vector(m, HUGE_VAL)};
  std::vector<double> positive;
  for (Index i = 0; i < m; ++i) {
    terms.has_zero_weights = terms.has_zero_weights || terms.weights[i] == 0;
    if (terms.weights[i] == 0) continue;
    const Loss::Range slopes = terms.loss->Slopes(terms.data[i]);
    terms.lower[i] = terms.weights[i] * slopes.lower;
    terms.upper[i] = terms.weights[i] * slopes.upper;
    terms.inverse_lower[i] = -1 / std::abs(terms.lower[i]);
    terms.inverse_upper[i] = 1 / std::abs(terms.upper[i]);
    if (terms.data[i] > 0) positive.push_back(terms.data[i]);
  }
  const auto middle = positive.begin() + std::ssize(positive) / 2;
  std::ranges::nth_element(positive, middle);
  terms.median = positive.empty() ? 1 : *middle;
  terms_ = std::make_shared<Terms>(std::move(terms));
}

FitPtr LossFit::WithMu(double mu, double intercept) const {
  return FitPtr(new LossFit(terms_, mu, absolute(), intercept));
}

FitPtr LossFit::PulledIn(double /*distance*/) const {
  return linear_beyond() ? WithMu(parameter(), guess_) : nullptr;
}

template <typename Body>
void LossFit::ForEachBlock(View v, double shift, Body body) const {
  Loss::Block block;
  for (Index first = 0; first < std::ssize(v); first += Loss::kBlock) {
    const Index count = std::min(Loss::kBlock, std::ssize(v) - first);
    const View weights = View(terms_->weights).subspan(first, count);
    for (Index i = 0; i < count; ++i) block[i] = v[first + i] - shift;
    for (Index i = 0; terms_->has_zero_weights && i < count; ++i)
      block[i] = weights[i] > 0 ? block[i] : 0;
    body(first, View(terms_->data).subspan(first, count), weights, Span(block).first(count));
  }
}

double LossFit::TakeIntercept(Span r, double guess) const {
  if (!has_intercept()) return 0;
  const auto slope_in_intercept = [&](double c) {
    Tangent sum{};
    ForEachBlock(r, c, [&](Index, View data, View weights, View block) {
      Loss::Block slopes;
      Loss::Block curvatures;
      const std::size_t count = block.size();
      terms_->loss->Derivatives(data, block, Span(slopes).first(count),
                                Span(curvatures).first(count));
      sum.value -= Dot(weights, View(slopes).first(count));
      sum.slope += Dot(weights, View(curvatures).first(count));
    });
    return sum;
  };
  // Outliers must not set the scale, which is that of the rounding in the answer.
  double scale = ScaleOf(r);
  for (int round = 0; linear_beyond() && round < kMostRounds; ++round) {
    double sum = 0;
    for (const double value : r) sum += std::min(std::abs(value), scale);
    if (std::exchange(scale, sum / static_cast<double>(r.size()) + 1e-100) < 4 * scale) break;
  }
  const double c = FindRoot(slope_in_intercept, guess, scale);
  for (double& value : r) value -= c;
  return c;
}

double LossFit::Sum(View r) const {
  double sum = 0;
  ForEachBlock(r, 0, [&](Index, View data, View weights, View block) {
    Loss::Block values;
    terms_->loss->Values(data, block, Span(values).first(block.size()));
    sum += Dot(weights, View(values).first(block.size()));
  });
  return sum * inverse_mu_;
}

void LossFit::Derivatives(View r, Span y, Span curvatures) const {
  ForEachBlock(r, 0, [&](Index first, View data, View weights, View block) {
    const Span slope = y.subspan(first, block.size());
    const Span curvature = curvatures.subspan(first, block.size());
    terms_->loss->Derivatives(data, block, slope, curvature);
    for (const Span part : {slope, curvature}) {
      Multiply(weights, part, part);
      Scale(inverse_mu_, part, part);
    }
  });
}

double LossFit::Violation(View r) const {
  double excess = 0;
  ForEachBlock(r, 0, [&](Index, View data, View, View block) {
    excess = std::max(excess, terms_->loss->Excess(data, block));
  });
  return std::min(1.0, excess / terms_->median);
}

double LossFit::Misfit(View r) const {
  if (Sum(Vector(std::ssize(r))) > 0) return HUGE_VAL;
  double square = 0;
  ForEachBlock(r, 0, [&](Index, View, View, View block) { square += Dot(block, block); });
  return std::sqrt(square);
}

void LossFit::Clip(Span y) const {
  for (Index i = 0; i < std::ssize(y); ++i)
    y[i] = std::min(std::max(y[i], Domain(i).lower), Domain(i).upper);
}

Vector LossFit::Mobility(View y) const {
  Vector mobility = Vector::Uninitialized(std::ssize(y));
  for (Index i = 0; i < mobility.size(); ++i) {
    const auto [lower, upper] = Domain(i);
    mobility[i] = std::min((1 + kLeastRoom) * upper - y[i], y[i] - (1 + kLeastRoom) * lower);
  }
  return mobility;
}

void LossFit::Balance(View mobility, Span v) const {
  const double total = has_intercept() ? SumAbs(mobility) : 0;
  if (total > 0) AddScaled(-Total(v) / total, mobility, v);
}

void LossFit::Admit(Span y) const {
  for (int round = 0; round < kMostRounds; ++round) {
    Clip(y);
    if (!has_intercept()) return;
    Balance(Mobility(y), y);
    if (Admits(y)) return;
  }
}

double LossFit::Value(View r) const {
  if (!has_intercept()) return Sum(r);
  Vector rest(r);
  TakeIntercept(rest);
  return Sum(rest);
}

void LossFit::Subgradient(View r, Span y) const {
  Vector rest(r);
  Vector curvatures = Vector::Uninitialized(rest.size());
  TakeIntercept(rest);
  if (Violation(rest) > 0) return Fill(0, y);
  Derivatives(rest, y, curvatures);
  if (!has_intercept()) return;
  // What is left of the sum belongs to the measurements at a kink, or at the edge of the domain.
  const double rounding = 1e-14 * ScaleOf(r);
  for (Index i = 0; i < rest.size(); ++i) {
    const bool at_kink = curvatures[i] == 0 && std::abs(rest[i]) <= rounding;
    if (at_kink) y[i] = 0;
    rest[i] = at_kink ? terms_->weights[i] : 0;
  }
  Balance(SumAbs(rest) > 0 ? rest : curvatures, y);
  if (!Admits(y)) Admit(y);
}

Loss::Proximal LossFit::ProxAt(Index i, double u, double t) const {
  const double step = t * inverse_mu_ * terms_->weights[i];
  return step > 0 ? terms_->loss->Prox(terms_->data[i], u, step) : Loss::Proximal{u, 1};
}

double LossFit::ProxIntercept(View u, double t) const {
  if (!has_intercept()) return 0;
  const auto slope_in_intercept = [&](double c) {
    Tangent sum{};
    for (Index i = 0; i < std::ssize(u); ++i) {
      const auto [r, derivative] = ProxAt(i, u[i] - c, t);
      sum.value += r - (u[i] - c);
      sum.slope += 1 - derivative;
    }
    return sum;
  };
  return FindRoot(slope_in_intercept, 0, ScaleOf(u));
}

void LossFit::Prox(View u, double t, Span r) const {
  const double c = ProxIntercept(u, t);
  for (Index i = 0; i < std::ssize(u); ++i) r[i] = c + ProxAt(i, u[i] - c, t).r;
}

ProxJacobian LossFit::Linearize(View u, double t) const {
  const Index m = std::ssize(u);
  const double c = ProxIntercept(u, t);
  ProxJacobian jacobian{Vector(m)};
  ProxJacobian::RankOne shift;
  for (Position i = 0; i < m; ++i) {
    jacobian.diagonal[i] = ProxAt(i, u[i] - c, t).derivative;
    if (!has_intercept() || jacobian.diagonal[i] == 1) continue;
    shift.positions.push_back(i);
    shift.values.push_back(1 - jacobian.diagonal[i]);
  }
  if (shift.values.empty()) return jacobian;
  Scale(1 / std::sqrt(SumAbs(shift.values)), shift.values, shift.values);
  jacobian.terms.push_back(std::move(shift));
  return jacobian;
}

double LossFit::Conjugate(View y, double scale) const {
  double sum = 0;
  ForEachBlock(y, 0, [&](Index first, View data, View weights, Span block) {
    const double factor = scale * parameter();
    const View lower = View(terms_->lower).subspan(first);
    const View upper = View(terms_->upper).subspan(first);
    for (std::size_t i = 0; i < block.size(); ++i) {
      const double slope = std::min(std::max(block[i] * factor, lower[i]), upper[i]);
      block[i] = weights[i] > 0 ? slope / weights[i] : 0;
    }
    Loss::Block values;
    terms_->loss->Conjugates(data, block, Span(values).first(block.size()));
    sum += Dot(weights, View(values).first(block.size()));
  });
  return sum * inverse_mu_;
}

double LossFit::DualGauge(View y) const {
  if (has_intercept() && !(std::abs(Total(y)) <= kBalanced * SumAbs(y))) return HUGE_VAL;
  // A zero at an end that is zero gives a NaN, which std::max passes over.
  const View lower = terms_->inverse_lower;
  const View upper = terms_->inverse_upper;
  double below = 0;
  double above = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    below = std::max(below, y[i] * lower[i]);
    above = std::max(above, y[i] * upper[i]);
  }
  const double gauge = std::max(below, above);
  return gauge * parameter();
}

}  // namespace pursuit
