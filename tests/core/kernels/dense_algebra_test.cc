#include <gtest/gtest.h>

#include <atomic>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/execution.h"
#include "core/kernels/matrix_vector.h"
#include "core/kernels/random.h"
#include "core/linalg/cholesky.h"
#include "core/linalg/matrix.h"

namespace pursuit {
namespace {

Matrix RandomMatrix(Index rows, Index cols) {
  Matrix A = Matrix::Zero(rows, cols);
  Copy(ProbeVector(rows * cols, rows), Entries(A));
  return A;
}

// A·Aᵀ·x, one dot product at a time.
Vector GramTimes(const Matrix& A, View x) {
  Vector y(A.rows());
  for (Index j = 0; j < A.cols(); ++j) AddScaled(Dot(Column(A, j), x), Column(A, j), y);
  return y;
}

TEST(DenseAlgebra, CholeskyOfAGramMatrixSolvesItsSystem) {
  for (const Index m : {1, 5, 33, 130, 1100}) {
    const Matrix A = RandomMatrix(m, 2 * m + 3);
    Matrix L = Matrix::Zero(m, m);
    ASSERT_TRUE(AddGram(1, A, Transpose::kNo, L));
    ASSERT_TRUE(FactorCholesky(L));
    const Matrix X = RandomMatrix(m, 4);
    Matrix B = Matrix::Zero(m, 4);
    for (Index j = 0; j < 4; ++j) Copy(GramTimes(A, Column(X, j)), Column(B, j));
    SolveCholesky(L, B.leftCols(3));
    SolveCholesky(L, Column(B, 3));
    EXPECT_LT(Distance(Entries(B), Entries(X)), 1e-11 * Norm2(Entries(X))) << m;
  }
}

TEST(DenseAlgebra, ProductsIgnoreWhatTheOutputHeld) {
  const Matrix A = RandomMatrix(700, 900);
  const Vector x = ProbeVector(700);
  Vector middle(900, NAN);
  Vector y(700, NAN);
  MatrixVector(1, A, Transpose::kYes, x, 0, middle);
  MatrixVector(1, A, Transpose::kNo, middle, 0, y);
  EXPECT_LT(Distance(y, GramTimes(A, x)), 1e-13 * Norm2(y));
}

TEST(SumSquares, JoinsThePiecesOfALargeMatrix) {
  const ExecutionScope scope(2);
  const Matrix A = RandomMatrix(4099, 1030);
  Vector by_row(4099);
  Vector by_column(1030);
  SumSquares(A, Vector(1030, 1), by_row, by_column);
  Vector expected(4099);
  for (Index j = 0; j < 1030; ++j)
    EXPECT_NEAR(by_column[j], AddSquares(1, Column(A, j), expected), 1e-9);
  EXPECT_LT(Distance(by_row, expected), 1e-9);
}

TEST(UpdatedCholesky, FollowsColumnsThatComeAndGo) {
  const Matrix A = RandomMatrix(150, 100);
  UpdatedCholesky factor;
  std::vector<Index> held;
  const auto append = [&](Index j) {
    std::vector<double> products;
    products.reserve(held.size());
    for (const Index i : held) products.push_back(Dot(Column(A, i), Column(A, j)));
    const bool taken = factor.Append(products, Dot(Column(A, j), Column(A, j)), 1e-12);
    if (taken) held.push_back(j);
    return taken;
  };
  for (Index j = 0; j < 100; ++j) ASSERT_TRUE(append(j));
  EXPECT_FALSE(append(17));
  for (const Index place : {99, 0, 40}) {
    factor.Remove(place);
    held.erase(held.begin() + place);
  }
  const Vector x = ProbeVector(97);
  Vector image(150);
  for (Index k = 0; k < 97; ++k) AddScaled(x[k], Column(A, held[k]), image);
  Vector b(97);
  for (Index k = 0; k < 97; ++k) b[k] = Dot(Column(A, held[k]), image);
  factor.Solve(b);
  EXPECT_LT(Distance(b, x), 1e-11);
}

TEST(Cholesky, StopsWhenCancelled) {
  const std::atomic<bool> cancel = true;
  const ExecutionScope scope(1, &cancel);
  Matrix identity = Matrix::Zero(100, 100);
  for (Index i = 0; i < 100; ++i) identity(i, i) = 1;
  EXPECT_FALSE(FactorCholesky(identity));
}

}  // namespace
}  // namespace pursuit
