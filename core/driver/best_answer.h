#ifndef PURSUIT_CORE_DRIVER_BEST_ANSWER_H_
#define PURSUIT_CORE_DRIVER_BEST_ANSWER_H_

#include <optional>

#include "core/kernels/archive.h"
#include "core/model/certificate.h"

namespace pursuit {

// The best x and the best duals among proofs that fell short. Where rounding stops a run's
// progress, the two together may prove more than its last iterate does.
class BestAnswer {
 public:
  bool empty() const { return !primal_; }

  // Keeps the duals if their bound is the highest. Keeps x if it is the nearest to feasible, or has
  // the least objective of those that are feasible within the tolerance.
  void Offer(View x, const Proof& proof, double tolerance);

  // These two need an offer to have been made.
  View x() const { return primal_->x; }
  Proof Prove(Certificate& certificate) const;

  void Keep(Archive& archive, const Instance& instance);

 private:
  struct Primal {
    Vector x;
    Measurement measurement;
    Index column;  // As in Proof.
  };

  std::optional<Primal> primal_;
  Proof dual_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_BEST_ANSWER_H_
