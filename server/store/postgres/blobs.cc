#include "server/store/postgres/blobs.h"

#include <utility>

#include "server/base/crypto.h"
#include "server/store/files.h"

namespace pursuit::server::postgres {

Holdings ReadHoldings(Session& session, const std::string& tenant) {
  Rows row = session.Query(
      "SELECT usage.*, own.* FROM usage, (SELECT sum(stored_bytes)::bigint, sum(open_jobs)::bigint "
      "FROM tenant_totals WHERE tenant = $1) AS own",
      tenant);
  if (!row.Next()) return {};
  return {{row.Int(0), row.Int(2)}, {row.Int(1), row.Int(3)}};
}

std::string WriteBlob(Session& session, const std::string& tenant, const Pieces& pieces) {
  std::string id = RandomId();
  Index size = 0;
  for (const Bytes& piece : pieces) size += std::ssize(piece.view);
  Index start = 0;
  std::string chunk;
  const auto flush = [&] {
    session.Query(
        "WITH first AS (INSERT INTO blobs (id, size, tenant) SELECT $1, $2, $5 WHERE $3 = 0) "
        "INSERT INTO chunks VALUES ($1, $3, $4)",
        id, size, start, Bytea{chunk}, tenant);
    start += std::ssize(chunk);
    chunk.clear();
  };
  for (const Bytes& piece : pieces) {
    for (std::string_view rest = piece.view; !rest.empty() && session.status().ok();) {
      if (std::ssize(chunk) == kChunkBytes) flush();
      const std::string_view part = rest.substr(0, kChunkBytes - chunk.size());
      chunk += part;
      rest.remove_prefix(part.size());
    }
  }
  flush();
  return id;
}

absl::Status ReadBlob(Pool& pool, const std::string& id, Index size,
                      const std::function<absl::Status(std::string_view)>& take) {
  for (Index start = 0; start < size;) {
    const auto select = [&](Session& session) -> absl::StatusOr<Rows> {
      return session.Query("SELECT data FROM chunks WHERE blob = $1 AND start = $2", id, start);
    };
    PURSUIT_TRY_ASSIGN(Rows chunk, pool.Run(select));
    if (!chunk.Next() || chunk.View(0).empty()) return absl::NotFoundError("stored bytes are gone");
    const std::string_view bytes = chunk.View(0).substr(0, size - start);
    PURSUIT_TRY(take(bytes));
    start += std::ssize(bytes);
  }
  return absl::OkStatus();
}

absl::StatusOr<Bytes> FetchBlob(Pool& pool, const std::string& id, Index size) {
  if (size <= 16 * kKiB) {
    std::string whole;
    PURSUIT_TRY(ReadBlob(pool, id, size, [&](std::string_view bytes) {
      whole += bytes;
      return absl::OkStatus();
    }));
    return Bytes::Own(std::move(whole));
  }
  PURSUIT_TRY_ASSIGN(const File file, Files(Files::kTemporary, "").Create(id));
  Index written = 0;
  PURSUIT_TRY(ReadBlob(pool, id, size, [&](std::string_view bytes) {
    return file.Write(std::exchange(written, written + std::ssize(bytes)), bytes);
  }));
  return file.Map(size);
}

}  // namespace pursuit::server::postgres
