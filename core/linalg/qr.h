#ifndef PURSUIT_CORE_LINALG_QR_H_
#define PURSUIT_CORE_LINALG_QR_H_

#include "core/linalg/matrix.h"

namespace pursuit {

// B·P = Q·R with the columns in the order that reveals B's rank.
class PivotedQr {
 public:
  // The rank ends at the first column that is within `independence` of the span of those before.
  PivotedQr(Matrix B, double independence);

  Index rows() const { return factors_.rows(); }
  Index rank() const { return rank_; }
  // B's columns, the independent ones first.
  const Positions& order() const { return order_; }

  // v ← Q*v and v ← Qv. Q's first rank() columns span B's, and the others what is orthogonal.
  void ApplyAdjoint(Span v) const;
  void Apply(Span v) const;
  // The first `count` columns of Q.
  Matrix Basis(Index count) const;
  // The w that minimises ‖v − Bw‖₂ with the independent columns alone.
  Vector Solve(View v) const;
  // The T for which B·T = Basis(rank()).
  Matrix Orthonormalizer() const;

 private:
  void Reflect(Index k, Span v) const;
  // Solves R·w = `rotated`, and puts w in the order of B's columns.
  void Substitute(Span rotated, Span w) const;

  Matrix factors_;  // R, above the normals of the reflections.
  Eigen::VectorXd strengths_;
  Positions order_;
  Index rank_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_QR_H_
