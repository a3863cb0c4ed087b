#ifndef PURSUIT_CORE_OPERATORS_OPERATOR_H_
#define PURSUIT_CORE_OPERATORS_OPERATOR_H_

#include <memory>
#include <optional>
#include <span>

#include "absl/functional/function_ref.h"
#include "core/kernels/grid.h"
#include "core/kernels/matrix.h"
#include "core/operators/workspace.h"

namespace pursuit {

// The 2-norms of an operator's rows and columns.
struct LineNorms {
  Vector rows;
  Vector columns;
};

struct SparseLines;

// A matrix as sparse columns, each less its mean if there are means.
struct SparseColumns {
  const SparseLines* lines = nullptr;
  View means;
};

struct SparseEntry {
  Position position;
  double value;
};
// Entries come in any order, and repeats add up.
using SparseVector = List<SparseEntry>;

// A real linear map. A complex m×n operator is the 2m×2n real one that acts on planes, and its
// transpose is then the complex adjoint.
//
// An operator belongs to one solve: it holds scratch space, so only one thread may call it.
class Operator {
 public:
  Operator(Index rows, Index cols) : rows_(rows), cols_(cols) {}
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  virtual ~Operator() = default;

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }

  // y = Ax and x = A*y, for one vector or for several that lie end to end. The two must not
  // overlap.
  void Apply(View x, Span y) const;
  void Adjoint(View y, Span x) const;
  // As Apply, but may use x as its scratch space.
  void ApplyConsuming(Span x, Span y) const;
  // x ← factor(‖r‖₂)·A*r for the residual r = b − Ax. `scratch` is as long as b.
  using Factor = absl::FunctionRef<double(double)>;
  void BackProject(View b, Factor factor, Span x, Span scratch) const;
  // out = A*Ax for one vector, which counts as two products. It may be off by up to 1e-7 of
  // ‖A‖²‖x‖, so no proof may rest on it. `scratch` grows as it must.
  void Normal(View x, Span out, Vector& scratch) const {
    CountProducts(2);
    DoNormal(x, out, scratch);
  }

  // The vectors that the calls above have taken so far.
  Index products() const { return products_; }
  // Counts products that a method took through this operator's factors.
  void CountProducts(Index count) const { products_ += count; }

  // AA* = I.
  virtual bool HasOrthonormalRows() const { return false; }
  // A*A = I.
  virtual bool HasOrthonormalColumns() const { return rows_ == cols_ && HasOrthonormalRows(); }
  // The entries are stored, so that rows, columns and their lengths are exact and cheap.
  virtual bool IsMatrix() const { return false; }
  // The time of one product, in units of one entry of a dense matrix.
  virtual double Cost() const = 0;

  // Column which[j] of A goes to column j of `out`.
  virtual void Columns(std::span<const Position> which, MatrixSpan out) const;
  // All the columns, if they lie side by side just now. They then stay there.
  virtual std::optional<MatrixView> StoredColumns() const { return std::nullopt; }
  // Its `lines` are null unless the matrix is stored sparse.
  virtual SparseColumns AsSparse() const { return {}; }
  // About how many entries a column of op(A) has, if AppendColumn can list them. Otherwise 0.
  virtual double ColumnEntries(Transpose /*transpose*/) const { return 0; }
  // Appends the entries of column j of op(A), each times `factor`.
  virtual void AppendColumn(Transpose /*transpose*/, Position /*j*/, double /*factor*/,
                            SparseVector& /*out*/) const {}
  // This matrix with column which[j] replaced by column j of `columns`. Null if that takes too much
  // memory.
  virtual std::shared_ptr<const Operator> WithColumns(const Positions& which,
                                                      MatrixView columns) const;
  // Row first + j of A goes to column j of `out`.
  virtual void Rows(Index first, MatrixSpan out) const;

  // Of diag(row_scale)·A, or of A if that is empty. Unless IsMatrix, these are averages.
  virtual LineNorms MeasureNorms(View row_scale) const;
  // MeasureNorms({}), computed once.
  const LineNorms& norms() const;

  // A*A, if it has this form on the grid of a plane of x.
  virtual std::optional<Metric> NormalForm() const {
    return HasOrthonormalColumns() ? std::optional(Metric{.identity = 1}) : std::nullopt;
  }
  // Not null if a plane's product is these differences, so that fused kernels can take its place.
  virtual const Differences* AsDifferences() const { return nullptr; }

  // An operator that is copies of one block along the diagonal returns that block.
  virtual const Operator& block() const { return *this; }

  // Takes norms() from the workspace's cache, or leaves them there.
  void ShareNorms(const Workspace& workspace) const;

 protected:
  // One vector each.
  virtual void DoApply(View x, Span y) const = 0;
  virtual void DoAdjoint(View y, Span x) const = 0;
  virtual void DoApplyConsuming(Span x, Span y) const { DoApply(x, y); }
  virtual void DoBackProject(View b, Factor factor, Span x, Span scratch) const;
  virtual void DoNormal(View x, Span out, Vector& scratch) const;
  // Several vectors, as columns. Worth overriding where they can share a pass over memory.
  virtual void DoApplyMany(MatrixView X, MatrixSpan Y) const;
  virtual void DoAdjointMany(MatrixView Y, MatrixSpan X) const;

 private:
  // The number of vectors in a call. Aborts if the sizes do not fit: that is a fault of the core.
  Index Count(View x, View y) const;

  Index rows_;
  Index cols_;
  mutable Index products_ = 0;
  mutable std::shared_ptr<const LineNorms> norms_;
};

using OperatorPtr = std::shared_ptr<const Operator>;

// An upper estimate of ‖A‖₂², by power iteration.
double SquaredNorm(const Operator& A);

// 1/length for each entry, and 1 where the length is 0.
Vector Reciprocals(View lengths);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_OPERATOR_H_
