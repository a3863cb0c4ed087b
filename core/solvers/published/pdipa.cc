// The primal-dual interior-point method: Yang, Ganesh, Zhou, Sastry and Ma, "A Review of Fast
// ℓ1-Minimization Algorithms for Robust Face Recognition", section 1.2, Algorithm 1.
//
// The linear programme is in v = (x₊, x₋) ≥ 0, or in v = x under `nonneg`, with dual slacks z. The
// paper's (11) assumes a feasible start, so here the residuals stay in its right-hand side. It
// leaves μ̂ open: a predictor step chooses it, and a corrector reuses that step's factorisation.

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/matrix.h"
#include "core/solvers/methods.h"
#include "core/solvers/published/first_order.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

constexpr Index kColumnsAtOnce = 256;
constexpr double kToBoundary = 0.995;
// Added to the diagonal, in proportion, for dependent rows. Refinement takes its error out again.
constexpr double kRegularization = 1e-14;
constexpr int kRefinements = 2;
constexpr int kMostSteps = 200;
// A dual slack under this part of its weight marks an entry of the support, however small.
constexpr double kTightSlack = 1e-4;

class Pdipa final : public Method {
 public:
  Pdipa(const Instance& instance, const MethodSetup& setup)
      : instance_(instance),
        A_(instance.A),
        n_(A_.cols()),
        size_(instance.penalty().norm().layout().nonneg ? n_ : 2 * n_),
        scales_(instance),
        normal_(UninitializedMatrix(A_.rows(), A_.rows())),
        slab_(UninitializedMatrix(A_.rows(), std::min(n_, kColumnsAtOnce))),
        y_(StartFrom(setup.y, A_.rows())),
        Aty_(StartFrom(setup.Aty, n_)) {
    for (Vector* v : {&v_, &z_, &dv_, &dz_}) *v = Vector(size_);
    for (Vector* v : {&x_, &signal_, &sparse_}) *v = Vector(n_);
    for (Vector* v : {&dy_, &miss_}) *v = Vector(A_.rows());
    // A warm start is moved inside, though not as far as a cold one.
    const double margin = setup.x.empty() ? 1 : setup.y.empty() ? 0.1 : 0.001;
    for (Index k = 0; k < size_; ++k) {
      const double x = setup.x.empty() ? 0 : Sign(k) * setup.x[Entry(k)];
      v_[k] = std::max(x, 0.0) + margin * scales_.signal;
      z_[k] = std::max(Weight(k) - Sign(k) * Aty_[Entry(k)], 0.0) + margin * scales_.weight;
    }
    Fold(v_, x_);
  }

  After Step() override {
    if (!Factor()) return After::kExhausted;
    const double mu = Dot(v_, z_) / static_cast<double>(size_);
    Fill(0, dv_);
    FindDirection(0);
    double primal = StepToBoundary(v_, dv_, 1);
    double dual = StepToBoundary(z_, dz_, 1);
    double predicted = 0;
    for (Index k = 0; k < size_; ++k) {
      predicted += (v_[k] + primal * dv_[k]) * (z_[k] + dual * dz_[k]);
    }
    FindDirection(mu * std::min(1.0, std::pow(predicted / Dot(v_, z_), 3)));
    if (!std::isfinite(Norm2(dv_) + Norm2(dz_))) return After::kExhausted;

    primal = StepToBoundary(v_, dv_, kToBoundary);
    dual = StepToBoundary(z_, dz_, kToBoundary);
    AddScaled(primal, dv_, v_);
    AddScaled(dual, dz_, z_);
    AddScaled(dual, dy_, y_);
    Fold(v_, x_);
    A_.Adjoint(y_, Aty_);

    const double objective =
        std::max(instance_.penalty().Value(x_), 1e-6 * scales_.signal * scales_.weight);
    const bool spent = Dot(v_, z_) < 1e-17 * objective || ++steps_ >= kMostSteps;
    return spent ? After::kExhausted : After::kMeasure;
  }

  // An interior point has no zeros. The answer drops the entries that are smaller than their slack.
  Iterate Current() override {
    Fill(0, sparse_);
    for (Index k = 0; k < size_; ++k) {
      const Index i = Entry(k);
      const double slack = z_[k] / (Weight(k) > 0 ? Weight(k) : scales_.weight);
      const double share = Sign(k) * x_[i] / scales_.signal;
      if (share > 0 && slack < std::max(share, kTightSlack)) sparse_[i] = x_[i];
    }
    return {.x = sparse_, .y = y_, .Aty = Aty_};
  }

  void Keep(Archive& archive) override { archive(steps_, v_, z_, x_, y_, Aty_); }

 private:
  Index Entry(Index k) const { return k < n_ ? k : k - n_; }
  double Sign(Index k) const { return k < n_ ? 1 : -1; }
  double Weight(Index k) const { return instance_.penalty().norm().weight(Entry(k)); }

  // x = v₊ − v₋.
  void Fold(View v, Span x) const {
    if (size_ == n_) return Copy(v, x);
    Subtract(v.first(n_), v.subspan(n_), x);
  }

  static double StepToBoundary(View v, View dv, double fraction) {
    double step = 1;
    for (Index k = 0; k < std::ssize(v); ++k) {
      if (step * dv[k] < -fraction * v[k]) step = -fraction * v[k] / dv[k];
    }
    return step;
  }

  // Factors A·diag(v/z)·A*, taking the columns a slab at a time so that A is never stored.
  bool Factor() {
    Fill(0, signal_);
    for (Index k = 0; k < size_; ++k) signal_[Entry(k)] += v_[k] / z_[k];
    Fill(0, Entries(normal_));
    for (Index first = 0; first < n_; first += kColumnsAtOnce) {
      const MatrixSpan part = slab_.leftCols(std::min(kColumnsAtOnce, n_ - first));
      A_.Columns(Counting(part.cols, first), part);
      for (Index j = 0; j < part.cols; ++j) {
        Scale(std::sqrt(signal_[first + j]), part.column(j), part.column(j));
      }
      if (!AddGram(1, part, Transpose::kNo, normal_)) return false;
    }
    for (Index i = 0; i < normal_.rows(); ++i) {
      normal_(i, i) = normal_(i, i) > 0 ? (1 + kRegularization) * normal_(i, i) : 1;
    }
    return FactorCholesky(normal_);
  }

  // The Newton direction towards vz = μ̂, corrected for the product of the direction before.
  void FindDirection(double target) {
    // First the direction for Δy = 0. The weights are raised by a term that fades with μ̂, or the
    // two halves of a free entry would grow together without bound.
    for (Index k = 0; k < size_; ++k) {
      const double change = target - v_[k] * z_[k] - dv_[k] * dz_[k];
      dz_[k] = Weight(k) + target / scales_.signal - Sign(k) * Aty_[Entry(k)] - z_[k];
      dv_[k] = (change - v_[k] * dz_[k]) / z_[k];
    }
    // Then the Δy that makes A(x + Δx) = b.
    Fill(0, dy_);
    for (int round = 0; round <= kRefinements; ++round) {
      Fold(dv_, signal_);
      AddScaled(1, x_, signal_);
      A_.Apply(signal_, miss_);
      Subtract(instance_.b, miss_, miss_);
      SolveCholesky(normal_, miss_);
      AddScaled(1, miss_, dy_);
      A_.Adjoint(miss_, signal_);
      for (Index k = 0; k < size_; ++k) {
        const double shift = Sign(k) * signal_[Entry(k)];
        dz_[k] -= shift;
        dv_[k] += v_[k] / z_[k] * shift;
      }
    }
  }

  const Instance& instance_;
  const Operator& A_;
  const Index n_;
  const Index size_;  // Of v and z.
  const Scales scales_;
  int steps_ = 0;
  Matrix normal_;
  Matrix slab_;
  Vector v_;
  Vector z_;
  Vector x_;
  Vector y_;
  Vector Aty_;
  Vector dv_;
  Vector dz_;
  Vector dy_;
  Vector miss_;
  Vector signal_;  // Scratch space.
  Vector sparse_;
};

}  // namespace

MethodPtr MakePdipa(const Instance& instance, const MethodSetup& setup) {
  return MakeOnEvenColumns<Pdipa>(instance, setup);
}

MethodMemory PdipaMemory(const InstanceSizes& sizes) {
  return {Vectors<10, 3>(sizes).each + 8 * sizes.m * (sizes.m + std::min(sizes.n, kColumnsAtOnce))};
}

}  // namespace pursuit
