#ifndef PURSUIT_CORE_LINALG_COLUMN_SPAN_H_
#define PURSUIT_CORE_LINALG_COLUMN_SPAN_H_

#include "core/linalg/matrix.h"

namespace pursuit {

// An orthonormal basis Q of the span of a matrix B's columns. However nearly dependent they are, it
// spans them to rounding, so what is orthogonal to Q is orthogonal to every combination of them.
class ColumnSpan {
 public:
  // A column counts as dependent if it is within its entries' own rounding of the span of the
  // others, or within `noise` of it, relative to its length. `errors`, if given, adds to each
  // column's rounding the length of an error that it is known to have.
  ColumnSpan(Matrix B, double noise, Vector errors = {});

  MatrixView basis() const { return Q_.leftCols(rank_); }
  // How near a column comes to the span of the others, relative to its length. 1 if none is near.
  double independence() const { return independence_; }
  // A column that was left out though it is not exactly dependent, or −1.
  Index rounded() const { return rounded_; }

  // Takes v's part in the span from it, and returns that part's coordinates in Q.
  Vector Remove(Span v) const;
  // The w for which B·w = Q·coordinates.
  Vector Combination(View coordinates) const;
  // How long a part in the span Remove may leave in y, over ε. It spreads its rounding over all of
  // y, whatever the size of each entry.
  double Uncertainty(View y) const;
  // Changes y the least that gives B*y = `target`, which is to be in the range of B*. Returns a
  // bound like that of Uncertainty.
  double Match(View target, Span y) const;
  // Column j of B times y, as if in twice the precision.
  double AccurateDot(Index j, View y) const;
  // Takes from each column its part in the span, and returns the rest times y, as accurately.
  Vector DotsOutside(MatrixSpan columns, View y) const;

 private:
  void Extend(Index j, double noise, View errors);

  Matrix B_;      // With its columns divided by `scale_`.
  Vector scale_;  // Powers of two near their lengths.
  Matrix Q_;
  Matrix T_;  // B_·T_ = Q_.
  Index rank_ = 0;
  double magnification_ = 1;  // Q is off by about this many times ε.
  double independence_ = 1;
  Index rounded_ = -1;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_COLUMN_SPAN_H_
