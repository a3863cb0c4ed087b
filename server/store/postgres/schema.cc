#include "server/store/postgres/schema.h"

#include <array>
#include <cmath>

namespace pursuit::server::postgres {
namespace {

// "PRST", as the key of an advisory lock.
constexpr Index kMigrationLock = 0x50525354;

// Entry i takes the format from version i to version i + 1. A released entry is never edited: a
// change to the tables, or to what the blobs hold, is a new entry. Replicas of the release before
// go on running meanwhile, so an entry that would break them must raise format.oldest_reader.
constexpr std::array kMigrations = {R"sql(
  CREATE TABLE format (version integer NOT NULL, oldest_reader integer NOT NULL);
  INSERT INTO format VALUES (0, 1);

  -- Bytes of any length. A blob belongs to one job or array, to an upload in progress, or to an
  -- array and an upload at once. It goes when the last of them lets go.
  CREATE TABLE blobs (
    id text PRIMARY KEY,
    size bigint NOT NULL,  -- While it has a writer, the size that it is to reach.
    writer text,
    held_until timestamptz  -- When the writer counts as lost.
  );
  CREATE INDEX blobs_by_hold ON blobs (held_until) WHERE held_until IS NOT NULL;

  -- Each starts where the one before it ends, and never changes.
  CREATE TABLE chunks (
    blob text REFERENCES blobs ON DELETE CASCADE,
    start bigint,
    data bytea NOT NULL,
    PRIMARY KEY (blob, start)
  );

  -- Types, states and statuses are the API's numbers. A caller's text is UTF-8 in a bytea.
  CREATE TABLE arrays (
    tenant text,
    name text,
    type integer NOT NULL,
    shape text NOT NULL,
    size bigint NOT NULL,
    received bigint NOT NULL,  -- Equals size only once the hash has been checked.
    blob text NOT NULL UNIQUE,
    used timestamptz NOT NULL,
    PRIMARY KEY (tenant, name)
  );
  CREATE INDEX arrays_by_use ON arrays (used);

  -- No index covers what a heartbeat changes, and pages keep room for the new row beside the old.
  CREATE TABLE jobs (
    id text PRIMARY KEY,
    number bigint GENERATED ALWAYS AS IDENTITY,
    tenant text NOT NULL,
    request_id bytea,
    fingerprint text NOT NULL,
    name bytea NOT NULL,
    description bytea NOT NULL,
    tolerance double precision NOT NULL,
    memory bigint NOT NULL,
    state integer NOT NULL DEFAULT 1,
    cancel_requested boolean NOT NULL DEFAULT false,
    attempt integer NOT NULL DEFAULT 0,
    worker text,  -- The process of the latest attempt.
    lease_end timestamptz,
    losses integer NOT NULL DEFAULT 0,  -- Workers lost since the checkpoint at saved_iteration.
    saved_iteration bigint NOT NULL DEFAULT 0,
    created timestamptz NOT NULL DEFAULT now(),
    started timestamptz,
    ended timestamptz,
    status integer NOT NULL DEFAULT 0,
    error bytea NOT NULL DEFAULT '',
    stats bytea,     -- An IterationStats.
    progress bytea,  -- A Result with only a trace.
    preview bytea,   -- A Preview, until the job ends.
    request text,    -- A blob: the SubmitJobRequest, until the job ends.
    solution text    -- A blob: the checkpoint, then the result.
  ) WITH (fillfactor = 80, autovacuum_vacuum_scale_factor = 0.01);
  CREATE UNIQUE INDEX jobs_by_request ON jobs (tenant, request_id) WHERE request_id IS NOT NULL;
  CREATE INDEX jobs_by_tenant ON jobs (tenant, number);
  CREATE INDEX queued_jobs ON jobs (number) WHERE state = 1;
  CREATE INDEX running_jobs ON jobs (worker) WHERE state = 2;
  CREATE INDEX jobs_by_end ON jobs (ended) WHERE ended IS NOT NULL;

  -- The default compression costs more than it saves. lz4 is quick, but not in every build.
  DO $$ BEGIN
    ALTER TABLE chunks ALTER data SET COMPRESSION lz4;
    ALTER TABLE jobs ALTER progress SET COMPRESSION lz4, ALTER preview SET COMPRESSION lz4;
  EXCEPTION WHEN feature_not_supported THEN
    ALTER TABLE chunks ALTER data SET STORAGE EXTERNAL;
  END $$;

  -- The arrays that unfinished jobs need.
  CREATE TABLE needs (
    tenant text,
    name text,
    job text REFERENCES jobs ON DELETE CASCADE,
    PRIMARY KEY (tenant, name, job),
    FOREIGN KEY (tenant, name) REFERENCES arrays
  );
  CREATE INDEX needs_by_job ON needs (job);

  -- The ids of the jobs, and of the arrays' blobs, that have come from embedded stores.
  CREATE TABLE imported (id text PRIMARY KEY);

  -- For a job or an array that lets go of a blob.
  CREATE FUNCTION drop_blob(target text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN
    DELETE FROM pursuit.blobs WHERE id = target AND writer IS NULL;
    IF FOUND THEN RETURN; END IF;
    -- Its writer may be letting go just now. Whichever gets the lock second deletes it.
    PERFORM FROM pursuit.blobs WHERE id = target FOR UPDATE;
    DELETE FROM pursuit.blobs WHERE id = target AND writer IS NULL;
  END $$;

  -- For a writer that lets go. Only the part that an array has taken stays.
  CREATE FUNCTION release_blob(target text, holder text) RETURNS void LANGUAGE plpgsql AS $$
  DECLARE kept bigint;
  BEGIN
    PERFORM FROM pursuit.blobs WHERE id = target AND writer = holder FOR UPDATE;
    IF NOT FOUND THEN RETURN; END IF;
    SELECT received INTO kept FROM pursuit.arrays WHERE blob = target;
    IF FOUND THEN
      DELETE FROM pursuit.chunks WHERE blob = target AND start >= kept;
      UPDATE pursuit.blobs SET size = kept, writer = NULL, held_until = NULL WHERE id = target;
    ELSE
      DELETE FROM pursuit.blobs WHERE id = target;
    END IF;
  END $$;

  CREATE FUNCTION array_changed() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF old.blob IS DISTINCT FROM new.blob THEN PERFORM pursuit.drop_blob(old.blob); END IF;
    RETURN NULL;
  END $$;
  CREATE TRIGGER changed AFTER UPDATE OF blob OR DELETE ON arrays
    FOR EACH ROW EXECUTE FUNCTION array_changed();

  -- What follows from a change to a job, so that each change can be one statement, and no lock
  -- is held while a replica thinks. For a deletion, the fields of `new` are NULL.
  CREATE FUNCTION job_changing() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    -- A cancelled job without a worker ends on its checkpoint.
    IF new.state = 1 AND new.cancel_requested THEN
      new.state = 4;
      new.status = CASE WHEN new.solution IS NULL THEN 0 ELSE 6 END;
    END IF;
    IF old.state < 3 AND coalesce(new.state, 3) >= 3 THEN
      new.ended = clock_timestamp();
      new.request = NULL;
      new.preview = NULL;
      -- Its arrays count as used up to now. Whoever has one locked is using it too.
      WITH freed AS (DELETE FROM pursuit.needs WHERE job = old.id RETURNING tenant, name)
      UPDATE pursuit.arrays SET used = now() WHERE (tenant, name) IN (
        SELECT tenant, name FROM pursuit.arrays JOIN freed USING (tenant, name)
        FOR NO KEY UPDATE OF arrays SKIP LOCKED);
    END IF;
    IF old.request <> coalesce(new.request, '') THEN PERFORM pursuit.drop_blob(old.request); END IF;
    IF old.solution <> coalesce(new.solution, '') THEN
      PERFORM pursuit.drop_blob(old.solution);
    END IF;
    IF tg_op = 'DELETE' THEN RETURN old; END IF;
    RETURN new;
  END $$;
  CREATE TRIGGER changing BEFORE UPDATE OF state, cancel_requested, solution OR DELETE ON jobs
    FOR EACH ROW EXECUTE FUNCTION job_changing();

  -- The sums over the shards are the totals. One row would make all commits wait for each other.
  -- A blob and a job each count 1 KiB for their rows, so that the limit bounds their number too.
  CREATE TABLE totals (
    shard integer PRIMARY KEY,
    stored_bytes bigint NOT NULL DEFAULT 0,
    open_jobs bigint NOT NULL DEFAULT 0
  ) WITH (fillfactor = 20);
  INSERT INTO totals SELECT generate_series(0, 63);

  -- A transaction gathers its changes to the totals in a setting of its own, and adds them to one
  -- shard as it commits. So that lock is its last, and is taken once however many rows it changed.
  -- This says whether there was nothing to add before, and so whether `settle` must be scheduled.
  CREATE FUNCTION tally(bytes bigint, jobs integer) RETURNS boolean LANGUAGE plpgsql AS $$
  DECLARE sums bigint[] = nullif(current_setting('pursuit.tally', true), '');
  BEGIN
    PERFORM set_config('pursuit.tally',
      ARRAY[coalesce(sums[1], 0) + bytes, coalesce(sums[2], 0) + jobs]::text, true);
    RETURN sums IS NULL;
  END $$;
  CREATE FUNCTION settle() RETURNS trigger LANGUAGE plpgsql AS $$
  DECLARE sums bigint[] = current_setting('pursuit.tally');
  BEGIN
    UPDATE pursuit.totals SET stored_bytes = stored_bytes + sums[1], open_jobs = open_jobs + sums[2]
      WHERE shard = pg_backend_pid() % 64;
    PERFORM set_config('pursuit.tally', '', true);
    RETURN NULL;
  END $$;
  -- The history counts once it is final, so that heartbeats leave the totals alone.
  CREATE FUNCTION job_bytes(state integer, progress bytea) RETURNS bigint LANGUAGE sql IMMUTABLE
    RETURN 1024 + CASE WHEN state < 3 THEN 0 ELSE coalesce(length(progress), 0) END;

  CREATE CONSTRAINT TRIGGER added AFTER INSERT ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(new.size + 1024, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER resized AFTER UPDATE OF size ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(new.size - old.size, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER deleted AFTER DELETE ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(-old.size - 1024, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER added AFTER INSERT ON jobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(job_bytes(new.state, new.progress), (new.state < 3)::integer))
    EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER ended AFTER UPDATE OF state, cancel_requested ON jobs
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN old.state < 3 AND new.state >= 3
               THEN tally(job_bytes(new.state, new.progress) - 1024, -1) END)
    EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER deleted AFTER DELETE ON jobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(-job_bytes(old.state, old.progress), -(old.state < 3)::integer))
    EXECUTE FUNCTION settle();
  CREATE VIEW usage AS
    SELECT sum(stored_bytes)::bigint AS stored_bytes, sum(open_jobs)::bigint AS open_jobs
    FROM totals;
)sql",
                                    R"sql(
  LOCK TABLE jobs, blobs;
  ALTER TABLE jobs
    -- For a path or a classification, `solution` holds a list of parts.
    ADD kind integer NOT NULL DEFAULT 1,
    ADD parts bigint NOT NULL DEFAULT 0,
    ADD parts_done bigint NOT NULL DEFAULT 0,
    -- When it last got a worker or yielded one.
    ADD turn timestamptz,
    -- From when it may displace another tenant's job. NULL: one turn after it was created.
    ADD due timestamptz;
  DROP INDEX queued_jobs;
  CREATE INDEX queued_jobs ON jobs (tenant, number) WHERE state = 1;
  -- Partial, or a plan that was made for an empty table would find a tenant's job through it.
  CREATE INDEX jobs_by_turn ON jobs (tenant, turn) WHERE turn IS NOT NULL;

  -- A replica of format 1 would take any job for a solve, and fail it. Later ones make this setting.
  CREATE FUNCTION refuse_claim() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    RAISE 'the next job is not a solve, and so needs a newer release of pursuit-server';
  END $$;
  CREATE TRIGGER claiming BEFORE UPDATE OF attempt ON jobs FOR EACH ROW
    WHEN (new.kind > 1 AND current_setting('pursuit.any_kind', true) IS NULL)
    EXECUTE FUNCTION refuse_claim();

  ALTER TABLE blobs ADD tenant text NOT NULL DEFAULT '';
  UPDATE blobs SET tenant = owned.tenant FROM (
    SELECT tenant, blob FROM arrays UNION ALL SELECT tenant, request FROM jobs
    UNION ALL SELECT tenant, solution FROM jobs
  ) AS owned WHERE id = owned.blob AND owned.tenant <> '';

  -- As `totals`, for each tenant. A transaction has the lock on a shard of `totals` before it
  -- touches that shard here, so these rows add no waiting.
  CREATE TABLE tenant_totals (
    tenant text,
    shard integer,
    stored_bytes bigint NOT NULL,
    open_jobs bigint NOT NULL,
    PRIMARY KEY (tenant, shard)
  ) WITH (fillfactor = 20);
  INSERT INTO tenant_totals SELECT tenant, 0, sum(bytes), sum(open) FROM (
    SELECT tenant, size + 1024 AS bytes, 0 AS open FROM blobs
    UNION ALL SELECT tenant, job_bytes(state, progress), (state < 3)::integer FROM jobs
  ) AS held GROUP BY tenant;

  -- The setting now maps each tenant to its two sums. The old function takes its triggers along.
  DROP FUNCTION tally CASCADE;
  CREATE FUNCTION tally(tenant text, bytes bigint, jobs integer) RETURNS boolean
  LANGUAGE plpgsql AS $$
  DECLARE sums jsonb = nullif(current_setting('pursuit.tally', true), '');
  BEGIN
    PERFORM set_config('pursuit.tally', (coalesce(sums, '{}') || jsonb_build_object(tenant, ARRAY[
      coalesce((sums -> tenant ->> 0)::bigint, 0) + bytes,
      coalesce((sums -> tenant ->> 1)::bigint, 0) + jobs]))::text, true);
    RETURN sums IS NULL;
  END $$;
  CREATE OR REPLACE FUNCTION settle() RETURNS trigger LANGUAGE plpgsql AS $$
  DECLARE change record;
  BEGIN
    FOR change IN SELECT key, (value ->> 0)::bigint AS bytes, (value ->> 1)::bigint AS jobs
                  FROM jsonb_each(current_setting('pursuit.tally')::jsonb) LOOP
      UPDATE pursuit.totals
        SET stored_bytes = stored_bytes + change.bytes, open_jobs = open_jobs + change.jobs
        WHERE shard = pg_backend_pid() % 64;
      INSERT INTO pursuit.tenant_totals AS held
        VALUES (change.key, pg_backend_pid() % 64, change.bytes, change.jobs)
        ON CONFLICT (tenant, shard) DO UPDATE SET
          stored_bytes = held.stored_bytes + change.bytes, open_jobs = held.open_jobs + change.jobs;
    END LOOP;
    PERFORM set_config('pursuit.tally', '', true);
    RETURN NULL;
  END $$;

  CREATE CONSTRAINT TRIGGER added AFTER INSERT ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(new.tenant, new.size + 1024, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER resized AFTER UPDATE OF size ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(new.tenant, new.size - old.size, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER deleted AFTER DELETE ON blobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(old.tenant, -old.size - 1024, 0)) EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER added AFTER INSERT ON jobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(new.tenant, job_bytes(new.state, new.progress), (new.state < 3)::integer))
    EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER ended AFTER UPDATE OF state, cancel_requested ON jobs
    INITIALLY DEFERRED FOR EACH ROW
    WHEN (CASE WHEN old.state < 3 AND new.state >= 3
               THEN tally(new.tenant, job_bytes(new.state, new.progress) - 1024, -1) END)
    EXECUTE FUNCTION settle();
  CREATE CONSTRAINT TRIGGER deleted AFTER DELETE ON jobs INITIALLY DEFERRED FOR EACH ROW
    WHEN (tally(old.tenant, -job_bytes(old.state, old.progress), -(old.state < 3)::integer))
    EXECUTE FUNCTION settle();
)sql"};

absl::StatusOr<Index> ReadVersion(Session& session) {
  const std::string tables = "SELECT count(*) FROM pg_tables WHERE schemaname = 'pursuit'";
  if (session.Int(tables) == 0) return 0;
  absl::Status foreign =
      absl::FailedPreconditionError("its schema \"pursuit\" is not a Pursuit store");
  if (session.Int(tables + " AND tablename = 'format'") == 0) return foreign;
  Rows format = session.Query("SELECT version, oldest_reader FROM format");
  if (!format.Next()) return foreign;
  if (format.Int(1) <= std::ssize(kMigrations)) return format.Int(0);
  return absl::FailedPreconditionError(
      absl::StrCat("its store has format version ", format.Int(0),
                   ", from a newer release, and this one reads up to ", kMigrations.size(),
                   ": upgrade pursuit-server. The store is untouched"));
}

}  // namespace

absl::Status Migrate(Pool& pool) {
  return pool.Transact([](Session& session) -> absl::Status {
    session.SetDeadline(INFINITY);
    session.Query("SELECT pg_advisory_xact_lock($1)", kMigrationLock);
    PURSUIT_TRY_ASSIGN(Index version, ReadVersion(session));
    // IF NOT EXISTS would need the right to make schemas, even where an operator has made it.
    if (session.Int("SELECT count(*) FROM pg_namespace WHERE nspname = 'pursuit'") == 0) {
      session.RunScript("CREATE SCHEMA pursuit");
    }
    for (; version < std::ssize(kMigrations); ++version) {
      session.RunScript(
          absl::StrCat(kMigrations[version], "UPDATE format SET version = ", version + 1));
    }
    return absl::OkStatus();
  });
}

}  // namespace pursuit::server::postgres
