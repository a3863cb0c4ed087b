#include "core/operators/gram.h"

#include <algorithm>

#include "core/kernels/blas.h"

namespace pursuit {

std::shared_ptr<Matrix> SmallerGram(const Operator& A) {
  constexpr Index kLinesAtOnce = 256;
  const bool wide = A.rows() <= A.cols();
  const Index side = std::min(A.rows(), A.cols());
  const Index lines = std::max(A.rows(), A.cols());
  auto gram = std::make_shared<Matrix>(UninitializedMatrix(side, side));
  gram->setZero();
  Matrix slab = UninitializedMatrix(side, std::min(lines, kLinesAtOnce));
  for (Index first = 0; first < lines; first += kLinesAtOnce) {
    const MatrixSpan part = slab.leftCols(std::min(kLinesAtOnce, lines - first));
    if (wide) {
      A.Columns(Counting(part.cols, first), part);
    } else {
      A.Rows(first, part);
    }
    if (!AddGram(1, part, Transpose::kNo, *gram)) return nullptr;
  }
  return gram;
}

}  // namespace pursuit
