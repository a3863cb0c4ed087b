#include <utility>

#include "server/store/postgres/parts.h"
#include "server/store/postgres/schema.h"

namespace pursuit::server::postgres {
namespace {

class SharedStore final : public Store {
 public:
  SharedStore(const Config& config, std::unique_ptr<Pool> pool)
      : pool_(std::move(pool)),
        notifier_(config),
        arrays_(MakeArrays(config, *pool_)),
        jobs_(MakeJobs(config, *pool_, notifier_)) {}

  ArrayStore& arrays() override { return *arrays_; }
  JobStore& jobs() override { return *jobs_; }
  bool durable() const override { return true; }

  absl::StatusOr<StoreUsage> Usage() override {
    return pool_->Run(
        [](Session& session) -> absl::StatusOr<StoreUsage> {
          Rows row = session.Query(
              "SELECT stored_bytes, open_jobs, (SELECT count(*) FROM jobs WHERE state = 2) FROM "
              "usage");
          row.Next();
          return StoreUsage{row.Int(0), row.Int(1) - row.Int(2), row.Int(2)};
        },
        Pool::kProbe);
  }

  void Tell(const Notice& notice) override { notifier_.Tell(notice); }
  void Listen(const std::function<void(const Notice&)>& hear) override { notifier_.Listen(hear); }

 private:
  const std::unique_ptr<Pool> pool_;
  Notifier notifier_;
  const std::unique_ptr<ArrayStore> arrays_;
  const std::unique_ptr<JobStore> jobs_;
};

class Reader final : public ArrayReader {
 public:
  Reader(const Config& config, std::unique_ptr<Pool> pool)
      : pool_(std::move(pool)), arrays_(MakeArrays(config, *pool_)) {}

  absl::Status ReadArray(const std::string& tenant, const std::string& name, const ByteRuns& runs,
                         char* out) override {
    return arrays_->ReadArray(tenant, name, runs, out);
  }

 private:
  const std::unique_ptr<Pool> pool_;
  const std::unique_ptr<ArrayStore> arrays_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Pool>> OpenDatabase(const Config& config) {
  absl::StatusOr<std::unique_ptr<Pool>> pool = Pool::Open(config);
  const absl::Status status = pool.ok() ? Migrate(**pool) : pool.status();
  if (status.ok()) return pool;
  return absl::Status(status.code(), absl::StrCat("cannot use the database: ", status.message()));
}

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Config& config) {
  PURSUIT_TRY_ASSIGN(auto pool, OpenDatabase(config));
  return std::make_unique<SharedStore>(config, std::move(pool));
}

absl::StatusOr<std::unique_ptr<ArrayReader>> OpenReader(const Config& config) {
  PURSUIT_TRY_ASSIGN(auto pool, OpenDatabase(config));
  return std::make_unique<Reader>(config, std::move(pool));
}

}  // namespace pursuit::server::postgres
