// What each rank does: it holds a block of columns of each loaded matrix, and works on it.

#ifndef PURSUIT_SERVER_MPI_BLOCKS_H_
#define PURSUIT_SERVER_MPI_BLOCKS_H_

#include <map>
#include <memory>

#include "absl/status/status.h"
#include "core/operators/operator.h"
#include "server/base/config.h"
#include "server/mpi/ranks.h"
#include "server/store/store.h"

namespace pursuit::server {

// The numbers of a request. Vectors and positions are those of the block's own operator.
struct Order {
  enum Kind : Index {
    // Makes room for `count` columns from `first` on, of the array whose place is the text.
    kBegin,
    // Reads `count` rows from `first` on. Replies with their largest magnitude.
    kRead,
    // Divides the block by the one value, after which the orders below may come.
    kFinish,
    kApply,
    kAdjoint,
    // The values are the columns' positions.
    kColumns,
    // `count` rows from `first` on.
    kRows,
    // The values are the rows' scale, if any. Replies with the rows' lengths, then the columns'.
    kLengths,
    kDrop,
  };

  Kind kind = kDrop;
  Index matrix = 0;
  Index first = 0;
  Index count = 0;
  Index threads = 1;
  // For kBegin: the whole array's shape and v1::ElementType.
  Index rows = 0;
  Index columns = 0;
  Index type = 0;
};

// Names an upload in a kBegin.
std::string PlaceOf(const std::string& tenant, const std::string& name);

Letter MakeRequest(const Order& order, Vector values = {}, std::string text = {});

// Only kBegin and kRead can fail for a cause other than a lack of memory.
absl::Status StatusOf(const Letter& reply);

class Blocks {
 public:
  explicit Blocks(const Config& config) : config_(config) {}

  // Never throws: a failure is in the reply.
  Letter Answer(const Letter& request);

  static int ThreadsOf(const Letter& request);

 private:
  struct Block {
    // Of its kBegin.
    Order place;
    std::string tenant;
    std::string name;
    std::unique_ptr<ArrayReader> reader;
    // Row by row, as in the store.
    std::shared_ptr<Vector> values;
    OperatorPtr A;
  };

  absl::StatusOr<Vector> Carry(const Order& order, const Letter& request);
  absl::Status Begin(const Order& order, const std::string& place);
  static absl::StatusOr<Vector> Read(const Order& order, Block& block);

  const Config& config_;
  std::map<Index, Block> blocks_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_MPI_BLOCKS_H_
