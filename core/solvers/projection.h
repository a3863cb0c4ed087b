#ifndef PURSUIT_CORE_SOLVERS_PROJECTION_H_
#define PURSUIT_CORE_SOLVERS_PROJECTION_H_

#include <memory>

#include "core/solvers/equilibration.h"

namespace pursuit {

// Projects (w, v) on {(x, r) : Ax + r = b} in the metric ‖x‖² + ‖r‖²/c, for a weight c > 0:
//   y = (AA* + cI)⁻¹(b − Aw − v)/t,   x = w + t·A*y,   r = v + t·c·y.
// Any c gives a correct splitting, so A may have any rank. A small one makes it nearly the
// projection on Ax = b.
class Projection : public SharedWork {
 public:
  double weight() const { return weight_; }

  // Takes a power of ten near `wanted`, within what the arithmetic can bear.
  void SetWeight(double wanted);
  // The same, if the weight is far off and the steps since the last change have paid for another.
  void ConsiderWeight(double wanted);

  // The next RunTogether replaces w by A*y and v by y.
  void Request(Span w, Span v, double t);

  bool Joins(const SharedWork& other) const override {
    const Equilibration& theirs = static_cast<const Projection&>(other).scaled_;
    return &theirs.original == &scaled_.original && theirs.key == scaled_.key;
  }

  virtual bool is_exact() const { return true; }

  virtual void Keep(Archive& archive);

 protected:
  Projection(const Equilibration& scaled, int least_level, Index steps_to_prepare)
      : scaled_(scaled),
        instance_(scaled.instance),
        least_level_(least_level),
        steps_to_prepare_(steps_to_prepare) {}

  // Gets ready for the weight 10^level. Returns false if it was interrupted.
  virtual bool Prepare(int level) = 0;

  const Equilibration& scaled_;
  const Instance& instance_;
  Span w_;
  Span v_;
  double t_ = 1;

 private:
  int least_level_;
  Index steps_to_prepare_;
  Index steps_ = 0;
  double weight_ = 1;
};

// Whether A is a matrix whose smaller Gram matrix can be factored in reasonable time and memory.
bool IsWorthFactoring(const Operator& A, Index memory_budget);

// By a cached factorisation of the smaller Gram matrix where that is affordable, and otherwise by
// conjugate gradients.
std::unique_ptr<Projection> MakeProjection(const Equilibration& scaled, Index memory_budget);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_PROJECTION_H_
