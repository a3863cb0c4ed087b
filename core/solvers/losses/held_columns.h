#ifndef PURSUIT_CORE_SOLVERS_LOSSES_HELD_COLUMNS_H_
#define PURSUIT_CORE_SOLVERS_LOSSES_HELD_COLUMNS_H_

#include <memory>

#include "core/kernels/archive.h"
#include "core/operators/operator.h"

namespace pursuit {

// Weights on the rows of some columns. With an intercept the columns are centred under them.
struct RowWeights {
  // The square root of each weight.
  Vector Roots() const;

  Vector weights;
  double total = 0;
  // Of the columns so far. All 0 without an intercept.
  std::vector<double> means;
};

// Copies of some of an operator's columns, each in a slot. They are sparse if the operator's are.
class HeldColumns {
 public:
  // Dense ones grow to at most `capacity` columns.
  static std::unique_ptr<HeldColumns> Make(const Operator& A, Index capacity);
  static bool AreSparse(const Operator& A);

  virtual ~HeldColumns() = default;

  Index size() const { return std::ssize(held_); }
  // −1 for a column that is not held.
  Position slot(Position column) const { return slot_[column]; }
  // The time of a product with all of them, in entries of a dense matrix.
  virtual double entries() const = 0;

  // Gives the next slots to those that have none. Returns false if there is no room.
  [[nodiscard]] bool Add(const Positions& columns);
  // Drops all others, and closes up the slots.
  void KeepOnly(const Positions& columns);

  // c[k] = column k·y, for the listed slots k.
  virtual void Correlate(const Positions& slots, View y, Span c) const = 0;
  // The sum of the columns, each times its entry of x.
  virtual void Sum(View x, Span out) const = 0;

  // Fills the columns from `first` on, and the rows that mirror them, of the weighted and centred
  // columns' Gram matrix.
  virtual void ExtendGram(const RowWeights& rows, Index first, MatrixSpan gram) const = 0;
  // The time of a whole Gram matrix, in units of one entry of a product.
  virtual double GramCost() const = 0;

  // The listed columns, centred, with each row times the root of its weight. If they are to stay
  // sparse they are not centred, and an `intercept` is one more column.
  virtual OperatorPtr Weighted(const Positions& slots, const RowWeights& rows,
                               bool intercept) const = 0;

  // Which columns it holds, and in what order.
  void Keep(Archive& archive);

 protected:
  explicit HeldColumns(const Operator& A) : A_(A), slot_(A.cols(), -1) {}

  virtual bool Append(const Positions& columns) = 0;
  // For slots that rise.
  virtual void KeepSlots(const Positions& slots) = 0;

  const Operator& A_;

 private:
  Positions held_;
  Positions slot_;
};

std::unique_ptr<HeldColumns> MakeSparseHeldColumns(const Operator& A);

}  // namespace pursuit

#endif  // PURSUIT_CORE_SOLVERS_LOSSES_HELD_COLUMNS_H_
