// The parts of restarted Douglas-Rachford splitting that do not depend on the operator.
//
// The splitting iterates u ← u + d towards a fixed point u = x + t·z, where x is optimal and z is
// its dual. As in recent first-order solvers for linear programs (Lu and Yang, "Restarted Halpern
// PDHG for Linear Programming"), each step is reflected and pulled towards an anchor, the anchor
// is moved up whenever ‖d‖ has fallen enough, and t is rebalanced at that moment.

#ifndef PURSUIT_CORE_SOLVERS_SPLITTING_H_
#define PURSUIT_CORE_SOLVERS_SPLITTING_H_

#include <algorithm>

#include "core/driver/method.h"

namespace pursuit {

// A solve that takes more iterations than this is a hard one, whose errors fall as a power of them.
inline constexpr Index kEasyIterations = 500;

// One term's share of the state.
class SplittingBlock {
 public:
  // How far x and z have moved since the last restart.
  struct Movement {
    double primal;
    double dual;
  };

  // Starts at u = x + t·z. Either may be empty, for zero.
  SplittingBlock(const Function& term, Index size, View x, View z, double t);

  double step() const { return t_; }

  // Holds the reflection 2x − u. The caller projects that, and leaves the projection's z here.
  Span exchange() { return w_; }

  // Takes the step, and puts the next reflection in exchange(). Returns ‖d‖₂².
  double Advance(double relaxation, double pull);

  // A restart is these two, after an Advance.
  Movement Moved();
  void Restart(double t);

  View Primal();

  void Keep(Archive& archive);

 private:
  void Reflect();

  const Function& term_;
  double t_;
  Vector u_;
  Vector anchor_;
  Vector w_;
  Vector x_;
  bool x_is_fresh_ = false;
};

// When to restart, and with what step.
class RestartSchedule {
 public:
  // Without `anchored`, steps are plainly over-relaxed. `t` is the first step.
  RestartSchedule(bool anchored, double t, const MethodSetup& setup);

  // Whether the next Advance is the one before a restart, and what to pass to it.
  bool restarting() const { return restarting_; }
  double relaxation() const;
  double pull() const;

  // Takes ‖d‖₂ of each Advance.
  void Observe(double residual);

  // Moves t halfway, in logarithm, to the ratio of the movements.
  double Balanced(double t, const SplittingBlock::Movement& moved) const;
  // The nearest step that the arithmetic can bear.
  double Bounded(double t) const { return std::clamp(t, least_step_, most_step_); }

 private:
  bool anchored_;
  double least_step_;
  double most_step_;
  Index iterations_;
  Index since_restart_ = 0;
  double first_residual_ = 0;
  double last_residual_ = 0;
  bool restarting_ = false;
};

// A first step t, in units of x over units of A*y, for an operator whose rows have about this
// length.
double FirstStep(const Instance& instance, double row_length);

// The setup's y and A*y are multiplied by this to bring them within the dual constraints. It is 0
// for a cold start, whose subgradient is a poor guess.
double DualStartScale(const Instance& instance, const MethodSetup& setup);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_SPLITTING_H_
