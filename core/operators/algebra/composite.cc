#include "core/operators/algebra/composite.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// For operators whose two products take any number of vectors as they are.
class Wrapper : public Operator {
 public:
  using Operator::Operator;

 protected:
  void DoApplyMany(MatrixView X, MatrixSpan Y) const override { DoApply(X.values(), Y.values()); }
  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override {
    DoAdjoint(Y.values(), X.values());
  }
};

class Composed final : public Wrapper {
 public:
  Composed(OperatorPtr outer, OperatorPtr inner)
      : Wrapper(outer->rows(), inner->cols()), outer_(std::move(outer)), inner_(std::move(inner)) {}

  bool HasOrthonormalRows() const override {
    return outer_->HasOrthonormalRows() && inner_->HasOrthonormalRows();
  }
  bool HasOrthonormalColumns() const override {
    return outer_->HasOrthonormalColumns() && inner_->HasOrthonormalColumns();
  }
  double Cost() const override { return outer_->Cost() + inner_->Cost(); }

  double ColumnEntries(Transpose transpose) const override {
    return outer_->ColumnEntries(transpose) * inner_->ColumnEntries(transpose);
  }

  void AppendColumn(Transpose transpose, Position j, double factor,
                    SparseVector& out) const override {
    const bool forward = transpose == Transpose::kNo;
    SparseVector middle;
    (forward ? inner_ : outer_)->AppendColumn(transpose, j, factor, middle);
    for (const auto& [i, value] : middle)
      (forward ? outer_ : inner_)->AppendColumn(transpose, i, value, out);
  }

  void Rows(Index first, MatrixSpan out) const override {
    const Span middle = Scratch(middle_, outer_->cols());
    for (Index j = 0; j < out.cols; ++j) {
      outer_->Rows(first + j, {middle, outer_->cols()});
      inner_->Adjoint(middle, out.column(j));
    }
  }

 private:
  Span Middle(View x) const { return Scratch(middle_, std::ssize(x) / cols() * inner_->rows()); }

  void DoApply(View x, Span y) const override {
    inner_->Apply(x, Middle(x));
    outer_->ApplyConsuming(Middle(x), y);
  }
  void DoAdjoint(View y, Span x) const override {
    outer_->Adjoint(y, Middle(x));
    inner_->Adjoint(Middle(x), x);
  }

  OperatorPtr outer_;
  OperatorPtr inner_;
  mutable Vector middle_;
};

class Transposed final : public Wrapper {
 public:
  explicit Transposed(OperatorPtr A) : Wrapper(A->cols(), A->rows()), A_(std::move(A)) {}

  bool HasOrthonormalRows() const override { return A_->HasOrthonormalColumns(); }
  bool HasOrthonormalColumns() const override { return A_->HasOrthonormalRows(); }
  double Cost() const override { return A_->Cost(); }

  double ColumnEntries(Transpose transpose) const override {
    return A_->ColumnEntries(Flipped(transpose));
  }
  void AppendColumn(Transpose transpose, Position j, double factor,
                    SparseVector& out) const override {
    A_->AppendColumn(Flipped(transpose), j, factor, out);
  }

  // Scaled norms take every entry, which only a dense matrix can afford.
  bool IsMatrix() const override {
    return A_->IsMatrix() &&
           A_->Cost() >= static_cast<double>(rows()) * static_cast<double>(cols());
  }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    for (Index j = 0; j < out.cols; ++j) A_->Rows(which[j], out.Columns(j, 1));
  }

  void Rows(Index first, MatrixSpan out) const override {
    A_->Columns(Counting(out.cols, first), out);
  }

  LineNorms MeasureNorms(View row_scale) const override {
    if (!IsMatrix()) return Wrapper::MeasureNorms(row_scale);
    LineNorms norms{A_->norms().columns, A_->norms().rows};
    if (row_scale.empty()) return norms;
    Multiply(norms.rows, row_scale, norms.rows);
    Vector column = Vector::Uninitialized(rows());
    for (Index j = 0; j < cols(); ++j) {
      A_->Rows(j, {column, rows()});
      Multiply(column, row_scale, column);
      norms.columns[j] = Norm2(column);
    }
    return norms;
  }

 private:
  void DoApply(View x, Span y) const override { A_->Adjoint(x, y); }
  void DoAdjoint(View y, Span x) const override { A_->Apply(y, x); }

  OperatorPtr A_;
};

class Unitary final : public Wrapper {
 public:
  explicit Unitary(OperatorPtr A) : Wrapper(A->rows(), A->cols()), A_(std::move(A)) {}

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return A_->Cost(); }

 private:
  void DoApply(View x, Span y) const override { A_->Apply(x, y); }
  void DoAdjoint(View y, Span x) const override { A_->Adjoint(y, x); }

  OperatorPtr A_;
};

class Repeated final : public Wrapper {
 public:
  Repeated(OperatorPtr A, Index copies)
      : Wrapper(A->rows() * copies, A->cols() * copies), A_(std::move(A)), copies_(copies) {}

  bool HasOrthonormalRows() const override { return A_->HasOrthonormalRows(); }
  bool IsMatrix() const override { return A_->IsMatrix(); }
  double Cost() const override { return A_->Cost() * static_cast<double>(copies_); }
  bool HasOrthonormalColumns() const override { return A_->HasOrthonormalColumns(); }
  std::optional<Metric> NormalForm() const override { return A_->NormalForm(); }
  const Differences* AsDifferences() const override { return A_->AsDifferences(); }
  const Operator& block() const override { return A_->block(); }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    Positions within(which.begin(), which.end());
    for (Position& j : within) j = static_cast<Position>(j % A_->cols());
    A_->Columns(within, out.Block(0, 0, A_->rows(), out.cols));
    for (Index j = 0; j < out.cols; ++j) MoveToCopy(out.column(j), which[j] / A_->cols());
  }

  void Rows(Index first, MatrixSpan out) const override {
    for (Index j = 0; j < out.cols; ++j) {
      A_->Rows((first + j) % A_->rows(), out.Block(0, j, A_->cols(), 1));
      MoveToCopy(out.column(j), (first + j) / A_->rows());
    }
  }

  // Every copy is taken to have the first one's row scale.
  LineNorms MeasureNorms(View row_scale) const override {
    const LineNorms one =
        row_scale.empty() ? A_->norms() : A_->MeasureNorms(row_scale.first(A_->rows()));
    LineNorms all{Vector(rows()), Vector(cols())};
    for (Index copy = 0; copy < copies_; ++copy) {
      Copy(one.rows, Part(all.rows, copy, A_->rows()));
      Copy(one.columns, Part(all.columns, copy, A_->cols()));
    }
    return all;
  }

 private:
  // Moves the first part of `line` to part `copy`, and clears the others.
  void MoveToCopy(Span line, Index copy) const {
    const Index length = std::ssize(line) / copies_;
    if (copy > 0) Copy(Part(line, 0, length), Part(line, copy, length));
    for (Index other = 0; other < copies_; ++other) {
      if (other != copy) Fill(0, Part(line, other, length));
    }
  }

  void DoApply(View x, Span y) const override { A_->Apply(x, y); }
  void DoAdjoint(View y, Span x) const override { A_->Adjoint(y, x); }

  OperatorPtr A_;
  Index copies_;
};

class Rescaled final : public Wrapper {
 public:
  Rescaled(const Operator& A, Vector row_scale, Vector column_scale)
      : Wrapper(A.rows(), A.cols()),
        A_(A),
        row_scale_(row_scale.empty() ? Vector(A.rows(), 1) : std::move(row_scale)),
        column_scale_(column_scale.empty() ? Vector(A.cols(), 1) : std::move(column_scale)) {}

  bool IsMatrix() const override { return A_.IsMatrix(); }
  double Cost() const override { return A_.Cost(); }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    A_.Columns(which, out);
    for (Index j = 0; j < out.cols; ++j) {
      Multiply(out.column(j), row_scale_, out.column(j));
      Scale(column_scale_[which[j]], out.column(j), out.column(j));
    }
  }

  void Rows(Index first, MatrixSpan out) const override {
    A_.Rows(first, out);
    for (Index j = 0; j < out.cols; ++j) {
      Multiply(out.column(j), column_scale_, out.column(j));
      Scale(row_scale_[first + j], out.column(j), out.column(j));
    }
  }

  // The rows' lengths leave the column scale out.
  LineNorms MeasureNorms(View row_scale) const override {
    Vector scale = row_scale_;
    if (!row_scale.empty()) Multiply(scale, row_scale, scale);
    LineNorms lengths = A_.MeasureNorms(scale);
    Multiply(lengths.columns, column_scale_, lengths.columns);
    return lengths;
  }

 private:
  static Span ScaleEach(View scale, View in, Span out) {
    const Index length = std::ssize(scale);
    for (Index j = 0; j < std::ssize(in) / length; ++j) {
      Multiply(scale, Part(in, j, length), Part(out, j, length));
    }
    return out;
  }

  void DoApply(View x, Span y) const override {
    A_.ApplyConsuming(ScaleEach(column_scale_, x, Scratch(scratch_, std::ssize(x))), y);
    ScaleEach(row_scale_, y, y);
  }
  void DoAdjoint(View y, Span x) const override {
    A_.Adjoint(ScaleEach(row_scale_, y, Scratch(scratch_, std::ssize(y))), x);
    ScaleEach(column_scale_, x, x);
  }

  const Operator& A_;
  Vector row_scale_;
  Vector column_scale_;
  mutable Vector scratch_;
};

class Picked final : public Operator {
 public:
  Picked(Index size, Positions picks)
      : Operator(std::ssize(picks), size),
        picks_(std::move(picks)),
        distinct_(AreDistinct(size, picks_)) {}

  bool HasOrthonormalRows() const override { return distinct_; }
  double Cost() const override { return static_cast<double>(cols() + 4 * rows()); }

  double ColumnEntries(Transpose /*transpose*/) const override { return distinct_ ? 1 : 0; }

  void AppendColumn(Transpose transpose, Position j, double factor,
                    SparseVector& out) const override {
    if (transpose == Transpose::kYes) return out.push_back({picks_[j], factor});
    if (row_of_.empty()) {
      row_of_.assign(cols(), -1);
      for (Position i = 0; i < rows(); ++i) row_of_[picks_[i]] = i;
    }
    if (row_of_[j] >= 0) out.push_back({row_of_[j], factor});
  }

 private:
  void DoApply(View x, Span y) const override {
    for (Index i = 0; i < rows(); ++i) y[i] = x[picks_[i]];
  }
  void DoAdjoint(View y, Span x) const override {
    if (distinct_ && rows() == cols()) {
      for (Index i = 0; i < rows(); ++i) x[picks_[i]] = y[i];
      return;
    }
    Fill(0, x);
    for (Index i = 0; i < rows(); ++i) x[picks_[i]] += y[i];
  }

  Positions picks_;
  bool distinct_;
  mutable Positions row_of_;  // For each column, or −1.
};

}  // namespace

OperatorPtr Compose(OperatorPtr outer, OperatorPtr inner) {
  return std::make_shared<Composed>(std::move(outer), std::move(inner));
}

OperatorPtr AdjointOf(OperatorPtr A) { return std::make_shared<Transposed>(std::move(A)); }

OperatorPtr AsUnitary(OperatorPtr A) { return std::make_shared<Unitary>(std::move(A)); }

OperatorPtr Repeat(OperatorPtr A, Index copies) {
  return copies == 1 ? A : std::make_shared<Repeated>(std::move(A), copies);
}

OperatorPtr Rescale(const Operator& A, Vector row_scale, Vector column_scale) {
  return std::make_shared<Rescaled>(A, std::move(row_scale), std::move(column_scale));
}

OperatorPtr Pick(Index size, Positions picks) {
  return std::make_shared<Picked>(size, std::move(picks));
}

bool AreDistinct(Index size, std::span<const Position> positions) {
  std::vector<bool> seen(size);
  for (const Position i : positions) {
    if (seen[i]) return false;
    seen[i] = true;
  }
  return true;
}

}  // namespace pursuit
