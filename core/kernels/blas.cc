#include "core/kernels/blas.h"

#include <cblas.h>

#include <algorithm>
#include <atomic>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/matrix_matrix.h"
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
CBLAS_TRANSPOSE Flag(Transpose transpose) {
  return transpose == Transpose::kNo ? CblasNoTrans : CblasTrans;
}
Index Width(MatrixView A, Transpose transpose) {
  return transpose == Transpose::kNo ? A.cols : A.rows;
}

// Rows [first, first + count) of op(A), still to be read with `transpose`.
MatrixView RowsOf(MatrixView A, Transpose transpose, Index first, Index count) {
  return transpose == Transpose::kNo ? A.Block(first, 0, count, A.cols) : A.Columns(first, count);
}

void Product(bool library, double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
             Transpose transpose_b, double beta, MatrixSpan C) {
  const Index depth = Width(A, transpose_a);
  if (C.cols == 1 && transpose_b == Transpose::kNo) {
    StreamMatrixVector(alpha, A, transpose_a == Transpose::kYes, B.column(0), beta, C.column(0));
  } else if (library && depth > 0) {
    cblas_dgemm(CblasColMajor, Flag(transpose_a), Flag(transpose_b), Int(C.rows), Int(C.cols),
                Int(depth), alpha, A.data, Stride(A), B.data, Stride(B), beta, C.data, Stride(C));
  } else {
    BlockedProduct(alpha, A, transpose_a, B, transpose_b, beta, C);
  }
}

void Gram(bool library, double alpha, MatrixView A, Transpose transpose, MatrixSpan C) {
  if (!library) return BlockedProduct(alpha, A, transpose, A, Flipped(transpose), 1, C, true);
  cblas_dsyrk(CblasColMajor, CblasLower, Flag(transpose), Int(C.rows), Int(Width(A, transpose)),
              alpha, A.data, Stride(A), 1, C.data, Stride(C));
}

// Runs both routines both ways, at a size that reaches the kernels' blocked and leftover paths.
bool LibraryIsSound() {
  constexpr Index kSize = 43;
  Vector entries(kSize * kSize);
  for (Index i = 0; i < entries.size(); ++i) entries[i] = static_cast<double>(i * i % 17 - 8);
  const MatrixView A(entries, kSize);
  const auto run = [A](bool library) {
    Vector C(kSize * kSize);
    for (const Transpose transpose : {Transpose::kNo, Transpose::kYes}) {
      Product(library, 1, A, transpose, A, Transpose::kNo, 1, {C, kSize});
      Product(library, 1, A, transpose, A, Transpose::kYes, 1, {C, kSize});
      Gram(library, 1, A, transpose, {C, kSize});
    }
    return C;
  };
  const Vector expected = run(false);
  return Distance(run(true), expected) <= 1e-12 * Norm2(expected);
}

std::atomic<bool> library_for_test = false;

bool UseLibrary() {
  static const bool kTuned = InstructionSet().starts_with("AVX");
  if (kTuned && !library_for_test) return false;
  static const bool kSound = [] {
    openblas_set_num_threads(1);
    return LibraryIsSound();
  }();
  return kSound;
}

// Calls body(first, count) on a few pieces of [0, size), or on all of it if `entries` is small.
template <typename Body>
void Share(Index size, Index entries, Body body) {
  // Whole tiles of the blocked product, whose panels need some height to repay reading B.
  constexpr Index kMultiple = 72;
  const Index length =
      entries < kThreadedEntries ? size : (size / (kThreadedPieces * kMultiple) + 1) * kMultiple;
  ParallelFor((size + length - 1) / length,
              [&](Index i) { body(i * length, std::min(length, size - i * length)); });
}

}  // namespace

void MatrixProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                   Transpose transpose_b, double beta, MatrixSpan C) {
  if (C.rows == 0 || C.cols == 0) return;
  const bool library = UseLibrary();
  // Packing costs more than a second pass over A, as for the two planes of a complex vector.
  if (C.cols == 2 && transpose_b == Transpose::kNo && A.rows * A.cols < kCachedEntries) {
    for (Index j = 0; j < 2; ++j)
      MatrixVector(alpha, A, transpose_a, B.column(j), beta, C.column(j));
    return;
  }
  Share(C.rows, A.rows * A.cols, [&](Index first, Index count) {
    Product(library, alpha, RowsOf(A, transpose_a, first, count), transpose_a, B, transpose_b, beta,
            C.Block(first, 0, count, C.cols));
  });
}

void MatrixVector(double alpha, MatrixView A, Transpose transpose, View x, double beta, Span y) {
  const Index n = std::ssize(x);
  const Index m = std::ssize(y);
  MatrixProduct(alpha, A, transpose, {x.data(), n, 1, n}, Transpose::kNo, beta,
                {y.data(), m, 1, m});
}

bool AddGram(double alpha, MatrixView A, Transpose transpose, MatrixSpan C) {
  constexpr Index kTile = 1024;
  const Index n = C.rows;
  const Index depth = Width(A, transpose);
  if (n == 0) return true;
  const bool library = UseLibrary();
  const auto tile = static_cast<double>(std::min(n, kTile));
  const Index step = std::max<Index>(256, static_cast<Index>(kFlopsPerCall / (tile * tile)));
  for (Index k = 0; k < depth; k += step) {
    const MatrixView slab = RowsOf(A, Flipped(transpose), k, std::min(step, depth - k));
    for (Index j = 0; j < n; j += kTile) {
      if (Interrupted()) return false;
      const Index width = std::min(kTile, n - j);
      const MatrixView right = RowsOf(slab, transpose, j, width);
      ParallelFor((n - j + kTile - 1) / kTile, [&](Index piece) {
        const Index i = j + piece * kTile;
        const Index height = std::min(kTile, n - i);
        if (i == j) return Gram(library, alpha, right, transpose, C.Block(j, j, width, width));
        Product(library, alpha, RowsOf(slab, transpose, i, height), transpose, right,
                Flipped(transpose), 1, C.Block(i, j, height, width));
      });
    }
  }
  return true;
}

std::string BlasDescription() {
  return UseLibrary() ? std::string("OpenBLAS ") + openblas_get_corename() : "built-in";
}

void PreferOpenBlasForTest(bool prefer) { library_for_test = prefer; }

}  // namespace pursuit
