#include "core/linalg/cone_program.h"

#include <cmath>
#include <numeric>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/triangular.h"

namespace pursuit {
namespace {

// The unknowns are changed if a pivot is under this fraction of its diagonal entry.
constexpr double kSmallPivot = 1e-5;
constexpr int kMostChanges = 8;
constexpr double kToBoundary = 0.98;

// The dot product of all entries but the first. Most cones are too short for a vector kernel.
double TailDot(View u, View v) {
  return std::inner_product(u.begin() + 1, u.end(), v.begin() + 1, 0.0);
}

// √(t² − ‖c‖₂²).
double Depth(View v) {
  const double tail = std::sqrt(TailDot(v, v));
  return std::sqrt(v[0] - tail) * std::sqrt(v[0] + tail);
}

// The hyperbolic rotation that takes `axis`, divided by its depth, to (1, 0).
void Boost(View axis, double depth, double factor, Span v) {
  const double head = (axis[0] * v[0] - TailDot(axis, v)) / depth;
  const double along = (head + v[0]) / (axis[0] + depth);
  v[0] = factor * head;
  for (std::size_t i = 1; i < v.size(); ++i) v[i] = factor * (v[i] - along * axis[i]);
}

}  // namespace

ConeProgram::ConeProgram(Rows rows, Vector slacks, Vector duals)
    : rows_(std::move(rows)),
      conic_(slacks.size()),
      s_(std::move(slacks)),
      z_(std::move(duals)),
      lambda_(conic_),
      axes_(conic_),
      stretches_(rows_.cone_ends.size()),
      miss_(conic_) {
  Subtract(values().first(conic_), s_, miss_);
}

double ConeProgram::gap() const { return Dot(s_, z_); }

// Calls body(number, part), where part(v) is the cone's entries of v.
template <typename Body>
void ConeProgram::ForEachCone(Body body) const {
  Index first = 0;
  for (std::size_t k = 0; k < rows_.cone_ends.size(); first = rows_.cone_ends[k++])
    body(k, [&](auto&& v) { return std::span(v.data() + first, rows_.cone_ends[k] - first); });
}

void ConeProgram::FindScaling() {
  ForEachCone([&](std::size_t k, auto part) {
    const View s = part(s_);
    const View z = part(z_);
    const Span axis = part(axes_);
    const double slack = Depth(s);
    const double dual = Depth(z);
    const double norm = std::sqrt(2 + 2 * (s[0] * z[0] + TailDot(s, z)) / (slack * dual));
    for (std::size_t i = 0; i < s.size(); ++i)
      axis[i] = (s[i] / slack + (i == 0 ? z[i] : -z[i]) / dual) / norm;
    stretches_[k] = std::sqrt(slack / dual);
  });
  Copy(s_, lambda_);
  Unscale(lambda_);
}

void ConeProgram::Unscale(Span v) const {
  ForEachCone([&](std::size_t k, auto part) { Boost(part(axes_), 1, 1 / stretches_[k], part(v)); });
}

bool ConeProgram::Factor() {
  const Index n = rows_.slopes.cols();
  for (int change = 0; change < kMostChanges; ++change) {
    if (scaled_.size() == 0) RequireMemory(8 * n * (conic_ + rows_.squares + n));
    scaled_ = rows_.slopes.topRows(conic_ + rows_.squares);
    for (Index j = 0; j < n; ++j) Unscale(Column(scaled_, j));
    factor_ = Matrix::Zero(n, n);
    if (!AddGram(1, scaled_, Transpose::kYes, factor_)) return false;
    const Eigen::VectorXd diagonal = factor_.diagonal() *= 1 + 1e-14;
    if (!FactorCholesky(factor_)) return false;
    if ((factor_.diagonal().array().square() >= kSmallPivot * diagonal.array()).all()) return true;
    DivideByLower(factor_, Transpose::kYes, rows_.slopes);
  }
  return false;
}

ConeProgram::Direction ConeProgram::Solve(Vector sum, double share) const {
  const Index weighed = conic_ + rows_.squares;
  Vector miss = Vector::Uninitialized(conic_);
  Scale(share, miss_, miss);
  Unscale(miss);
  Vector target = Vector::Uninitialized(weighed);
  for (Index i = 0; i < weighed; ++i)
    target[i] = i < conic_ ? sum[i] - miss[i] : -share * values()[i];
  Vector move = Vector::Uninitialized(scaled_.cols());
  for (Index j = 0; j < move.size(); ++j) move[j] = -share * rows_.slopes(weighed, j);
  // From z itself: λ keeps few of its digits near the cones' edges.
  MatrixVector(share, rows_.slopes.topRows(conic_), Transpose::kYes, z_, 1, move);
  MatrixVector(1, scaled_, Transpose::kYes, target, 1, move);
  SolveCholesky(factor_, move);

  Direction d{Vector::Uninitialized(rows_.values.size()), std::move(miss), std::move(sum)};
  MatrixVector(1, rows_.slopes, Transpose::kNo, move, 0, d.values);
  MatrixVector(1, scaled_.topRows(conic_), Transpose::kNo, move, 1, d.slacks);
  Subtract(d.duals, d.slacks, d.duals);
  // In a frame where λ is (1, 0), a move v leaves its cone at the step 1/(‖c‖₂ − t) for v = (t, c).
  double steepest = 0;
  for (Vector change : {d.slacks, d.duals}) {
    ForEachCone([&](std::size_t /*k*/, auto part) {
      const double depth = Depth(part(lambda_));
      const Span v = part(change);
      Boost(part(lambda_), depth, 1 / depth, v);
      steepest = std::max(steepest, std::sqrt(TailDot(v, v)) - v[0]);
    });
  }
  d.longest_step = 1 / steepest;
  return d;
}

bool ConeProgram::Step() {
  FindScaling();
  if (conic_ == 0 || !std::isfinite(Norm2(lambda_)) || !Factor()) return false;
  // The predictor aims at a gap of zero. The further it can go, the less the corrector centres.
  Vector sum = Vector::Uninitialized(conic_);
  Scale(-1, lambda_, sum);
  const Direction affine = Solve(sum, 1);
  const double centring = std::pow(1 - std::min(1.0, affine.longest_step), 3);
  const double target = centring * gap() / static_cast<double>(stretches_.size());
  // Adds the u with λ∘u = target − Δs∘Δz, in the cone's own product.
  ForEachCone([&](std::size_t /*k*/, auto part) {
    const View lambda = part(lambda_);
    const View ds = part(affine.slacks);
    const View dz = part(affine.duals);
    const Span u = part(sum);
    const double head = (lambda[0] * (target - ds[0] * dz[0] - TailDot(ds, dz)) +
                         ds[0] * TailDot(lambda, dz) + dz[0] * TailDot(lambda, ds)) /
                        std::pow(Depth(lambda), 2);
    u[0] += head;
    for (std::size_t i = 1; i < u.size(); ++i)
      u[i] -= (ds[0] * dz[i] + dz[0] * ds[i] + head * lambda[i]) / lambda[0];
  });
  Direction d = Solve(std::move(sum), 1 - centring);
  const double length = std::min(1.0, kToBoundary * d.longest_step);
  if (!(length > 1e-8) || !std::isfinite(Norm2(d.values) + Norm2(d.duals))) return false;

  const double removed = length * (1 - centring);
  Combine(removed, miss_, 1, s_, s_);
  AddScaled(length, View(d.values).first(conic_), s_);
  Scale(1 - removed, miss_, miss_);
  AddScaled(length, d.values, rows_.values);
  Unscale(d.duals);
  AddScaled(length, d.duals, z_);
  infeasibility_ *= 1 - removed;
  return true;
}

}  // namespace pursuit
