#include "core/tasks/gallery.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <string_view>

#include "core/kernels/arithmetic.h"
#include "core/operators/algebra/blocks.h"
#include "core/operators/matrices/dense.h"
#include "core/operators/matrices/diagonal.h"

namespace pursuit {
namespace {

std::shared_ptr<const Matrix> UnitColumns(const Array& train) {
  const Index count = train.shape[0];
  auto columns = std::make_shared<Matrix>(UninitializedMatrix(train.size() / count, count));
  for (Index j = 0; j < count; ++j) {
    const View picture = Part(train.values, j, columns->rows());
    const Span column = Column(*columns, j);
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
    if (cache != nullptr) cache->Insert(id, columns_, 8 * columns_->size());
  }
  A_ = MakeDense(columns_);
  with_identity_ = SumOfBlocks({{A_}, {MakeIdentity(A_->rows()), 1, 0, A_->cols()}});
  workspaces_ = {std::make_shared<Workspace>(cache, id),
                 std::make_shared<Workspace>(cache, id + " with identity")};
  A_->ShareNorms(*workspaces_[0]);
}

Verdict Gallery::Judge(View x) const {
  if (!x.empty()) x = x.first(A_->cols());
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
