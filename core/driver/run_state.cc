// What a checkpoint holds of a Run.

#include "core/driver/run.h"
#include "core/kernels/execution.h"

namespace pursuit {

void Run::RemakeMethod() {
  Vector Aty(made_with_y_ ? instance_.A.cols() : 0);
  if (made_with_y_) instance_.A.Adjoint(answer_.y, Aty);
  MakeMethodAt({.x = made_with_x_ ? View(answer_.x) : View(),
                .y = made_with_y_ ? View(answer_.y) : View(),
                .Aty = Aty},
               made_with_y_);
}

void Run::Keep(Archive& archive) {
  const Index m = instance_.A.rows();
  const Index n = instance_.A.cols();
  archive.Expect(settings_.in_batch);
  archive(made_with_x_, made_with_y_);
  if (archive.restoring()) FindStart();
  if (archive.Pass(reachable_.has_value())) {
    Vector b = reachable_ ? reachable_->b : Vector(m);
    archive(b);
    if (archive.restoring()) MoveData(std::move(b));
  }
  if (archive.restoring()) RemakeMethod();
  archive.Require(!Interrupted());
  if (!archive.ok()) return;

  archive(*method_, after_, next_proof_, proof_wait_, least_shortfall_, next_review_,
          reviewed_distance_, least_distance_, feasibility_open_, next_feasibility_check_,
          watched_violation_);
  // The rule on change may watch x together with a residual.
  archive.Optional(previous_, archive.Pass(previous_.size() > n) ? n + m : n);
  best_.Keep(archive, instance_);
  archive.Require(!Interrupted());
  if (archive.restoring()) stepped_ = true;
}

}  // namespace pursuit
