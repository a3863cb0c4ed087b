#include "core/operators/poisson.h"

#include "core/kernels/arithmetic.h"
#include "core/operators/transforms/cosine_basis.h"
#include "core/operators/transforms/gradient.h"

namespace pursuit {

PoissonSolver::PoissonSolver(const Grid& grid, const Metric& metric) : coupling_(metric.identity) {
  std::vector<int> axes;
  for (int a = 0; a < grid.axes(); ++a) {
    if (metric.laplacian[a] > 0) axes.push_back(a);
  }
  if (axes.empty()) return;
  axis_ = grid.axis(axes.front());
  Metric others = metric;
  coupling_ = std::exchange(others.laplacian[axes.front()], 0);
  axes.erase(axes.begin());
  if (!axes.empty()) {
    cosine_ = MakeCosineBasis(grid, axes);
    spectrum_ = Vector::Uninitialized(grid.size());
  }
  // A pivot is 1 for the line after, if there is one, plus an excess. Carrying the excess avoids
  // cancellation, and leaves exactly zero for a constant, whose last entry is then taken as zero.
  inverse_pivots_ = Vector(CosineEigenvalues(grid, others));
  Scale(1 / coupling_, inverse_pivots_, inverse_pivots_);
  Vector carried(axis_.inner);
  for (Index line = 0; line < axis_.outer * axis_.length; ++line) {
    const bool last = (line + 1) % axis_.length == 0;
    const Span pivots = Part(inverse_pivots_, line, axis_.inner);
    for (Index k = 0; k < axis_.inner; ++k) {
      const double excess = pivots[k] + carried[k];
      pivots[k] = !last ? 1 / (1 + excess) : excess > 0 ? 1 / excess : 0;
      carried[k] = last ? 0 : excess * pivots[k];
    }
  }
}

void PoissonSolver::Eliminate(Span values) const {
  const Index inner = axis_.inner;
  const Index block = axis_.length * inner;
  // Short lines are not worth a kernel's call.
  constexpr Index kShortLine = 16;
  for (Index first = 0; first < std::ssize(values); first += block) {
    const Span u = values.subspan(first, block);
    const View pivots = View(inverse_pivots_).subspan(first, block);
    if (inner < kShortLine) {
      for (Index i = 0; i < block; ++i) u[i] = (u[i] + (i < inner ? 0 : u[i - inner])) * pivots[i];
      for (Index i = block - inner - 1; i >= 0; --i) u[i] += pivots[i] * u[i + inner];
      continue;
    }
    Vector line = Vector::Uninitialized(inner);
    for (Index k = 0; k < axis_.length; ++k) {
      if (k > 0) AddScaled(1, Part(u, k - 1, inner), Part(u, k, inner));
      Multiply(Part(pivots, k, inner), Part(u, k, inner), Part(u, k, inner));
    }
    for (Index k = axis_.length - 2; k >= 0; --k) {
      Multiply(Part(pivots, k, inner), Part(u, k + 1, inner), line);
      AddScaled(1, line, Part(u, k, inner));
    }
  }
}

void PoissonSolver::Solve(Span images) {
  const Index size = inverse_pivots_.size();
  for (Index first = 0; size > 0 && first < std::ssize(images); first += size) {
    const Span image = images.subspan(first, size);
    if (!cosine_) {
      Eliminate(image);
      continue;
    }
    cosine_->Apply(image, spectrum_);
    Eliminate(spectrum_);
    cosine_->Adjoint(spectrum_, image);
  }
  if (coupling_ != 1) Scale(coupling_ > 0 ? 1 / coupling_ : 0, images, images);
}

}  // namespace pursuit
