// The product follows Goto and van de Geijn, "Anatomy of High-Performance Matrix Multiplication". A
// block of op(A) is copied into panels that stay in the second-level cache, and a tile of C stays
// in registers while a panel passes. B is only ever broadcast, so it is read where it lies.

#include "core/kernels/matrix_matrix.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/kernels/matrix_matrix.cc"
#include "hwy/foreach_target.h"
// Must follow foreach_target.h.
#include "core/kernels/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pursuit::HWY_NAMESPACE {

void TransposeBlock(MatrixView from, MatrixSpan to) {
  const Index rows = from.rows / kLanes * kLanes;
  const Index cols = from.cols / kLanes * kLanes;
  for (Index j = 0; j < cols; j += kLanes) {
    for (Index i = 0; i < rows; i += kLanes) {
      Pack packs[kLanes];
#pragma GCC unroll 8
      for (int k = 0; k < kLanes; ++k) packs[k] = hn::LoadU(kTag, &from(i, j + k));
      TransposePacks(packs);
#pragma GCC unroll 8
      for (int k = 0; k < kLanes; ++k) hn::StoreU(packs[k], kTag, &to(j, i + k));
    }
  }
  for (Index j = 0; j < from.cols; ++j) {
    for (Index i = j < cols ? rows : 0; i < from.rows; ++i) to(j, i) = from(i, j);
  }
}

namespace {

// A tile takes three quarters of the vector registers.
constexpr int kTilePacks = 3;
constexpr int kTileColumns = kLanes == 8 ? 8 : 4;
constexpr Index kTileRows = kTilePacks * kLanes;
constexpr Index kBlockRows = 144;
constexpr Index kBlockDepth = 256;

// Panel p holds rows p·kTileRows on of op(A), column after column. Rows past the end are zero.
void FillPanels(MatrixView A, Transpose transpose, double* panels) {
  const Index rows = transpose == Transpose::kNo ? A.rows : A.cols;
  const Index depth = transpose == Transpose::kNo ? A.cols : A.rows;
  const Index whole = rows / kTileRows * kTileRows;
  if (whole < rows) std::fill_n(panels + whole * depth, kTileRows * depth, 0.0);
  if (transpose == Transpose::kYes) {
    for (Index i = 0; i < rows; i += kTileRows) {
      const Index height = std::min(kTileRows, rows - i);
      TransposeBlock(A.Columns(i, height), {panels + i * depth, height, depth, kTileRows});
    }
    return;
  }
  for (Index k = 0; k < depth; ++k) {
    const double* column = &A(0, k);
    // The runs are too short for the processor to look ahead by itself.
    const double* ahead = &A(0, std::min(k + 6, depth - 1));
    for (Index i = 0; i < whole; i += kTileRows) {
#pragma GCC unroll 3
      for (Index r = 0; r < kTileRows; r += kLanes) {
        __builtin_prefetch(ahead + i + r);
        hn::Store(hn::LoadU(kTag, column + i + r), kTag, panels + i * depth + k * kTileRows + r);
      }
    }
    double* last = panels + whole * depth + k * kTileRows;
    ForEachPack(0, rows - whole,
                [&](auto at) HWY_ATTR { at.Store(at.Load(column + whole), last); });
  }
}

// Some columns of op(B). Those past its edge repeat the last one.
struct Strip {
  const double* columns[kTileColumns];
  Index step;  // From one row to the next.
};

// Where a tile goes. Entry (i, j) is written if i ≥ j + diagonal.
struct Destination {
  double alpha;
  double beta;
  MatrixSpan C;
  Index diagonal;
};

template <int kPacks, int kColumns>
HWY_NOINLINE void Tile(const double* panel, const Strip& strip, Index depth,
                       const Destination& to) {
  const MatrixSpan C = to.C;
  Pack sums[kColumns][kPacks];
  const double* columns[kColumns];
#pragma GCC unroll 8
  for (int j = 0; j < kColumns; ++j) {
    columns[j] = strip.columns[j];
#pragma GCC unroll 3
    for (int p = 0; p < kPacks; ++p) {
      sums[j][p] = Splat(0);
      if (j < C.cols) __builtin_prefetch(&C(p * kLanes, j));
    }
  }
  const Index step = strip.step;
  for (Index k = 0; k < depth * step; k += step, panel += kTileRows) {
    Pack packs[kPacks];
#pragma GCC unroll 3
    for (int p = 0; p < kPacks; ++p) packs[p] = hn::Load(kTag, panel + p * kLanes);
#pragma GCC unroll 8
    for (int j = 0; j < kColumns; ++j) {
      const Pack factor = Splat(columns[j][k]);
#pragma GCC unroll 3
      for (int p = 0; p < kPacks; ++p) sums[j][p] = hn::MulAdd(packs[p], factor, sums[j][p]);
    }
  }
  HWY_ALIGN double tile[kColumns][kPacks * kLanes];
#pragma GCC unroll 8
  for (int j = 0; j < kColumns; ++j) {
#pragma GCC unroll 3
    for (int p = 0; p < kPacks; ++p) hn::Store(sums[j][p], kTag, &tile[j][p * kLanes]);
  }
  const Pack alpha = Splat(to.alpha);
  const double beta = to.beta;
  for (Index j = 0; j < C.cols; ++j) {
    double* out = &C(0, j);
    ForEachPack(std::max<Index>(0, j + to.diagonal), C.rows, [&](auto at) HWY_ATTR {
      const Pack value = alpha * at.Load(tile[j]);
      at.Store(beta == 0 ? value : hn::MulAdd(Splat(beta), at.Load(out), value), out);
    });
  }
}

template <int kColumns>
HWY_INLINE void FittingTile(const double* panel, const Strip& strip, Index depth,
                            const Destination& to) {
  if (to.C.rows > 2 * kLanes) return Tile<3, kColumns>(panel, strip, depth, to);
  if (to.C.rows > kLanes) return Tile<2, kColumns>(panel, strip, depth, to);
  Tile<1, kColumns>(panel, strip, depth, to);
}

// Columns [first, first + count) of op(B), or of those that `which` lists, from row `top` on.
HWY_INLINE Strip StripOf(MatrixView B, Transpose transpose, const Position* which, Index top,
                         Index depth, Index first, Index count, double* buffer) {
  Strip strip{{}, transpose == Transpose::kNo ? 1 : kTileColumns};
  for (Index j = 0; j < kTileColumns; ++j) {
    const Index column = std::min(j, count - 1);
    strip.columns[j] = transpose == Transpose::kNo
                           ? &B(top, which == nullptr ? first + column : which[first + column])
                           : buffer + column;
  }
  // Rows that lie a power of two apart would push each other out of the cache.
  for (Index k = 0; transpose == Transpose::kYes && k < depth; ++k) {
    ForEachPack(0, count, [&](auto at) HWY_ATTR {
      at.Store(at.Load(&B(first, top + k)), buffer + k * kTileColumns);
    });
  }
  return strip;
}

}  // namespace

// As BlockedProduct. If `which` is not null, it lists the columns of B that are taken. The sum over
// k goes in slabs of equal thickness, and only the first slab applies beta.
void MultiplyBlocks(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                    Transpose transpose_b, double beta, MatrixSpan C, bool lower,
                    const Position* which) {
  thread_local Vector panels = Vector::Uninitialized(kBlockRows * kBlockDepth);
  HWY_ALIGN double buffer[kBlockDepth * kTileColumns];
  const Index total = transpose_a == Transpose::kNo ? A.cols : A.rows;
  const Index slabs = std::max<Index>(1, (total + kBlockDepth - 1) / kBlockDepth);
  const Index thickness = ((total + slabs - 1) / slabs + 7) / 8 * 8;
  for (Index slab = 0; slab < slabs; ++slab) {
    const Index k = slab * thickness;
    const Index depth = std::min(thickness, total - k);
    for (Index top = 0; top < C.rows; top += kBlockRows) {
      const Index end = std::min(top + kBlockRows, C.rows);
      FillPanels(transpose_a == Transpose::kNo ? A.Block(top, k, end - top, depth)
                                               : A.Block(k, top, depth, end - top),
                 transpose_a, panels.data());
      for (Index j = 0; j < (lower ? std::min(end, C.cols) : C.cols); j += kTileColumns) {
        const Index width = std::min<Index>(kTileColumns, C.cols - j);
        const Strip strip = StripOf(B, transpose_b, which, k, depth, j, width, buffer);
        for (Index i = top; i < end; i += kTileRows) {
          const Destination to{alpha, slab == 0 ? beta : 1,
                               C.Block(i, j, std::min(kTileRows, end - i), width),
                               lower ? j - i : -kTileColumns};
          if (to.diagonal >= to.C.rows) continue;
          const double* panel = panels.data() + (i - top) * depth;
          if (2 * width > kTileColumns) {
            FittingTile<kTileColumns>(panel, strip, depth, to);
          } else {
            FittingTile<kTileColumns / 2>(panel, strip, depth, to);
          }
        }
      }
    }
  }
}

}  // namespace pursuit::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pursuit {

HWY_EXPORT(MultiplyBlocks);
HWY_EXPORT(TransposeBlock);

void BlockedProduct(double alpha, MatrixView A, Transpose transpose_a, MatrixView B,
                    Transpose transpose_b, double beta, MatrixSpan C, bool lower) {
  HWY_DYNAMIC_DISPATCH(MultiplyBlocks)
  (alpha, A, transpose_a, B, transpose_b, beta, C, lower, nullptr);
}

void ProductWithColumns(MatrixView A, MatrixView B, std::span<const Position> which, MatrixSpan C) {
  HWY_DYNAMIC_DISPATCH(MultiplyBlocks)
  (1, A, Transpose::kYes, B, Transpose::kNo, 0, C, false, which.data());
}

void CopyTransposed(MatrixView from, MatrixSpan to) {
  // In squares, so that both sides are touched in runs of several cache lines.
  constexpr Index kSide = 64;
  for (Index j = 0; j < from.cols; j += kSide) {
    for (Index i = 0; i < from.rows; i += kSide) {
      const MatrixView part =
          from.Block(i, j, std::min(kSide, from.rows - i), std::min(kSide, from.cols - j));
      HWY_DYNAMIC_DISPATCH(TransposeBlock)(part, to.Block(j, i, part.cols, part.rows));
    }
  }
}

}  // namespace pursuit
#endif  // HWY_ONCE
