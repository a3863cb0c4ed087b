// How the vector kernels see a dense real matrix, stored column by column. They are compiled once
// for each instruction set, so they take a bare pointer and never include Eigen.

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

  // An Eigen matrix, or a block of one.
  template <typename Dense>
  requires requires(Dense& dense) { dense.outerStride(); }
  MatrixBlock(  // NOLINT(google-explicit-constructor, bugprone-forwarding-reference-overload)
      Dense&& dense)
      : MatrixBlock(dense.data(), dense.rows(), dense.cols(), dense.outerStride()) {}

  Value& operator()(Index i, Index j) const { return data[i + j * stride]; }
  std::span<Value> column(Index j) const {
    return {data + j * stride, static_cast<std::size_t>(rows)};
  }
  // For columns that lie end to end.
  std::span<Value> values() const { return {data, static_cast<std::size_t>(rows * cols)}; }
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
enum class Transpose { kNo, kYes };

inline Transpose Flipped(Transpose transpose) {
  return transpose == Transpose::kNo ? Transpose::kYes : Transpose::kNo;
}

}  // namespace pursuit

#endif  // PURSUIT_CORE_KERNELS_MATRIX_H_
