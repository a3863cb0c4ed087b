#include "server/mpi/spread_matrix.h"

#include <algorithm>
#include <chrono>
#include <utility>

#include "core/kernels/execution.h"
#include "core/operators/matrices/dense.h"
#include "server/base/status.h"

namespace pursuit::server {
namespace {

// What a rank reads at a time. Between these, a cancel is seen and other solves get their turn.
constexpr Index kReadBytes = 16 * kMiB;

std::optional<Vector> Nothing(Index /*part*/) { return Vector(); }

absl::Status LoadCancelled() { return absl::CancelledError("stopped while loading the matrix"); }

}  // namespace

Partition::Partition(const v1::ArrayInfo& matrix, int ranks)
    : rows(matrix.shape(0)),
      columns(matrix.shape(1)),
      planes(matrix.type() == v1::ELEMENT_TYPE_COMPLEX128 ? 2 : 1),
      parts(std::min<Index>(ranks, columns)) {}

SpreadMatrix::SpreadMatrix(Ranks& ranks, Blocks& own, Index number, const v1::ArrayInfo& matrix)
    : ranks_(ranks),
      own_(own),
      number_(number),
      type_(matrix.type()),
      partition_(matrix, ranks.size()) {}

SpreadMatrix::~SpreadMatrix() { Ask({.kind = Order::kDrop}, Nothing).IgnoreError(); }

absl::StatusOr<double> SpreadMatrix::Load(const std::string& place) const {
  std::unique_lock lock(loading_, std::defer_lock);
  // By the system clock, since ThreadSanitizer does not see a lock that is taken by the steady one.
  while (!lock.try_lock_until(std::chrono::system_clock::now() + std::chrono::milliseconds(20))) {
    if (Cancelled()) return LoadCancelled();
  }
  if (scale_) return *scale_;
  const Index rows = partition_.rows;
  if (rows_read_ == 0) {
    const Order begin{
        .kind = Order::kBegin, .rows = rows, .columns = partition_.columns, .type = type_};
    PURSUIT_TRY(Ask(begin, Nothing, place).status());
  }
  const Index at_once = std::max<Index>(1, kReadBytes / (partition_.BlockBytes() / rows));
  while (rows_read_ < rows) {
    if (Cancelled()) return LoadCancelled();
    const Order read{
        .kind = Order::kRead, .first = rows_read_, .count = std::min(at_once, rows - rows_read_)};
    PURSUIT_TRY_ASSIGN(const std::vector<Letter> replies, Ask(read, Nothing));
    for (const Letter& reply : replies) largest_ = std::max(largest_, reply.values[0]);
    rows_read_ += read.count;
  }
  const double scale = SafeScale(largest_);
  // A rank that fails here may have divided its block already, so that a retry must start over.
  rows_read_ = 0;
  PURSUIT_TRY(Ask({.kind = Order::kFinish}, [&](Index) { return Vector(1, scale); }).status());
  scale_ = scale;
  return scale;
}

absl::StatusOr<std::vector<Letter>> SpreadMatrix::Ask(Order order, Values values,
                                                      const std::string& text) const {
  // No rank may be left with a letter that is never answered or read.
  const Indivisible indivisible;
  order.matrix = number_;
  order.threads = Threads();
  std::vector<std::optional<Letter>> requests(partition_.parts);
  for (Index part = 0; part < partition_.parts; ++part) {
    if (order.kind == Order::kBegin) {
      order.first = partition_.First(part);
      order.count = partition_.Width(part);
    }
    if (std::optional<Vector> given = values(part)) {
      requests[part] = MakeRequest(order, *std::move(given), text);
    }
  }
  std::vector<Letter> replies =
      ranks_.Ask(requests, [this](const Letter& request) { return own_.Answer(request); });
  for (Index part = 0; part < partition_.parts; ++part) {
    absl::Status status = StatusOf(replies[part]);
    if (absl::IsInvalidArgument(status)) return status;
    if (!status.ok()) {
      return absl::Status(status.code(), absl::StrCat("on rank ", part, ", ", status.message()));
    }
  }
  return replies;
}

}  // namespace pursuit::server
