// The homotopy method: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast ℓ1-Minimization
// Algorithms for Robust Face Recognition", section 2.2, after Osborne, Presnell and Turlach.
//
// The lasso's answer is piecewise linear in its parameter λ. Starting where it is zero, each step
// follows one piece down to where a column joins or leaves the support. The other models are
// points on the same path: where the residual has fallen to δ, where the norm has risen to τ, or
// its end.

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/matrix.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// A column with less than this of its squared length outside the support's span stays out. Its
// correlation then moves with theirs.
constexpr double kIndependence = 1e-13;
// Steps under this fraction of λ are ties.
constexpr double kTie = 1e-12;
// What is left of b outside the support's span, once it is only rounding.
constexpr double kRounding = 1e-12;

Index MostColumns(Index m, Index n) { return std::min(m, n) + 1; }

class Homotopy final : public Method {
 public:
  explicit Homotopy(const Instance& instance)
      : instance_(instance),
        A_(instance.A),
        norm_(instance.penalty().norm()),
        data_(Norm2(instance.b)),
        columns_(A_.rows(), 0),
        state_(A_.cols(), State::kOut),
        x_(A_.cols()),
        r_(instance.b),
        c_(A_.cols()),
        v_(A_.rows()),
        a_(A_.cols()),
        d_(MostColumns(A_.rows(), A_.cols())),
        work_(d_.size()),
        y_(A_.rows()),
        Aty_(A_.cols()),
        Ax_(A_.rows()) {
    // The path starts from the fit on the free entries. Under `nonneg` some of them start out.
    const bool signed_free = norm_.has_zero_weights() && norm_.layout().nonneg;
    const Vector start =
        signed_free ? FitLeastSquares(A_, r_, instance.penalty().FreeEntries()).x : Vector();
    for (Position j = 0; j < A_.cols() && !Interrupted(); ++j) {
      if (norm_.weight(j) == 0 && (!signed_free || start[j] > 0)) Join(j, 0);
    }
    Refresh();
    // Above its first breakpoint the path is flat, and a lasso's μ may lie there.
    const double mu = instance.fit->is_quadratic() && !instance.penalty().radius()
                          ? instance.fit->parameter()
                          : 0;
    lambda_ = refreshed_at_ = std::max(mu, norm_.DualNorm(c_));
  }

  After Step() override {
    FindDirection();
    const double to_target = DistanceToTarget();
    const Event event = NextEvent();
    const bool last = event.distance >= to_target || event.distance >= lambda_ * (1 - 1e-9);
    const double distance = last ? to_target : event.distance;
    for (Index k = 0; k < size(); ++k) x_[support_[k]] += distance * d_[k];
    AddScaled(-distance, v_, r_);
    AddScaled(-distance, a_, c_);
    lambda_ -= distance;
    if (last) {
      Conclude();
      return After::kExhausted;
    }
    if (state_[event.column] == State::kIn) {
      Leave(event.column);
    } else {
      Join(event.column, event.sign);
    }
    // The running sums carry errors of the size that λ had, which must stay small beside it.
    if (lambda_ < 1e-3 * refreshed_at_) {
      Refresh();
      refreshed_at_ = lambda_;
    }
    return After::kMeasure;
  }

  Iterate Current() override {
    if (concluded_) return {.x = x_, .y = y_};
    Scale(DualScale(), r_, y_);
    Scale(DualScale(), c_, Aty_);
    Subtract(instance_.b, r_, Ax_);
    return {.x = x_, .y = y_, .Ax = Ax_, .Aty = Aty_};
  }

  void Keep(Archive& archive) override {
    Positions support = support_;
    archive.Places(support, A_.cols());
    if (archive.restoring()) {
      support_.clear();
      factor_.Restart(0);
      for (const Position j : support) {
        if (!Interrupted()) Join(j, 0);
      }
    }
    archive(slopes_, state_, lambda_, refreshed_at_, concluded_, x_, r_, c_, y_);
    archive.Require(support_ == support && std::ssize(slopes_) == size() &&
                    std::ssize(state_) == A_.cols());
  }

 private:
  enum class State : char { kOut, kIn, kDependent };

  struct Event {
    double distance;
    Position column = 0;
    double sign = 0;
  };

  Index size() const { return std::ssize(support_); }
  MatrixView Support() const { return columns_.leftCols(size()); }
  // The sign that an entry of the support must keep, or 0 for either.
  double Sign(Index k) const { return norm_.layout().nonneg ? 1 : slopes_[k]; }
  double DualScale() const { return instance_.penalty().radius() ? 1 : 1 / lambda_; }

  void Join(Position j, double sign) {
    ReserveColumns(columns_, size(), size() + 1, d_.size());
    const Span column = Column(columns_, size());
    A_.Columns({&j, 1}, {column, A_.rows()});
    const Span products = Span(work_).first(size());
    MatrixVector(1, Support(), Transpose::kYes, column, 0, products);
    state_[j] = State::kDependent;
    if (size() + 1 == d_.size()) return;
    if (!factor_.Append(products, Dot(column, column), kIndependence)) return;
    state_[j] = State::kIn;
    support_.push_back(j);
    slopes_.push_back(sign * norm_.weight(j));
  }

  void Leave(Position j) {
    const Index place = std::ranges::find(support_, j) - support_.begin();
    for (Index k = place + 1; k < size(); ++k) Copy(Column(columns_, k), Column(columns_, k - 1));
    factor_.Remove(place);
    support_.erase(support_.begin() + place);
    slopes_.erase(slopes_.begin() + place);
    x_[j] = 0;
    state_[j] = State::kOut;
    std::ranges::replace(state_, State::kDependent, State::kOut);
  }

  // Moves x so that the support's correlations with `r` are `lambda` times the slopes, and `r` with
  // it. Repeating it removes the error that squaring the columns brought in.
  void Correct(double lambda, Span r, bool move_x) {
    const Span step = Span(work_).first(size());
    for (int round = 0; round < 3; ++round) {
      MatrixVector(1, Support(), Transpose::kYes, r, 0, step);
      AddScaled(-lambda, slopes_, step);
      factor_.Solve(step);
      MatrixVector(-1, Support(), Transpose::kNo, step, 1, r);
      for (Index k = 0; move_x && k < size(); ++k) x_[support_[k]] += step[k];
    }
  }

  void Refresh() {
    Correct(lambda_, r_, true);
    A_.Adjoint(r_, c_);
  }

  // For each unit that λ falls, x gains d, the residual loses v, and the correlations lose a.
  void FindDirection() {
    const Span d = Span(d_).first(size());
    Copy(slopes_, d);
    factor_.Solve(d);
    MatrixVector(1, Support(), Transpose::kNo, d, 0, v_);
    A_.Adjoint(v_, a_);
    Combine(1, r_, -lambda_, v_, y_);
    outside_ = Norm2(y_);
  }

  double DistanceToTarget() const {
    const Fit& fit = *instance_.fit;
    const double rate = Dot(v_, v_);
    double distance = lambda_;
    if (const auto radius = instance_.penalty().radius()) {
      if (rate > 0) distance = (*radius - norm_.Value(x_)) / rate;
    } else if (fit.is_quadratic()) {
      distance = lambda_ - fit.parameter();
    } else if (fit.parameter() > outside_) {
      // The residual is its part outside the span plus λv, at a right angle.
      distance -= std::sqrt((fit.parameter() - outside_) * (fit.parameter() + outside_) / rate);
    }
    return std::clamp(distance, 0.0, lambda_);
  }

  // Of events that tie, the lowest column goes first. That is Murty's rule, which cannot cycle.
  Event NextEvent() const {
    Event first{2 * lambda_};
    const auto offer = [&](double distance, Position j, double sign) {
      if (distance < kTie * lambda_) distance = 0;
      if (distance < first.distance || (distance == first.distance && j < first.column)) {
        first = {distance, j, sign};
      }
    };
    for (Index k = 0; k < size(); ++k) {
      if (Sign(k) * d_[k] < 0) offer(-x_[support_[k]] / d_[k], support_[k], 0);
    }
    // Once the support spans b, the correlations only shrink with λ.
    if (outside_ <= kRounding * data_) return first;
    for (Position j = 0; j < A_.cols(); ++j) {
      // A correlation can meet the bound only on the side where it would end at λ = 0.
      const double sign = c_[j] > lambda_ * a_[j] ? 1 : -1;
      const double w = norm_.weight(j);
      const double closing = w - sign * a_[j];
      const double room = lambda_ * w - sign * c_[j];
      if (room > first.distance * closing || closing <= 1e-11 * w) continue;
      if (state_[j] != State::kOut || (sign < 0 && norm_.layout().nonneg)) continue;
      offer(room / closing, j, sign);
    }
    return first;
  }

  void Conclude() {
    concluded_ = true;
    const Span values = Span(work_).first(size());
    for (Index k = 0; k < size(); ++k) values[k] = x_[support_[k]];
    Copy(instance_.b, r_);
    MatrixVector(-1, Support(), Transpose::kNo, values, 1, r_);
    Correct(lambda_, r_, true);
    // At the end of the path, y is the limit of r/λ.
    const bool at_end = lambda_ == 0 && !instance_.penalty().radius();
    Scale(at_end ? 1 : DualScale(), at_end ? v_ : r_, y_);
    Correct(at_end ? 1 : lambda_ * DualScale(), y_, false);
    for (Index k = 0; k < size(); ++k) {
      double& value = x_[support_[k]];
      const bool vanished = at_end && std::abs(value) * Norm2(Support().column(k)) < 1e-14 * data_;
      if (vanished || value * Sign(k) < 0) value = 0;
    }
  }

  const Instance& instance_;
  const Operator& A_;
  const Norm& norm_;
  double data_;  // ‖b‖₂.
  Matrix columns_;
  UpdatedCholesky factor_;
  Positions support_;
  std::vector<double> slopes_;  // Each sign times its weight.
  std::vector<State> state_;
  double lambda_ = 0;
  double refreshed_at_ = 0;
  double outside_ = 0;  // The length of b's part outside the support's span.
  bool concluded_ = false;
  Vector x_;
  Vector r_;
  Vector c_;  // A*r.
  Vector v_;
  Vector a_;
  Vector d_;
  Vector work_;
  Vector y_;
  Vector Aty_;
  Vector Ax_;
};

}  // namespace

MethodPtr MakeHomotopy(const Instance& instance, const MethodSetup& /*setup*/) {
  return std::make_unique<Homotopy>(instance);
}

Index MostHomotopyBytes(const InstanceSizes& sizes) {
  // The factor grows by half at a time, and is held twice while it does.
  const Index side = MostColumns(sizes.m, sizes.n) + 64;
  return 8 * (8 * (sizes.m + sizes.n) + side * (sizes.m + 4 * side));
}

}  // namespace pursuit
