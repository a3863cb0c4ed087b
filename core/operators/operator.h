#ifndef PURSUIT_CORE_OPERATORS_OPERATOR_H_
#define PURSUIT_CORE_OPERATORS_OPERATOR_H_

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "absl/functional/function_ref.h"
#include "core/api/setup_cache.h"
#include "core/kernels/matrix.h"

namespace pursuit {

// The 2-norms of an operator's rows and columns.
struct Lengths {
  Vector rows;
  Vector columns;
};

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

  // The vectors that the calls above have taken so far.
  Index products() const { return products_; }
  // Counts products that a method took through this operator's factors.
  void CountProducts(Index count) const { products_ += count; }

  // AA* = I.
  virtual bool HasOrthonormalRows() const { return false; }
  // The entries are stored, so that rows, columns and their lengths are exact and cheap.
  virtual bool IsMatrix() const { return false; }
  // The time of one product, in units of one entry of a dense matrix.
  virtual double Cost() const = 0;

  // Column which[j] of A goes to column j of `out`.
  virtual void Columns(std::span<const Position> which, MatrixSpan out) const;
  // All the columns, if they lie side by side just now. They then stay there.
  virtual std::optional<MatrixView> StoredColumns() const { return std::nullopt; }
  // Row first + j of A goes to column j of `out`.
  virtual void Rows(Index first, MatrixSpan out) const;

  // Of diag(row_scale)·A, or of A if that is empty. Unless IsMatrix, these are averages.
  virtual Lengths MeasureLengths(View row_scale) const;
  // MeasureLengths({}), computed once.
  const Lengths& lengths() const;

  // An operator that is copies of one block along the diagonal returns that block.
  virtual const Operator& block() const { return *this; }

  // Lets Remember keep its values beyond this operator's life. `id` names the operator's entries.
  void ShareSetup(SetupCache* cache, std::string id);

  // The value of make(), computed once for each key. `make` returns a shared_ptr to a T that takes
  // `bytes`, or null if it was interrupted. Without `keep`, the operator itself does not keep the
  // value alive.
  template <typename T, typename Make>
  std::shared_ptr<const T> Remember(const std::string& key, Index bytes, Make make,
                                    bool keep = true) const {
    std::shared_ptr<const void> value = Recall(key);
    if (!value) value = make();
    if (value) Store(key, value, bytes, keep);
    return std::static_pointer_cast<const T>(value);
  }

  // State that solves on this operator hand on to each other. It never enters the shared cache.
  template <typename T, typename Make>
  std::shared_ptr<T> Workspace(const std::string& key, Make make) const {
    std::shared_ptr<void>& value = workspaces_[key];
    if (!value) value = make();
    return std::static_pointer_cast<T>(value);
  }

 protected:
  // One vector each.
  virtual void DoApply(View x, Span y) const = 0;
  virtual void DoAdjoint(View y, Span x) const = 0;
  virtual void DoApplyConsuming(Span x, Span y) const { DoApply(x, y); }
  virtual void DoBackProject(View b, Factor factor, Span x, Span scratch) const;
  // Several vectors, as columns. Worth overriding where they can share a pass over memory.
  virtual void DoApplyMany(MatrixView X, MatrixSpan Y) const;
  virtual void DoAdjointMany(MatrixView Y, MatrixSpan X) const;

 private:
  struct Memory {
    std::weak_ptr<const void> value;
    std::shared_ptr<const void> kept;
  };

  // The number of vectors in a call. Aborts if the sizes do not fit: that is a fault of the core.
  Index Count(View x, View y) const;
  std::shared_ptr<const void> Recall(const std::string& key) const;
  void Store(const std::string& key, const std::shared_ptr<const void>& value, Index bytes,
             bool keep) const;

  Index rows_;
  Index cols_;
  mutable Index products_ = 0;
  SetupCache* cache_ = nullptr;
  std::string id_;
  mutable std::map<std::string, Memory> memories_;
  mutable std::map<std::string, std::shared_ptr<void>> workspaces_;
  mutable const Lengths* lengths_ = nullptr;
};

using OperatorPtr = std::shared_ptr<Operator>;

// An upper estimate of ‖A‖₂², by power iteration.
double SquaredNorm(const Operator& A);

// 1/length for each entry, and 1 where the length is 0.
Vector Reciprocals(View lengths);

}  // namespace pursuit

#endif  // PURSUIT_CORE_OPERATORS_OPERATOR_H_
