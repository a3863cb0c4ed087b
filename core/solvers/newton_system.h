#ifndef PURSUIT_CORE_SOLVERS_NEWTON_SYSTEM_H_
#define PURSUIT_CORE_SOLVERS_NEWTON_SYSTEM_H_

#include <vector>

#include "core/functions/function.h"
#include "core/kernels/archive.h"
#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// The matrix H = t·A·P·A* + s·R + εI of a Newton step in y, where P and R are the derivatives of
// the two proximal maps. Only the columns of A on the support enter it.
class NewtonSystem {
 public:
  explicit NewtonSystem(const Operator& A) : A_(A), slot_(A.cols(), -1) {}

  // The most entries that any of its matrices may have.
  static constexpr Index kMostEntries = Index{1} << 25;

  // Returns false if it was interrupted, or if the support is too large.
  bool Factor(const ProxJacobian& P, double t, const ProxJacobian& R, double s, double epsilon);

  // v ← H⁻¹v.
  void Solve(Span v) const;

  // Saves only the order of its columns.
  void Keep(Archive& archive);

 private:
  // H = D + B·Bᵀ − Σ c·cᵀ for a diagonal D. The first two terms are the base, and each c a
  // downdate.
  struct Downdate {
    Vector c;
    Vector solved;  // The inverse of what precedes this term, times c.
    double pivot = 1;
  };

  // Keeps the columns that are still in use, since an operator may take a product for each.
  void LoadColumns(const Positions& support);
  Vector Image(const ProxJacobian::RankOne& term, double scale) const;
  // Replaces D in diagonal_ by D^(−1/2), and B by D^(−1/2)·B. Returns false if it was interrupted.
  bool FactorBase();
  void FactorDowndates();
  void SolveBase(Span v) const;
  void SolveWoodbury(Span v) const;

  const Operator& A_;
  Positions support_;
  Positions slot_;  // Where each of A's columns is in `columns_`, or −1.
  Matrix columns_;
  Vector diagonal_;
  Matrix B_;
  Matrix factor_;
  std::vector<Downdate> downdates_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_NEWTON_SYSTEM_H_
