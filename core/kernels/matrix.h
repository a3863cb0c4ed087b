// Dense real matrices, stored column by column.

#ifndef PURSUIT_CORE_KERNELS_MATRIX_H_
#define PURSUIT_CORE_KERNELS_MATRIX_H_

#include "core/kernels/vector.h"

namespace pursuit {

// A block of a matrix that something else owns.
template <typename Value>
struct MatrixBlock {
  MatrixBlock(Value* data, Index rows, Index cols, Index stride)
      : data(data), rows(rows), cols(cols), stride(stride) {}
  // `values` as columns of `rows` entries each.
  MatrixBlock(std::span<Value> values, Index rows)
      : MatrixBlock(values.data(), rows, std::ssize(values) / rows, rows) {}
  template <typename Other>
  MatrixBlock(const MatrixBlock<Other>& other)  // NOLINT(google-explicit-constructor)
      : MatrixBlock(other.data, other.rows, other.cols, other.stride) {}

  Value& operator()(Index i, Index j) const { return data[i + j * stride]; }
  std::span<Value> column(Index j) const {
    return {data + j * stride, static_cast<std::size_t>(rows)};
  }
  MatrixBlock Block(Index i, Index j, Index height, Index width) const {
    return {data + i + j * stride, height, width, stride};
  }
  MatrixBlock Columns(Index first, Index count) const { return Block(0, first, rows, count); }

  Value* data;
  Index rows;
  Index cols;
  Index stride;
};

using MatrixSpan = MatrixBlock<double>;
using MatrixView = MatrixBlock<const double>;

// Whether a routine takes a matrix as it is, or its transpose. The result is written op(A).
enum class Side { kPlain, kTransposed };

inline Side Flipped(Side side) { return side == Side::kPlain ? Side::kTransposed : Side::kPlain; }

class Matrix {
 public:
  Matrix() = default;
  Matrix(Index rows, Index cols) : Matrix(rows, cols, Vector(rows * cols)) {}
  static Matrix Uninitialized(Index rows, Index cols) {
    return {rows, cols, Vector::Uninitialized(rows * cols)};
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  Index bytes() const { return values_.size() * Index{sizeof(double)}; }
  MatrixSpan span() { return {values_.data(), rows_, cols_, rows_}; }
  MatrixView view() const { return {values_.data(), rows_, cols_, rows_}; }
  Span values() { return values_; }
  View values() const { return values_; }
  Span column(Index j) { return span().column(j); }
  View column(Index j) const { return view().column(j); }
  double& operator()(Index i, Index j) { return values_[i + j * rows_]; }
  double operator()(Index i, Index j) const { return values_[i + j * rows_]; }

 private:
  Matrix(Index rows, Index cols, Vector values)
      : rows_(rows), cols_(cols), values_(std::move(values)) {}

  Index rows_ = 0;
  Index cols_ = 0;
  Vector values_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MATRIX_H_
