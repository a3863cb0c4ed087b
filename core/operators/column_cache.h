#ifndef PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_
#define PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_

#include "core/kernels/archive.h"
#include "core/linalg/matrix.h"
#include "core/operators/operator.h"

namespace pursuit {

// Some columns of an operator, with all their products. The columns are copied only if the operator
// does not store them side by side itself.
class ColumnCache {
 public:
  // Room for `capacity` columns. Memory is taken only as it is used.
  ColumnCache(const Operator& A, Index capacity);

  Index capacity() const { return capacity_; }
  Index size() const { return std::ssize(held_); }
  const Positions& held() const { return held_; }
  // Where a column is among those held, or −1.
  Position slot(Index column) const { return slot_[column]; }

  // Both triangles.
  MatrixView gram() const { return gram_.block(0, 0, size(), size()); }

  // Makes sure that `wanted`, at most capacity() of them, are held. Others are dropped once they
  // are many. Returns false if it was interrupted.
  bool Hold(const Positions& wanted);

  // The sum of the held columns, each times its entry of x.
  void Combine(View x, Span sum) const;

  // Column j of the operator, if it is held as a copy. Otherwise empty.
  View CopyOf(Position j) const {
    return slot_[j] >= 0 && !stored_ ? Column(copies_, slot_[j]) : View();
  }

  // Which columns it holds, and in what order.
  void Keep(Archive& archive);

 private:
  void KeepOnly(const Positions& wanted);
  bool Add(const Positions& added);
  void Append(std::span<const Position> added);

  const Operator& A_;
  Positions held_;
  Positions slot_;
  Index capacity_;
  std::optional<MatrixView> stored_;
  Matrix copies_;
  Matrix gram_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_
