#include "core/tasks/gallery.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>

#include "core/kernels/arithmetic.h"
#include "core/operators/dense.h"

namespace pursuit {
namespace {

class WithIdentity final : public Operator {
 public:
  explicit WithIdentity(const Operator& A) : Operator(A.rows(), A.cols() + A.rows()), A_(A) {}

  bool IsMatrix() const override { return true; }
  double Cost() const override { return A_.Cost() + static_cast<double>(rows()); }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    for (Index j = 0; j < out.cols; ++j) {
      if (which[j] < A_.cols()) {
        A_.Columns(which.subspan(j, 1), out.Columns(j, 1));
      } else {
        Fill(0, out.column(j));
        out(which[j] - A_.cols(), j) = 1;
      }
    }
  }

  void Rows(Index first, MatrixSpan out) const override {
    A_.Rows(first, out.Block(0, 0, A_.cols(), out.cols));
    for (Index j = 0; j < out.cols; ++j) {
      Fill(0, out.column(j).last(rows()));
      out(A_.cols() + first + j, j) = 1;
    }
  }

  Lengths MeasureLengths(View row_scale) const override {
    Lengths inner = A_.MeasureLengths(row_scale);
    Vector columns(cols());
    Copy(inner.columns, columns);
    for (Index i = 0; i < rows(); ++i) {
      columns[A_.cols() + i] = row_scale.empty() ? 1 : row_scale[i];
      inner.rows[i] = std::hypot(inner.rows[i], columns[A_.cols() + i]);
    }
    return {std::move(inner.rows), std::move(columns)};
  }

 private:
  void DoApply(View x, Span y) const override {
    A_.Apply(x.first(A_.cols()), y);
    AddScaled(1, x.last(rows()), y);
  }
  void DoAdjoint(View y, Span x) const override {
    A_.Adjoint(y, x.first(A_.cols()));
    Copy(y, x.last(rows()));
  }

  const Operator& A_;
};

std::shared_ptr<const Matrix> UnitColumns(const Array& train) {
  const Index count = train.shape[0];
  auto columns = std::make_shared<Matrix>(Matrix::Uninitialized(train.size() / count, count));
  for (Index j = 0; j < count; ++j) {
    const View picture = Part(train.values, j, columns->rows());
    const Span column = columns->column(j);
    // In two steps, since the squares of the entries as they come may overflow or vanish.
    const double largest = MaxAbs(picture);
    std::ranges::transform(picture, column.begin(), [=](double pixel) { return pixel / largest; });
    Scale(1 / Norm2(column), column, column);
  }
  return columns;
}

}  // namespace

std::vector<Positions> GroupByLabel(std::span<const std::string> labels) {
  std::map<std::string_view, std::size_t> numbers;
  std::vector<Positions> classes;
  for (Position j = 0; j < std::ssize(labels); ++j) {
    const auto [entry, is_new] = numbers.try_emplace(labels[j], classes.size());
    if (is_new) classes.emplace_back();
    classes[entry->second].push_back(j);
  }
  return classes;
}

Gallery::Gallery(const Array& train, std::span<const std::string> labels, SetupCache* cache)
    : classes_(GroupByLabel(labels)) {
  if (train.id.empty()) cache = nullptr;
  const std::string id = train.id + "/gallery";
  if (cache != nullptr) columns_ = cache->Find<Matrix>(id);
  if (!columns_) {
    columns_ = UnitColumns(train);
    if (cache != nullptr) cache->Insert(id, columns_, columns_->bytes());
  }
  A_ = MakeDense(columns_);
  A_->ShareSetup(cache, id);
  with_identity_ = std::make_shared<WithIdentity>(*A_);
  with_identity_->ShareSetup(cache, id + " with identity");
}

Verdict Gallery::Judge(View x) const {
  x = x.first(A_->cols());
  Verdict verdict{.residuals = std::vector<double>(classes_.size()), .Ax = Vector(A_->rows())};
  const double total = SumAbs(x);
  if (total == 0) return verdict;
  for (Index j = 0; j < std::ssize(x); ++j) {
    if (x[j] != 0) AddScaled(x[j], picture(j), verdict.Ax);
  }
  const double whole = Norm2(verdict.Ax);
  Vector rest(A_->rows());
  double largest = 0;
  for (Index c = 0; c < std::ssize(classes_); ++c) {
    double share = 0;
    for (const Position j : classes_[c]) {
      if (x[j] == 0) continue;
      Combine(1, share == 0 ? verdict.Ax : rest, -x[j], picture(j), rest);
      share += std::abs(x[j]);
    }
    verdict.residuals[c] = share == 0 ? whole : Norm2(rest);
    largest = std::max(largest, share);
  }
  verdict.nearest = std::ranges::min_element(verdict.residuals) - verdict.residuals.begin();
  const auto count = static_cast<double>(classes_.size());
  verdict.concentration = std::clamp((count * largest / total - 1) / (count - 1), 0.0, 1.0);
  return verdict;
}

}  // namespace pursuit
