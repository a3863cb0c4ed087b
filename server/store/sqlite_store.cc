#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cerrno>
#include <filesystem>
#include <system_error>
#include <thread>

#include "server/base/status.h"
#include "server/base/text.h"
#include "server/store/sqlite_parts.h"
#include "server/store/sqlite_schema.h"

namespace pursuit::server {
namespace {

namespace fs = std::filesystem;

Files::Place PlaceOf(const Config& config) {
  if (!config.data_dir.empty()) return Files::kFolder;
  return config.embedded ? Files::kMemory : Files::kTemporary;
}

absl::Status MakePrivateFolder(const fs::path& folder) {
  std::error_code error;
  if (fs::create_directories(folder, error)) fs::permissions(folder, fs::perms::owner_all, error);
  if (!error) return absl::OkStatus();
  return absl::FailedPreconditionError(absl::StrCat("it cannot be made: ", error.message()));
}

// The lock is on the folder itself, and the kernel drops it however the process ends.
absl::StatusOr<File> Lock(const fs::path& folder) {
  File lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (lock.descriptor() < 0) return FileError("open it", errno);
  // A server that was killed a moment ago may not have gone yet.
  for (int tries = 0; tries < 20; ++tries) {
    if (flock(lock.descriptor(), LOCK_EX | LOCK_NB) == 0) return lock;
    if (errno != EWOULDBLOCK) return FileError("lock it", errno);
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  return absl::FailedPreconditionError(
      "it is already in use by another pursuit-server: stop that one, or choose another folder");
}

class SqliteStore final : public Store {
 public:
  explicit SqliteStore(const Config& config)
      : config_(config), blobs_(PlaceOf(config), config.data_dir + "/blobs", config) {}

  absl::Status Open() {
    if (durable()) {
      if (const absl::Status status = OpenFolder(config_.data_dir); !status.ok()) {
        return {status.code(), absl::StrCat("cannot use the data folder ", config_.data_dir, ": ",
                                            status.message())};
      }
    } else {
      // With no path, SQLite spills to a temporary file once its cache is full.
      PURSUIT_TRY_ASSIGN(database_, Database::Open(config_.embedded ? ":memory:" : ""));
      PURSUIT_TRY(Migrate(*database_));
    }
    arrays_ = MakeSqliteArrays(config_, *database_, blobs_);
    jobs_ = MakeSqliteJobs(config_, *database_, blobs_);
    return absl::OkStatus();
  }

  Database& database() { return *database_; }
  Blobs& blobs() { return blobs_; }
  ArrayStore& arrays() override { return *arrays_; }
  JobStore& jobs() override { return *jobs_; }
  bool durable() const override { return !config_.data_dir.empty(); }

  absl::StatusOr<StoreUsage> Usage() override {
    Transaction transaction(*database_, Transaction::kLazy);
    const Index running = transaction.Int("SELECT count(*) FROM jobs WHERE state = 2");
    return transaction.Return(StoreUsage{Blobs::StoredBytes(transaction),
                                         transaction.Int("SELECT open_jobs FROM totals") - running,
                                         running});
  }

 private:
  absl::Status OpenFolder(const fs::path& folder) {
    PURSUIT_TRY(MakePrivateFolder(folder));
    PURSUIT_TRY_ASSIGN(lock_, Lock(folder));
    const fs::path path = fs::absolute(folder / "pursuit.db");
    std::error_code error;
    if (!fs::exists(path, error)) {
      if (!blobs_.files().List().empty()) {
        return absl::FailedPreconditionError(
            "it has files in blobs/ but no pursuit.db: restore the database, or choose another "
            "folder");
      }
      // SQLite would make it readable by all, and gives its other files the same mode.
      const File created(open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0600));
      if (created.descriptor() < 0) return FileError("create its database", errno);
    }
    const bool had_log = fs::exists(path.string() + "-wal", error);
    PURSUIT_TRY_ASSIGN(database_, Database::Open(path));
    if (absl::Status status = Migrate(*database_); !status.ok()) {
      if (had_log) database_->LeaveLogAlone();
      return status;
    }
    PURSUIT_TRY(MakePrivateFolder(folder / "blobs"));
    PURSUIT_TRY(SyncFolder(folder));
    PURSUIT_TRY(blobs_.RemoveStrayFiles(*database_));
    // Whoever held these leases is gone, since this process has the lock. If the disk is too full
    // to say so, they run out by themselves.
    database_->RunScript("UPDATE jobs SET lease_end = 0 WHERE state = 2").IgnoreError();
    return absl::OkStatus();
  }

  const Config config_;
  File lock_;
  Blobs blobs_;
  std::unique_ptr<Database> database_;
  std::unique_ptr<ArrayStore> arrays_;
  std::unique_ptr<JobStore> jobs_;
};

// It takes no lock and changes nothing, so it can work beside the folder's server.
class SqliteReader final : public ArrayReader {
 public:
  SqliteReader(const Config& config, std::unique_ptr<Database> database)
      : blobs_(Files::kFolder, config.data_dir + "/blobs", config),
        database_(std::move(database)),
        arrays_(MakeSqliteArrays(config, *database_, blobs_)) {}

  absl::Status ReadArray(const std::string& tenant, const std::string& name, const ByteRuns& runs,
                         char* out) override {
    return arrays_->ReadArray(tenant, name, runs, out);
  }

 private:
  Blobs blobs_;
  const std::unique_ptr<Database> database_;
  const std::unique_ptr<ArrayStore> arrays_;
};

}  // namespace

absl::Status CheckHasSqliteStore(const std::string& folder) {
  std::error_code error;
  if (!folder.empty() && fs::exists(fs::path(folder) / "pursuit.db", error)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(
      absl::StrCat("there is no store (pursuit.db) in the folder ", Quote(folder)));
}

absl::StatusOr<std::unique_ptr<ArrayReader>> OpenSqliteReader(const Config& config) {
  PURSUIT_TRY(CheckHasSqliteStore(config.data_dir));
  PURSUIT_TRY_ASSIGN(auto database, Database::Open(fs::absolute(config.data_dir) / "pursuit.db"));
  database->LeaveLogAlone();
  return std::make_unique<SqliteReader>(config, std::move(database));
}

absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const Config& config) {
  auto store = std::make_unique<SqliteStore>(config);
  PURSUIT_TRY(store->Open());
  return store;
}

absl::Status VisitSqliteStore(const std::string& folder,
                              const std::function<absl::Status(Database&, Blobs&)>& visit) {
  SqliteStore store(Config{.data_dir = folder});
  PURSUIT_TRY(store.Open());
  return visit(store.database(), store.blobs());
}

}  // namespace pursuit::server
