#ifndef PURSUIT_CORE_LINALG_CONE_PROGRAM_H_
#define PURSUIT_CORE_LINALG_CONE_PROGRAM_H_

#include <vector>

#include "core/kernels/archive.h"
#include "core/linalg/matrix.h"

namespace pursuit {

// A small, dense second-order cone program, by a primal-dual interior point with Nesterov and
// Todd's scaling and Mehrotra's correction, from a start that need not be feasible.
//
// Each row is an affine function of the unknowns. Whenever Newton's matrix grows ill conditioned,
// the unknowns are changed to make it the identity. So the method loses no more to bad scaling than
// the rounding of the rows themselves, and only the rows' values are kept.
class ConeProgram {
 public:
  // The rows of a cone are (t, c), with t ≥ ‖c‖₂. The cones come first. Then come the rows whose
  // squares, halved, are part of the objective, one row that is the rest of it, and any that are
  // only watched.
  struct Rows {
    Matrix slopes;  // With independent columns.
    Vector values;
    std::vector<Index> cone_ends;
    Index squares = 0;
  };

  // The first slacks and duals lie inside the cones.
  ConeProgram(Rows rows, Vector slacks, Vector duals);

  // Returns false if it can go no further, or was interrupted.
  bool Step();

  View values() const { return rows_.values; }
  View duals() const { return z_; }
  double gap() const;
  // How much of the start's infeasibility is left.
  double infeasibility() const { return infeasibility_; }

  void Keep(Archive& archive) {
    archive(Entries(rows_.slopes), rows_.values, s_, z_, miss_, infeasibility_);
  }

 private:
  struct Direction {
    Vector values;
    // In the scaled variables, in which both are λ.
    Vector slacks;
    Vector duals;
    double longest_step;
  };

  template <typename Body>
  void ForEachCone(Body body) const;
  void FindScaling();
  // v ← W⁻¹v, for the symmetric W with W⁻¹s = Wz = λ.
  void Unscale(Span v) const;
  bool Factor();
  // The move whose scaled slacks and duals add up to `sum`, and that removes `share` of what is
  // infeasible.
  Direction Solve(Vector sum, double share) const;

  Rows rows_;
  Index conic_;  // The rows in the cones.
  Vector s_;
  Vector z_;
  Vector lambda_;
  Vector axes_;                    // Of W's hyperbolic rotations.
  std::vector<double> stretches_;  // W's factor on each cone.
  Matrix scaled_;                  // W⁻¹ times the cones' slopes, above those of the squares.
  Matrix factor_;
  // The cones' values less their slacks. It is never taken anew, since that would be all rounding
  // beside a slack that has become tiny.
  Vector miss_;
  double infeasibility_ = 1;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_LINALG_CONE_PROGRAM_H_
