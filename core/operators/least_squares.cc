#include "core/operators/least_squares.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/cholesky.h"
#include "core/kernels/execution.h"
#include "core/operators/dense.h"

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
  Descent(const Operator& A, View b, const std::vector<Freedom>& freedom, double enough)
      : A_(A),
        freedom_(freedom),
        scale_(Reciprocals(A.lengths().columns)),
        data_(Norm2(b)),
        enough_(enough),
        fit_{Vector(A.cols()), Vector(b)},
        gradient_(A.cols()),
        scaled_(A.cols()),
        image_(A.rows()) {}

  // Conjugate gradients on the face of the bounds that x is on. Returns whether the fit is over.
  bool RunConjugateGradients(Index steps) {
    Vector direction(A_.cols());
    Vector trial(A_.cols());
    double previous = 0;
    for (Index step = 0; step < steps; ++step) {
      if (Examine()) return true;
      double inside = 0;
      double outside = 0;
      for (Index j = 0; j < A_.cols(); ++j) (AtBound(j) ? outside : inside) += Square(gradient_[j]);
      const bool widen = outside > inside;
      const double beta = widen || previous == 0 ? 0 : inside / previous;
      for (Index j = 0; j < A_.cols(); ++j) {
        direction[j] = AtBound(j) && !widen ? 0 : gradient_[j] + beta * direction[j];
      }
      previous = widen ? inside + outside : inside;
      if (!Move(direction, trial)) previous = 0;
    }
    return Examine();
  }

  // Lawson and Hanson's active-set method, which ill-conditioning does not slow down.
  void RunActiveSet(Index steps) {
    AddScaled(1, Image(fit_.x), fit_.residual);
    Fill(0, fit_.x);
    const Index most = std::min(A_.rows(), A_.cols());
    Matrix columns = Matrix::Uninitialized(A_.rows(), most + 1);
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
        const Span column = columns.column(size);
        A_.Columns({&best, 1}, {column, A_.rows()});
        Scale(scale_[best], column, column);
        const Span products = Span(work).first(size);
        MatrixVector(1, columns.view().Columns(0, size), Side::kTransposed, column, 0, products);
        passed_over[best] = true;
        if (factor.Append(products, Dot(column, column), kRounding)) active.push_back(best);
      }
      if (SolveOnActive(columns.span(), factor, active, work)) {
        passed_over.assign(A_.cols(), false);
      }
    }
  }

  LeastSquaresFit Finish() && {
    Multiply(fit_.x, scale_, fit_.x);
    return std::move(fit_);
  }

 private:
  static double Square(double value) { return value * value; }
  bool AtBound(Index j) const { return freedom_[j] == Freedom::kNonneg && fit_.x[j] <= 0; }

  View Image(View direction) {
    Multiply(direction, scale_, scaled_);
    A_.ApplyConsuming(scaled_, image_);
    return image_;
  }

  // Finds the gradient within the bounds. Returns whether the fit is over.
  bool Examine() {
    const double size = Norm2(fit_.residual);
    if (size <= kRounding * data_) {
      Fill(0, fit_.residual);
      return fit_.converged = true;
    }
    if (size <= enough_) return true;
    A_.Adjoint(fit_.residual, gradient_);
    for (Index j = 0; j < A_.cols(); ++j) {
      const bool held = freedom_[j] == Freedom::kZero || (AtBound(j) && gradient_[j] < 0);
      gradient_[j] = held ? 0 : gradient_[j] * scale_[j];
    }
    fit_.converged = CheckedMaxAbs(gradient_) <= kOrthogonal * size;
    return fit_.converged || Interrupted();
  }

  // Takes the best step along `direction`, bent at the bounds. Returns false if it met one.
  bool Move(View direction, Span trial) {
    double length = Dot(gradient_, direction) / Square(Norm2(Image(direction)));
    if (!(length > 0) || std::isinf(length)) return false;
    double room = length;
    for (Index j = 0; j < A_.cols(); ++j) {
      if (freedom_[j] != Freedom::kNonneg || direction[j] >= 0) continue;
      room = std::min(room, -fit_.x[j] / direction[j]);
    }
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
        trial[j] = length * direction[j];
        if (freedom_[j] == Freedom::kNonneg) trial[j] = std::max(trial[j], -fit_.x[j]);
      }
      if (2 * Dot(gradient_, trial) > Square(Norm2(Image(trial))) || last) break;
    }
    AddScaled(1, trial, fit_.x);
    AddScaled(-1, image_, fit_.residual);
    return false;
  }

  // Moves to the least-squares fit on the active columns, dropping those that reach their bound.
  // Returns whether a column that had moved was dropped.
  bool SolveOnActive(MatrixSpan columns, UpdatedCholesky& factor, Positions& active, Span work) {
    for (bool dropped = false;;) {
      const MatrixSpan used = columns.Columns(0, factor.size());
      const Span step = work.first(used.cols);
      MatrixVector(1, used, Side::kTransposed, fit_.residual, 0, step);
      factor.Solve(step);
      double length = 1;
      Index blocking = -1;
      for (Index k = 0; k < used.cols; ++k) {
        if (freedom_[active[k]] != Freedom::kNonneg || fit_.x[active[k]] + length * step[k] >= 0) {
          continue;
        }
        length = -fit_.x[active[k]] / step[k];
        blocking = k;
      }
      for (Index k = 0; k < used.cols; ++k) fit_.x[active[k]] += length * step[k];
      MatrixVector(-length, used, Side::kPlain, step, 1, fit_.residual);
      if (blocking < 0) return dropped;
      dropped = dropped || length > 0;
      fit_.x[active[blocking]] = 0;
      factor.Remove(blocking);
      active.erase(active.begin() + blocking);
      for (Index k = blocking + 1; k < used.cols; ++k) Copy(used.column(k), used.column(k - 1));
    }
  }

  const Operator& A_;
  const std::vector<Freedom>& freedom_;
  Vector scale_;
  double data_;
  double enough_;
  LeastSquaresFit fit_;
  Vector gradient_;
  Vector scaled_;
  Vector image_;
};

LeastSquaresFit Descend(const Operator& A, View b, const std::vector<Freedom>& freedom,
                        Index columns, const LeastSquaresEffort& effort) {
  Descent descent(A, b, freedom, effort.enough);
  const Index rank = std::min(A.rows(), columns);
  const Index steps = effort.products / 2;
  const bool direct = A.rows() * std::min(A.rows(), A.cols()) <= kMostCopiedEntries && steps > rank;
  if (!descent.RunConjugateGradients(direct ? std::min(steps, 50 + rank) : steps) && direct) {
    descent.RunActiveSet(std::min(2 * steps, 20 * rank + 20));
  }
  return std::move(descent).Finish();
}

}  // namespace

LeastSquaresFit FitLeastSquares(const Operator& A, View b, const std::vector<Freedom>& freedom,
                                const LeastSquaresEffort& effort) {
  Positions which;
  for (Position j = 0; j < A.cols(); ++j) {
    if (freedom[j] != Freedom::kZero) which.push_back(j);
  }
  const Index count = std::ssize(which);
  if (count == 0) return {Vector(A.cols()), Vector(b), true};
  const bool few = A.IsMatrix() ? 2 * count <= A.cols() : count <= 32;
  if (!few || count * A.rows() > kMostCopiedEntries) return Descend(A, b, freedom, count, effort);

  Matrix columns = Matrix::Uninitialized(A.rows(), count);
  A.Columns(which, columns.span());
  std::vector<Freedom> kept(count);
  for (Index k = 0; k < count; ++k) kept[k] = freedom[which[k]];
  LeastSquaresFit fit = Descend(*MakeDense(std::move(columns)), b, kept, count, effort);
  const Vector values = std::exchange(fit.x, Vector(A.cols()));
  for (Index k = 0; k < count; ++k) fit.x[which[k]] = values[k];
  return fit;
}

}  // namespace pursuit
