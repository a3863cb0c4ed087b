#ifndef PURSUIT_CLIENT_FORMATS_SPARSE_H_
#define PURSUIT_CLIENT_FORMATS_SPARSE_H_

#include <complex>
#include <vector>

#include "client/formats/codec.h"

namespace pursuit::formats {

// Gathers the entries of a sparse matrix, in any order. Indices count from 0.
class SparseBuilder {
 public:
  explicit SparseBuilder(bool is_complex) : is_complex_(is_complex) {}

  void Add(Index row, Index column, std::complex<double> value);

  // Fails if an entry lies outside the shape.
  Tensor Build(Index rows, Index columns, const Input& input) &&;

 private:
  bool is_complex_;
  std::vector<Index> rows_;
  std::vector<Index> columns_;
  std::vector<double> values_;
};

// The entries of compressed rows or columns. `data` is a list of numbers, or of blocks.
SparseBuilder FromCompressed(const std::vector<Index>& starts, const std::vector<Index>& indices,
                             const Tensor& data, bool by_columns);

std::vector<Index> ToIndices(const Tensor& list);

Tensor ToDense(const Tensor& sparse, const Input& input);

// Entry `i` of the values.
inline std::complex<double> EntryOf(const Tensor& tensor, Index i) {
  if (tensor.is_complex) return {tensor.values[2 * i], tensor.values[2 * i + 1]};
  return tensor.values[i];
}

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_SPARSE_H_
