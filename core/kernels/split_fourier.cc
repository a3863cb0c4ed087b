#include "core/kernels/split_fourier.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numbers>

#include "core/kernels/pair.h"
#include "core/kernels/pieces.h"

namespace pursuit {
namespace {

using enum FourierPlan::Kind;

// FFTW takes about a quarter of a second for this length.
constexpr Index kShortest = Index{1} << 23;
constexpr Index kFine = 4096;
// Columns are gathered this many at a time, so that whole cache lines are read.
constexpr Index kStrip = 16;
constexpr Index kStripsAtOnce = 16;

FourierPlan::Kind AsComplex(FourierPlan::Kind kind) {
  return kind == kForward || kind == kRealForward ? kForward : kBackward;
}

Index ShortSide(Index n) {
  auto side = static_cast<Index>(std::sqrt(n));
  while (n % side != 0) --side;
  return side;
}

// For lines of `length` pairs.
Index Pitch(Index length) { return PaddedStride(2 * length); }

void CopyPair(const double* from, double* to) { std::memcpy(to, from, 2 * sizeof(double)); }

Vector Powers(double angle, Index count) {
  Vector pairs(2 * count);
  for (Index k = 0; k < count; ++k) {
    pairs[2 * k] = std::cos(angle * static_cast<double>(k));
    pairs[2 * k + 1] = std::sin(angle * static_cast<double>(k));
  }
  return pairs;
}

}  // namespace

bool SplitFourier::Suits(FourierPlan::Kind kind, Index n) {
  // FFTW takes a real line of even length as a complex one of half that.
  return n >= kShortest && (kind == AsComplex(kind) || n % 2 == 1 || n >= 4 * kShortest);
}

SplitFourier::SplitFourier(FourierPlan::Kind kind, Index n)
    : kind_(kind),
      rows_(ShortSide(n)),
      columns_(n / rows_),
      down_(AsComplex(kind), {rows_}),
      across_(AsComplex(kind), {columns_}) {
  const double angle =
      (AsComplex(kind) == kForward ? -2 : 2) * std::numbers::pi / static_cast<double>(n);
  fine_ = Powers(angle, kFine);
  coarse_ = Powers(angle * kFine, n / kFine + 1);
}

template <typename Store>
void SplitFourier::TransformColumns(const FourierPlan& plan, const double* table, Index rows,
                                    Index columns, Store store) {
  const Index pitch = Pitch(rows);
  for (Index start = 0; start < columns; start += kStripsAtOnce * kStrip) {
    AbandonIfOverdue();
    ParallelFor(std::min(kStripsAtOnce, (columns - start + kStrip - 1) / kStrip), [&](Index strip) {
      const Index first = start + strip * kStrip;
      const Index count = std::min(kStrip, columns - first);
      // Each line's spectrum goes to the place before it.
      Vector lines = Vector::Uninitialized((count + 1) * pitch);
      for (Index i = 0; i < rows; ++i) {
        for (Index j = 0; j < count; ++j)
          CopyPair(table + 2 * (i * columns + first + j), &lines[(j + 1) * pitch + 2 * i]);
      }
      for (Index j = 0; j < count; ++j) plan.Run(&lines[(j + 1) * pitch], &lines[j * pitch]);
      store(first, count, lines.data());
    });
  }
}

void SplitFourier::Run(const double* in, double* out) const {
  if (kind_ == AsComplex(kind_)) return RunComplex(in, out);
  // A real transform is widened to a complex one. A half spectrum is filled in by symmetry.
  const Index n = rows_ * columns_;
  const bool forward = kind_ == kRealForward;
  Vector pairs = Vector::Uninitialized(2 * n);
  ForEachPieceOrAbandon(n, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const Index k = std::min(j, n - j);
      pairs[2 * j] = forward ? in[j] : in[2 * k];
      pairs[2 * j + 1] = forward ? 0 : (k == j ? 1 : -1) * in[2 * k + 1];
    }
  });
  Vector whole = Vector::Uninitialized(2 * n);
  RunComplex(pairs.data(), whole.data());
  ForEachPieceOrAbandon(forward ? 2 * (n / 2 + 1) : n, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) out[j] = whole[forward ? j : 2 * j];
  });
}

void SplitFourier::RunComplex(const double* in, double* out) const {
  // Column j of the input is transformed, its entry k is multiplied by the root of unity to the
  // power j·k, and it becomes row j of the output.
  const auto store_as_rows = [&](Index first, Index count, const double* spectra) {
    for (Index j = first; j < first + count; ++j, spectra += Pitch(rows_)) {
      double* row = out + 2 * j * rows_;
      for (Index k = 0; k < rows_; ++k) {
        const Pair twiddle =
            PairAt(fine_.data(), j * k % kFine) * PairAt(coarse_.data(), j * k / kFine);
        SetPair(row, k, twiddle * PairAt(spectra, k));
      }
    }
  };
  TransformColumns(down_, in, rows_, columns_, store_as_rows);

  // The columns of that table are then transformed in place.
  const auto store_as_columns = [&](Index first, Index count, const double* spectra) {
    const Index pitch = Pitch(columns_);
    for (Index k = 0; k < columns_; ++k) {
      for (Index j = 0; j < count; ++j)
        CopyPair(spectra + j * pitch + 2 * k, out + 2 * (k * rows_ + first + j));
    }
  };
  TransformColumns(across_, out, columns_, rows_, store_as_columns);
}

}  // namespace pursuit
