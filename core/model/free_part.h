#ifndef PURSUIT_CORE_MODEL_FREE_PART_H_
#define PURSUIT_CORE_MODEL_FREE_PART_H_

#include "core/linalg/column_span.h"
#include "core/model/instance.h"

namespace pursuit {

// The subspace of x that no prior penalises: its entries of zero weight, or what is constant along
// the axes of total variation. A proof needs y to be orthogonal to its image under A, and no
// tolerance may be spent on what it can fit.
class FreePart {
 public:
  explicit FreePart(const Instance& instance);

  bool present() const { return N_ != nullptr; }
  // Whether `nonneg` or bounds keep it from fitting all that it spans.
  bool is_bounded() const { return is_signed_ || instance_.bounds; }
  // Its directions, as orthogonal columns of 0 and 1.
  const Operator& directions() const { return *N_; }
  // If those are entries of x: which.
  const Positions& entries() const { return entries_; }

  // The span of A times the directions. Null if there are too many.
  const ColumnSpan* span() const { return span_.get(); }

  // Whether a matrix takes some constant to no more than rounding.
  bool is_partly_unseen() const;

  // The projection of x on the subspace.
  Vector Of(View x) const;

  // A point of the subspace that fits b well and is near the bounds, and how it misses b. Under a
  // fit that ignores outliers, so does this.
  struct Origin {
    Vector x;
    Vector residual;
  };
  Origin FindOrigin() const;

 private:
  void AddEntries();
  void AddConstants();
  // The point of the subspace that fits b by least squares.
  Vector Fit(View b) const;

  const Instance& instance_;
  OperatorPtr N_;
  Positions entries_;
  bool is_signed_ = false;
  std::shared_ptr<const ColumnSpan> span_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FREE_PART_H_
