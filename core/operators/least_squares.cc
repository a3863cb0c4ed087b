#include "core/operators/least_squares.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/linalg/matrix.h"
#include "core/operators/matrices/dense.h"

namespace pursuit {
namespace {

constexpr double kOrthogonal = 1e-13;
constexpr double kRounding = 1e-14;
// The most entries of A that are ever copied out: 64 MiB.
constexpr Index kMostCopiedEntries = Index{1} << 23;

// The state that both methods below advance. It is for columns scaled to unit length, and the
// residual is only ever updated: one that was computed afresh would carry b's rounding, which is
// far from orthogonal when the residual is small.
class Descent {
 public:
  Descent(const Operator& A, View b, Bounds bounds, double enough)
      : A_(A),
        bounds_(std::move(bounds)),
        scale_(Reciprocals(A.norms().columns)),
        b_norm_(Norm2(b)),
        enough_(enough),
        fit_{Vector(A.cols()), Vector(b)},
        gradient_(A.cols()),
        scaled_(A.cols()),
        image_(A.rows()) {
    for (Index j = 0; j < A.cols(); ++j) {
      bounds_.lower[j] /= scale_[j];
      bounds_.upper[j] /= scale_[j];
    }
    Restart();
  }

  // Conjugate gradients on one face of the bounds after another. Returns whether the fit is over.
  bool RunConjugateGradients(Index steps) {
    // The gradient is a running sum, so it is taken afresh once it has fallen this far.
    constexpr double kReduction = 1e-8;
    ConjugateGradients solver;
    std::vector<bool> moving(A_.cols());
    Vector curvature(A_.cols());
    Vector outward(A_.cols());  // The gradient of the entries that are held.
    const auto multiply = [&](View direction, Span out) {
      A_.Adjoint(Image(direction), curvature);
      Multiply(curvature, scale_, curvature);
      for (Index j = 0; j < A_.cols(); ++j) out[j] = moving[j] ? curvature[j] : 0;
    };
    const auto move = [&](double length, View direction) {
      --steps;
      if (!Move(length, direction, Span(curvature))) return false;
      // The face is left once the held entries that would now move outweigh those that do.
      double released = 0;
      for (Index j = 0; j < A_.cols(); ++j) {
        outward[j] -= length * curvature[j];
        if (!moving[j] && !IsHeld(j, outward[j])) released += outward[j] * outward[j];
      }
      const double size = Norm2(fit_.residual);
      return released <= Dot(gradient_, gradient_) &&
             size > std::max(enough_, kRounding * b_norm_) &&
             MaxAbs(gradient_) > kOrthogonal * size / 2;
    };
    while (!Examine()) {
      if (steps-- <= 0) return false;
      Multiply(scaled_, scale_, outward);
      for (Index j = 0; j < A_.cols(); ++j) moving[j] = !IsHeld(j, outward[j]);
      solver.Solve(multiply, move, {kReduction, steps + 1}, gradient_);
    }
    return true;
  }

  // Lawson and Hanson's active-set method, which ill-conditioning does not slow down.
  void RunActiveSet(Index steps) {
    Restart();
    const Index most = std::min(A_.rows(), A_.cols());
    Matrix columns(A_.rows(), 0);
    UpdatedCholesky factor;
    Positions active;
    std::vector<bool> passed_over(A_.cols());
    Vector work(most);
    for (Index step = 0, refinements = 0; step < steps && refinements < 4 && !Examine(); ++step) {
      for (const Position j : active) gradient_[j] = 0;
      Position best = 0;
      for (Position j = 0; j < A_.cols(); ++j) {
        if (passed_over[j]) gradient_[j] = 0;
        if (std::abs(gradient_[j]) > std::abs(gradient_[best])) best = j;
      }
      const Index size = factor.size();
      if (size == most || std::abs(gradient_[best]) <= kOrthogonal * Norm2(fit_.residual)) {
        ++refinements;
      } else {
        ReserveColumns(columns, size, size + 1, most + 1);
        const Span column = Column(columns, size);
        A_.Columns({&best, 1}, {column, A_.rows()});
        Scale(scale_[best], column, column);
        const Span products = Span(work).first(size);
        MatrixVector(1, columns.leftCols(size), Transpose::kYes, column, 0, products);
        passed_over[best] = true;
        if (factor.Append(products, Dot(column, column), kRounding)) active.push_back(best);
      }
      if (SolveOnActive(columns, factor, active, work)) {
        passed_over.assign(A_.cols(), false);
      }
    }
  }

  LeastSquaresFit Finish() && {
    Multiply(fit_.x, scale_, fit_.x);
    return std::move(fit_);
  }

 private:
  // Whether entry j is at a bound that the gradient pushes it against.
  bool IsHeld(Index j, double gradient) const {
    return (fit_.x[j] <= bounds_.lower[j] && gradient <= 0) ||
           (fit_.x[j] >= bounds_.upper[j] && gradient >= 0);
  }

  // The multiple of `move` that takes entry j to a bound.
  double Room(Index j, double move) const {
    if (move == 0) return HUGE_VAL;
    return ((move < 0 ? bounds_.lower : bounds_.upper)[j] - fit_.x[j]) / move;
  }

  double Clipped(Index j, double value) const {
    return std::clamp(value, bounds_.lower[j], bounds_.upper[j]);
  }

  // Goes to the point within the bounds that is nearest to zero.
  void Restart() {
    for (Index j = 0; j < A_.cols(); ++j) {
      gradient_[j] = fit_.x[j] - Clipped(j, 0);
      fit_.x[j] = Clipped(j, 0);
    }
    if (SumAbs(gradient_) > 0) AddScaled(1, Image(gradient_), fit_.residual);
  }

  View Image(View direction) {
    Multiply(direction, scale_, scaled_);
    A_.ApplyConsuming(scaled_, image_);
    return image_;
  }

  // Finds the gradient within the bounds, and leaves A*·residual in scaled_. Returns whether the
  // fit is over.
  bool Examine() {
    const double size = Norm2(fit_.residual);
    if (size <= kRounding * b_norm_) {
      Fill(0, fit_.residual);
      return fit_.converged = true;
    }
    if (size <= enough_) return true;
    A_.Adjoint(fit_.residual, scaled_);
    for (Index j = 0; j < A_.cols(); ++j) {
      gradient_[j] = IsHeld(j, scaled_[j]) ? 0 : scaled_[j] * scale_[j];
    }
    fit_.converged = CheckedMaxAbs(gradient_) <= kOrthogonal * size;
    return fit_.converged || Interrupted();
  }

  // Takes a step along `direction`, whose image is at hand. Returns false if it met a bound. It is
  // then bent there, and `trial` is overwritten.
  bool Move(double length, View direction, Span trial) {
    double room = length;
    for (Index j = 0; j < A_.cols(); ++j) room = std::min(room, Room(j, direction[j]));
    if (room == length) {
      AddScaled(length, direction, fit_.x);
      AddScaled(-length, image_, fit_.residual);
      return true;
    }
    for (int tries = 0;; ++tries, length /= 4) {
      // The step to the first bound always descends. The margin makes it land there.
      const bool last = length <= room || tries == 4;
      if (last) length = room * (1 + 1e-12);
      for (Index j = 0; j < A_.cols(); ++j) {
        trial[j] = Clipped(j, fit_.x[j] + length * direction[j]) - fit_.x[j];
      }
      Image(trial);
      if (2 * Dot(fit_.residual, image_) > Dot(image_, image_) || last) break;
    }
    for (Index j = 0; j < A_.cols(); ++j) fit_.x[j] = Clipped(j, fit_.x[j] + length * direction[j]);
    AddScaled(-1, image_, fit_.residual);
    return false;
  }

  // Moves to the least-squares fit on the active columns, dropping those that reach their bound.
  // Returns whether a column that had moved was dropped.
  bool SolveOnActive(MatrixSpan columns, UpdatedCholesky& factor, Positions& active, Span work) {
    for (bool dropped = false;;) {
      const MatrixSpan used = columns.Columns(0, factor.size());
      const Span step = work.first(used.cols);
      MatrixVector(1, used, Transpose::kYes, fit_.residual, 0, step);
      factor.Solve(step);
      double length = 1;
      Index blocking = -1;
      for (Index k = 0; k < used.cols; ++k) {
        if (Room(active[k], step[k]) >= length) continue;
        length = Room(active[k], step[k]);
        blocking = k;
      }
      for (Index k = 0; k < used.cols; ++k) fit_.x[active[k]] += length * step[k];
      MatrixVector(-length, used, Transpose::kNo, step, 1, fit_.residual);
      if (blocking < 0) return dropped;
      dropped = dropped || length > 0;
      fit_.x[active[blocking]] =
          (step[blocking] < 0 ? bounds_.lower : bounds_.upper)[active[blocking]];
      factor.Remove(blocking);
      active.erase(active.begin() + blocking);
      for (Index k = blocking + 1; k < used.cols; ++k) Copy(used.column(k), used.column(k - 1));
    }
  }

  const Operator& A_;
  Bounds bounds_;
  Vector scale_;  // 1 over the length of each column.
  double b_norm_;
  double enough_;
  LeastSquaresFit fit_;
  Vector gradient_;
  Vector scaled_;
  Vector image_;
};

// Conjugate gradients go first. If they do not finish, and the columns are few enough to copy, the
// active-set method starts afresh. `columns` counts those that are not held at zero.
LeastSquaresFit Descend(const Operator& A, View b, const Bounds& bounds, Index columns,
                        const LeastSquaresEffort& effort) {
  Descent descent(A, b, bounds, effort.enough);
  const Index rank = std::min(A.rows(), columns);
  const Index steps = effort.products / 2;
  const bool direct = A.rows() * std::min(A.rows(), A.cols()) <= kMostCopiedEntries && steps > rank;
  if (!descent.RunConjugateGradients(direct ? std::min(steps, 50 + rank) : steps) && direct) {
    descent.RunActiveSet(std::min(2 * steps, 20 * rank + 20));
  }
  LeastSquaresFit fit = std::move(descent).Finish();
  // Undoing the scale may have rounded past a bound.
  for (Index j = 0; j < A.cols(); ++j)
    fit.x[j] = std::clamp(fit.x[j], bounds.lower[j], bounds.upper[j]);
  return fit;
}

}  // namespace

LeastSquaresFit FitLeastSquares(const Operator& A, View b, const Bounds& bounds,
                                const LeastSquaresEffort& effort) {
  Positions which;
  for (Position j = 0; j < A.cols(); ++j) {
    if (bounds.lower[j] != 0 || bounds.upper[j] != 0) which.push_back(j);
  }
  const Index count = std::ssize(which);
  if (count == 0) return {Vector(A.cols()), Vector(b), true};
  // A few columns are cheaper as a dense matrix of their own.
  const bool few = A.IsMatrix() ? 2 * count <= A.cols() : count <= 32;
  if (!few || count * A.rows() > kMostCopiedEntries) return Descend(A, b, bounds, count, effort);

  Matrix columns = UninitializedMatrix(A.rows(), count);
  A.Columns(which, columns);
  Bounds kept(count);
  for (Index k = 0; k < count; ++k) {
    kept.lower[k] = bounds.lower[which[k]];
    kept.upper[k] = bounds.upper[which[k]];
  }
  LeastSquaresFit fit = Descend(*MakeDense(std::move(columns)), b, kept, count, effort);
  const Vector values = std::exchange(fit.x, Vector(A.cols()));
  for (Index k = 0; k < count; ++k) fit.x[which[k]] = values[k];
  return fit;
}

}  // namespace pursuit
