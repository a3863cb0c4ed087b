#include "core/operators/algebra/blocks.h"

#include <cmath>
#include <map>

#include "core/kernels/arithmetic.h"

namespace pursuit {
namespace {

// The rows, or the columns, that a block has in each plane of a vector.
struct Window {
  bool Holds(Index entry) const { return entry % whole >= first && entry % whole < first + length; }
  // The block's own number for such an entry.
  Index Within(Index entry) const { return entry / whole * length + entry % whole - first; }

  // The reverse.
  Index Outside(Index own) const { return own / length * whole + first + own % length; }

  View Read(View vector, Span buffer) const {
    if (std::ssize(vector) == whole) return vector.subspan(first, length);
    const Index planes = std::ssize(vector) / whole;
    for (Index k = 0; k < planes; ++k)
      Copy(vector.subspan(k * whole + first, length), Part(buffer, k, length));
    return buffer.first(planes * length);
  }

  void Add(double factor, View part, Span vector) const {
    for (Index k = 0; k < std::ssize(vector) / whole; ++k) {
      AddScaled(factor, Part(part, k, length), vector.subspan(k * whole + first, length));
    }
  }

  Index first;
  Index length;
  Index whole;
};

struct Placed {
  OperatorPtr A;
  double factor;
  Window rows;
  Window columns;
};

class Blocks final : public Operator {
 public:
  Blocks(std::vector<Placed> blocks, Index planes)
      : Operator(blocks[0].rows.whole * planes, blocks[0].columns.whole * planes),
        blocks_(std::move(blocks)) {}

  bool HasOrthonormalRows() const override {
    return IsOrthonormal(&Placed::rows, &Placed::columns, &Operator::HasOrthonormalRows);
  }

  bool HasOrthonormalColumns() const override {
    return IsOrthonormal(&Placed::columns, &Placed::rows, &Operator::HasOrthonormalColumns);
  }

  // Where blocks overlap, their norms do not give those of the sum.
  bool IsMatrix() const override {
    return (AreApart(&Placed::rows) || AreApart(&Placed::columns)) &&
           std::ranges::all_of(blocks_, [](const Placed& block) { return block.A->IsMatrix(); });
  }

  double Cost() const override {
    double cost = static_cast<double>(rows() + cols());
    for (const Placed& block : blocks_) cost += block.A->Cost();
    return cost;
  }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    for (Index j = 0; j < out.cols; ++j) {
      Fill(0, out.column(j));
      for (const Placed& block : blocks_) {
        if (!block.columns.Holds(which[j])) continue;
        const auto within = static_cast<Position>(block.columns.Within(which[j]));
        const Span column = Scratch(out_, block.A->rows());
        block.A->Columns({&within, 1}, {column, block.A->rows()});
        block.rows.Add(block.factor, column, out.column(j));
      }
    }
  }

  double ColumnEntries(Transpose transpose) const override {
    double sum = 0;
    for (const Placed& block : blocks_) {
      const double entries = block.A->ColumnEntries(transpose);
      if (entries == 0) return 0;
      const Window& across = transpose == Transpose::kNo ? block.columns : block.rows;
      sum += entries * static_cast<double>(across.length) / static_cast<double>(across.whole);
    }
    return sum;
  }

  void AppendColumn(Transpose transpose, Position j, double factor,
                    SparseVector& out) const override {
    for (const Placed& block : blocks_) {
      const Window& across = transpose == Transpose::kNo ? block.columns : block.rows;
      const Window& down = transpose == Transpose::kNo ? block.rows : block.columns;
      if (!across.Holds(j)) continue;
      const std::size_t first = out.size();
      block.A->AppendColumn(transpose, static_cast<Position>(across.Within(j)),
                            factor * block.factor, out);
      for (SparseEntry& entry : std::span(out).subspan(first))
        entry.position = static_cast<Position>(down.Outside(entry.position));
    }
  }

  void Rows(Index first, MatrixSpan out) const override {
    for (Index j = 0; j < out.cols; ++j) {
      Fill(0, out.column(j));
      for (const Placed& block : blocks_) {
        if (!block.rows.Holds(first + j)) continue;
        const Span row = Scratch(out_, block.A->cols());
        block.A->Rows(block.rows.Within(first + j), {row, block.A->cols()});
        block.columns.Add(block.factor, row, out.column(j));
      }
    }
  }

  LineNorms MeasureNorms(View row_scale) const override {
    LineNorms sums{Vector(rows()), Vector(cols())};
    for (const Placed& block : blocks_) {
      LineNorms part =
          row_scale.empty()
              ? block.A->norms()
              : block.A->MeasureNorms(block.rows.Read(row_scale, Scratch(in_, block.A->rows())));
      for (const Span norms : {Span(part.rows), Span(part.columns)}) Multiply(norms, norms, norms);
      block.rows.Add(block.factor * block.factor, part.rows, sums.rows);
      block.columns.Add(block.factor * block.factor, part.columns, sums.columns);
    }
    for (const Span norms : {Span(sums.rows), Span(sums.columns)}) {
      for (double& norm : norms) norm = std::sqrt(norm);
    }
    return sums;
  }

 private:
  using Side = Window Placed::*;

  // Whether no two blocks overlap on this side.
  bool AreApart(Side side) const {
    Index total = 0;
    for (const Placed& block : blocks_) total += (block.*side).length;
    return total == (blocks_[0].*side).whole;
  }

  // The rows are orthonormal if each block's are, no two blocks share columns, and the squares of
  // the factors of the blocks that share rows add up to 1. The same holds with the sides exchanged.
  bool IsOrthonormal(Side side, Side other, bool (Operator::*offer)() const) const {
    std::map<Index, double> squares;
    for (const Placed& block : blocks_) {
      if (!(*block.A.*offer)()) return false;
      squares[(block.*side).first] += block.factor * block.factor;
    }
    return AreApart(other) && std::ranges::all_of(squares, [](const auto& sum) {
             return std::abs(sum.second - 1) < 1e-14;
           });
  }

  void Run(bool adjoint, View from, Span to) const {
    Fill(0, to);
    const Index count = std::ssize(from) / (adjoint ? rows() : cols());
    for (const Placed& block : blocks_) {
      const Span in = Scratch(in_, count * (adjoint ? block.A->rows() : block.A->cols()));
      const Span out = Scratch(out_, count * (adjoint ? block.A->cols() : block.A->rows()));
      if (adjoint) {
        block.A->Adjoint(block.rows.Read(from, in), out);
      } else {
        block.A->Apply(block.columns.Read(from, in), out);
      }
      (adjoint ? block.columns : block.rows).Add(block.factor, out, to);
    }
  }

  void DoApply(View x, Span y) const override { Run(false, x, y); }
  void DoAdjoint(View y, Span x) const override { Run(true, y, x); }
  void DoApplyMany(MatrixView X, MatrixSpan Y) const override {
    Run(false, X.values(), Y.values());
  }
  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override {
    Run(true, Y.values(), X.values());
  }

  std::vector<Placed> blocks_;
  mutable Vector in_;
  mutable Vector out_;
};

}  // namespace

OperatorPtr SumOfBlocks(std::vector<Block> blocks, Index planes) {
  Index rows = 0;
  Index columns = 0;
  for (const Block& block : blocks) {
    rows = std::max(rows, block.row + block.A->rows() / planes);
    columns = std::max(columns, block.column + block.A->cols() / planes);
  }
  std::vector<Placed> placed;
  placed.reserve(blocks.size());
  for (Block& block : blocks) {
    const Window down{block.row, block.A->rows() / planes, rows};
    const Window across{block.column, block.A->cols() / planes, columns};
    placed.push_back({std::move(block.A), block.factor, down, across});
  }
  return std::make_shared<Blocks>(std::move(placed), planes);
}

}  // namespace pursuit
