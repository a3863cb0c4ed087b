// Removes unpenalised unknowns from min ‖e‖₁ subject to b = Bw + e.
//
// With B = QR and N the rows of Q* beyond B's rank, that problem is basis pursuit on Ne = Nb. N has
// orthonormal rows and costs no more to apply than B, so every method serves it at its fastest.

#ifndef PURSUIT_CORE_TASKS_ELIMINATION_H_
#define PURSUIT_CORE_TASKS_ELIMINATION_H_

#include "core/operators/operator.h"

namespace pursuit {

// Householder's QR factorisation of a tall B, a column at a time.
class Elimination {
 public:
  Elimination(Index rows, Index most_columns)
      : reflections_(rows, most_columns), R_(most_columns, most_columns) {}

  Index rank() const { return rank_; }

  // Leaves the column out, and returns false, if it is within 1e-9 of the span of those before.
  bool Append(View column);

  // N, for as long as this object lives unchanged.
  OperatorPtr Complement() const;

  // The w that minimises ‖v − Bw‖₂.
  Vector Coefficients(View v) const;

 private:
  class ComplementOperator;

  void Reflect(Index k, Span v) const;
  // v ← Q*v.
  void Triangulate(Span v) const;

  Matrix reflections_;  // Column k has unit length, and starts at row k.
  Matrix R_;
  Index rank_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_ELIMINATION_H_
