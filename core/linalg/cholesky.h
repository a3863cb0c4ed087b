#ifndef PURSUIT_CORE_LINALG_CHOLESKY_H_
#define PURSUIT_CORE_LINALG_CHOLESKY_H_

#include "core/kernels/matrix.h"
#include "core/linalg/matrix.h"

namespace pursuit {

// Replaces the lower triangle of a symmetric matrix by L, with L·Lᵀ the matrix. A pivot that
// rounding has left under 1e-15 of its diagonal entry is raised to that, so a semidefinite matrix
// is factored as a slightly larger one. Returns false if it was interrupted, or met a diagonal
// entry that is not positive.
[[nodiscard]] bool FactorCholesky(MatrixSpan A);

// B ← (L·Lᵀ)⁻¹·B.
void SolveCholesky(MatrixView L, MatrixSpan B);
void SolveCholesky(MatrixView L, Span b);

// The Cholesky factor of a Gram matrix whose columns come and go, at O(size²) for each change.
class UpdatedCholesky {
 public:
  Index size() const { return size_; }

  // Adds a last column, given its products with the present ones and with itself. Refuses, and
  // returns false, if under `independence` of its squared length is outside their span.
  [[nodiscard]] bool Append(View products, double square, double independence);

  // Later columns move up by one.
  void Remove(Index position);

  // To start again, fill the lower triangle of what Restart returns, and call Factor. If that
  // fails, as FactorCholesky does, no columns are left.
  MatrixSpan Restart(Index size);
  [[nodiscard]] bool Factor();

  void Solve(Span b) const;

 private:
  MatrixSpan Lower() { return storage_.block(0, 0, size_, size_); }
  void Reserve(Index size);

  Matrix storage_;
  Vector row_;
  Index size_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_CHOLESKY_H_
