#include "server/store/import.h"

#include <cmath>

#include "server/base/text.h"
#include "server/store/job_rows.h"
#include "server/store/postgres/blobs.h"
#include "server/store/postgres/parts.h"
#include "server/store/sqlite_parts.h"

namespace pursuit::server {
namespace {

using postgres::Bytea;
using postgres::Time;

class Importer {
 public:
  Importer(Database& database, Blobs& blobs, postgres::Session& target)
      : source_(database, Transaction::kLazy), blobs_(blobs), target_(target) {}

  absl::StatusOr<Imported> Run() {
    target_.SetDeadline(INFINITY);
    // The folder's disk may be slow, and no replica waits for this transaction's jobs.
    target_.RunScript("SET LOCAL idle_in_transaction_session_timeout = 0");
    for (Rows array = source_.Query("SELECT tenant, name, blob FROM arrays"); array.Next();) {
      if (!IsNew(array.Text(2))) continue;
      PURSUIT_TRY(CopyArray(array.Text(0), array.Text(1)));
      ++imported_.arrays;
    }
    // In their old order, which is that of the queue and of the lists.
    for (Rows job = source_.Query(absl::StrCat(
             "SELECT ", kJobColumns,
             ", tenant, fingerprint, memory, losses, saved_iteration, progress, request, solution "
             "FROM jobs ORDER BY number"));
         job.Next();) {
      if (!IsNew(job.Text(0))) continue;
      PURSUIT_TRY(CopyJob(job));
      ++imported_.jobs;
    }
    return source_.Return(imported_);
  }

 private:
  bool IsNew(const std::string& id) {
    const bool is_new =
        target_.Int("INSERT INTO imported VALUES ($1) ON CONFLICT DO NOTHING RETURNING 1", id) != 0;
    imported_.skipped += is_new ? 0 : 1;
    return is_new;
  }

  // An empty id stands for no blob, on both sides.
  absl::StatusOr<std::string> CopyBlob(const std::string& tenant, const std::string& id) {
    if (id.empty()) return id;
    PURSUIT_TRY_ASSIGN(const Bytes bytes, blobs_.Read(source_, id));
    return postgres::WriteBlob(target_, tenant, {bytes});
  }

  absl::Status CopyArray(const std::string& tenant, const std::string& name) {
    PURSUIT_TRY_ASSIGN(const ArrayRow row, FindSqliteArray(source_, tenant, name, 0));
    PURSUIT_TRY_ASSIGN(const std::string blob, CopyBlob(tenant, row.blob));
    if (!postgres::OfferBlob(target_, tenant, row.info, blob)) {
      target_.Query("SELECT drop_blob($1)", blob);
    }
    return target_.status();
  }

  absl::Status CopyJob(const Rows& job) {
    const std::string id = job.Text(0);
    const std::string tenant = job.Text(kAfterJob);
    PURSUIT_TRY_ASSIGN(const Bytes progress, blobs_.Read(source_, job.Text(kAfterJob + 5)));
    PURSUIT_TRY_ASSIGN(const std::string request, CopyBlob(tenant, job.Text(kAfterJob + 6)));
    PURSUIT_TRY_ASSIGN(const std::string solution, CopyBlob(tenant, job.Text(kAfterJob + 7)));
    const Index inserted = target_.Int(
        absl::StrCat("INSERT INTO jobs (", kJobColumns,
                     ", tenant, fingerprint, memory, losses, saved_iteration, progress, request, "
                     "solution) VALUES ($1, $2, nullif($3, ''), $4, $5, $6, $7, $8, $9, "
                     "nullif($10, ''), $11, $12, $13 <> 0, $14, $15, $16, $17, $18, $19, "
                     "$20, $21, $22, nullif($23, ''), nullif($24, ''), nullif($25, '')) "
                     "ON CONFLICT DO NOTHING RETURNING 1"),
        id, Bytea{job.Text(1)}, Bytea{job.Text(2)}, job.Int(3), Bytea{job.Text(4)},
        Time{job.Int(5)}, Time{job.Int(6)}, Time{job.Int(7)}, job.Int(8), Bytea{job.Text(9)},
        job.Int(10), Bytea{job.Text(11)}, job.Int(12), job.Real(13), job.Int(14), job.Int(15),
        job.Int(16), tenant, job.Text(kAfterJob + 1), job.Int(kAfterJob + 2),
        job.Int(kAfterJob + 3), job.Int(kAfterJob + 4), Bytea{progress.view}, request, solution);
    if (inserted == 0) {
      return absl::AlreadyExistsError(absl::StrCat(
          "the job ", id, " has the request id ", Quote(job.Text(2)),
          ", as has another job of its tenant in the database: delete one of the two"));
    }
    for (Rows need = source_.Query("SELECT name FROM needs WHERE job = ?", id); need.Next();) {
      if (postgres::AddNeed(target_, tenant, need.Text(0), id).ok()) continue;
      // An earlier import brought the array, and it has gone since or was not whole then.
      PURSUIT_TRY(CopyArray(tenant, need.Text(0)));
      PURSUIT_TRY(postgres::AddNeed(target_, tenant, need.Text(0), id));
    }
    // Its worker is gone, since this process has the folder.
    if (job.Int(3) == v1::JOB_STATE_RUNNING) {
      target_.Query("UPDATE jobs SET state = 1 WHERE id = $1", id);
    }
    return target_.status();
  }

  Transaction source_;
  Blobs& blobs_;
  postgres::Session& target_;
  Imported imported_;
};

}  // namespace

absl::StatusOr<Imported> ImportStore(const std::string& folder, const Config& config) {
  PURSUIT_TRY(CheckHasSqliteStore(folder));
  PURSUIT_TRY_ASSIGN(const auto pool, postgres::OpenDatabase(config));
  Imported imported;
  PURSUIT_TRY(VisitSqliteStore(folder, [&](Database& database, Blobs& blobs) {
    const auto copy = [&](postgres::Session& target) {
      return Importer(database, blobs, target).Run();
    };
    PURSUIT_TRY_ASSIGN(imported, pool->Transact(copy));
    return absl::OkStatus();
  }));
  return imported;
}

}  // namespace pursuit::server
