#include "core/kernels/matrix_vector.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/matrix_vector.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {
namespace {

// These three take the kCount columns from `first` on.
template <int kCount>
HWY_INLINE void AddColumns(double alpha, MatrixView A, Index first, const double* x, double* y) {
  Pack factors[kCount];
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) factors[k] = Splat(alpha * x[first + k]);
  const double* columns = A.data + first * A.stride;
  const Index stride = A.stride;
  ForEachPack(0, A.rows, [&](auto at) HWY_ATTR {
    Pack sum = at.Load(y);
#pragma GCC unroll 8
    for (int k = 0; k < kCount; ++k)
      sum = hn::MulAdd(factors[k], at.Load(columns + k * stride), sum);
    at.Store(sum, y);
  });
}

template <int kCount>
HWY_INLINE void DotColumns(double alpha, MatrixView A, Index first, const double* x, double* y) {
  Pack sums[kCount];
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) sums[k] = Splat(0);
  const double* columns = A.data + first * A.stride;
  const Index stride = A.stride;
  ForEachPack(0, A.rows, [&](auto at) HWY_ATTR {
    const Pack values = at.Load(x);
#pragma GCC unroll 8
    for (int k = 0; k < kCount; ++k)
      sums[k] = hn::MulAdd(values, at.Load(columns + k * stride), sums[k]);
  });
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) y[first + k] += alpha * Sum(sums[k]);
}

template <int kCount>
HWY_INLINE void SquareColumns(MatrixView A, Index first, const double* weights, double* by_row,
                              double* by_column) {
  Pack sums[kCount];
  Pack factors[kCount];
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) {
    sums[k] = Splat(0);
    factors[k] = Splat(weights[first + k]);
  }
  ForEachPack(0, A.rows, [&](auto at) HWY_ATTR {
    Pack total = at.Load(by_row);
#pragma GCC unroll 8
    for (int k = 0; k < kCount; ++k) {
      const Pack entries = at.Load(&A(0, first + k));
      const Pack squares = entries * entries;
      sums[k] += squares;
      total = hn::MulAdd(factors[k], squares, total);
    }
    at.Store(total, by_row);
  });
#pragma GCC unroll 8
  for (int k = 0; k < kCount; ++k) by_column[first + k] = weights[first + k] * Sum(sums[k]);
}

}  // namespace

void AddSquaredColumns(MatrixView A, const double* weights, double* by_row, double* by_column) {
  Index j = 0;
  for (; j + 8 <= A.cols; j += 8) SquareColumns<8>(A, j, weights, by_row, by_column);
  for (; j < A.cols; ++j) SquareColumns<1>(A, j, weights, by_row, by_column);
}

void AddProduct(double alpha, MatrixView A, bool transposed, const double* x, double* y) {
  Index j = 0;
  for (; j + 8 <= A.cols; j += 8) {
    if (transposed) {
      DotColumns<8>(alpha, A, j, x, y);
    } else {
      AddColumns<8>(alpha, A, j, x, y);
    }
  }
  for (; j < A.cols; ++j) {
    if (transposed) {
      DotColumns<1>(alpha, A, j, x, y);
    } else {
      AddColumns<1>(alpha, A, j, x, y);
    }
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(AddProduct);
HWY_EXPORT(AddSquaredColumns);

void SumSquares(MatrixView A, View weights, Span by_row, Span by_column) {
  // Each thread's piece is a band of rows, with its own sums down the columns.
  const Index pieces = A.rows * A.cols < Index{1} << 22 || A.rows < 4096 ? 1 : 4;
  const Index height = (A.rows / pieces / 8 + 1) * 8;
  Vector sums = Vector::Uninitialized(A.cols * pieces);
  const MatrixSpan parts(sums, A.cols);
  Fill(0, by_row);
  ParallelFor(pieces, [&](Index i) {
    const MatrixView band = A.Block(i * height, 0, std::min(height, A.rows - i * height), A.cols);
    HWY_DYNAMIC_DISPATCH(AddSquaredColumns)
    (band, weights.data(), &by_row[i * height], &parts(0, i));
  });
  Copy(parts.column(0), by_column);
  for (Index i = 1; i < pieces; ++i) AddScaled(1, parts.column(i), by_column);
}

void StreamMatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta,
                        Span y) {
  if (beta == 0) {
    Fill(0, y);
  } else if (beta != 1) {
    Scale(beta, y, y);
  }
  HWY_DYNAMIC_DISPATCH(AddProduct)(alpha, A, transpose == Transpose::kYes, x.data(), y.data());
}

}  // namespace pursuit
#endif  // HWY_ONCE
