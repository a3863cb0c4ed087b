#include "core/driver/best_answer.h"

#include <algorithm>

#include "core/driver/answer.h"

namespace pursuit {

void BestAnswer::Offer(View x, const Proof& proof, double tolerance) {
  const Measurement& own = proof.measurement;
  if (!primal_ || own.lower_bound > dual_.measurement.lower_bound) dual_ = proof;
  // A gap that is all rounding tells nothing, but the objective still does.
  if (primal_) {
    const Measurement& best = primal_->measurement;
    const double violation = std::max(best.violation, tolerance);
    if (own.violation > violation ||
        (own.objective >= best.objective && best.violation <= tolerance))
      return;
  }
  primal_ = {Vector(x), own, proof.column};
}

Proof BestAnswer::Prove(Certificate& certificate) const {
  Proof proof = certificate.Prove({.x = primal_->x, .y = dual_.y, .fields = ViewsOf(dual_.fields)});
  double& rounding = proof.measurement.rounding;
  rounding = std::max({rounding, primal_->measurement.rounding, dual_.measurement.rounding});
  if (proof.column < 0) proof.column = std::max(primal_->column, dual_.column);
  return proof;
}

void BestAnswer::Keep(Archive& archive, const Instance& instance) {
  if (!archive.Pass(primal_.has_value())) return;
  if (!primal_) primal_ = {Vector(instance.A.cols())};
  if (dual_.y.empty()) dual_.y = Vector(instance.A.rows());
  archive(primal_->x, primal_->measurement, primal_->column, dual_.y, dual_.measurement,
          dual_.column);
  KeepFields(archive, instance, dual_.fields);
}

}  // namespace pursuit
