#include "core/kernels/blas.h"

#include <cblas.h>

#include <algorithm>
#include <atomic>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/matrix_vector.h"

namespace pursuit {
namespace {

// The work in one call to the library: some milliseconds, so that a cancel is soon noticed.
constexpr double kFlopsPerCall = 5e8;

// Work below this is not worth sharing among threads, in entries of the matrix that is read.
constexpr Index kThreadedEntries = Index{1} << 19;
constexpr Index kThreadedPieces = 8;
constexpr Index kCachedEntries = Index{1} << 20;

int Int(Index value) { return static_cast<int>(value); }
int Stride(MatrixView A) { return Int(std::max<Index>(A.stride, 1)); }
CBLAS_TRANSPOSE Flag(Side side) { return side == Side::kPlain ? CblasNoTrans : CblasTrans; }
Side Flipped(Side side) { return side == Side::kPlain ? Side::kTransposed : Side::kPlain; }
Index Width(MatrixView A, Side side) { return side == Side::kPlain ? A.cols : A.rows; }

double At(MatrixView A, Side side, Index i, Index j) {
  return side == Side::kPlain ? A(i, j) : A(j, i);
}

// Rows [first, first + count) of op(A), still to be read with `side`.
MatrixView RowsOf(MatrixView A, Side side, Index first, Index count) {
  return side == Side::kPlain ? A.Block(first, 0, count, A.cols) : A.Columns(first, count);
}

void Product(bool library, double alpha, MatrixView A, Side a_side, MatrixView B, Side b_side,
             double beta, MatrixSpan C) {
  const Index depth = Width(A, a_side);
  if (library && C.cols == 1 && b_side == Side::kPlain) {
    StreamMatrixVector(alpha, A, a_side == Side::kTransposed, B.column(0), beta, C.column(0));
  } else if (library && depth > 0) {
    cblas_dgemm(CblasColMajor, Flag(a_side), Flag(b_side), Int(C.rows), Int(C.cols), Int(depth),
                alpha, A.data, Stride(A), B.data, Stride(B), beta, C.data, Stride(C));
  } else {
    for (Index j = 0; j < C.cols; ++j) {
      for (Index i = 0; i < C.rows; ++i) {
        double sum = 0;
        for (Index k = 0; k < depth; ++k) sum += At(A, a_side, i, k) * At(B, b_side, k, j);
        C(i, j) = alpha * sum + (beta == 0 ? 0 : beta * C(i, j));
      }
    }
  }
}

void Gram(bool library, double alpha, MatrixView A, Side side, MatrixSpan C) {
  if (library) {
    cblas_dsyrk(CblasColMajor, CblasLower, Flag(side), Int(C.rows), Int(Width(A, side)), alpha,
                A.data, Stride(A), 1, C.data, Stride(C));
    return;
  }
  for (Index j = 0; j < C.cols; ++j) {
    Product(false, alpha, RowsOf(A, side, j, C.rows - j), side, RowsOf(A, side, j, 1),
            Flipped(side), 1, C.Block(j, j, C.rows - j, 1));
  }
}

// Substitution on one vector, with all but the narrow blocks on the diagonal as products.
void Substitute(MatrixView L, Side side, Span b) {
  constexpr Index kBlock = 8;
  const Index blocks = (L.rows + kBlock - 1) / kBlock;
  for (Index step = 0; step < blocks; ++step) {
    const Index first = kBlock * (side == Side::kPlain ? step : blocks - 1 - step);
    const Index end = std::min(first + kBlock, L.rows);
    const MatrixView below = L.Block(end, first, L.rows - end, end - first);
    const Span part = b.subspan(first, end - first);
    if (side == Side::kPlain) {
      for (Index j = first; j < end; ++j) {
        b[j] /= L(j, j);
        for (Index i = j + 1; i < end; ++i) b[i] -= L(i, j) * b[j];
      }
      StreamMatrixVector(-1, below, false, part, 1, b.subspan(end));
    } else {
      StreamMatrixVector(-1, below, true, b.subspan(end), 1, part);
      for (Index j = end - 1; j >= first; --j) {
        for (Index i = j + 1; i < end; ++i) b[j] -= L(i, j) * b[i];
        b[j] /= L(j, j);
      }
    }
  }
}

void Triangular(bool library, MatrixView L, Side side, MatrixSpan B) {
  if (library && B.cols > 2) {
    cblas_dtrsm(CblasColMajor, CblasLeft, CblasLower, Flag(side), CblasNonUnit, Int(B.rows),
                Int(B.cols), 1, L.data, Stride(L), B.data, Stride(B));
    return;
  }
  for (Index j = 0; j < B.cols; ++j) Substitute(L, side, B.column(j));
}

void RightTriangular(bool library, MatrixView L, MatrixSpan B) {
  if (library) {
    cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, Int(B.rows),
                Int(B.cols), 1, L.data, Stride(L), B.data, Stride(B));
    return;
  }
  for (Index j = 0; j < B.cols; ++j) {
    for (Index k = 0; k < j; ++k) AddScaled(-L(j, k), B.column(k), B.column(j));
    Scale(1 / L(j, j), B.column(j), B.column(j));
  }
}

// Runs every routine both ways, at a size that reaches the kernels' blocked and leftover paths.
bool LibraryAgreesWithLoops() {
  constexpr Index kSize = 43;
  Matrix A(kSize, kSize);
  for (Index i = 0; i < kSize * kSize; ++i) A.values()[i] = static_cast<double>(i * i % 17 - 8);
  for (Index i = 0; i < kSize; ++i) A(i, i) = 100;
  const auto run = [&A](bool library) {
    Matrix C(kSize, kSize);
    for (const Side side : {Side::kPlain, Side::kTransposed}) {
      Product(library, 1, A.view(), side, A.view(), Side::kPlain, 1, C.span());
      Product(library, 1, A.view(), side, A.view().Columns(1, 1), Side::kPlain, 1,
              C.span().Columns(0, 1));
      Gram(library, 1, A.view(), side, C.span());
      Triangular(library, A.view(), side, C.span());
    }
    RightTriangular(library, A.view(), C.span());
    return C;
  };
  const Matrix expected = run(false);
  return Distance(run(true).values(), expected.values()) <= 1e-12 * Norm2(expected.values());
}

std::atomic<bool> plain_for_test = false;

bool UseLibrary() {
  static const bool kSound = [] {
    openblas_set_num_threads(1);
    return LibraryAgreesWithLoops();
  }();
  return kSound && !plain_for_test;
}

// Calls body(first, count) on a few pieces of [0, size), or on all of it if `entries` is small.
template <typename Body>
void Share(Index size, Index entries, Body body) {
  const Index length =
      entries < kThreadedEntries ? size : std::max<Index>(64, (size / kThreadedPieces + 8) / 8 * 8);
  ParallelFor((size + length - 1) / length,
              [&](Index i) { body(i * length, std::min(length, size - i * length)); });
}

}  // namespace

void MatrixProduct(double alpha, MatrixView A, Side a_side, MatrixView B, Side b_side, double beta,
                   MatrixSpan C) {
  if (C.rows == 0 || C.cols == 0) return;
  const bool library = UseLibrary();
  // Packing costs more than a second pass over A, as for the two planes of a complex vector.
  if (C.cols == 2 && b_side == Side::kPlain && A.rows * A.cols < kCachedEntries) {
    for (Index j = 0; j < 2; ++j) MatrixVector(alpha, A, a_side, B.column(j), beta, C.column(j));
    return;
  }
  Share(C.rows, A.rows * A.cols, [&](Index first, Index count) {
    Product(library, alpha, RowsOf(A, a_side, first, count), a_side, B, b_side, beta,
            C.Block(first, 0, count, C.cols));
  });
}

void MatrixVector(double alpha, MatrixView A, Side side, View x, double beta, Span y) {
  const Index n = std::ssize(x);
  const Index m = std::ssize(y);
  MatrixProduct(alpha, A, side, {x.data(), n, 1, n}, Side::kPlain, beta, {y.data(), m, 1, m});
}

bool AddGram(double alpha, MatrixView A, Side side, MatrixSpan C) {
  constexpr Index kTile = 1024;
  const Index n = C.rows;
  const Index depth = Width(A, side);
  if (n == 0) return true;
  const bool library = UseLibrary();
  const auto tile = static_cast<double>(std::min(n, kTile));
  const Index step = std::max<Index>(256, static_cast<Index>(kFlopsPerCall / (tile * tile)));
  for (Index k = 0; k < depth; k += step) {
    const MatrixView slab = RowsOf(A, Flipped(side), k, std::min(step, depth - k));
    for (Index j = 0; j < n; j += kTile) {
      if (Interrupted()) return false;
      const Index width = std::min(kTile, n - j);
      const MatrixView right = RowsOf(slab, side, j, width);
      ParallelFor((n - j + kTile - 1) / kTile, [&](Index piece) {
        const Index i = j + piece * kTile;
        const Index height = std::min(kTile, n - i);
        if (i == j) return Gram(library, alpha, right, side, C.Block(j, j, width, width));
        Product(library, alpha, RowsOf(slab, side, i, height), side, right, Flipped(side), 1,
                C.Block(i, j, height, width));
      });
    }
  }
  return true;
}

void SolveLower(MatrixView L, Side side, MatrixSpan B) {
  if (B.rows > 0) Triangular(UseLibrary(), L, side, B);
}

void DivideByTransposed(MatrixView L, MatrixSpan B) {
  if (B.rows > 0 && B.cols > 0) RightTriangular(UseLibrary(), L, B);
}

std::string BlasDescription() {
  const std::string library = std::string("OpenBLAS ") + openblas_get_corename();
  return UseLibrary() ? library : "plain loops (" + library + " failed its check)";
}

void UsePlainBlasForTest(bool plain) { plain_for_test = plain; }

}  // namespace pursuit
