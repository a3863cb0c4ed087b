#include "core/operators/sparse_gram.h"

#include <utility>

namespace pursuit {

SparseGram::SparseGram(const Operator& A, Index capacity)
    : A_(A), capacity_(capacity), rows_(A.rows()), products_(A.cols()), sums_(A.cols()) {}

void SparseGram::KeepOnly(const Positions& wanted) {
  std::vector<char> kept(A_.cols());
  for (const Position j : wanted) kept[j] = 1;
  for (const Position j : held_) {
    if (kept[j] == 0) products_[j] = SparseVector();
  }
  std::erase_if(held_, [&](Position j) { return kept[j] == 0; });
  entries_ = 0;
  const auto filter = [&](SparseVector& entries) {
    std::erase_if(entries, [&](const SparseEntry& entry) { return kept[entry.position] == 0; });
    entries_ += std::ssize(entries);
  };
  for (SparseVector& row : rows_) filter(row);
  for (const Position j : held_) filter(products_[j]);
}

void SparseGram::Append(Position j) {
  // What the last column took could not be refused, so a refusal comes here, before any change.
  RequireMemory(0);
  const Indivisible indivisible;
  column_.clear();
  A_.AppendColumn(Transpose::kNo, j, 1, column_);
  for (const auto& [i, value] : column_) rows_[i].push_back({j, value});
  SparseVector& own = products_[j] = {{j, 0}};
  for (const auto& [i, value] : column_) {
    for (const auto& [k, other] : rows_[i]) {
      if (sums_[k] == 0) own.push_back({k, 0});
      sums_[k] += value * other;
    }
  }
  // A sum that passed through zero is listed twice, and is zero the second time.
  for (SparseEntry& entry : own) entry.value = std::exchange(sums_[entry.position], 0);
  own.erase(std::remove_if(own.begin() + 1, own.end(),
                           [](const SparseEntry& entry) { return entry.value == 0; }),
            own.end());
  for (const auto& [k, product] : std::span(own).subspan(1)) products_[k].push_back({j, product});
  held_.push_back(j);
  entries_ += std::ssize(column_) + 2 * std::ssize(own);
}

bool SparseGram::Hold(const Positions& wanted) {
  Positions added;
  for (const Position j : wanted) {
    if (products_[j].empty()) added.push_back(j);
  }
  const Index needed = std::ssize(wanted);
  if (static_cast<double>(needed) * A_.ColumnEntries(Transpose::kNo) >
      static_cast<double>(capacity_)) {
    return false;
  }
  if (std::ssize(held_) + std::ssize(added) > needed + needed / 2 + 64) KeepOnly(wanted);
  std::ranges::sort(added);
  bool pruned = false;
  for (const Position j : added) {
    if (entries_ > capacity_ && !std::exchange(pruned, true)) KeepOnly(wanted);
    if (entries_ > capacity_ || Interrupted()) return false;
    Append(j);
  }
  return true;
}

void SparseGram::Keep(Archive& archive) {
  Positions held = held_;
  archive.Places(held, A_.cols());
  if (!archive.restoring()) return;
  KeepOnly({});
  for (const Position j : held) {
    if (Interrupted()) return;
    Append(j);
  }
}

}  // namespace pursuit
