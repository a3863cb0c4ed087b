// A dense matrix in column blocks, one on each rank, as rank 0 sees it.

#ifndef PURSUIT_SERVER_MPI_SPREAD_MATRIX_H_
#define PURSUIT_SERVER_MPI_SPREAD_MATRIX_H_

#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/operators/operator.h"
#include "pursuit/v1/array.pb.h"
#include "server/mpi/blocks.h"
#include "server/mpi/ranks.h"

namespace pursuit::server {

// Which columns each rank has. The blocks differ in width by one at most, and none is empty.
struct Partition {
  Partition(const v1::ArrayInfo& matrix, int ranks);

  Index First(Index part) const { return part * columns / parts; }
  Index Width(Index part) const { return First(part + 1) - First(part); }
  Index PartOf(Index column) const { return ((column + 1) * parts - 1) / columns; }
  // Of the widest block.
  Index BlockBytes() const { return 8 * planes * rows * ((columns + parts - 1) / parts); }

  Index rows;
  Index columns;
  // 2 if complex.
  Index planes;
  Index parts;
};

// The blocks stay in the ranks' memory for as long as this lives. Solves may share it.
class SpreadMatrix {
 public:
  // `own` is rank 0's part in the work. `number` is that of no other matrix.
  SpreadMatrix(Ranks& ranks, Blocks& own, Index number, const v1::ArrayInfo& matrix);
  SpreadMatrix(const SpreadMatrix&) = delete;
  SpreadMatrix& operator=(const SpreadMatrix&) = delete;
  ~SpreadMatrix();

  // Has each rank read its block from `place`, unless that is done. Returns the power of two that
  // the blocks were divided by. After a cancel or a failure, the next call goes on from there.
  absl::StatusOr<double> Load(const std::string& place) const;

  const Partition& partition() const { return partition_; }

  // Gives `order` to each part for which `values` returns something, and returns all the replies.
  using Values = absl::FunctionRef<std::optional<Vector>(Index part)>;
  absl::StatusOr<std::vector<Letter>> Ask(Order order, Values values,
                                          const std::string& text = {}) const;

 private:
  Ranks& ranks_;
  Blocks& own_;
  const Index number_;
  const v1::ElementType type_;
  const Partition partition_;

  // How far the load has come.
  mutable std::timed_mutex loading_;
  mutable Index rows_read_ = 0;
  mutable double largest_ = 0;
  mutable std::optional<double> scale_;
};

// The operator of a matrix that is loaded. It throws if a rank runs out of memory.
OperatorPtr MakeSpreadOperator(std::shared_ptr<const SpreadMatrix> matrix);

// About the most that such an operator holds in letters, beyond copies of its operands.
Index LetterBytes(const Partition& partition);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_MPI_SPREAD_MATRIX_H_
