#include "core/operators/matrices/dense.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/kernels/matrix_matrix.h"
#include "core/kernels/matrix_vector.h"
#include "core/kernels/pieces.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

void TakeRoots(Span values) {
  for (double& value : values) value = std::sqrt(value);
}

bool IsRange(std::span<const Position> which) {
  return std::ranges::adjacent_find(which, [](Position a, Position b) { return b != a + 1; }) ==
         which.end();
}

// The largest matrix that is stored by rows and may get a second copy by columns.
constexpr Index kMostCopiedEntries = Index{1} << 24;

// A real matrix that is stored by columns (kNo) or, as callers send it, by rows (kYes).
class RealDense final : public Operator {
 public:
  RealDense(MatrixView stored, Transpose side, std::shared_ptr<const void> owner)
      : Operator(side == Transpose::kNo ? stored.rows : stored.cols,
                 side == Transpose::kNo ? stored.cols : stored.rows),
        stored_(stored),
        by_rows_(side == Transpose::kYes),
        owner_(std::move(owner)) {
    support_.reserve(cols() / 2 + 1);
  }

  bool IsMatrix() const override { return true; }
  double Cost() const override { return static_cast<double>(rows() * cols()); }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    if (by_rows_ && out.cols > 1 && IsRange(which.first(out.cols))) {
      CopyTransposed(stored_.Block(which.front(), 0, out.cols, out.rows), out);
    } else if (const std::optional<MatrixView> columns = ByColumns(out.cols)) {
      for (Index j = 0; j < out.cols; ++j) Copy(columns->column(which[j]), out.column(j));
    } else {
      Gather(which, out);
    }
  }
  std::optional<MatrixView> StoredColumns() const override { return ByColumns(0); }
  void Rows(Index first, MatrixSpan out) const override {
    if (!by_rows_) return CopyTransposed(stored_.Block(first, 0, out.cols, out.rows), out);
    for (Index j = 0; j < out.cols; ++j) Copy(stored_.column(first + j), out.column(j));
  }

  LineNorms MeasureNorms(View row_scale) const override {
    LineNorms lengths{Vector(rows()), Vector(cols())};
    if (by_rows_) {
      Vector weights(rows(), 1);
      if (!row_scale.empty()) Multiply(row_scale, row_scale, weights);
      SumSquares(stored_, weights, lengths.columns, lengths.rows);
    } else {
      Vector scaled(rows());
      for (Index j = 0; j < cols(); ++j) {
        if (!row_scale.empty()) Multiply(stored_.column(j), row_scale, scaled);
        lengths.columns[j] =
            AddSquares(1, row_scale.empty() ? stored_.column(j) : scaled, lengths.rows);
      }
    }
    TakeRoots(lengths.rows);
    TakeRoots(lengths.columns);
    return lengths;
  }

 private:
  // With fewer nonzeros than one in this many, skipping the zeros saves most cache lines.
  static constexpr Index kSparseRatio = 24;

  // The matrix by columns, if it is held so. Picking columns out of rows reads a cache line for
  // each entry, so a copy is made once that has taken as long as the copy will.
  std::optional<MatrixView> ByColumns(Index wanted) const {
    if (!by_rows_) return stored_;
    picked_ += wanted;
    if (copy_.cols() == 0 && 3 * picked_ > cols() && rows() * cols() <= kMostCopiedEntries) {
      const auto allocate = [&] { copy_ = UninitializedMatrix(rows(), cols()); };
      if (MayCopy(8 * rows() * cols(), allocate)) CopyTransposed(stored_, copy_);
      picked_ = 0;
    }
    return copy_.cols() > 0 ? std::optional<MatrixView>(copy_) : std::nullopt;
  }

  // Eight rows at a time, so that whole cache lines are written.
  void Gather(std::span<const Position> which, MatrixSpan out) const {
    // An entry costs a cache line.
    ForEachBand(out.rows, 8 * out.cols + 1, [&](Index begin, Index stop) {
      for (Index first = begin; first < stop; first += 8) {
        const Index end = std::min(first + 8, stop);
        for (Index j = 0; j < out.cols; ++j) {
          for (Index i = first; i < end; ++i) out(i, j) = stored_(which[j], i);
        }
      }
    });
  }

  Transpose Forward() const { return by_rows_ ? Transpose::kYes : Transpose::kNo; }
  Transpose Backward() const { return by_rows_ ? Transpose::kNo : Transpose::kYes; }

  void DoApply(View x, Span y) const override {
    const Index nonzeros = cols() - std::ranges::count(x, 0.0);
    const bool pick = nonzeros <= cols() / kSparseRatio;
    const std::optional<MatrixView> columns = ByColumns(pick ? nonzeros : 0);
    if (columns ? 2 * nonzeros >= cols() : !pick) {
      return MatrixVector(1, stored_, Forward(), x, 0, y);
    }
    support_.clear();
    for (Position j = 0; j < cols(); ++j) {
      if (x[j] != 0) support_.push_back(j);
    }
    Fill(0, y);
    if (columns) {
      for (const Position j : support_) AddScaled(x[j], columns->column(j), y);
      return;
    }
    for (Index i = 0; i < rows(); ++i) {
      double sum = 0;
      for (const Position j : support_) sum += stored_(j, i) * x[j];
      y[i] = sum;
    }
  }
  void DoAdjoint(View y, Span x) const override { MatrixVector(1, stored_, Backward(), y, 0, x); }
  void DoApplyMany(MatrixView X, MatrixSpan Y) const override {
    MatrixProduct(1, stored_, Forward(), X, Transpose::kNo, 0, Y);
  }
  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override {
    MatrixProduct(1, stored_, Backward(), Y, Transpose::kNo, 0, X);
  }

  MatrixView stored_;
  bool by_rows_;
  std::shared_ptr<const void> owner_;
  mutable Positions support_;
  mutable Index picked_ = 0;
  mutable Matrix copy_;
};

// A complex m×n matrix, read in place as the real m×2n matrix P of its pairs. The two planes of a
// product are P times two real vectors, so the matrix is passed over once.
class ComplexDense final : public Operator {
 public:
  explicit ComplexDense(const Array& matrix)
      : Operator(2 * matrix.shape[0], 2 * matrix.shape[1]),
        m_(matrix.shape[0]),
        n_(matrix.shape[1]),
        pairs_({matrix.values, 2 * n_}, Transpose::kYes, matrix.owner) {}

  bool IsMatrix() const override { return true; }
  double Cost() const override { return 2 * pairs_.Cost(); }

  // The real form is [Re −Im; Im Re].
  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    Positions top(which.size());
    Positions bottom(which.size());
    for (Index j = 0; j < out.cols; ++j) {
      top[j] = static_cast<Position>(2 * (which[j] % n_) + which[j] / n_);
      bottom[j] = top[j] ^ 1;
    }
    pairs_.Columns(top, out.Block(0, 0, m_, out.cols));
    pairs_.Columns(bottom, out.Block(m_, 0, m_, out.cols));
    for (Index j = 0; j < out.cols; ++j) {
      if (which[j] >= n_) Scale(-1, out.column(j).first(m_), out.column(j).first(m_));
    }
  }

  void Rows(Index first, MatrixSpan out) const override {
    Vector row(2 * n_);
    for (Index i = 0; i < out.cols; ++i) {
      pairs_.Rows((first + i) % m_, {row, 2 * n_});
      const bool upper = first + i < m_;
      for (Index j = 0; j < n_; ++j) {
        out(j, i) = upper ? row[2 * j] : row[2 * j + 1];
        out(n_ + j, i) = upper ? -row[2 * j + 1] : row[2 * j];
      }
    }
  }

  // Both planes of a row are taken to have the first one's scale.
  LineNorms MeasureNorms(View row_scale) const override {
    const LineNorms parts =
        pairs_.MeasureNorms(row_scale.empty() ? row_scale : row_scale.first(m_));
    LineNorms lengths{Vector(rows()), Vector(cols())};
    for (Index i = 0; i < rows(); ++i) lengths.rows[i] = parts.rows[i % m_];
    for (Index j = 0; j < n_; ++j) {
      lengths.columns[j] = std::hypot(parts.columns[2 * j], parts.columns[2 * j + 1]);
      lengths.columns[n_ + j] = lengths.columns[j];
    }
    return lengths;
  }

 private:
  MatrixSpan Mixed(Index count) const {
    if (mixed_.cols() < 2 * count) mixed_ = UninitializedMatrix(2 * n_, 2 * count);
    return mixed_.leftCols(2 * count);
  }

  void DoApply(View x, Span y) const override { DoApplyMany({x, cols()}, {y, rows()}); }
  void DoAdjoint(View y, Span x) const override { DoAdjointMany({y, rows()}, {x, cols()}); }

  void DoApplyMany(MatrixView X, MatrixSpan Y) const override {
    const MatrixSpan mixed = Mixed(X.cols);
    for (Index k = 0; k < X.cols; ++k) {
      for (Index j = 0; j < n_; ++j) {
        mixed(2 * j, 2 * k) = mixed(2 * j + 1, 2 * k + 1) = X(j, k);
        mixed(2 * j + 1, 2 * k) = -X(n_ + j, k);
        mixed(2 * j, 2 * k + 1) = X(n_ + j, k);
      }
    }
    pairs_.Apply(View(mixed.data, 4 * n_ * X.cols), Span(Y.data, rows() * Y.cols));
  }

  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override {
    const MatrixSpan mixed = Mixed(X.cols);
    pairs_.Adjoint(View(Y.data, rows() * Y.cols), Span(mixed.data, 4 * n_ * X.cols));
    for (Index k = 0; k < X.cols; ++k) {
      for (Index j = 0; j < n_; ++j) {
        X(j, k) = mixed(2 * j, 2 * k) + mixed(2 * j + 1, 2 * k + 1);
        X(n_ + j, k) = mixed(2 * j, 2 * k + 1) - mixed(2 * j + 1, 2 * k);
      }
    }
  }

  Index m_;
  Index n_;
  RealDense pairs_;
  mutable Matrix mixed_;
};

constexpr const char* kField = "operator.dense.matrix";

OperatorPtr OperatorOf(const DenseSpec& spec) {
  if (!spec.by_columns) return MakeDense(spec.matrix);
  return std::make_shared<RealDense>(MatrixView(spec.matrix.values, spec.rows()), Transpose::kNo,
                                     spec.matrix.owner);
}

}  // namespace

OperatorPtr MakeDense(Array matrix) {
  if (matrix.is_complex) return std::make_shared<ComplexDense>(matrix);
  return std::make_shared<RealDense>(MatrixView(matrix.values, matrix.shape[1]), Transpose::kYes,
                                     std::move(matrix.owner));
}

OperatorPtr MakeDense(Matrix matrix) {
  return MakeDense(std::make_shared<const Matrix>(std::move(matrix)));
}

OperatorPtr MakeDense(const std::shared_ptr<const Matrix>& matrix) {
  return std::make_shared<RealDense>(*matrix, Transpose::kNo, matrix);
}

OperatorPtr MakeDenseTransposed(Matrix matrix) {
  const auto owner = std::make_shared<const Matrix>(std::move(matrix));
  return std::make_shared<RealDense>(*owner, Transpose::kYes, owner);
}

double SafeScale(double largest_entry) {
  const bool safe = largest_entry == 0 || (largest_entry > 1e-30 && largest_entry < 1e30);
  return safe ? 1 : std::ldexp(1.0, std::ilogb(largest_entry));
}

absl::StatusOr<OperatorInfo> Describe(const DenseSpec& spec, const DescribeContext& context) {
  const Array& matrix = spec.matrix;
  PURSUIT_RETURN_IF_ERROR(context.scan_matrix ? CheckValues(matrix, kField, spec.by_columns)
                                              : CheckShape(matrix, kField));
  if (matrix.shape.size() != 2) {
    return Invalid("%s has shape %s, but a matrix has two axes", kField, ShapeText(matrix.shape));
  }
  if (spec.by_columns && matrix.is_complex) {
    return Invalid("operator.dense.by_columns needs a real matrix: send a complex one by rows");
  }
  const Index m = spec.rows();
  const Index n = spec.columns();
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(std::max(m, n), "operator.dense.matrix's side", context.limits));
  // Only an extreme matrix is copied, and its first entries show that it may be one.
  const double sample =
      MaxAbs(matrix.values.first(std::min<std::size_t>(matrix.values.size(), 4096)));
  const Index copy = SafeScale(sample) == 1 ? 0 : std::ssize(matrix.values);
  return OperatorInfo{.input_shape = {n},
                      .output_shape = {m},
                      .measurements = m,
                      .is_complex = matrix.is_complex,
                      .is_matrix = true,
                      .bytes = 8 * (copy + m + n)};
}

absl::StatusOr<BuiltOperator> Build(const DenseSpec& spec, const OperatorInfo& /*info*/,
                                    SetupCache* cache) {
  BuiltOperator built{.op = OperatorOf(spec), .id = spec.matrix.id};
  if (spec.by_columns && !built.id.empty()) built.id += " by columns";
  built.op->ShareNorms({cache, built.id});
  // The rows' norms are needed anyway. Only if they look wrong are the entries scanned again.
  const double longest = CheckedMaxAbs(built.op->norms().rows);
  if (longest > 0 && SafeScale(longest) == 1) return built;

  PURSUIT_RETURN_IF_ERROR(CheckValues(spec.matrix, kField, spec.by_columns));
  built.scale = SafeScale(MaxAbs(spec.matrix.values));
  if (built.scale == 1) return built;
  Vector values(spec.matrix.values);
  for (double& value : values) value /= built.scale;
  built.op = OperatorOf(
      {OwnArray(spec.matrix.shape, std::move(values), spec.matrix.is_complex), spec.by_columns});
  built.id.clear();
  return built;
}

}  // namespace pursuit
