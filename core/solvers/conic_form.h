#ifndef PURSUIT_CORE_SOLVERS_CONIC_FORM_H_
#define PURSUIT_CORE_SOLVERS_CONIC_FORM_H_

#include "core/linalg/cone_program.h"
#include "core/model/instance.h"

namespace pursuit {

// An instance as a second-order cone program. Its unknowns are x, and for each group of a norm a
// ceiling t ≥ ‖group‖₂, which is its epigraph variable. The weighted ceilings add to the objective,
// or, if their norm is a constraint, must stay within a budget.
class ConicForm {
 public:
  // The most rows and unknowns that its program has.
  static std::pair<Index, Index> SizeOf(const Instance& instance);

  explicit ConicForm(const Instance& instance);

  // The program that starts at x. With `afar`, x may be nowhere near the answer.
  ConeProgram Pose(View x, bool afar) const;

  View SignalIn(const ConeProgram& program) const { return program.values().last(n_); }
  double ObjectiveIn(const ConeProgram& program) const;
  void ReadDuals(const ConeProgram& program, Vector& y, Fields& fields) const;

  // An interior point leaves no exact zeros. Where a prior's coefficient is an entry of x or the
  // difference of two, and is under this share of x and of b in its effect, this makes it exactly
  // zero. Likewise for the distance to a bound.
  void Snap(double share, Span x) const;

 private:
  // offset + factor·(row `index` of a term), or with no term offset + factor·(ceiling `index`).
  struct Row {
    Index term = kNoTerm;
    Index index = -1;
    double factor = 1;
    double offset = 0;
  };
  struct Cone {
    std::vector<Row> rows;
    // If its first row is a ceiling: that one's weight in the objective or in the budget.
    double weight = 0;
    bool in_budget = false;
  };
  static constexpr Index kNoTerm = -1;

  void AddFit();
  void AddNorm(Index term, const Norm& norm, double factor, bool in_budget);
  void AddBounds(Index term, const Bounds& bounds);
  Vector ValuesOf(Index term, View x) const;
  // In order: the cones' rows, the squares, the linear cost, and x itself. Pose adds the ceilings.
  ConeProgram::Rows RowsAt(View x) const;
  void DropDependentUnknowns(Matrix& slopes, Index rows) const;
  // The two halves of Snap.
  void SnapTies(double share, double largest, Span x) const;
  void SnapToBounds(double share, double largest, Span x) const;

  const Instance& instance_;
  const Index n_;
  // The transposed matrices of the residual, of each prior and of the bounds.
  std::vector<Matrix> terms_;
  std::vector<Cone> cones_;
  std::vector<Row> squares_;
  Index ceilings_ = 0;
  // A loss with a kink is a weighted ‖r‖₁ plus tilt·r. Its intercept is the unknown after x.
  Vector tilt_;
  Index intercepts_ = 0;
  // The bound on the ceilings that are in the budget. Its cone is then the last.
  std::optional<double> budget_;
  // The size of an entry of x at which it alone would give all of b.
  Vector entry_scales_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_CONIC_FORM_H_
