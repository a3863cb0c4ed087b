// The trigger job_changing in schema.cc does what follows from each change here: it ends a
// cancelled job that has no worker, and frees what a job no longer needs.

#include <unistd.h>

#include <array>
#include <mutex>

#include "server/base/crypto.h"
#include "server/store/job_rows.h"
#include "server/store/postgres/blobs.h"
#include "server/store/postgres/parts.h"
#include "server/store/turns.h"

namespace pursuit::server::postgres {
namespace {

// The fence: it holds only for the job's latest attempt, and only until that has ended.
constexpr const char* kUnderLease = " WHERE id = $1 AND attempt = $2 AND state = 2 RETURNING ";

// `waiting` hops from tenant to tenant in the index of queued jobs, however many each has. A job
// that has lost its worker twice may be unable to start, and so displaces none.
constexpr const char* kStandings = R"sql(
  WITH RECURSIVE waiting (who) AS (
    SELECT min(tenant) FROM jobs WHERE state = 1
    UNION ALL SELECT (SELECT min(tenant) FROM jobs WHERE state = 1 AND tenant > who)
    FROM waiting WHERE who IS NOT NULL
  ), running (who) AS MATERIALIZED (SELECT tenant FROM jobs WHERE state = 2)
  SELECT who, workers,
    (SELECT count(*) FROM (SELECT FROM jobs WHERE state = 1 AND tenant = who LIMIT $1) AS some_jobs),
    CASE WHEN $2 > 0 THEN
      (SELECT sum(stored_bytes)::bigint FROM tenant_totals WHERE tenant = who) END,
    (SELECT turn FROM jobs WHERE tenant = who AND turn IS NOT NULL ORDER BY turn DESC LIMIT 1),
    id, number, losses < 2 AND coalesce(due, created + $3 * interval '1 s') <= now()
  FROM (SELECT who, sum(worker) AS workers FROM (
      SELECT who, 0 AS worker FROM waiting WHERE who IS NOT NULL
      UNION ALL SELECT who, 1 FROM running) AS every_one GROUP BY who) AS tenants
  LEFT JOIN LATERAL (SELECT id, number, losses, due, created FROM jobs
    WHERE state = 1 AND tenant = who ORDER BY number LIMIT 1) AS next ON true)sql";

// IS TRUE hides the tenant from the planner, which for an empty table would take that index.
constexpr const char* kOwn = "id = $1 AND (tenant = $2) IS TRUE";

std::string SelectJobs(const char* condition) {
  return absl::StrCat("SELECT ", kJobColumns, ", number, fingerprint FROM jobs WHERE ", condition);
}

// For an operator who asks where a job runs. No two processes have the same.
std::string WorkerName() {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return absl::StrCat(host.data(), ":", getpid(), ":", RandomId());
}

std::string LastStats(const JobProgress& progress) {
  return progress.history.empty() ? "" : progress.history.back().SerializeAsString();
}

class Jobs final : public JobStore {
 public:
  Jobs(const Config& config, Pool& pool, Notifier& notifier)
      : config_(config), pool_(pool), notifier_(notifier) {}

  absl::StatusOr<v1::Job> CreateJob(const NewJob& job) override {
    const std::string id = RandomId();
    return Told(pool_.Transact([&](Session& session) -> absl::StatusOr<v1::Job> {
      absl::StatusOr<v1::Job> created = Insert(session, id, job);
      if (created.ok() || absl::IsNotFound(created.status())) return created;
      // This very call may have made it, in a commit that was not acknowledged.
      if (auto own = Find(session, job.tenant, id); own.ok()) return own;
      PURSUIT_TRY_ASSIGN(const auto repeat, FindRepeat(session, job));
      return repeat ? *repeat : created;
    }));
  }

  absl::StatusOr<std::optional<v1::Job>> FindRepeat(const NewJob& job) override {
    return pool_.Run([&](Session& session) { return FindRepeat(session, job); });
  }

  absl::StatusOr<v1::Job> GetJob(const std::string& tenant, const std::string& id) override {
    if (!IsId(id)) return NoSuchJob(id);
    return pool_.Run([&](Session& session) { return Find(session, tenant, id); });
  }

  absl::StatusOr<v1::ListJobsResponse> ListJobs(const std::string& tenant,
                                                const v1::ListJobsRequest& request) override {
    PURSUIT_TRY_ASSIGN(const PageFilter filter, FilterOf(request));
    return pool_.Run([&](Session& session) -> absl::StatusOr<v1::ListJobsResponse> {
      Rows rows = session.Query(
          SelectJobs("tenant = $1 AND number < $2 AND (1 << state) & $3 <> 0 "
                     "AND position($4 IN name) > 0 ORDER BY number DESC LIMIT $5 + 1"),
          tenant, filter.before_number, filter.state_bits, Bytea{request.name_contains()},
          request.page_size());
      return ToPage(rows, request.page_size(), config_);
    });
  }

  absl::StatusOr<v1::Job> CancelJob(const std::string& tenant, const std::string& id) override {
    if (!IsId(id)) return NoSuchJob(id);
    return pool_.Run([&](Session& session) -> absl::StatusOr<v1::Job> {
      Rows row = session.Query(absl::StrCat("UPDATE jobs SET cancel_requested = true WHERE ", kOwn,
                                            " AND state < 3 RETURNING ", kJobColumns),
                               id, tenant);
      if (!row.Next()) return Find(session, tenant, id);
      notifier_.Tell({Notice::kCancelled, id});
      return ToJob(row, config_);
    });
  }

  absl::Status DeleteJob(const std::string& tenant, const std::string& id) override {
    if (!IsId(id)) return NoSuchJob(id);
    bool was_there = false;  // For a repeat after a commit that was not acknowledged.
    PURSUIT_TRY(pool_.Transact([&](Session& session) {
      was_there |= session.Int(absl::StrCat("DELETE FROM jobs WHERE ", kOwn, " RETURNING 1"), id,
                               tenant) != 0;
      return was_there ? absl::OkStatus() : NoSuchJob(id);
    }));
    notifier_.Tell({Notice::kCancelled, id});
    return absl::OkStatus();
  }

  absl::StatusOr<JobProgress> ReadProgress(const std::string& id) override {
    return pool_.Run([&](Session& session) -> absl::StatusOr<JobProgress> {
      Rows row = session.Query("SELECT progress, preview, parts_done FROM jobs WHERE id = $1", id);
      if (!row.Next()) return JobProgress();
      JobProgress progress = UnpackHistory(row.View(0));
      progress.parts_done = row.Int(2);
      if (v1::Preview preview; !row.IsNull(1) && preview.ParseFromString(row.Text(1))) {
        progress.preview = std::make_shared<const v1::Preview>(std::move(preview));
      }
      return progress;
    });
  }

  absl::StatusOr<Bytes> ReadRequest(const std::string& id) override { return Read(id, "request"); }

  absl::StatusOr<Bytes> ReadSolution(const std::string& id) override {
    return Read(id, "solution");
  }

  absl::StatusOr<std::vector<Standing>> Standings(Index most_counted) override {
    return pool_.Run([&](Session& session) -> absl::StatusOr<std::vector<Standing>> {
      return Standings(session, most_counted);
    });
  }

  absl::StatusOr<Index> CountAhead(const std::string& tenant, const std::string& id,
                                   Index most_counted) override {
    return pool_.Run([&](Session& session) -> absl::StatusOr<Index> {
      return session.Int(
          "SELECT count(*) FROM (SELECT FROM jobs WHERE state = 1 AND tenant = $1 "
          "AND number < (SELECT number FROM jobs WHERE id = $2) LIMIT $3) AS ahead",
          tenant, id, most_counted);
    });
  }

  absl::StatusOr<bool> Postpone(const std::string& id) override {
    return pool_.Run([&](Session& session) -> absl::StatusOr<bool> {
      return session.Int(
                 "UPDATE jobs SET due = now() + $2 * interval '1 s' WHERE id = $1 AND state = 1 "
                 "AND coalesce(due, created + $2 * interval '1 s') <= now() RETURNING 1",
                 id, config_.turn_seconds) != 0;
    });
  }

  // If the answer is lost on its way, the job waits until that lease has run out.
  absl::StatusOr<std::optional<ClaimedJob>> Claim() override {
    static const std::string kClaim = absl::StrCat(
        "WITH next AS MATERIALIZED (SELECT id, (SELECT stored_bytes FROM usage) AS stored "
        "FROM jobs WHERE state = 1 AND tenant = $4 AND (losses < 2 OR NOT EXISTS (SELECT FROM jobs "
        "WHERE state = 2 AND worker = $1 AND losses >= 2)) "
        "ORDER BY number LIMIT 1 FOR UPDATE SKIP LOCKED), "
        "claimed AS (UPDATE jobs SET state = 2, attempt = attempt + 1, worker = $1, turn = now(), "
        "started = coalesce(started, clock_timestamp()), lease_end = now() + $2 * interval '1 s' "
        "WHERE id = (SELECT id FROM next WHERE stored <= $3) RETURNING ",
        kJobColumns, ", memory) SELECT claimed.*, stored FROM next LEFT JOIN claimed ON true");
    // One at a time, or two could each find that this process runs no suspect.
    std::lock_guard lock(claiming_);
    return pool_.Run([&](Session& session) -> absl::StatusOr<std::optional<ClaimedJob>> {
      for (const Standing& standing : InTurn(Standings(session, 0), config_)) {
        Rows row = session.Query(kClaim, worker_, config_.lease_seconds, config_.max_stored_bytes,
                                 standing.tenant);
        if (!row.Next()) continue;
        PURSUIT_TRY(CheckStoreRoom(row.Int(kAfterJob + 1), 0, config_));
        const v1::Job job = ToJob(row, config_);
        Tell(job);
        return ClaimedJob{{job.id(), job.attempts(), standing.tenant}, job, row.Int(kAfterJob)};
      }
      return std::nullopt;
    });
  }

  absl::StatusOr<bool> Heartbeat(const Lease& lease, const JobProgress& progress) override {
    const std::string history = PackHistory(progress);
    const std::string preview = progress.preview ? progress.preview->SerializeAsString() : "";
    const auto beat = [&](Session& session) -> absl::StatusOr<bool> {
      Rows row = session.Query(
          absl::StrCat(
              "UPDATE jobs SET lease_end = now() + $3 * interval '1 s', "
              "progress = coalesce(nullif($4, ''), progress), "
              "stats = CASE WHEN $4 = '' THEN stats ELSE $5 END, preview = nullif($6, ''), "
              "parts_done = $7",
              kUnderLease, "cancel_requested, set_config('synchronous_commit', 'off', true)"),
          lease.job_id, lease.attempt, config_.lease_seconds, Bytea{history},
          Bytea{LastStats(progress)}, Bytea{preview}, progress.parts_done);
      if (!row.Next()) return LeaseLost();
      return row.Int(0) != 0;
    };
    return pool_.Run(beat, Pool::kUrgent);
  }

  // Here and in Finish the job's row is locked last, so a long write holds up no heartbeat.
  absl::Status SaveCheckpoint(const Lease& lease, const v1::IterationStats& stats,
                              const Pieces& solution) override {
    return pool_.Transact([&](Session& session) {
      const std::string blob = WriteBlob(session, lease.tenant, solution);
      Rows row = session.Query(
          absl::StrCat("UPDATE jobs SET lease_end = clock_timestamp() + $3 * interval '1 s', "
                       "solution = $4, saved_iteration = $5, "
                       "losses = CASE WHEN $5 > saved_iteration THEN 0 ELSE losses END",
                       kUnderLease, "id"),
          lease.job_id, lease.attempt, config_.lease_seconds, blob, stats.iteration());
      return row.Next() ? absl::OkStatus() : LeaseLost();
    });
  }

  absl::Status Release(const Lease& lease, std::optional<double> pause_seconds) override {
    const auto release = [&](Session& session) {
      return Leased(session.Query(
          absl::StrCat(
              "UPDATE jobs SET state = 1, turn = CASE WHEN $3 < 0 THEN turn ELSE now() END, "
              "due = CASE WHEN $3 < 0 THEN due ELSE now() + $3 * interval '1 s' END",
              kUnderLease, kJobColumns),
          lease.job_id, lease.attempt, pause_seconds.value_or(-1)));
    };
    return Told(pool_.Run(release)).status();
  }

  absl::Status Finish(const Lease& lease, const JobEnd& end) override {
    const std::string history = PackHistory(end.progress);
    const auto finish = [&](Session& session) {
      const std::string blob =
          end.solution.empty() ? "" : WriteBlob(session, lease.tenant, end.solution);
      return Leased(session.Query(
          absl::StrCat("UPDATE jobs SET state = $3, status = $4, error = $5, "
                       "tolerance = coalesce(nullif($6, 0), tolerance), solution = nullif($7, ''), "
                       "progress = coalesce(nullif($8, ''), progress), "
                       "stats = CASE WHEN $8 = '' THEN stats ELSE $9 END, parts_done = $10",
                       kUnderLease, kJobColumns),
          lease.job_id, lease.attempt, int{end.state}, int{end.status}, Bytea{end.error},
          end.tolerance, blob, Bytea{history}, Bytea{LastStats(end.progress)},
          end.progress.parts_done));
    };
    return Told(pool_.Transact(finish)).status();
  }

  // Nobody could renew a lease while the database was away, so after that all get one lease's time.
  absl::StatusOr<std::vector<v1::Job>> Reclaim() override {
    static const std::string kReclaim = absl::StrCat(
        "WITH lost AS MATERIALIZED (SELECT id AS lost_id, "
        "losses + 1 >= $1 AND NOT cancel_requested AS spent FROM jobs WHERE state = 2 "
        "AND lease_end < now() AND pg_postmaster_start_time() < now() - $2 * interval '1 s' "
        "FOR UPDATE SKIP LOCKED) "
        "UPDATE jobs SET losses = losses + 1, state = CASE WHEN spent THEN 5 ELSE 1 END, "
        "error = CASE WHEN spent THEN $3 ELSE error END, "
        "solution = CASE WHEN NOT spent THEN solution END "
        "FROM lost WHERE id = lost_id RETURNING ",
        kJobColumns);
    return pool_.Run([&](Session& session) -> absl::StatusOr<std::vector<v1::Job>> {
      std::vector<v1::Job> jobs;
      if (pool_.WasDownWithin(config_.lease_seconds)) return jobs;
      for (Rows rows = session.Query(kReclaim, config_.max_attempts, config_.lease_seconds,
                                     Bytea{TooManyLosses(config_)});
           rows.Next();) {
        Tell(jobs.emplace_back(ToJob(rows, config_)));
      }
      return jobs;
    });
  }

  absl::StatusOr<Index> ExpireJobs() override {
    if (config_.job_ttl_seconds == 0) return 0;
    return pool_.Run([&](Session& session) -> absl::StatusOr<Index> {
      return session.Int(
          "WITH gone AS (DELETE FROM jobs WHERE id = ANY (ARRAY(SELECT id FROM jobs "
          "WHERE ended < now() - $1 * interval '1 s' LIMIT 1000 FOR UPDATE SKIP LOCKED)) "
          "RETURNING 1) SELECT count(*) FROM gone",
          config_.job_ttl_seconds);
    });
  }

 private:
  std::vector<Standing> Standings(Session& session, Index most_counted) const {
    Rows rows = session.Query(kStandings, most_counted, config_.max_tenant_stored_bytes,
                              config_.turn_seconds);
    return ToStandings(rows);
  }

  // After any error but NotFound, it has changed nothing.
  absl::StatusOr<v1::Job> Insert(Session& session, const std::string& id, const NewJob& job) const {
    const Holdings held = ReadHoldings(session, job.tenant);
    PURSUIT_TRY(CheckQueueRoom(job.tenant, held.open_jobs, config_));
    PURSUIT_TRY(CheckRoom(job.tenant, held.stored_bytes, std::ssize(job.request.view), config_));
    const std::string blob = WriteBlob(session, job.tenant, {job.request});
    Rows row = session.Query(
        absl::StrCat("INSERT INTO jobs (id, tenant, request_id, fingerprint, name, description, "
                     "tolerance, memory, request, kind, parts) VALUES ($1, $2, nullif($3, ''), $4, "
                     "$5, $6, $7, $8, $9, $10, $11) ON CONFLICT DO NOTHING RETURNING ",
                     kJobColumns),
        id, job.tenant, Bytea{job.job.request_id()}, job.fingerprint, Bytea{job.job.name()},
        Bytea{job.job.description()}, job.job.tolerance(), job.memory_bytes, blob,
        int{job.job.kind()}, job.job.parts());
    if (!row.Next()) {
      session.Query("SELECT drop_blob($1)", blob);
      return absl::UnavailableError("the job with this request_id was just deleted: try again");
    }
    for (const std::string& name : job.arrays) PURSUIT_TRY(AddNeed(session, job.tenant, name, id));
    return ToJob(row, config_);
  }

  absl::StatusOr<v1::Job> Find(Session& session, const std::string& tenant,
                               const std::string& id) const {
    Rows row = session.Query(SelectJobs(kOwn), id, tenant);
    if (!row.Next()) return NoSuchJob(id);
    return ToJob(row, config_);
  }

  absl::StatusOr<std::optional<v1::Job>> FindRepeat(Session& session, const NewJob& job) const {
    Rows row = session.Query(SelectJobs("tenant = $1 AND request_id = $2"), job.tenant,
                             Bytea{job.job.request_id()});
    if (!row.Next()) return std::nullopt;
    if (row.View(kAfterJob + 1) == job.fingerprint) return ToJob(row, config_);
    return RequestIdTaken(job.job.request_id(), row.Text(0));
  }

  // `column` is one of this file's literals.
  absl::StatusOr<Bytes> Read(const std::string& id, const char* column) {
    const auto select = [&](Session& session) -> absl::StatusOr<Rows> {
      return session.Query(
          absl::StrCat(
              "SELECT blobs.id, size, CASE WHEN length(data) = size THEN data END FROM jobs "
              "LEFT JOIN blobs ON blobs.id = ",
              column, " LEFT JOIN chunks ON blob = blobs.id AND start = 0 WHERE jobs.id = $1"),
          id);
    };
    // A checkpoint may be replaced while it is being read.
    for (std::string vanished;;) {
      PURSUIT_TRY_ASSIGN(Rows row, pool_.Run(select));
      if (!row.Next()) return NoSuchJob(id);
      if (row.Int(1) == 0 || !row.IsNull(2)) return Bytes::Own(row.Text(2));
      if (row.View(0) == vanished) return absl::DataLossError("stored bytes are missing");
      absl::StatusOr<Bytes> bytes = FetchBlob(pool_, row.Text(0), row.Int(1));
      if (!absl::IsNotFound(bytes.status())) return bytes;
      vanished = row.Text(0);
    }
  }

  absl::StatusOr<v1::Job> Leased(Rows row) const {
    if (!row.Next()) return LeaseLost();
    return ToJob(row, config_);
  }

  // For a change that has been committed.
  void Tell(const v1::Job& job) {
    notifier_.Tell(
        {job.state() == v1::JOB_STATE_QUEUED ? Notice::kQueued : Notice::kChanged, job.id()});
  }
  absl::StatusOr<v1::Job> Told(absl::StatusOr<v1::Job> job) {
    if (job.ok()) Tell(*job);
    return job;
  }

  const Config config_;
  Pool& pool_;
  Notifier& notifier_;
  const std::string worker_ = WorkerName();
  std::mutex claiming_;
};

}  // namespace

std::unique_ptr<JobStore> MakeJobs(const Config& config, Pool& pool, Notifier& notifier) {
  return std::make_unique<Jobs>(config, pool, notifier);
}

}  // namespace pursuit::server::postgres
