#include "core/operators/poisson.h"

#include "core/kernels/arithmetic.h"
#include "core/operators/cosine_basis.h"
#include "core/operators/gradient.h"

namespace pursuit {

PoissonSolver::PoissonSolver(const Grid& grid)
    : grid_(grid),
      cosine_(MakeCosineBasis({grid.cols})),
      inverse_pivots_(Vector::Uninitialized(grid.size())),
      line_(Vector::Uninitialized(grid.cols)) {
  // A pivot is 1 for the row below, if there is one, plus an excess. Carrying the excess avoids
  // cancellation, and leaves exactly zero for the constant, whose last entry is then taken as zero.
  const Vector eigenvalues = GradientEigenvalues({1, grid.cols});
  Vector excess = eigenvalues;
  for (Index row = 0; row + 1 < grid.rows; ++row) {
    const Span inverse = Part(inverse_pivots_, row, grid.cols);
    for (Index k = 0; k < grid.cols; ++k) {
      inverse[k] = 1 / (1 + excess[k]);
      excess[k] = eigenvalues[k] + excess[k] * inverse[k];
    }
  }
  const Span last = Part(inverse_pivots_, grid.rows - 1, grid.cols);
  Copy(Reciprocals(excess), last);
  last[0] = 0;
}

void PoissonSolver::Solve(Span image) {
  const auto row_of = [this](auto& values, Index row) { return Part(values, row, grid_.cols); };
  for (Index row = 0; row < grid_.rows; ++row) {
    cosine_->Apply(row_of(image, row), line_);
    if (row > 0) AddScaled(1, row_of(image, row - 1), line_);
    Multiply(line_, row_of(inverse_pivots_, row), row_of(image, row));
  }
  Fill(0, line_);
  for (Index row = grid_.rows - 1; row >= 0; --row) {
    Multiply(line_, row_of(inverse_pivots_, row), line_);
    AddScaled(1, row_of(image, row), line_);
    cosine_->Adjoint(line_, row_of(image, row));
  }
}

}  // namespace pursuit
