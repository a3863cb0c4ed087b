#ifndef PURSUIT_CORE_TASKS_GALLERY_H_
#define PURSUIT_CORE_TASKS_GALLERY_H_

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// The pictures of each different label, in the order in which the labels first appear.
std::vector<Positions> GroupByLabel(std::span<const std::string> labels);

// What coefficients x say of a query.
struct Verdict {
  // The class with the least residual. None if x is zero.
  std::optional<Index> nearest;
  // ‖Ax − Aδ(x)‖₂ for each class, where δ keeps that class's coefficients.
  std::vector<double> residuals;
  // (classes·max ‖δ(x)‖₁/‖x‖₁ − 1)/(classes − 1), from Wright, Yang, Ganesh, Sastry and Ma.
  double concentration = 0;
  Vector Ax;
};

// Labelled pictures as the unit columns of a matrix A.
class Gallery {
 public:
  // `train` holds one picture for each label, none all zero. If it has an id, A and all that
  // methods compute from it are kept in `cache`.
  Gallery(const Array& train, std::span<const std::string> labels, SetupCache* cache);

  const Operator& A() const { return *A_; }
  // The cross and bouquet, [A I], which is never formed.
  const Operator& with_identity() const { return *with_identity_; }
  // Of either of those.
  std::shared_ptr<Workspace> workspace(const Operator& A) const {
    return workspaces_[&A == A_.get() ? 0 : 1];
  }

  const std::vector<Positions>& classes() const { return classes_; }
  View picture(Index j) const { return Column(*columns_, j); }

  // Reads only the first entries of x, one for each picture.
  Verdict Judge(View x) const;

 private:
  std::vector<Positions> classes_;
  std::shared_ptr<const Matrix> columns_;
  OperatorPtr A_;
  OperatorPtr with_identity_;
  std::array<std::shared_ptr<Workspace>, 2> workspaces_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_GALLERY_H_
