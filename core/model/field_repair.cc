#include "core/model/field_repair.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/kernels/arithmetic.h"
#include "core/kernels/random.h"

namespace pursuit {
namespace {

// A defect this small beside the field is rounding.
constexpr double kRounding = 1e-10;
// A constant image that A shrinks this much more than a random one is one that it does not see.
constexpr double kUnseen = 1e-13;
// One round is exact but for rounding, which the Poisson equation of a long signal magnifies.
constexpr int kMostRounds = 4;

// Subtracts min(room, level) from `values`, at the level where that adds up to `total`. Shares in
// proportion to the room would heap it all on the few pixels that `nonneg` holds at zero.
void TakeEvenly(double total, View room, Span values) {
  // Newton's method from the left on a concave, piecewise linear function: it ends exactly.
  double level = 0;
  for (Index above = std::ssize(room) + 1;;) {
    double below = 0;
    Index count = 0;
    for (const double one : room) {
      below += one > level ? 0 : one;
      count += one > level ? 1 : 0;
    }
    if (count == 0 || count >= above) break;
    above = count;
    level = (total - below) / static_cast<double>(count);
  }
  for (Index i = 0; i < std::ssize(room); ++i) values[i] -= std::min(room[i], level);
}

}  // namespace

FieldRepair::FieldRepair(const Structure& structure)
    : structure_(structure),
      z_(Vector::Uninitialized(structure.sensing->cols())),
      defect_(Vector::Uninitialized(z_.size())),
      slack_(Vector::Uninitialized(structure.nonneg ? z_.size() : 0)),
      coefficients_(Vector::Uninitialized(structure.analysis ? structure.analysis->rows() : 0)) {
  if (!structure.is_gradient) return;
  const Grid& grid = structure.grid;
  poisson_.emplace(grid);

  const Operator& A = *structure.sensing;
  Vector image = Vector::Uninitialized(A.rows());
  A.Apply(ProbeVector(A.cols()), image);
  const double typical = Norm2(image);
  const Index parts = structure.is_complex && !structure.nonneg ? 2 : 1;
  for (Index part = 0; part < parts; ++part) {
    for (Index plane = 0; plane < structure.planes; ++plane) {
      Fill(structure.IsImaginary(plane) == (part == 1) ? 1 : 0, Part(z_, plane, grid.size()));
    }
    A.Apply(z_, image);
    if (Norm2(image) > kUnseen * typical) constants_.push_back(image);
  }
}

View FieldRepair::Coefficients(View x) {
  if (!structure_.analysis) return x;
  structure_.analysis->Apply(x, coefficients_);
  return coefficients_;
}

void FieldRepair::ProjectOffConstants(Span y) {
  // Each signal of a joint problem has its own part of y. Its two constants are orthogonal there.
  const Index signals = structure_.planes / (structure_.is_complex ? 2 : 1);
  const Index length = std::ssize(y) / signals;
  for (const Vector& constant : constants_) {
    for (Index k = 0; k < signals; ++k) {
      const View a = Part(constant, k, length);
      const Span part = Part(y, k, length);
      const double sum = Dot(a, part);
      if (sum > 0 || !structure_.nonneg) AddScaled(-sum / Dot(a, a), a, part);
    }
  }
}

double FieldRepair::FindDefect(View p) {
  if (structure_.analysis) {
    structure_.analysis->Adjoint(p, defect_);
  } else {
    structure_.synthesis->Apply(p, defect_);
  }
  Subtract(z_, defect_, defect_);
  const Index n = structure_.grid.size();
  for (Index plane = 0; structure_.nonneg && plane < structure_.planes; ++plane) {
    const bool imaginary = structure_.IsImaginary(plane);
    for (Index i = plane * n; i < (plane + 1) * n; ++i) {
      slack_[i] = imaginary ? 0 : std::max(-defect_[i], 0.0);
      if (imaginary || defect_[i] < 0) defect_[i] = 0;
    }
  }
  return Norm2(defect_);
}

void FieldRepair::SolvePoisson(PoissonSolver& poisson) {
  const Index n = structure_.grid.size();
  for (Index plane = 0; plane < structure_.planes; ++plane) {
    const Span defect = Part(defect_, plane, n);
    // What is added to K*p in one place is taken from another, where the inequality has room.
    if (structure_.nonneg) TakeEvenly(SumAbs(defect), Part(slack_, plane, n), defect);
    poisson.Solve(defect);
  }
}

double FieldRepair::Repair(Span y, Span p) {
  ProjectOffConstants(y);
  structure_.sensing->Adjoint(y, z_);
  const double distance = FindDefect(p);
  if (structure_.synthesis) {
    structure_.synthesis->Apply(p, z_);
    AddScaled(1, defect_, z_);
    structure_.synthesis->Adjoint(z_, p);
    return distance;
  }
  double left = distance;
  for (int round = 0; round < kMostRounds && left > 0; ++round) {
    if (poisson_) SolvePoisson(*poisson_);
    AddScaled(1, Coefficients(defect_), p);
    left = FindDefect(p);
    if (left <= kRounding * Norm2(p)) return distance;
  }
  if (left > 0) {
    Fill(0, y);
    Fill(0, p);
  }
  return distance;
}

}  // namespace pursuit
