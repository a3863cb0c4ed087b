// A = [A₀ A₁ …], so Ax is the sum of the blocks' products and A*y is theirs end to end. The sum is
// taken in the ranks' order, so a run repeats.

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "server/mpi/spread_matrix.h"

namespace pursuit::server {
namespace {

// Bounds the letters that are held at once, unless one vector alone is longer.
constexpr Index kEntriesAtOnce = Index{1} << 19;
// A pass over the blocks costs far more than the letters, so a batch's may be this much larger.
constexpr Index kBatchFactor = 16;

// The entries of all the letters for one vector's product.
Index LetterEntries(const Partition& partition) {
  return partition.planes * (partition.parts * partition.rows + partition.columns);
}

class SpreadOperator final : public Operator {
 public:
  explicit SpreadOperator(std::shared_ptr<const SpreadMatrix> matrix)
      : Operator(matrix->partition().planes * matrix->partition().rows,
                 matrix->partition().planes * matrix->partition().columns),
        matrix_(std::move(matrix)),
        partition_(matrix_->partition()) {}

  bool IsMatrix() const override { return true; }
  double Cost() const override {
    return static_cast<double>(rows() * cols()) / static_cast<double>(partition_.parts);
  }

  void Columns(std::span<const Position> which, MatrixSpan out) const override {
    InPieces(out.cols, rows(), [&](Index first, Index count) {
      std::vector<std::vector<double>> wanted(partition_.parts);
      for (const Position j : which.subspan(first, count)) {
        const Index plane = j / partition_.columns;
        const Index column = j % partition_.columns;
        const Index part = partition_.PartOf(column);
        wanted[part].push_back(
            static_cast<double>(plane * partition_.Width(part) + column - partition_.First(part)));
      }
      const auto replies = Ask({.kind = Order::kColumns}, [&](Index part) {
        return wanted[part].empty() ? std::nullopt : std::optional(Vector(wanted[part]));
      });
      std::vector<Index> taken(partition_.parts);
      for (Index k = first; k < first + count; ++k) {
        const Index part = partition_.PartOf(which[k] % partition_.columns);
        Copy(Part(replies[part].values, taken[part]++, rows()), out.column(k));
      }
    });
  }

  void Rows(Index first_row, MatrixSpan out) const override {
    InPieces(out.cols, cols(), [&](Index first, Index count) {
      const auto replies = Ask({.kind = Order::kRows, .first = first_row + first, .count = count},
                               [](Index) { return Vector(); });
      for (Index part = 0; part < partition_.parts; ++part) {
        Place(replies[part].values, part, out.Columns(first, count));
      }
    });
  }

  LineNorms MeasureNorms(View row_scale) const override {
    const auto replies = Ask({.kind = Order::kLengths}, [&](Index) { return Vector(row_scale); });
    LineNorms lengths{Vector(rows()), Vector(cols())};
    for (Index part = 0; part < partition_.parts; ++part) {
      const View both = replies[part].values;
      AddSquares(1, both.first(rows()), lengths.rows);
      Place(both.subspan(rows()), part, {lengths.columns, cols()});
    }
    for (double& length : lengths.rows) length = std::sqrt(length);
    return lengths;
  }

 private:
  static void InPieces(Index lines, Index length, absl::FunctionRef<void(Index, Index)> piece) {
    const Index at_once = std::max<Index>(1, kEntriesAtOnce / length);
    for (Index first = 0; first < lines; first += at_once) {
      piece(first, std::min(at_once, lines - first));
    }
  }

  std::vector<Letter> Ask(const Order& order, SpreadMatrix::Values values) const {
    absl::StatusOr<std::vector<Letter>> replies = matrix_->Ask(order, values);
    if (!replies.ok()) throw std::runtime_error(std::string(replies.status().message()));
    return *std::move(replies);
  }

  // Calls visit(i, run) for the i-th run of entries of X's columns that belongs to `part`.
  template <typename Value, typename Visit>
  void ForEachRun(MatrixBlock<Value> X, Index part, Visit visit) const {
    for (Index i = 0; i < X.cols * partition_.planes; ++i) {
      const Index start = i % partition_.planes * partition_.columns + partition_.First(part);
      visit(i, X.column(i / partition_.planes).subspan(start, partition_.Width(part)));
    }
  }

  Vector Take(MatrixView X, Index part) const {
    const Index width = partition_.Width(part);
    Vector runs = Vector::Uninitialized(X.cols * partition_.planes * width);
    ForEachRun(X, part, [&](Index i, View run) { Copy(run, Part(runs, i, width)); });
    return runs;
  }

  void Place(View runs, Index part, MatrixSpan X) const {
    ForEachRun(X, part, [&](Index i, Span run) { Copy(Part(runs, i, std::ssize(run)), run); });
  }

  void DoApply(View x, Span y) const override { DoApplyMany({x, cols()}, {y, rows()}); }
  void DoAdjoint(View y, Span x) const override { DoAdjointMany({y, rows()}, {x, cols()}); }

  Index BatchLength() const { return LetterEntries(partition_) / kBatchFactor + 1; }

  void DoApplyMany(MatrixView X, MatrixSpan Y) const override {
    InPieces(X.cols, BatchLength(), [&](Index first, Index count) {
      const auto replies = Ask({.kind = Order::kApply},
                               [&](Index part) { return Take(X.Columns(first, count), part); });
      for (Index k = 0; k < count; ++k) {
        const Span y = Y.column(first + k);
        Fill(0, y);
        for (const Letter& reply : replies) AddScaled(1, Part(reply.values, k, rows()), y);
      }
    });
  }

  void DoAdjointMany(MatrixView Y, MatrixSpan X) const override {
    InPieces(Y.cols, BatchLength(), [&](Index first, Index count) {
      Vector ys = Vector::Uninitialized(count * rows());
      for (Index k = 0; k < count; ++k) Copy(Y.column(first + k), Part(ys, k, rows()));
      const auto replies = Ask({.kind = Order::kAdjoint}, [&](Index) { return ys; });
      for (Index part = 0; part < partition_.parts; ++part) {
        Place(replies[part].values, part, X.Columns(first, count));
      }
    });
  }

  const std::shared_ptr<const SpreadMatrix> matrix_;
  const Partition& partition_;
};

}  // namespace

Index LetterBytes(const Partition& partition) {
  return 8 * std::max(LetterEntries(partition), kBatchFactor * kEntriesAtOnce);
}

OperatorPtr MakeSpreadOperator(std::shared_ptr<const SpreadMatrix> matrix) {
  return std::make_shared<SpreadOperator>(std::move(matrix));
}

}  // namespace pursuit::server
