#ifndef PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_
#define PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_

#include "core/operators/operator.h"

namespace pursuit {

// Some columns of an operator, side by side, with all their products. The caches of one operator
// take turns with one place for the columns, so that a batch stays in the processor's cache.
class ColumnCache {
 public:
  // Room for `capacity` columns. Memory is taken only as it is used.
  ColumnCache(const Operator& A, Index capacity);

  Index capacity() const { return capacity_; }
  Index size() const { return std::ssize(held_); }
  const Positions& held() const { return held_; }
  // Where a column is among those held, or −1.
  Position slot(Index column) const { return slot_[column]; }

  // Valid from Hold until another cache of the operator calls that.
  MatrixView columns() const { return shelf_->columns.view().Columns(0, size()); }
  // Both triangles.
  MatrixView gram() const { return gram_.view().Block(0, 0, size(), size()); }

  // Makes sure that `wanted`, at most capacity() of them, are held. Others are dropped once they
  // are many. Returns false if it was interrupted.
  bool Hold(const Positions& wanted);

 private:
  struct Shelf {
    Matrix columns;
    const ColumnCache* user = nullptr;
  };

  void TakeShelf();
  void KeepOnly(const Positions& wanted);
  void Append(std::span<const Position> added);

  const Operator& A_;
  Positions held_;
  Positions slot_;
  Index capacity_;
  std::shared_ptr<Shelf> shelf_;
  Matrix gram_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_COLUMN_CACHE_H_
