#include "tests/server/fuzz/random_operator.h"

#include <algorithm>
#include <array>
#include <utility>

namespace pursuit::server {
namespace {

// The first two kinds are the matrices.
void ChooseOnVectors(Chooser& choose, int m, int n, v1::Operator& op, int kinds = 4) {
  const int kind = choose.Below(kinds);
  if (kind == 0) {
    op.mutable_dense()->set_by_columns(choose.OneIn(4));
    if (op.dense().by_columns()) std::swap(m, n);
    Fill(choose, {m, n}, *op.mutable_dense()->mutable_matrix());
  } else if (kind == 1) {
    v1::SparseOperator& sparse = *op.mutable_sparse();
    sparse.set_rows(m);
    sparse.set_columns(n);
    sparse.set_by_columns(choose.OneIn(4));
    if (sparse.by_columns()) std::swap(m, n);
    int entries = 0;
    for (int i = 0; i < m; ++i, entries += choose.Below(4)) {
      sparse.mutable_row_starts()->add_values(entries);
    }
    sparse.mutable_row_starts()->add_values(entries);
    FillWhole(choose, entries, n, *sparse.mutable_column_indices());
    Fill(choose, {entries}, *sparse.mutable_values());
  } else if (kind == 2) {
    v1::TransformOperator& transform = *op.mutable_transform();
    transform.set_kind(static_cast<v1::TransformKind>(1 + choose.Below(3)));
    transform.set_n(n);
    if (choose.OneIn(2)) {
      transform.set_seed(choose.Below(256));
      if (!choose.OneIn(4)) transform.set_m(m);
    } else {
      FillWhole(choose, m, n, *transform.mutable_rows());
      transform.set_sequency(transform.kind() == v1::TRANSFORM_KIND_WHT && choose.OneIn(2));
      for (int j = choose.OneIn(3) ? n : 0; j > 0; --j)
        transform.mutable_columns()->add_values(j - 1);
    }
  } else {
    op.mutable_sample()->set_n(n);
    FillWhole(choose, m, n, *op.mutable_sample()->mutable_rows());
  }
}

// With n entries in x, and `coils` times as many measurements.
void ChooseOnImages(Chooser& choose, int n, int coils, v1::Operator& op) {
  const Shape shape = ChooseShape(choose, n);
  const auto set_shape = [&](auto& kind) {
    kind.mutable_shape()->Assign(shape.begin(), shape.end());
  };
  const auto set_mask = [&](auto& kind) {
    set_shape(kind);
    Shape sides = shape;
    if (choose.OneIn(3)) sides[0] = 1;
    kind.mutable_mask()->mutable_shape()->Assign(sides.begin(), sides.end());
    FillWhole(choose, static_cast<int>(n / shape[0] * sides[0]), 3, *kind.mutable_mask());
  };
  const auto set_coil = [&](auto& kind) {
    Shape sides = shape;
    (sides.size() > 1 && choose.OneIn(2) ? sides[0] : *sides.insert(sides.begin(), 1)) = coils;
    Fill(choose, sides, *kind.mutable_coils());
  };
  switch (coils > 1 ? 6 + choose.Below(2) : choose.Below(10)) {
    case 0:
      return op.mutable_identity()->set_n(n);
    case 1:
      return Fill(choose, shape, *op.mutable_diagonal()->mutable_values());
    case 2:
      op.mutable_transform()->set_kind(static_cast<v1::TransformKind>(1 + choose.Below(3)));
      op.mutable_transform()->set_n(n);
      return op.mutable_transform()->set_whole(true);
    case 3:
      set_shape(*op.mutable_wavelet());
      if (choose.OneIn(2)) op.mutable_wavelet()->add_axes(choose.Below(3) - 1);
      return op.mutable_wavelet()->set_kind(choose.From(std::array{
          v1::PRIOR_KIND_HAAR, v1::PRIOR_KIND_DB4, v1::PRIOR_KIND_DCT, ChoosePriorKind(choose)}));
    case 4:
      set_shape(*op.mutable_blur());
      op.mutable_blur()->set_boundary(static_cast<v1::Boundary>(choose.Below(5)));
      return Fill(choose, ChooseShape(choose, 1 + choose.Below(4)),
                  *op.mutable_blur()->mutable_kernel());
    case 5:
      return set_mask(*op.mutable_mask());
    case 6:
      set_coil(*op.mutable_fourier());
      return set_mask(*op.mutable_fourier());
    case 7: {
      set_shape(*op.mutable_nufft());
      if (coils > 1 || choose.OneIn(2)) set_coil(*op.mutable_nufft());
      v1::Array& points = *op.mutable_nufft()->mutable_points();
      for (const Index side : {Index{n}, std::ssize(shape)}) points.add_shape(side);
      for (Index i = 0; i < n * std::ssize(shape); ++i)
        points.add_values(choose.Below(33) / 32.0 - 0.5);
      return;
    }
    case 8:
      set_shape(*op.mutable_radon());
      if (choose.OneIn(2)) op.mutable_radon()->set_center(choose.Tame());
      return FillWhole(choose, static_cast<int>(shape[std::max<Index>(std::ssize(shape) - 2, 0)]),
                       180, *op.mutable_radon()->mutable_degrees());
    default:
      return set_mask(*op.mutable_fourier());
  }
}

}  // namespace

void ChooseOperator(Chooser& choose, int m, int n, int depth, v1::Operator& op) {
  const auto add = [&](auto* kind, int rows, int columns) {
    ChooseOperator(choose, rows, columns, depth - 1, *kind->add_parts());
  };
  switch (depth == 0 ? 0 : choose.Below(7)) {
    case 0:
      if (m % n == 0 && !choose.OneIn(m == n ? 5 : 2)) return ChooseOnImages(choose, n, m / n, op);
      return ChooseOnVectors(choose, m, n, op);
    case 1: {
      const int inner = choose.OneIn(2) ? m : n;
      add(op.mutable_product(), m, inner);
      return add(op.mutable_product(), inner, n);
    }
    case 2:
      add(op.mutable_sum(), m, n);
      return add(op.mutable_sum(), m, n);
    case 3:
      op.mutable_scaled()->set_factor(choose.Scale() * choose.Tame());
      if (choose.OneIn(4)) op.mutable_scaled()->set_factor_imaginary(choose.Tame());
      return add(op.mutable_scaled(), m, n);
    case 4:
      return add(op.mutable_adjoint(), n, m);
    case 5: {
      const int lines = m % 2 == 0 && n % 2 == 0 ? 2 : 1;
      const int axis = choose.Below(2);
      op.mutable_along()->set_axis(axis);
      for (const int i : {0, 1}) op.mutable_along()->add_shape(i == axis ? n / lines : lines);
      return add(op.mutable_along(), m / lines, n / lines);
    }
    default: {
      const auto kind = static_cast<v1::StackKind>(1 + choose.Below(3));
      op.mutable_stack()->set_kind(kind);
      const int top = kind == v1::STACK_KIND_HORIZONTAL ? m : m / 2;
      const int left = kind == v1::STACK_KIND_VERTICAL ? n : n / 2;
      if (top == 0 || left == 0) return add(op.mutable_stack(), m, n);
      add(op.mutable_stack(), top, left);
      return add(op.mutable_stack(), top == m ? m : m - top, left == n ? n : n - left);
    }
  }
}

void ChooseMatrix(Chooser& choose, int m, int n, v1::Operator& op) {
  ChooseOnVectors(choose, m, n, op, /*kinds=*/2);
}

void ShapeMeasurements(v1::Problem& problem, bool batch) {
  const v1::Operator& op = problem.operator_();
  Shape shape;
  const auto add = [&](const auto& sides) {
    shape.insert(shape.end(), sides.begin(), sides.end());
  };
  const auto add_coils = [&](const v1::Array& coils) {
    if (!coils.shape().empty()) shape.push_back(coils.shape(0));
  };
  add(op.blur().shape());
  add(op.mask().shape());
  add(op.radon().shape());
  add_coils(op.fourier().coils());
  add(op.fourier().shape());
  add_coils(op.nufft().coils());
  if (op.has_nufft()) shape.push_back(op.nufft().points().shape(0));
  if (shape.empty()) return;
  if (batch) shape.push_back(2);
  problem.mutable_rhs()->mutable_shape()->Assign(shape.begin(), shape.end());
}

}  // namespace pursuit::server
