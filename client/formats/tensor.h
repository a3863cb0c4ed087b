#ifndef PURSUIT_CLIENT_FORMATS_TENSOR_H_
#define PURSUIT_CLIENT_FORMATS_TENSOR_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace pursuit::formats {

using Index = std::int64_t;
using Shape = std::vector<Index>;

// Compressed rows. Entries of a row come in any order, and repeats add up.
struct SparsePattern {
  std::vector<Index> row_starts;
  std::vector<Index> column_indices;
};

// A dense row-major array that someone else owns. Complex entries are pairs, the real part first.
struct TensorView {
  // The doubles that one entry takes.
  int width() const { return is_complex ? 2 : 1; }

  Shape shape;
  bool is_complex = false;
  std::span<const double> values;
};

// What a file holds, as float64. It has at least one axis and no empty one.
struct Tensor {
  // The doubles that one entry takes.
  int width() const { return is_complex ? 2 : 1; }
  // Only for a dense tensor.
  TensorView view() const { return {shape, is_complex, values}; }

  Shape shape;
  bool is_complex = false;
  // Every entry in row-major order or, with `sparse`, the stored ones.
  std::vector<double> values;
  std::optional<SparsePattern> sparse;
  // For a picture, the bits of a sample. Otherwise 0.
  int bit_depth = 0;
  // For a picture: the last axis is red, green and blue.
  bool colour = false;
  // For a picture: the first axis counts its pages.
  bool pages = false;
  // For a BART file: its sides by BART's numbering, up to the last that is not 1. `shape` lacks
  // the sides of 1. Empty for every other format.
  Shape bart_sides;
  // For a matrix from a table with a header: a name for each column. Otherwise empty.
  std::vector<std::string> column_names;
  // Whether a ColumnChoice applied to it.
  bool columns_chosen = false;
  // For a NIfTI file: its header, which says where the array lies in space.
  std::string nifti_header;
};

// Axis i of the result is axis order[i] of `tensor`.
Tensor Transposed(const TensorView& tensor, const std::vector<int>& order);

// "3x4", for messages.
std::string Describe(const Shape& shape);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_TENSOR_H_
