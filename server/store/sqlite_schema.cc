#include "server/store/sqlite_schema.h"

#include <array>

#include "server/base/status.h"

namespace pursuit::server {
namespace {

// "PRST" in the database's header.
constexpr Index kApplicationId = 0x50525354;

// Entry i takes the format from version i to version i + 1. A released entry is never edited: a
// change to the tables, or to what the blobs hold, is a new entry.
constexpr std::array kMigrations = {R"sql(
  CREATE TABLE blobs (
    id TEXT PRIMARY KEY,
    size INTEGER NOT NULL,
    data BLOB  -- NULL: the bytes are in the file blobs/ID.
  );

  -- Times are microseconds since 1970. Types, states and statuses are the API's numbers.
  CREATE TABLE arrays (
    tenant TEXT NOT NULL,
    name TEXT NOT NULL,
    type INTEGER NOT NULL,
    shape TEXT NOT NULL,
    size INTEGER NOT NULL,  -- The array is whole, and its hash checked, once its blob is as large.
    blob TEXT NOT NULL UNIQUE,
    used INTEGER NOT NULL,
    PRIMARY KEY (tenant, name)
  ) WITHOUT ROWID;
  CREATE INDEX arrays_by_use ON arrays (used);

  CREATE TABLE jobs (
    number INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    tenant TEXT NOT NULL,
    request_id TEXT,
    fingerprint TEXT NOT NULL,
    name TEXT NOT NULL,
    description TEXT NOT NULL,
    tolerance REAL NOT NULL,
    memory INTEGER NOT NULL,
    state INTEGER NOT NULL DEFAULT 1,
    cancel_requested INTEGER NOT NULL DEFAULT 0,
    attempt INTEGER NOT NULL DEFAULT 0,
    lease_end INTEGER NOT NULL DEFAULT 0,
    losses INTEGER NOT NULL DEFAULT 0,  -- Workers lost since the checkpoint at saved_iteration.
    saved_iteration INTEGER NOT NULL DEFAULT 0,
    created INTEGER NOT NULL,
    started INTEGER,
    ended INTEGER,
    status INTEGER NOT NULL DEFAULT 0,
    error TEXT NOT NULL DEFAULT '',
    stats BLOB,     -- An IterationStats.
    request TEXT,   -- A blob: the SubmitJobRequest, until the job ends.
    progress TEXT,  -- A blob: a Result with only a trace.
    solution TEXT,  -- A blob: the checkpoint, then the result.
    UNIQUE (tenant, request_id)
  );
  CREATE INDEX jobs_by_tenant ON jobs (tenant, number);
  CREATE INDEX jobs_by_state ON jobs (state, number);
  CREATE INDEX jobs_by_end ON jobs (ended) WHERE ended IS NOT NULL;

  -- The arrays that unfinished jobs need.
  CREATE TABLE needs (
    tenant TEXT NOT NULL,
    name TEXT NOT NULL,
    job TEXT NOT NULL,
    PRIMARY KEY (tenant, name, job)
  ) WITHOUT ROWID;
  CREATE INDEX needs_by_job ON needs (job);

  -- A blob and a job each count 1 KiB for their rows, so that the limit bounds their number too.
  CREATE TABLE totals (stored_bytes INTEGER NOT NULL, open_jobs INTEGER NOT NULL);
  INSERT INTO totals VALUES (0, 0);
  CREATE TRIGGER blob_added AFTER INSERT ON blobs BEGIN
    UPDATE totals SET stored_bytes = stored_bytes + new.size + 1024;
  END;
  CREATE TRIGGER blob_resized AFTER UPDATE OF size ON blobs BEGIN
    UPDATE totals SET stored_bytes = stored_bytes + new.size - old.size;
  END;
  CREATE TRIGGER blob_deleted AFTER DELETE ON blobs BEGIN
    UPDATE totals SET stored_bytes = stored_bytes - old.size - 1024;
  END;
  CREATE TRIGGER job_added AFTER INSERT ON jobs BEGIN
    UPDATE totals SET stored_bytes = stored_bytes + 1024, open_jobs = open_jobs + (new.state < 3);
  END;
  CREATE TRIGGER job_moved AFTER UPDATE OF state ON jobs BEGIN
    UPDATE totals SET open_jobs = open_jobs + (new.state < 3) - (old.state < 3);
  END;
  CREATE TRIGGER job_deleted AFTER DELETE ON jobs BEGIN
    UPDATE totals SET stored_bytes = stored_bytes - 1024, open_jobs = open_jobs - (old.state < 3);
  END;
)sql",
                                    R"sql(
  -- For a path or a classification, `solution` holds a list of parts.
  ALTER TABLE jobs ADD kind INTEGER NOT NULL DEFAULT 1;
  ALTER TABLE jobs ADD parts INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE jobs ADD parts_done INTEGER NOT NULL DEFAULT 0;
  -- When it last got a worker or yielded one.
  ALTER TABLE jobs ADD turn INTEGER NOT NULL DEFAULT 0;
  -- From when it may displace another tenant's job. NULL: one turn after it was created.
  ALTER TABLE jobs ADD due INTEGER;
  DROP INDEX jobs_by_state;
  CREATE INDEX jobs_by_state ON jobs (state, tenant, number);
  CREATE INDEX jobs_by_turn ON jobs (tenant, turn);

  ALTER TABLE blobs ADD owner TEXT NOT NULL DEFAULT '';  -- A tenant.
  UPDATE blobs SET owner = owned.tenant FROM (
    SELECT tenant, blob FROM arrays UNION ALL SELECT tenant, request FROM jobs
    UNION ALL SELECT tenant, progress FROM jobs UNION ALL SELECT tenant, solution FROM jobs
  ) AS owned WHERE id = owned.blob AND owned.tenant <> '';

  -- As `totals`, for each tenant.
  CREATE TABLE tenant_totals (
    tenant TEXT PRIMARY KEY,
    stored_bytes INTEGER NOT NULL,
    open_jobs INTEGER NOT NULL
  ) WITHOUT ROWID;
  INSERT INTO tenant_totals SELECT tenant, sum(bytes), sum(open) FROM (
    SELECT owner AS tenant, size + 1024 AS bytes, 0 AS open FROM blobs
    UNION ALL SELECT tenant, 1024, state < 3 FROM jobs
  ) GROUP BY tenant;
  CREATE TRIGGER tenant_blob_added AFTER INSERT ON blobs BEGIN
    INSERT INTO tenant_totals VALUES (new.owner, new.size + 1024, 0)
      ON CONFLICT (tenant) DO UPDATE SET stored_bytes = stored_bytes + new.size + 1024;
  END;
  CREATE TRIGGER tenant_blob_resized AFTER UPDATE OF size ON blobs BEGIN
    UPDATE tenant_totals SET stored_bytes = stored_bytes + new.size - old.size
      WHERE tenant = old.owner;
  END;
  CREATE TRIGGER tenant_blob_deleted AFTER DELETE ON blobs BEGIN
    UPDATE tenant_totals SET stored_bytes = stored_bytes - old.size - 1024
      WHERE tenant = old.owner;
  END;
  CREATE TRIGGER tenant_job_added AFTER INSERT ON jobs BEGIN
    INSERT INTO tenant_totals VALUES (new.tenant, 1024, new.state < 3) ON CONFLICT (tenant)
      DO UPDATE SET stored_bytes = stored_bytes + 1024, open_jobs = open_jobs + (new.state < 3);
  END;
  CREATE TRIGGER tenant_job_moved AFTER UPDATE OF state ON jobs BEGIN
    UPDATE tenant_totals SET open_jobs = open_jobs + (new.state < 3) - (old.state < 3)
      WHERE tenant = old.tenant;
  END;
  CREATE TRIGGER tenant_job_deleted AFTER DELETE ON jobs BEGIN
    UPDATE tenant_totals
      SET stored_bytes = stored_bytes - 1024, open_jobs = open_jobs - (old.state < 3)
      WHERE tenant = old.tenant;
  END;
)sql"};

absl::StatusOr<Index> ReadVersion(Database& database) {
  Transaction transaction(database, Transaction::kLazy);
  const Index version = transaction.Int("PRAGMA user_version");
  const bool is_empty = version == 0 && transaction.Int("SELECT count(*) FROM sqlite_schema") == 0;
  if (!is_empty && (version < 1 || transaction.Int("PRAGMA application_id") != kApplicationId)) {
    return transaction.Fail(absl::FailedPreconditionError("its database is not a Pursuit store"));
  }
  if (version > std::ssize(kMigrations)) {
    return absl::FailedPreconditionError(
        absl::StrCat("its store has format version ", version,
                     ", from a newer release, and this one reads up to ", kMigrations.size(),
                     ": upgrade pursuit-server. The store is untouched"));
  }
  return transaction.Return(version);
}

}  // namespace

absl::Status Migrate(Database& database) {
  PURSUIT_TRY_ASSIGN(Index version, ReadVersion(database));
  PURSUIT_TRY(database.RunScript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"));
  for (; version < std::ssize(kMigrations); ++version) {
    PURSUIT_TRY(database.RunScript(absl::StrCat(
        "BEGIN IMMEDIATE;", kMigrations[version], "PRAGMA application_id = ", kApplicationId,
        "; PRAGMA user_version = ", version + 1, "; COMMIT")));
  }
  return absl::OkStatus();
}

}  // namespace pursuit::server
