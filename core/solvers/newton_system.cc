#include "core/solvers/newton_system.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/linalg/cholesky.h"

namespace pursuit {
namespace {

Index CountPositive(const ProxJacobian& jacobian) {
  return std::ranges::count_if(jacobian.terms, [](const auto& term) { return term.sign > 0; });
}

}  // namespace

void NewtonSystem::LoadColumns(const Positions& support) {
  Positions kept;
  Positions added;
  for (const Position j : support) (slot_[j] >= 0 ? kept : added).push_back(j);
  Matrix columns = UninitializedMatrix(A_.rows(), std::ssize(support));
  for (Index k = 0; k < std::ssize(kept); ++k)
    Copy(Column(columns_, slot_[kept[k]]), Column(columns, k));
  constexpr Index kColumnsAtOnce = 64;
  for (Index k = 0; k < std::ssize(added) && !Interrupted(); k += kColumnsAtOnce) {
    const Index count = std::min(kColumnsAtOnce, std::ssize(added) - k);
    A_.Columns(Part(std::span(added).subspan(k), 0, count),
               columns.middleCols(std::ssize(kept) + k, count));
  }
  for (const Position j : support_) slot_[j] = -1;
  support_ = std::move(kept);
  support_.insert(support_.end(), added.begin(), added.end());
  for (Position k = 0; k < std::ssize(support_); ++k) slot_[support_[k]] = k;
  columns_ = std::move(columns);
}

Vector NewtonSystem::Image(const ProxJacobian::RankOne& term, double scale) const {
  Vector image(A_.rows());
  for (std::size_t k = 0; k < term.positions.size(); ++k) {
    AddScaled(scale * term.values[k], Column(columns_, slot_[term.positions[k]]), image);
  }
  return image;
}

bool NewtonSystem::Factor(const ProxJacobian& P, double t, const ProxJacobian& R, double s,
                          double epsilon) {
  const Index m = A_.rows();
  Positions support;
  for (Position j = 0; j < A_.cols(); ++j) {
    if (P.diagonal[j] > 0) support.push_back(j);
  }
  const Index width = std::ssize(support) + CountPositive(P) + CountPositive(R);
  if (width * m > kMostEntries) return false;
  LoadColumns(support);
  if (Interrupted()) return false;

  B_ = factor_ = Matrix();
  B_ = UninitializedMatrix(m, width);
  downdates_.clear();
  Index next = 0;
  for (; next < std::ssize(support_); ++next) {
    Scale(std::sqrt(t * P.diagonal[support_[next]]), Column(columns_, next), Column(B_, next));
  }
  const auto add = [&](double sign, Vector column) {
    if (sign > 0) return Copy(column, Column(B_, next++));
    downdates_.push_back({std::move(column)});
  };
  for (const ProxJacobian::RankOne& term : P.terms) add(term.sign, Image(term, std::sqrt(t)));
  for (const ProxJacobian::RankOne& term : R.terms) {
    Vector column(m);
    for (std::size_t k = 0; k < term.positions.size(); ++k) {
      column[term.positions[k]] = std::sqrt(s) * term.values[k];
    }
    add(term.sign, std::move(column));
  }
  diagonal_ = Vector(m, epsilon);
  AddScaled(s, R.diagonal, diagonal_);
  if (!FactorBase()) return false;
  FactorDowndates();
  return true;
}

bool NewtonSystem::FactorBase() {
  const Index m = A_.rows();
  const Index width = B_.cols();
  // With D the diagonal and C = D^(−1/2)·B, the smaller of I + C·Cᵀ and I + Cᵀ·C is factored.
  for (double& entry : diagonal_) entry = 1 / std::sqrt(entry);
  for (Index k = 0; k < width; ++k) Multiply(Column(B_, k), diagonal_, Column(B_, k));
  const Index side = 3 * width < 2 * m ? width : m;
  factor_ = UninitializedMatrix(side, side);
  factor_.setIdentity();
  return AddGram(1, B_, side == m ? Transpose::kNo : Transpose::kYes, factor_) &&
         FactorCholesky(factor_);
}

// By the Sherman-Morrison formula. Each is solved with those before it, so they join one by one.
void NewtonSystem::FactorDowndates() {
  std::vector<Downdate> pending = std::exchange(downdates_, {});
  for (Downdate& downdate : pending) {
    downdate.solved = downdate.c;
    Solve(downdate.solved);
    downdate.pivot = std::max(1 - Dot(downdate.c, downdate.solved), 1e-14);
    downdates_.push_back(std::move(downdate));
  }
}

void NewtonSystem::SolveWoodbury(Span v) const {
  Vector small(B_.cols());
  MatrixVector(1, B_, Transpose::kYes, v, 0, small);
  SolveCholesky(factor_, small);
  MatrixVector(-1, B_, Transpose::kNo, small, 1, v);
}

void NewtonSystem::SolveBase(Span v) const {
  Multiply(v, diagonal_, v);
  if (factor_.rows() == A_.rows()) {
    SolveCholesky(factor_, v);
  } else {
    // Woodbury's identity cancels badly along C's range, and one round of refinement mends that.
    Vector miss(v);
    SolveWoodbury(v);
    Vector small(B_.cols());
    MatrixVector(1, B_, Transpose::kYes, v, 0, small);
    MatrixVector(-1, B_, Transpose::kNo, small, 1, miss);
    Subtract(miss, v, miss);
    SolveWoodbury(miss);
    AddScaled(1, miss, v);
  }
  Multiply(v, diagonal_, v);
}

void NewtonSystem::Solve(Span v) const {
  SolveBase(v);
  for (const Downdate& downdate : downdates_) {
    AddScaled(Dot(downdate.c, v) / downdate.pivot, downdate.solved, v);
  }
}

void NewtonSystem::Keep(Archive& archive) {
  Positions support = support_;
  archive.Places(support, A_.cols());
  if (archive.restoring()) LoadColumns(support);
}

}  // namespace pursuit
