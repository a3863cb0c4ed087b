// The method of multipliers on every term at once, with semismooth Newton steps in x for its inner
// problem: minimise Σ (the Moreau envelope of fⱼ at Kⱼx + pⱼ/σⱼ). It asks a function only for its
// proximal map and that map's derivative. A step factors an n×n matrix, so it is for small
// problems, where it finishes what a first-order method leaves for many thousands of iterations.

#include "core/solvers/dense_newton.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/line_search.h"

namespace pursuit {
namespace {

constexpr Index kMostUnknowns = 2048;
// Of all the terms' matrices together.
constexpr Index kMostEntries = Index{1} << 23;
// The inner problem counts as solved once its gradient is this fraction of the duals' move.
constexpr double kInnerAccuracy = 0.03;
constexpr int kInnerSteps = 40;
constexpr int kMostStalls = 5;
constexpr double kMostGrowth = 1e9;

Index RowsInAll(const Instance& instance) {
  Index rows = instance.A.rows() + (instance.bounds ? instance.bounds->bounds().lower.size() : 0);
  for (const Term& term : instance.priors) rows += term.f->norm().size();
  return rows;
}

// The term f(offset + sign·Kx), with its multiplier and its penalty σ.
struct AugmentedTerm {
  // For K·x = `image`: v, its proximal point, and the next multiplier σ(v − prox).
  void Locate(View image) {
    Combine(sign, image, 1 / sigma, multiplier, v);
    if (!offset.empty()) AddScaled(1, offset, v);
    f->Prox(v, 1 / sigma, near);
    Combine(sigma, v, -sigma, near, next);
  }

  // Adds σK*(I − J)K for the proximal map's derivative J.
  bool AddCurvature(Matrix& scratch, MatrixSpan H) const {
    const ProxJacobian J = f->Linearize(v, 1 / sigma);
    Index count = 0;
    for (Index i = 0; i < v.size(); ++i) {
      if (J.diagonal[i] < 1)
        Scale(std::sqrt(1 - J.diagonal[i]), Column(rows, i), Column(scratch, count++));
    }
    if (count > 0 && !AddGram(sigma, scratch.leftCols(count), Transpose::kNo, H)) return false;
    for (const double part : {1.0, -1.0}) {
      count = 0;
      for (const ProxJacobian::RankOne& term : J.terms) {
        if (term.sign != part) continue;
        const Span column = Column(scratch, count++);
        Fill(0, column);
        for (std::size_t k = 0; k < term.positions.size(); ++k)
          AddScaled(term.values[k], Column(rows, term.positions[k]), column);
      }
      if (count > 0 && !AddGram(-part * sigma, scratch.leftCols(count), Transpose::kNo, H))
        return false;
    }
    return true;
  }

  const Function* f;
  Matrix rows;  // K*, with a column for each row of K.
  double sign;
  View offset;
  Vector multiplier;
  double sigma = 1;
  Vector Kx{rows.cols()};
  Vector Kd{rows.cols()};
  Vector v{rows.cols()};
  Vector near{rows.cols()};
  Vector next{rows.cols()};
};

class DenseNewton final : public Method {
 public:
  DenseNewton(const Instance& instance, const MethodSetup& setup)
      : instance_(instance), n_(instance.A.cols()), x_(setup.x), gradient_(n_), d_(n_), H_(n_, n_) {
    const auto field = [&](std::size_t j) {
      return instance.is_separable()   ? setup.Aty
             : j < setup.fields.size() ? setup.fields[j]
                                       : View();
    };
    Add(*instance.fit, &instance.A, setup.y).sign = -1;
    terms_.front().offset = instance.b;
    for (std::size_t j = 0; j < instance.priors.size(); ++j)
      Add(*instance.priors[j].f, instance.priors[j].K.get(), field(j));
    if (instance.bounds) Add(*instance.bounds, instance.synthesis(), field(instance.priors.size()));

    // Each term starts with the same share of the curvature, in units of a slope over x.
    const View weights = instance.penalty().norm().weights();
    const double weight =
        MaxAbs(weights) > 0 ? SumAbs(weights) / static_cast<double>(weights.size()) : 1;
    const double fitted = Norm2(instance.b) / std::max(terms_.front().rows.norm(), 1e-300);
    const double size = std::max({SumAbs(x_) / static_cast<double>(n_), fitted, 1e-100});
    Index most = 0;
    for (AugmentedTerm& term : terms_) {
      const double power = std::max(term.rows.squaredNorm() / static_cast<double>(n_), 1e-300);
      if (&term == &terms_.front())
        curvature_ = instance.penalty().radius() ? power : 10 * weight / size;
      term.sigma = curvature_ / power;
      most = std::max(most, term.rows.cols());
    }
    scratch_.resize(n_, most + 1);
    Evaluate();
  }

  After Step() override {
    double move = 0;
    double size = 0;
    for (const AugmentedTerm& term : terms_) {
      move = std::hypot(move, Distance(term.next, term.multiplier) / std::sqrt(term.sigma));
      size = std::hypot(size, std::sqrt(term.sigma) * Norm2(term.v));
    }
    const double noise = 1e-15 * size;
    if (inner_steps_ > 0 && decrement_ <= std::max(kInnerAccuracy * kInnerAccuracy * move, noise)) {
      stalls_ = move <= 10 * noise ? stalls_ + 1 : 0;
      for (AugmentedTerm& term : terms_) Copy(term.next, term.multiplier);
      Grow(inner_steps_ <= 4 ? 5 : inner_steps_ <= 12 ? 2 : 1);
    } else if (inner_steps_ >= kInnerSteps << stalls_) {
      ++stalls_;
      Grow(0.1);
    }
    if (stalls_ > kMostStalls || !FindDirection()) return After::kExhausted;
    ++inner_steps_;
    const double length = LineSearch();
    damping_ = std::clamp(length < 0.3   ? damping_ * 4
                          : length > 0.7 ? damping_ / 4
                                         : damping_,
                          1e-8, 1.0);
    AddScaled(length, d_, x_);
    Evaluate();
    // The gradient in the norm of the inverse curvature.
    Copy(gradient_, d_);
    SolveCholesky(H_, d_);
    decrement_ = std::sqrt(std::abs(Dot(gradient_, d_)));
    return After::kMeasure;
  }

  Iterate Current() override {
    const bool sparse = instance_.priors.size() == 1 && !instance_.priors.front().K;
    answer_ = sparse ? terms_[1].near : x_;
    instance_.Confine(answer_);
    Iterate iterate{.x = answer_, .y = terms_.front().next};
    for (std::size_t j = 1; !instance_.is_separable() && j < terms_.size(); ++j)
      iterate.fields.emplace_back(terms_[j].next);
    return iterate;
  }

 private:
  AugmentedTerm& Add(const Function& f, const Operator* K, View multiplier) {
    Matrix rows = Matrix::Identity(n_, K != nullptr ? K->rows() : n_);
    if (K != nullptr) K->Rows(0, rows);
    Vector start = multiplier.empty() ? Vector(rows.cols()) : Vector(multiplier);
    return terms_.emplace_back(AugmentedTerm{&f, std::move(rows), 1, {}, std::move(start)});
  }

  void Evaluate() {
    Fill(0, gradient_);
    for (AugmentedTerm& term : terms_) {
      MatrixVector(1, term.rows, Transpose::kYes, x_, 0, term.Kx);
      term.Locate(term.Kx);
      MatrixVector(term.sign, term.rows, Transpose::kNo, term.next, 1, gradient_);
    }
  }

  void Grow(double factor) {
    factor = std::min(factor, kMostGrowth / growth_);
    growth_ *= factor;
    for (AugmentedTerm& term : terms_) term.sigma *= factor;
    inner_steps_ = 0;
    Evaluate();
  }

  bool FindDirection() {
    H_.setZero();
    for (const AugmentedTerm& term : terms_) {
      if (!term.AddCurvature(scratch_, H_)) return false;
    }
    // Levenberg's damping: without it, directions in which every term is linear are unbounded.
    const double size = std::max(Norm2(x_), 1e-100);
    const double damping =
        std::max(damping_ * Norm2(gradient_) / size, 1e-13 * growth_ * curvature_);
    H_.diagonal() = H_.diagonal().cwiseMax(0).array() * (1 + 1e-14) + damping;
    if (!FactorCholesky(H_)) return false;
    Scale(-1, gradient_, d_);
    SolveCholesky(H_, d_);
    return std::isfinite(Norm2(d_));
  }

  double LineSearch() {
    for (AugmentedTerm& term : terms_) MatrixVector(1, term.rows, Transpose::kYes, d_, 0, term.Kd);
    return FindFlatStep(Dot(d_, gradient_), 0, [&](double length) {
      double slope = 0;
      for (AugmentedTerm& term : terms_) {
        Combine(1, term.Kx, length, term.Kd, term.near);
        term.Locate(term.near);
        slope += term.sign * Dot(term.next, term.Kd);
      }
      return slope;
    });
  }

  const Instance& instance_;
  const Index n_;
  std::vector<AugmentedTerm> terms_;  // The fit, the priors and the bounds.
  double curvature_ = 1;
  double growth_ = 1;  // Of the penalties since the start.
  double damping_ = 1e-2;
  double decrement_ = 0;
  int inner_steps_ = 0;
  int stalls_ = 0;
  Vector x_;
  Vector gradient_;
  Vector d_;
  Vector answer_;
  Matrix H_;
  Matrix scratch_;
};

}  // namespace

MethodPtr MakeDenseNewton(const Instance& instance, const MethodSetup& setup) {
  return std::make_unique<DenseNewton>(instance, setup);
}

bool DenseNewtonIsAffordable(const Instance& instance, const InstanceSizes& sizes) {
  return DenseNewtonBytes(sizes) > 0 && sizes.n * RowsInAll(instance) <= kMostEntries;
}

double DenseNewtonCost(const Instance& instance) {
  const auto n = static_cast<double>(instance.A.cols());
  return n * static_cast<double>(RowsInAll(instance)) * (4 + n / 32);
}

Index DenseNewtonBytes(const InstanceSizes& sizes) {
  // The rows in all are not known before the instance is made, but no prior has more bands.
  constexpr Index kMostBands = 4096;
  const Index entries = std::min(kMostEntries, sizes.n * (sizes.m + kMostBands * sizes.n));
  const Index bytes = 8 * (2 * entries + sizes.n * sizes.n + 8 * entries / sizes.n);
  return sizes.n <= kMostUnknowns && bytes <= sizes.memory_budget / 4 ? bytes : 0;
}

}  // namespace pursuit
