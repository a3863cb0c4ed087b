#include <algorithm>
#include <cstring>

#include "server/base/crypto.h"
#include "server/store/array_name.h"
#include "server/store/postgres/array_cache.h"
#include "server/store/postgres/blobs.h"
#include "server/store/postgres/parts.h"

namespace pursuit::server::postgres {
namespace {

// The parts of the runs that lie in the chunk which holds byte $2, from that byte on. The database
// cuts them out, so that only they cross the network. OFFSET 0 makes it unpack the chunk once.
constexpr const char* kGatherRuns = R"sql(
  SELECT (SELECT string_agg(substring(data FROM (greatest(run, $2) - start + 1)::integer
                                      FOR (least(run + $4, stop) - greatest(run, $2))::integer),
                            '' ORDER BY run)
          FROM generate_series($3, least($6, stop - 1), $5) AS run)
  FROM (SELECT start, start + length(data) AS stop, data || '' AS data
        FROM (SELECT * FROM chunks WHERE blob = $1 AND start <= $2 ORDER BY start DESC LIMIT 1) AS c
        OFFSET 0) AS chunk
  WHERE stop > $2)sql";

class Arrays final : public ArrayStore {
 public:
  Arrays(const Config& config, Pool& pool)
      : config_(config), pool_(pool), cache_(config.max_array_cache_bytes) {}

  absl::StatusOr<std::unique_ptr<Upload>> BeginUpload(const std::string& tenant,
                                                      const v1::ArrayInfo& array,
                                                      Index offset) override {
    return postgres::BeginUpload(config_, pool_, tenant, array, offset);
  }

  absl::StatusOr<v1::ArrayInfo> GetArray(const std::string& tenant,
                                         const std::string& name) override {
    PURSUIT_TRY_ASSIGN(ArrayRow row, Find(tenant, name));
    return row.info;
  }

  absl::StatusOr<StoredArray> OpenArray(const std::string& tenant,
                                        const std::string& name) override {
    PURSUIT_TRY_ASSIGN(ArrayRow row, Find(tenant, name));
    PURSUIT_TRY(CheckWhole(row.info));
    // With a cache shared between tenants, a quick answer would tell what another has uploaded.
    PURSUIT_TRY_ASSIGN(
        Bytes bytes, cache_.Get(name + tenant, row.info.size_bytes(), [&] { return Fetch(row); }));
    return StoredArray{std::move(row.info), std::move(bytes)};
  }

  absl::Status ReadArray(const std::string& tenant, const std::string& name, const ByteRuns& runs,
                         char* out) override {
    PURSUIT_TRY_ASSIGN(const ArrayRow row, Find(tenant, name));
    PURSUIT_TRY(CheckRuns(row.info, runs));
    const Index stride = runs.count > 1 ? runs.stride : runs.length;
    const Index last_run = runs.offset + (runs.count - 1) * stride;
    const Index total = runs.count * runs.length;
    for (Index done = 0; done < total;) {
      const Index run = runs.offset + done / runs.length * stride;
      const auto gather = [&](Session& session) -> absl::StatusOr<Rows> {
        return session.Query(kGatherRuns, row.blob, run + done % runs.length, run, runs.length,
                             stride, last_run);
      };
      PURSUIT_TRY_ASSIGN(Rows part, pool_.Run(gather));
      if (!part.Next() || part.View(0).empty()) return NoSuchArray(name);
      const Index size = std::min(std::ssize(part.View(0)), total - done);
      std::memcpy(out + done, part.View(0).data(), size);
      done += size;
    }
    return absl::OkStatus();
  }

  absl::Status DeleteArray(const std::string& tenant, const std::string& name) override {
    bool was_there = false;  // For a repeat after a commit that was not acknowledged.
    return pool_.Transact([&](Session& session) {
      was_there |= session.Int("SELECT 1 FROM arrays WHERE tenant = $1 AND name = $2 FOR UPDATE",
                               tenant, name) != 0;
      if (!was_there) return NoSuchArray(name);
      Rows need = session.Query("SELECT job FROM needs WHERE tenant = $1 AND name = $2 LIMIT 1",
                                tenant, name);
      if (need.Next()) return ArrayNeeded(name, need.Text(0));
      session.Query("DELETE FROM arrays WHERE tenant = $1 AND name = $2", tenant, name);
      return absl::OkStatus();
    });
  }

  absl::StatusOr<Index> ExpireArrays() override {
    return pool_.Run([&](Session& session) -> absl::StatusOr<Index> {
      // What the uploads of lost replicas left.
      session.Query(
          "SELECT release_blob(id, writer) FROM (SELECT id, writer FROM blobs "
          "WHERE held_until < now() LIMIT 100 FOR UPDATE SKIP LOCKED) AS lost");
      if (config_.array_ttl_seconds == 0) return 0;
      return session.Int(
          "WITH gone AS (DELETE FROM arrays WHERE blob = ANY (ARRAY(SELECT blob FROM arrays "
          "WHERE used < now() - $1 * interval '1 s' AND NOT EXISTS (SELECT FROM needs "
          "WHERE needs.tenant = arrays.tenant AND needs.name = arrays.name) "
          "LIMIT 1000 FOR UPDATE SKIP LOCKED)) RETURNING 1) SELECT count(*) FROM gone",
          config_.array_ttl_seconds);
    });
  }

 private:
  absl::StatusOr<ArrayRow> Find(const std::string& tenant, const std::string& name) {
    return pool_.Run([&](Session& session) { return FindArray(session, config_, tenant, name); });
  }

  absl::StatusOr<Bytes> Fetch(const ArrayRow& row) {
    absl::StatusOr<Bytes> bytes = FetchBlob(pool_, row.blob, row.info.size_bytes());
    if (!bytes.ok()) return absl::IsNotFound(bytes.status()) ? NoSuchArray(row.info.name()) : bytes;
    Sha256 hash;
    hash.Add(NameLine(row.info));
    hash.Add(bytes->view);
    if (hash.Finish() == row.info.name()) return bytes;
    return absl::DataLossError(absl::StrCat("the stored bytes of the array ", row.info.name(),
                                            " are damaged: delete it, and upload it again"));
  }

  const Config config_;
  Pool& pool_;
  ArrayCache cache_;
};

}  // namespace

absl::StatusOr<ArrayRow> FindArray(Session& session, const Config& config,
                                   const std::string& tenant, const std::string& name) {
  // Most uses write nothing: the time is kept to a thousandth of the array's life.
  const double ttl = config.array_ttl_seconds;
  Rows row = session.Query(
      "WITH touched AS (UPDATE arrays SET used = now() WHERE tenant = $1 AND name = $2 "
      "AND used < now() - $3 * interval '1 s' RETURNING used) "
      "SELECT type, shape, size, received, coalesce((SELECT used FROM touched), used), blob "
      "FROM arrays WHERE tenant = $1 AND name = $2",
      tenant, name, ttl > 0 ? ttl / 1000 : 600);
  if (!row.Next()) return NoSuchArray(name);
  return ToArray(name, row, Micros(ttl));
}

bool OfferBlob(Session& session, const std::string& tenant, const v1::ArrayInfo& array,
               const std::string& blob) {
  return session.Int(
             "INSERT INTO arrays VALUES ($1, $2, $3, $4, $5, $6, $7, now()) "
             "ON CONFLICT (tenant, name) DO UPDATE "
             "SET (type, shape, size, received, blob, used) = ($3, $4, $5, $6, $7, now()) "
             "WHERE arrays.received < arrays.size AND ($6 = $5 OR $6 > arrays.received) RETURNING "
             "1",
             tenant, array.name(), int{array.type()}, ShapeText(array), array.size_bytes(),
             array.received_bytes(), blob) != 0;
}

absl::Status AddNeed(Session& session, const std::string& tenant, const std::string& name,
                     const std::string& job_id) {
  const Index found = session.Int(
      "WITH whole AS (SELECT tenant, name FROM arrays WHERE tenant = $1 AND name = $2 "
      "AND received = size FOR KEY SHARE), "
      "added AS (INSERT INTO needs SELECT tenant, name, $3 FROM whole ON CONFLICT DO NOTHING) "
      "SELECT count(*) FROM whole",
      tenant, name, job_id);
  return found != 0 ? absl::OkStatus() : NoSuchArray(name);
}

std::unique_ptr<ArrayStore> MakeArrays(const Config& config, Pool& pool) {
  return std::make_unique<Arrays>(config, pool);
}

}  // namespace pursuit::server::postgres
