// Bytes of any length, as rows of a few MiB.

#ifndef PURSUIT_SERVER_STORE_POSTGRES_BLOBS_H_
#define PURSUIT_SERVER_STORE_POSTGRES_BLOBS_H_

#include <functional>
#include <string>
#include <string_view>

#include "server/base/bytes.h"
#include "server/store/postgres/pool.h"
#include "server/store/quotas.h"

namespace pursuit::server::postgres {

// The most that this release puts in a row. Readers take rows of any size.
inline constexpr Index kChunkBytes = 4 * kMiB;

struct Holdings {
  Held stored_bytes;
  Held open_jobs;
};
Holdings ReadHoldings(Session& session, const std::string& tenant);

// Gives the new blob's id. The same transaction must give the blob to a job or an array.
std::string WriteBlob(Session& session, const std::string& tenant, const Pieces& pieces);

// Passes on a blob's first `size` bytes, in order. NotFound if the blob goes meanwhile.
absl::Status ReadBlob(Pool& pool, const std::string& id, Index size,
                      const std::function<absl::Status(std::string_view)>& take);

// Copies a blob to this machine: if it is large, to a nameless file, whose pages the kernel can
// drop.
absl::StatusOr<Bytes> FetchBlob(Pool& pool, const std::string& id, Index size);

}  // namespace pursuit::server::postgres

#endif  // PURSUIT_SERVER_STORE_POSTGRES_BLOBS_H_
