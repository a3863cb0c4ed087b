// l1l1 on a tall real matrix, by a primal-dual interior point with Mehrotra's correction, as in
// Portnoy and Koenker, "The Gaussian Hare and the Laplacian Tortoise". A step factors one n×n
// matrix.
//
// The residuals ρ = (b − Ax, x) have the duals v = (y, p), with |v| ≤ (1/ν, w) and A*y = p. Each ρ
// is split as z⁺ − z⁻, and the method follows z⁺·(bound − v) = z⁻·(bound + v) = τ towards τ = 0.
// Under a quantile loss the bounds on y differ, and an intercept centres the rows in each step.

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/cholesky.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// The share of the way to a bound that a step may take.
constexpr double kToBoundary = 0.9995;
// Rows go through the cache in blocks of this many entries.
constexpr Index kBlockEntries = Index{1} << 16;
constexpr Index kFewestBlockRows = 256;
// Until the gap is nearly closed, a measurement only shows progress.
constexpr int kMeasureEvery = 4;

// One residual with its dual. A bound of 0 holds the dual at 0, and leaves the residual free.
struct Pair {
  // How much v moves for a move of ρ.
  double Compliance() const { return bound > 0 ? 1 / (plus / above + minus / below) : 0; }

  double bound = 0;
  double above = bound;  // bound − v.
  double below = bound;  // bound + v.
  double plus = 0;
  double minus = 0;
  // The direction. Before it is found, the last two hold its parts that do not depend on Δv.
  double dv = 0;
  double dplus = 0;
  double dminus = 0;
};

class InteriorPoint final : public Method {
 public:
  InteriorPoint(const Instance& instance, double tolerance)
      : instance_(instance),
        tolerance_(tolerance),
        A_(instance.A),
        m_(A_.rows()),
        n_(A_.cols()),
        x_(n_),
        dx_(n_),
        compliance_(m_ + n_),
        v_(m_ + n_),
        work_(m_ + n_),
        normal_(UninitializedMatrix(n_, n_)) {
    pairs_.reserve(m_ + n_);
    const double nu = instance.fit->parameter();
    const LossFit* loss = instance.fit->loss();
    if (loss != nullptr && loss->has_intercept()) means_ = Vector(n_);
    const double start = instance.fit->Value(instance.b) / static_cast<double>(m_);
    for (Index i = 0; i < m_ + n_; ++i) {
      const double bound = i < m_ ? 1 / nu : instance.penalty().norm().weight(i - m_);
      const double residual = i < m_ ? instance.b[i] : 0;
      Pair& pair = pairs_.emplace_back(Pair{bound});
      if (i < m_ && loss != nullptr) {
        const auto [lower, upper] = loss->Domain(i);
        pair = {(upper - lower) / 2, upper, -lower};
      }
      if (pair.bound == 0) continue;
      pair.plus = std::max(residual, 0.0) + start / pair.bound;
      pair.minus = pair.plus - residual;
    }
  }

  After Step() override {
    if (!Factor()) return After::kExhausted;
    const double gap = Gap(0, 0);
    StepLengths lengths = FindDirection(0);
    const double centring = std::pow(Gap(lengths.primal, lengths.dual) / gap, 3);
    lengths = FindDirection(centring * gap / static_cast<double>(2 * (m_ + n_)));
    if (!std::isfinite(Norm2(dx_))) return After::kExhausted;
    AddScaled(lengths.primal, dx_, x_);
    for (Index i = 0; i < m_ + n_; ++i) {
      Pair& pair = pairs_[i];
      v_[i] += lengths.dual * pair.dv;
      pair.above -= lengths.dual * pair.dv;
      pair.below += lengths.dual * pair.dv;
      pair.plus += lengths.primal * pair.dplus;
      pair.minus += lengths.primal * pair.dminus;
    }
    const double left = Gap(0, 0);
    const double objective = Dot(instance_.b, y());
    if (left < 1e-14 * objective || !(left < gap)) return After::kExhausted;
    const bool near = left <= 10 * tolerance_ * std::abs(objective);
    return near || ++steps_ % kMeasureEvery == 0 ? After::kMeasure : After::kContinue;
  }

  // The iterates are never exactly zero. An entry counts as zero while its dual is far from a
  // bound.
  Iterate Current() override {
    answer_ = x_;
    const double data = Norm2(instance_.b);
    for (Index j = 0; j < n_; ++j) {
      const Pair& pair = pairs_[m_ + j];
      const double size = std::abs(x_[j]) * A_.norms().columns[j];
      if (size * pair.bound < 1e-3 * data * std::min(pair.above, pair.below)) answer_[j] = 0;
    }
    return {.x = answer_, .y = y(), .Aty = View(v_).last(n_)};
  }

  void Keep(Archive& archive) override {
    archive(pairs_, x_, v_, steps_);
    archive.Require(std::ssize(pairs_) == m_ + n_);
  }

 private:
  struct StepLengths {
    double primal = 1;
    double dual = 1;
  };

  View y() const { return View(v_).first(m_); }

  // Forms and factors the normal matrix A*·diag(y's compliance)·A + diag(p's compliance).
  bool Factor() {
    for (Index i = 0; i < m_ + n_; ++i) compliance_[i] = pairs_[i].Compliance();
    normal_.setZero();
    if (!means_.empty()) {
      const View weights = View(compliance_).first(m_);
      A_.Adjoint(weights, means_);
      Scale(1 / SumAbs(weights), means_, means_);
    }
    const Index height = std::min(m_, std::max(kFewestBlockRows, kBlockEntries / n_));
    for (Index first = 0; first < m_; first += height) {
      const MatrixSpan rows(Scratch(rows_, n_ * std::min(height, m_ - first)), n_);
      A_.Rows(first, rows);
      for (Index k = 0; k < rows.cols && !means_.empty(); ++k)
        AddScaled(-1, means_, rows.column(k));
      for (Index k = 0; k < rows.cols; ++k)
        Scale(std::sqrt(compliance_[first + k]), rows.column(k), rows.column(k));
      if (!AddGram(1, rows, Transpose::kNo, normal_)) return false;
    }
    for (Index j = 0; j < n_; ++j)
      normal_(j, j) = std::max(normal_(j, j) * (1 + 1e-15) + compliance_[m_ + j], 1e-300);
    return FactorCholesky(normal_);
  }

  // Towards τ = `target`. Above 0 it corrects the last direction for its second-order terms.
  StepLengths FindDirection(double target) {
    for (Index i = 0; i < m_ + n_; ++i) {
      Pair& pair = pairs_[i];
      if (pair.bound > 0) {
        const double dv = target > 0 ? pair.dv : 0;
        pair.dplus = (target + pair.dplus * dv) / pair.above - pair.plus;
        pair.dminus = (target - pair.dminus * dv) / pair.below - pair.minus;
      }
      work_[i] = v_[i] - compliance_[i] * (pair.dplus - pair.dminus);
    }
    const Span rows = Span(work_).first(m_);
    const View weights = View(compliance_).first(m_);
    const double shift = means_.empty() ? 0 : Total(rows) / SumAbs(weights);
    AddScaled(-shift, weights, rows);
    A_.Adjoint(rows, dx_);
    Subtract(dx_, View(work_).last(n_), dx_);
    SolveCholesky(normal_, dx_);
    A_.Apply(dx_, rows);
    const double intercept = means_.empty() ? 0 : shift - Dot(means_, dx_);
    for (double& value : rows) value += intercept;

    double primal = 0;
    double dual = 0;
    for (Index i = 0; i < m_ + n_; ++i) {
      Pair& pair = pairs_[i];
      if (pair.bound == 0) continue;
      pair.dv = compliance_[i] * ((i < m_ ? -work_[i] : dx_[i - m_]) - pair.dplus + pair.dminus);
      const double up = pair.dv / pair.above;
      const double down = pair.dv / pair.below;
      pair.dplus += pair.plus * up;
      pair.dminus -= pair.minus * down;
      primal = std::max({primal, -pair.dplus / pair.plus, -pair.dminus / pair.minus});
      dual = std::max({dual, up, -down});
    }
    return {std::min(1.0, kToBoundary / primal), std::min(1.0, kToBoundary / dual)};
  }

  // The duality gap after steps of these lengths.
  double Gap(double primal, double dual) const {
    double sum = 0;
    for (const Pair& pair : pairs_) {
      sum += (pair.plus + primal * pair.dplus) * (pair.above - dual * pair.dv) +
             (pair.minus + primal * pair.dminus) * (pair.below + dual * pair.dv);
    }
    return sum;
  }

  const Instance& instance_;
  const double tolerance_;
  const Operator& A_;
  const Index m_;
  const Index n_;
  List<Pair> pairs_;
  Vector x_;
  Vector dx_;
  Vector compliance_;
  Vector v_;
  Vector work_;
  Vector means_;  // With an intercept: of the columns, weighted by the compliance.
  Vector rows_;
  Vector answer_;
  Matrix normal_;
  int steps_ = 0;
};

}  // namespace

MethodPtr MakeInteriorPoint(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<InteriorPoint>(instance, setup.tolerance);
}

Index MostInteriorPointBytes(const InstanceSizes& sizes) {
  return 8 * (20 * (sizes.m + sizes.n) + sizes.n * (sizes.n + kFewestBlockRows) + kBlockEntries);
}

}  // namespace pursuit
