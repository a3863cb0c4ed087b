#include "server/base/crypto.h"
#include "server/base/status.h"
#include "server/store/array_rows.h"
#include "server/store/job_rows.h"
#include "server/store/quotas.h"
#include "server/store/sqlite_parts.h"
#include "server/store/turns.h"

namespace pursuit::server {
namespace {

std::string SelectJobs(const char* condition) {
  return absl::StrCat("SELECT ", kJobColumns, ", number FROM jobs WHERE ", condition);
}

class SqliteJobs final : public JobStore {
 public:
  SqliteJobs(const Config& config, Database& database, Blobs& blobs)
      : config_(config), database_(database), blobs_(blobs) {}

  absl::StatusOr<v1::Job> CreateJob(const NewJob& job) override {
    PURSUIT_TRY_ASSIGN(const auto request, blobs_.Write({job.request}));
    Transaction transaction(database_);
    PURSUIT_TRY_ASSIGN(const auto repeat, FindRepeat(transaction, job));
    if (repeat) return *repeat;
    const Held open_jobs{
        transaction.Int("SELECT open_jobs FROM totals"),
        transaction.Int("SELECT open_jobs FROM tenant_totals WHERE tenant = ?", job.tenant)};
    PURSUIT_TRY(CheckQueueRoom(job.tenant, open_jobs, config_));
    PURSUIT_TRY(blobs_.CheckRoom(transaction, job.tenant, request->size));
    Blobs::Adopt(transaction, *request, job.tenant);
    const std::string id = RandomId();
    transaction.Run(
        "INSERT INTO jobs (id, tenant, request_id, fingerprint, name, description, tolerance, "
        "memory, created, request, kind, parts) "
        "VALUES (?, ?, nullif(?, ''), ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        id, job.tenant, job.job.request_id(), job.fingerprint, job.job.name(),
        job.job.description(), job.job.tolerance(), job.memory_bytes, NowMicros(), request->id,
        int{job.job.kind()}, job.job.parts());
    for (const std::string& name : job.arrays) {
      if (transaction.Run("REPLACE INTO needs (tenant, name, job) SELECT tenant, name, ? "
                          "FROM arrays JOIN blobs ON blob = id "
                          "WHERE tenant = ? AND name = ? AND arrays.size = blobs.size",
                          id, job.tenant, name) == 0) {
        return transaction.Fail(NoSuchArray(name));
      }
    }
    return CommitWithJob(transaction, id);
  }

  absl::StatusOr<std::optional<v1::Job>> FindRepeat(const NewJob& job) override {
    Transaction transaction(database_, Transaction::kLazy);
    return FindRepeat(transaction, job);
  }

  absl::StatusOr<v1::Job> GetJob(const std::string& tenant, const std::string& id) override {
    Transaction transaction(database_, Transaction::kLazy);
    return FindOwn(transaction, tenant, id);
  }

  absl::StatusOr<v1::ListJobsResponse> ListJobs(const std::string& tenant,
                                                const v1::ListJobsRequest& request) override {
    PURSUIT_TRY_ASSIGN(const PageFilter filter, FilterOf(request));
    Transaction transaction(database_, Transaction::kLazy);
    Rows rows = transaction.Query(
        SelectJobs("tenant = ? AND number < ? AND (1 << state) & ? AND instr(name, ?) "
                   "ORDER BY number DESC"),
        tenant, filter.before_number, filter.state_bits, request.name_contains());
    return transaction.Return(ToPage(rows, request.page_size(), config_));
  }

  absl::StatusOr<v1::Job> CancelJob(const std::string& tenant, const std::string& id) override {
    Transaction transaction(database_);
    PURSUIT_TRY_ASSIGN(v1::Job job, FindOwn(transaction, tenant, id));
    if (HasEnded(job)) return job;
    transaction.Run("UPDATE jobs SET cancel_requested = 1 WHERE id = ?", id);
    if (job.state() == v1::JOB_STATE_QUEUED) Requeue(transaction, id);
    return CommitWithJob(transaction, id);
  }

  absl::Status DeleteJob(const std::string& tenant, const std::string& id) override {
    Transaction transaction(database_);
    PURSUIT_TRY(FindOwn(transaction, tenant, id).status());
    Delete(transaction, id);
    return transaction.Commit();
  }

  absl::StatusOr<JobProgress> ReadProgress(const std::string& id) override {
    Transaction transaction(database_, Transaction::kLazy);
    PURSUIT_TRY_ASSIGN(const Bytes bytes,
                       blobs_.Read(transaction, Column(transaction, id, "progress")));
    JobProgress progress = UnpackHistory(bytes.view);
    progress.parts_done = transaction.Int("SELECT parts_done FROM jobs WHERE id = ?", id);
    return transaction.Return(std::move(progress));
  }

  absl::StatusOr<Bytes> ReadRequest(const std::string& id) override { return Read(id, "request"); }

  absl::StatusOr<Bytes> ReadSolution(const std::string& id) override {
    return Read(id, "solution");
  }

  absl::StatusOr<std::vector<Standing>> Standings(Index most_counted) override {
    Transaction transaction(database_, Transaction::kLazy);
    return transaction.Return(Standings(transaction, most_counted));
  }

  absl::StatusOr<Index> CountAhead(const std::string& tenant, const std::string& id,
                                   Index most_counted) override {
    Transaction transaction(database_, Transaction::kLazy);
    return transaction.Return(
        transaction.Int("SELECT count(*) FROM (SELECT 1 FROM jobs WHERE state = 1 AND tenant = ? "
                        "AND number < (SELECT number FROM jobs WHERE id = ?) LIMIT ?)",
                        tenant, id, most_counted));
  }

  absl::StatusOr<bool> Postpone(const std::string& id) override {
    Transaction transaction(database_, Transaction::kLazy);
    const Index changed = transaction.Run(
        "UPDATE jobs SET due = ?1 + ?2 "
        "WHERE id = ?3 AND state = 1 AND coalesce(due, created + ?2) <= ?1",
        NowMicros(), Micros(config_.turn_seconds), id);
    PURSUIT_TRY(transaction.Commit());
    return changed == 1;
  }

  absl::StatusOr<std::optional<ClaimedJob>> Claim() override {
    Transaction transaction(database_);
    std::optional<ClaimedJob> claimed = FindNext(transaction);
    if (!claimed) return transaction.Return(claimed);
    PURSUIT_TRY(blobs_.CheckRoom(transaction, 0));
    transaction.Run(
        "UPDATE jobs SET state = 2, attempt = attempt + 1, started = coalesce(started, ?1), "
        "turn = ?1, lease_end = ?2 WHERE id = ?3",
        NowMicros(), LeaseEnd(), claimed->lease.job_id);
    PURSUIT_TRY_ASSIGN(claimed->job, CommitWithJob(transaction, claimed->lease.job_id));
    return claimed;
  }

  absl::StatusOr<bool> Heartbeat(const Lease& lease, const JobProgress& progress) override {
    PURSUIT_TRY_ASSIGN(const auto history, WriteProgress(progress));
    Transaction transaction(database_, Transaction::kLazy);
    PURSUIT_TRY(Renew(transaction, lease));
    SetProgress(transaction, lease.job_id, progress, *history);
    PURSUIT_TRY_ASSIGN(const v1::Job job, CommitWithJob(transaction, lease.job_id));
    return job.cancel_requested();
  }

  absl::Status SaveCheckpoint(const Lease& lease, const v1::IterationStats& stats,
                              const Pieces& solution) override {
    PURSUIT_TRY_ASSIGN(const auto draft, blobs_.Write(solution));
    Transaction transaction(database_);
    PURSUIT_TRY(Renew(transaction, lease));
    SetBlob(transaction, lease.job_id, "solution", draft.get());
    transaction.Run(
        "UPDATE jobs SET losses = iif(?1 > saved_iteration, 0, losses), saved_iteration = ?1 "
        "WHERE id = ?2",
        stats.iteration(), lease.job_id);
    return transaction.Commit();
  }

  absl::Status Release(const Lease& lease, std::optional<double> pause_seconds) override {
    Transaction transaction(database_);
    PURSUIT_TRY(Renew(transaction, lease));
    if (pause_seconds) {
      transaction.Run("UPDATE jobs SET turn = ?1, due = ?1 + ?2 WHERE id = ?3", NowMicros(),
                      Micros(*pause_seconds), lease.job_id);
    }
    Requeue(transaction, lease.job_id);
    return transaction.Commit();
  }

  absl::Status Finish(const Lease& lease, const JobEnd& end) override {
    PURSUIT_TRY_ASSIGN(const auto solution, blobs_.Write(end.solution));
    PURSUIT_TRY_ASSIGN(const auto history, WriteProgress(end.progress));
    Transaction transaction(database_);
    PURSUIT_TRY(Renew(transaction, lease));
    SetBlob(transaction, lease.job_id, "solution", end.solution.empty() ? nullptr : solution.get());
    SetProgress(transaction, lease.job_id, end.progress, *history);
    if (end.tolerance > 0) {
      transaction.Run("UPDATE jobs SET tolerance = ? WHERE id = ?", end.tolerance, lease.job_id);
    }
    End(transaction, lease.job_id, end.state, end.status, end.error);
    return transaction.Commit();
  }

  absl::StatusOr<std::vector<v1::Job>> Reclaim() override {
    Transaction transaction(database_);
    std::vector<std::pair<std::string, Index>> lost;
    for (Rows rows =
             transaction.Query("UPDATE jobs SET losses = losses + 1 WHERE state = 2 AND "
                               "lease_end < ? RETURNING id, iif(cancel_requested, 0, losses)",
                               NowMicros());
         rows.Next();) {
      lost.emplace_back(rows.Text(0), rows.Int(1));
    }
    std::vector<v1::Job> jobs;
    for (const auto& [id, losses] : lost) {
      if (losses < config_.max_attempts) {
        Requeue(transaction, id);
      } else {
        SetBlob(transaction, id, "solution", nullptr);
        End(transaction, id, v1::JOB_STATE_FAILED, v1::SOLVE_STATUS_UNSPECIFIED,
            TooManyLosses(config_));
      }
      PURSUIT_TRY_ASSIGN(jobs.emplace_back(), Find(transaction, id));
    }
    PURSUIT_TRY(transaction.Commit());
    return jobs;
  }

  absl::StatusOr<Index> ExpireJobs() override {
    if (config_.job_ttl_seconds == 0) return 0;
    Transaction transaction(database_);
    std::vector<std::string> expired;
    for (Rows rows = transaction.Query("SELECT id FROM jobs WHERE ended < ? LIMIT 1000",
                                       NowMicros() - Micros(config_.job_ttl_seconds));
         rows.Next();) {
      expired.push_back(rows.Text(0));
    }
    for (const std::string& id : expired) Delete(transaction, id);
    PURSUIT_TRY(transaction.Commit());
    return std::ssize(expired);
  }

 private:
  absl::StatusOr<v1::Job> Find(Transaction& transaction, const std::string& id) const {
    Rows rows = transaction.Query(SelectJobs("id = ?"), id);
    if (!rows.Next()) return transaction.Fail(NoSuchJob(id));
    return ToJob(rows, config_);
  }

  absl::StatusOr<v1::Job> FindOwn(Transaction& transaction, const std::string& tenant,
                                  const std::string& id) const {
    Rows rows = transaction.Query(SelectJobs("id = ? AND tenant = ?"), id, tenant);
    if (!rows.Next()) return transaction.Fail(NoSuchJob(id));
    return ToJob(rows, config_);
  }

  absl::StatusOr<v1::Job> CommitWithJob(Transaction& transaction, const std::string& id) const {
    PURSUIT_TRY_ASSIGN(v1::Job job, Find(transaction, id));
    PURSUIT_TRY(transaction.Commit());
    return job;
  }

  absl::StatusOr<std::optional<v1::Job>> FindRepeat(Transaction& transaction,
                                                    const NewJob& job) const {
    Rows rows =
        transaction.Query("SELECT id, fingerprint FROM jobs WHERE tenant = ? AND request_id = ?",
                          job.tenant, job.job.request_id());
    if (!rows.Next()) return transaction.Return(std::optional<v1::Job>());
    if (rows.Text(1) != job.fingerprint) return RequestIdTaken(job.job.request_id(), rows.Text(0));
    PURSUIT_TRY_ASSIGN(v1::Job repeat, Find(transaction, rows.Text(0)));
    return repeat;
  }

  std::vector<Standing> Standings(Transaction& transaction, Index most_counted) const {
    // A job that has lost its worker twice may be unable to start, and so displaces none.
    Rows rows = transaction.Query(
        "SELECT held.tenant, (SELECT count(*) FROM jobs WHERE state = 2 AND tenant = held.tenant), "
        "(SELECT count(*) FROM (SELECT 1 FROM jobs WHERE state = 1 AND tenant = held.tenant "
        "LIMIT ?)), stored_bytes, (SELECT max(turn) FROM jobs WHERE tenant = held.tenant), "
        "id, number, losses < 2 AND coalesce(due, created + ?) <= ? "
        "FROM tenant_totals AS held LEFT JOIN jobs ON number = "
        "(SELECT min(number) FROM jobs WHERE state = 1 AND tenant = held.tenant) "
        "WHERE open_jobs > 0",
        most_counted, Micros(config_.turn_seconds), NowMicros());
    return ToStandings(rows);
  }

  std::optional<ClaimedJob> FindNext(Transaction& transaction) const {
    for (const Standing& standing : InTurn(Standings(transaction, 0), config_)) {
      Rows next = transaction.Query(
          "SELECT id, attempt + 1, memory FROM jobs WHERE state = 1 AND tenant = ? AND (losses < 2 "
          "OR NOT EXISTS (SELECT 1 FROM jobs WHERE state = 2 AND losses >= 2)) ORDER BY number",
          standing.tenant);
      if (next.Next()) {
        return ClaimedJob{
            {next.Text(0), static_cast<int>(next.Int(1)), standing.tenant}, {}, next.Int(2)};
      }
    }
    return std::nullopt;
  }

  Index LeaseEnd() const { return NowMicros() + Micros(config_.lease_seconds); }

  absl::Status Renew(Transaction& transaction, const Lease& lease) const {
    if (transaction.Run("UPDATE jobs SET lease_end = ? WHERE id = ? AND attempt = ? AND state = 2",
                        LeaseEnd(), lease.job_id, lease.attempt) == 1) {
      return absl::OkStatus();
    }
    return transaction.Fail(LeaseLost());
  }

  // `column` is one of this file's literals, here and below.
  static std::string Column(Transaction& transaction, const std::string& id, const char* column) {
    Rows rows = transaction.Query(absl::StrCat("SELECT ", column, " FROM jobs WHERE id = ?"), id);
    return rows.Next() ? rows.Text(0) : "";
  }

  absl::StatusOr<Bytes> Read(const std::string& id, const char* column) {
    Transaction transaction(database_, Transaction::kLazy);
    PURSUIT_TRY(Find(transaction, id).status());
    return blobs_.Read(transaction, Column(transaction, id, column));
  }

  void SetBlob(Transaction& transaction, const std::string& id, const char* column, Draft* draft) {
    blobs_.Delete(transaction, Column(transaction, id, column));
    if (draft != nullptr) Blobs::Adopt(transaction, *draft, Column(transaction, id, "tenant"));
    transaction.Run(absl::StrCat("UPDATE jobs SET ", column, " = nullif(?, '') WHERE id = ?"),
                    draft != nullptr ? draft->id : "", id);
  }

  absl::StatusOr<std::unique_ptr<Draft>> WriteProgress(const JobProgress& progress) {
    return blobs_.Write({Bytes::Own(PackHistory(progress))});
  }

  void SetProgress(Transaction& transaction, const std::string& id, const JobProgress& progress,
                   Draft& history) {
    transaction.Run("UPDATE jobs SET parts_done = ? WHERE id = ?", progress.parts_done, id);
    if (progress.history.empty()) return;
    SetBlob(transaction, id, "progress", &history);
    transaction.Run("UPDATE jobs SET stats = ? WHERE id = ?",
                    SqlBlob{progress.history.back().SerializeAsString()}, id);
  }

  // For a job that has no worker now. If it was cancelled meanwhile, it ends on its checkpoint.
  void Requeue(Transaction& transaction, const std::string& id) {
    if (transaction.Run("UPDATE jobs SET state = 1 WHERE id = ? AND NOT cancel_requested", id) ==
        1) {
      return;
    }
    const bool has_result = !Column(transaction, id, "solution").empty();
    End(transaction, id, v1::JOB_STATE_CANCELLED,
        has_result ? v1::SOLVE_STATUS_CANCELLED : v1::SOLVE_STATUS_UNSPECIFIED, "");
  }

  void End(Transaction& transaction, const std::string& id, v1::JobState state,
           v1::SolveStatus status, const std::string& error) {
    transaction.Run("UPDATE jobs SET state = ?, status = ?, error = ?, ended = ? WHERE id = ?",
                    int{state}, int{status}, error, NowMicros(), id);
    DropInputs(transaction, id);
  }

  // Its arrays count as used up to now.
  void DropInputs(Transaction& transaction, const std::string& id) {
    SetBlob(transaction, id, "request", nullptr);
    transaction.Run(
        "UPDATE arrays SET used = ? WHERE (tenant, name) IN "
        "(SELECT tenant, name FROM needs WHERE job = ?)",
        NowMicros(), id);
    transaction.Run("DELETE FROM needs WHERE job = ?", id);
  }

  void Delete(Transaction& transaction, const std::string& id) {
    DropInputs(transaction, id);
    for (const char* column : {"solution", "progress"}) SetBlob(transaction, id, column, nullptr);
    transaction.Run("DELETE FROM jobs WHERE id = ?", id);
  }

  const Config config_;
  Database& database_;
  Blobs& blobs_;
};

}  // namespace

std::unique_ptr<JobStore> MakeSqliteJobs(const Config& config, Database& database, Blobs& blobs) {
  return std::make_unique<SqliteJobs>(config, database, blobs);
}

}  // namespace pursuit::server
