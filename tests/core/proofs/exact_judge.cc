#include "tests/core/proofs/exact_judge.h"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <utility>

namespace pursuit::testing {
namespace {

constexpr double kEpsilon = DBL_EPSILON;
// How far a reported bound may pass the judge's, as a fraction of the objective.
constexpr double kSlack = 1e-8;
// Guesses at the rounding in an entry of A*y, beside the lengths of y and of its column.
constexpr double kRoundings[] = {3e-16, 1e-14, 1e-11};

Quad Length(const Quads& v) { return Sqrt(Dot(v, v)); }

Quad SumAbs(const Quads& v) {
  Quad sum = 0;
  for (const Quad a : v) sum += Abs(a);
  return sum;
}

Quad MaxAbs(const Quads& v) {
  Quad most = 0;
  for (const Quad a : v) most = std::max(most, Abs(a));
  return most;
}

Quads Minus(Quads u, const Quads& v) {
  AddScaled(-1, v, u);
  return u;
}

// The nearest point to u with Cu = 0, in units of `scales`. An entry of scale 0 becomes 0. A row
// that is within `dependence` of the span of the others counts as in it.
Quads Project(const QuadMatrix& C, const Quads& scales, double dependence, Quads u) {
  QuadMatrix basis;
  const auto remove = [&](Quads& v) {
    for (int round = 0; round < 2; ++round) {
      for (const Quads& direction : basis) AddScaled(-Dot(direction, v), direction, v);
    }
  };
  for (Quads row : C) {
    for (std::size_t i = 0; i < u.size(); ++i) row[i] *= scales[i];
    const Quad before = Length(row);
    remove(row);
    const Quad after = Length(row);
    if (after <= dependence * before) continue;
    for (Quad& entry : row) entry /= after;
    basis.push_back(std::move(row));
  }
  for (std::size_t i = 0; i < u.size(); ++i) u[i] = scales[i] > 0 ? u[i] / scales[i] : 0;
  remove(u);
  for (std::size_t i = 0; i < u.size(); ++i) u[i] *= scales[i];
  return u;
}

// The numbers that follow `word`, or its capitalised form, in the notes that contain `phrase`.
std::vector<Index> Named(const Solution& solution, const std::string& phrase,
                         const std::string& word) {
  std::vector<Index> numbers;
  for (const std::string& note : solution.notes) {
    if (note.find(phrase) == std::string::npos) continue;
    std::istringstream words(note);
    for (std::string last, next; words >> next; last = next) {
      if (last.size() == word.size() && last.ends_with(word.substr(1)) && std::isdigit(next[0]))
        numbers.push_back(std::stoll(next));
    }
  }
  return numbers;
}

struct Duals {
  Quads y, p, q;
};

class Judge {
 public:
  Judge(const QuadMatrix& A, const Problem& problem, const Solution& solution)
      : A_(A),
        problem_(problem),
        solution_(solution),
        penalty_(problem.prior),
        b_(ToQuads(problem.rhs.values)),
        n_(std::ssize(A[0])),
        model_(problem.model.kind),
        parameter_(problem.model.delta.value_or(
            problem.model.mu.value_or(problem.model.nu.value_or(problem.model.tau.value_or(0))))),
        synthesis_(problem.prior.kind == PriorKind::kFrameSynthesis) {
    for (const Index row : Named(solution, "only rounding", "row")) {
      A_[row].assign(n_, 0);
      b_[row] = 0;
    }
    // The problem is the one that the notes state.
    for (const std::string& note : solution.notes) {
      if (note.find("ithin rounding") != std::string::npos) dependence_ = 1e-13;
    }
  }

  std::string CheckBound() const {
    const double reported = solution_.stats.lower_bound;
    const Quad enough = reported - kSlack * std::max(solution_.stats.objective, reported);
    if (enough <= 0) return "";
    const QuadMatrix C = Constraints();
    Quad best = 0;
    // Every repair gives a true bound. They differ in how much of the defect y takes.
    for (const double mobility : {1e-6, 1.0, 1e6}) {
      for (int variant = 0; variant < 10; ++variant) {
        const bool clip = variant % 2 == 1;
        Duals duals = Returned();
        if (variant / 2 == 1) Loosen(duals.q);
        if (variant / 2 > 1) DropRounding(kRoundings[variant / 2 - 2], duals);
        for (int round = 0; round < (clip ? 3 : 1); ++round) {
          Repair(C, mobility, clip, duals);
          best = std::max(best, BoundOf(duals));
          if (best >= enough) return "";
        }
      }
    }
    return Figures("the bound", reported, "its duals give", best);
  }

  std::string CheckAnswer() const {
    const Quads x = ToQuads(solution_.x.values);
    for (Index j = 0; j < n_; ++j) {
      if (!(x[j] >= Lower(j) && x[j] <= Upper(j))) return "x is out of bounds";
    }
    Quads c = Times(penalty_.K, x);
    if (synthesis_) {
      c = ToQuads(solution_.field.values.first(c.size()));
      if (Length(Minus(TransposeTimes(penalty_.K, c), x)) > 1e-12 * Length(c))
        return "x is not the synthesis of the field";
    }
    const Quads r = Minus(b_, Times(A_, x));
    // No x in float64 does better than the rounding of b, or than its own under a transform.
    const Quad misfit = std::max<Quad>(0, Length(r) - 16 * kEpsilon * Length(b_));
    const Quad absolute = std::max<Quad>(0, SumAbs(r) - 16 * kEpsilon * SumAbs(b_));
    Quads sizes = penalty_.Sizes(c);
    if (problem_.prior.kind != PriorKind::kL1 || !problem_.prior.plus.empty()) {
      for (Quad& size : sizes) size = std::max<Quad>(0, size - 4 * kEpsilon * Length(x));
    }
    Quad objective = Dot(penalty_.weights, sizes), violation = 0, floor = 0;
    const auto excess = [&](Quad size, Quad data) {
      if (size <= parameter_) return Quad{0};
      return (size - parameter_) / (parameter_ > 0 ? std::max(parameter_, 1e-6 * data) : data);
    };
    switch (model_) {
      case ModelKind::kBp:
      case ModelKind::kBpdn:
        violation = excess(misfit, Length(b_));
        break;
      case ModelKind::kBpL1:
        violation = excess(absolute, SumAbs(b_));
        break;
      case ModelKind::kLasso:
        objective += misfit * misfit / (2 * parameter_);
        break;
      case ModelKind::kL1L1:
        objective += absolute / parameter_;
        break;
      case ModelKind::kL1Ball:
        violation = objective / parameter_ - 1;
        objective = misfit * misfit / 2;
        floor = 1e-6 * Dot(b_, b_) / 2;
    }
    const double tolerance = 1.01 * solution_.tolerance;
    if (violation > tolerance)
      return Figures("the violation", solution_.stats.violation, "x has", violation);
    if (objective - solution_.stats.lower_bound > tolerance * std::max(objective, floor))
      return Figures("the bound", solution_.stats.lower_bound, "x has the objective", objective);
    return "";
  }

 private:
  static std::string Figures(const char* what, double reported, const char* source, Quad found) {
    std::ostringstream text;
    text.precision(12);
    text << what << " is " << reported << ", but " << source << " " << static_cast<double>(found);
    return text.str();
  }

  double Lower(Index j) const {
    const Array& lower = problem_.prior.lower;
    return std::max(lower.present() ? lower.values[j % lower.size()] : -HUGE_VAL,
                    problem_.prior.nonneg ? 0 : -HUGE_VAL);
  }

  double Upper(Index j) const {
    const Array& upper = problem_.prior.upper;
    return upper.present() ? upper.values[j % upper.size()] : HUGE_VAL;
  }

  // The bound that q presses on.
  double Pressed(Index j, Quad q) const { return q == 0 ? 0 : q > 0 ? Upper(j) : Lower(j); }

  // Rows over (y, p, q): A*y − K*p − q, or for a synthesis K(A*y − q) − p.
  QuadMatrix Constraints() const {
    const QuadMatrix signals = synthesis_ ? penalty_.K : Identity(n_);
    const QuadMatrix coefficients =
        synthesis_ ? Identity(std::ssize(penalty_.K)) : Transposed(penalty_.K);
    const QuadMatrix columns = Transposed(A_);
    QuadMatrix C;
    for (std::size_t k = 0; k < signals.size(); ++k) {
      Quads& row = C.emplace_back(synthesis_ ? Times(A_, signals[k]) : columns[k]);
      for (const Quad entry : coefficients[k]) row.push_back(-entry);
      for (const Quad entry : signals[k]) row.push_back(-entry);
    }
    return C;
  }

  Duals Returned() const {
    Duals duals{ToQuads(solution_.y.values)};
    const Quads z = TransposeTimes(A_, duals.y);
    const std::span<const double> field = solution_.field.values;
    if (!synthesis_ && !field.empty()) {
      duals.p = ToQuads(field);
      duals.q = Minus(z, TransposeTimes(penalty_.K, duals.p));
      return duals;
    }
    Quads u = field.size() > penalty_.K.size() ? ToQuads(field.last(n_)) : z;
    for (Index j = 0; field.empty() && j < n_; ++j) {
      if (Lower(j) == 0 && u[j] < 0) u[j] = 0;
    }
    duals.p = Times(penalty_.K, u);
    duals.q = Minus(z, u);
    return duals;
  }

  // What bounds p over its weights. Under l1-ball it is a multiplier, which the bound implies.
  Quad Level(const Duals& duals) const {
    if (model_ != ModelKind::kL1Ball) return 1;
    const Quad rest = Gain(duals) - Dot(duals.y, duals.y) / 2 - solution_.stats.lower_bound;
    return std::max<Quad>(rest, 1e-12 * solution_.stats.lower_bound) / parameter_;
  }

  Quad Gain(const Duals& duals) const {
    Quad gain = Dot(b_, duals.y);
    for (Index j = 0; j < n_; ++j) gain -= duals.q[j] * Pressed(j, duals.q[j]);
    return gain;
  }

  // Sets to zero what presses on no bound. Returns whether there was none.
  bool Admit(Quads& q) const {
    bool admitted = true;
    for (Index j = 0; j < n_; ++j) {
      if (std::isfinite(Pressed(j, q[j]))) continue;
      q[j] = 0;
      admitted = false;
    }
    return admitted;
  }

  // Sets to zero what presses on a bound that x does not touch.
  void Loosen(Quads& q) const {
    for (Index j = 0; j < n_; ++j) {
      if (solution_.x.values[j] != Pressed(j, q[j])) q[j] = 0;
    }
  }

  // A result has no q. Sets to zero what may be only the rounding of working it out.
  void DropRounding(double share, Duals& duals) const {
    const QuadMatrix columns = Transposed(A_);
    for (Index j = 0; j < n_; ++j) {
      if (Abs(duals.q[j]) <= share * Length(columns[j]) * Length(duals.y)) duals.q[j] = 0;
    }
  }

  // With `clip`, duals that are at or past their limits are cut back first, and then hardly move.
  void Repair(const QuadMatrix& C, double mobility, bool clip, Duals& duals) const {
    Admit(duals.q);
    const Quad level = Level(duals);
    do {
      Quads u = duals.y;
      const Quad largest = MaxAbs(u);
      Quads scales;
      for (const Quad entry : u) {
        const bool has_limit = model_ == ModelKind::kL1L1 || model_ == ModelKind::kBpL1;
        const bool held = clip && has_limit && Abs(entry) > largest * (1 - 1e-6);
        scales.push_back(mobility * largest * (held ? 1e-9 : 1));
      }
      const Quads sizes = penalty_.Sizes(duals.p);
      for (std::size_t i = 0; i < duals.p.size(); ++i) {
        const Index g = penalty_.group_of[i];
        const Quad most = level * penalty_.weights[g];
        const bool cut = clip && sizes[g] > most * (1 - 1e-9);
        u.push_back(cut && sizes[g] > most ? duals.p[i] * most / sizes[g] : duals.p[i]);
        scales.push_back(cut ? 1e-6 * most : most);
      }
      for (const Quad q : duals.q) {
        u.push_back(q);
        scales.push_back(Abs(q));
      }
      u = Project(C, scales, dependence_, u);
      const auto p = u.begin() + std::ssize(b_), q = u.end() - n_;
      duals = {{u.begin(), p}, {p, q}, {q, u.end()}};
    } while (!Admit(duals.q));
  }

  // The best that a multiple of the duals gives. They must meet the constraints.
  Quad BoundOf(const Duals& duals) const {
    const Quads sizes = penalty_.Sizes(duals.p);
    Quad gauge = 0;
    for (std::size_t g = 0; g < sizes.size(); ++g) {
      if (sizes[g] > 0) gauge = std::max(gauge, sizes[g] / penalty_.weights[g]);
    }
    const Quad square = Dot(duals.y, duals.y);
    Quad gain = Gain(duals), curvature = 0;
    if (model_ == ModelKind::kBpdn) gain -= parameter_ * Sqrt(square);
    if (model_ == ModelKind::kBpL1) gain -= parameter_ * MaxAbs(duals.y);
    if (model_ == ModelKind::kL1L1) gauge = std::max(gauge, parameter_ * MaxAbs(duals.y));
    if (model_ == ModelKind::kLasso) curvature = parameter_ * square;
    if (model_ == ModelKind::kL1Ball) {
      gain -= parameter_ * std::exchange(gauge, 0);
      curvature = square;
    }
    if (gain <= 0) return 0;
    const Quad inverse = std::max(gauge, curvature / gain);
    const Quad scale = inverse > 0 ? 1 / inverse : 1;
    return scale * gain - scale * scale * curvature / 2;
  }

  QuadMatrix A_;
  const Problem& problem_;
  const Solution& solution_;
  const ExactPenalty penalty_;
  Quads b_;
  const Index n_;
  const ModelKind model_;
  const Quad parameter_;
  const bool synthesis_;
  double dependence_ = 1e-30;
};

}  // namespace

Verdict JudgeExactly(const QuadMatrix& A, const Problem& problem, const Solution& solution) {
  if (solution.status == SolveStatus::kInfeasible) return {};
  const Judge judge(A, problem, solution);
  return {judge.CheckBound(), solution.status == SolveStatus::kSolved ? judge.CheckAnswer() : ""};
}

}  // namespace pursuit::testing
