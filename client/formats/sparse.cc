#include "client/formats/sparse.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace pursuit::formats {

void SparseBuilder::Add(Index row, Index column, std::complex<double> value) {
  rows_.push_back(row);
  columns_.push_back(column);
  values_.push_back(value.real());
  if (is_complex_) values_.push_back(value.imag());
}

Tensor SparseBuilder::Build(Index rows, Index columns, const Input& input) && {
  // Nothing in a sparse file has to back its shape, so a few bytes could claim any memory.
  const Index longest = std::min(Index{1} << 28, input.options.max_bytes / 8);
  if (std::min(rows, columns) <= 0 || std::max(rows, columns) > longest) {
    Fail("the sparse matrix is ", rows, "x", columns, ", but each side must be from 1 to the limit",
         " of ", longest);
  }
  Tensor tensor{.shape = {rows, columns}, .is_complex = is_complex_, .sparse = SparsePattern{}};
  std::vector<Index>& starts = tensor.sparse->row_starts;
  starts.resize(rows + 1);
  for (size_t k = 0; k < rows_.size(); ++k) {
    if (rows_[k] < 0 || rows_[k] >= rows || columns_[k] < 0 || columns_[k] >= columns) {
      Fail("an entry at row ", rows_[k], ", column ", columns_[k], " lies outside the ", rows, "x",
           columns, " matrix");
    }
    ++starts[rows_[k]];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  // Each start is now its row's end. Counting down turns each row number into the entry's place.
  for (size_t k = rows_.size(); k-- > 0;) rows_[k] = --starts[rows_[k]];

  tensor.sparse->column_indices.resize(rows_.size());
  for (size_t k = 0; k < rows_.size(); ++k) tensor.sparse->column_indices[rows_[k]] = columns_[k];
  columns_ = std::vector<Index>();
  tensor.values.resize(values_.size());
  const int width = tensor.width();
  for (size_t k = 0; k < rows_.size(); ++k) {
    std::copy_n(&values_[k * width], width, &tensor.values[rows_[k] * width]);
  }
  return tensor;
}

SparseBuilder FromCompressed(const std::vector<Index>& starts, const std::vector<Index>& indices,
                             const Tensor& data, bool by_columns) {
  const bool blocks = data.shape.size() == 3;
  const Index height = blocks ? data.shape[1] : 1, width = blocks ? data.shape[2] : 1;
  if ((!blocks && data.shape.size() != 1) || std::max(height, width) >= 1 << 20 || starts.empty() ||
      starts[0] != 0 || !std::is_sorted(starts.begin(), starts.end()) ||
      starts.back() > std::min(std::ssize(indices), data.shape[0])) {
    Fail("the parts of the sparse matrix do not fit together");
  }
  SparseBuilder builder(data.is_complex);
  for (Index major = 0; major + 1 < std::ssize(starts); ++major) {
    for (Index k = starts[major]; k < starts[major + 1]; ++k) {
      const Index row = by_columns ? indices[k] : major, column = by_columns ? major : indices[k];
      for (Index i = 0; i < height * width; ++i) {
        builder.Add(row * height + i / width, column * width + i % width,
                    EntryOf(data, k * height * width + i));
      }
    }
  }
  return builder;
}

std::vector<Index> ToIndices(const Tensor& list) {
  std::vector<Index> indices;
  indices.reserve(list.values.size());
  for (const double value : list.values) {
    if (!(std::abs(value) < 0x1p35)) Fail("the size or index ", value, " is over the limit");
    indices.push_back(static_cast<Index>(value));
  }
  return indices;
}

Tensor ToDense(const Tensor& sparse, const Input& input) {
  Tensor dense{.shape = sparse.shape, .is_complex = sparse.is_complex};
  const int width = dense.width();
  dense.values.resize(input.CountEntries(dense.shape, dense.is_complex) * width);
  const auto& [starts, columns] = *sparse.sparse;
  for (Index row = 0; row < dense.shape[0]; ++row) {
    for (Index k = starts[row]; k < starts[row + 1]; ++k) {
      double* entry = &dense.values[(row * dense.shape[1] + columns[k]) * width];
      for (int part = 0; part < width; ++part) entry[part] += sparse.values[k * width + part];
    }
  }
  return dense;
}

}  // namespace pursuit::formats
