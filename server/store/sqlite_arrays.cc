#include <set>

#include "server/base/crypto.h"
#include "server/base/status.h"
#include "server/store/array_name.h"
#include "server/store/array_rows.h"
#include "server/store/sqlite_parts.h"

namespace pursuit::server {
namespace {

class SqliteArrays final : public ArrayStore {
 public:
  SqliteArrays(const Config& config, Database& database, Blobs& blobs)
      : ttl_(Micros(config.array_ttl_seconds)), database_(database), blobs_(blobs) {}

  absl::StatusOr<std::unique_ptr<Upload>> BeginUpload(const std::string& tenant,
                                                      const v1::ArrayInfo& array,
                                                      Index offset) override;

  absl::StatusOr<v1::ArrayInfo> GetArray(const std::string& tenant,
                                         const std::string& name) override {
    Touch(tenant, name);
    Transaction transaction(database_, Transaction::kLazy);
    PURSUIT_TRY_ASSIGN(ArrayRow row, Find(transaction, tenant, name));
    return row.info;
  }

  absl::StatusOr<StoredArray> OpenArray(const std::string& tenant,
                                        const std::string& name) override {
    Touch(tenant, name);
    Transaction transaction(database_, Transaction::kLazy);
    PURSUIT_TRY_ASSIGN(ArrayRow row, Find(transaction, tenant, name));
    PURSUIT_TRY(CheckWhole(row.info));
    PURSUIT_TRY_ASSIGN(Bytes bytes, blobs_.Read(transaction, row.blob));
    return StoredArray{std::move(row.info), std::move(bytes)};
  }

  absl::Status ReadArray(const std::string& tenant, const std::string& name, const ByteRuns& runs,
                         char* out) override {
    File file;
    {
      Transaction transaction(database_, Transaction::kLazy);
      PURSUIT_TRY_ASSIGN(const ArrayRow row, Find(transaction, tenant, name));
      PURSUIT_TRY(CheckRuns(row.info, runs));
      PURSUIT_TRY_ASSIGN(file, blobs_.files().Open(row.blob));
    }
    for (Index i = 0; i < runs.count; ++i) {
      PURSUIT_TRY(file.Read(runs.offset + i * runs.stride, runs.length, out + i * runs.length));
    }
    return absl::OkStatus();
  }

  absl::Status DeleteArray(const std::string& tenant, const std::string& name) override {
    Transaction transaction(database_);
    PURSUIT_TRY_ASSIGN(const ArrayRow row, Find(transaction, tenant, name));
    if (Rows need =
            transaction.Query("SELECT job FROM needs WHERE tenant = ? AND name = ?", tenant, name);
        need.Next()) {
      return ArrayNeeded(name, need.Text(0));
    }
    Delete(transaction, row.blob);
    return transaction.Commit();
  }

  absl::StatusOr<Index> ExpireArrays() override {
    if (ttl_ == 0) return 0;
    Transaction transaction(database_);
    std::vector<std::string> expired;
    for (Rows rows = transaction.Query(
             "SELECT blob FROM arrays WHERE used < ? AND NOT EXISTS (SELECT 1 FROM needs "
             "WHERE needs.tenant = arrays.tenant AND needs.name = arrays.name) LIMIT 1000",
             NowMicros() - ttl_);
         rows.Next();) {
      expired.push_back(rows.Text(0));
    }
    for (const std::string& blob : expired) Delete(transaction, blob);
    PURSUIT_TRY(transaction.Commit());
    return std::ssize(expired);
  }

 private:
  class SqliteUpload;

  absl::StatusOr<ArrayRow> Find(Transaction& transaction, const std::string& tenant,
                                const std::string& name) const {
    return FindSqliteArray(transaction, tenant, name, ttl_);
  }

  // Its failure is ignored, so that a full disk leaves arrays usable.
  void Touch(const std::string& tenant, const std::string& name) {
    Transaction transaction(database_, Transaction::kLazy);
    const Index now = NowMicros();
    transaction.Run("UPDATE arrays SET used = ? WHERE tenant = ? AND name = ? AND used < ?", now,
                    tenant, name, now - ttl_ / 1000);
    transaction.Commit().IgnoreError();
  }

  void Delete(Transaction& transaction, const std::string& blob) {
    transaction.Run("DELETE FROM arrays WHERE blob = ?", blob);
    blobs_.Delete(transaction, blob);
  }

  // A blob has one writer at a time.
  bool TakeForWriting(const std::string& blob) {
    std::lock_guard lock(mutex_);
    return being_written_.insert(blob).second;
  }
  void EndWriting(const std::string& blob) {
    std::lock_guard lock(mutex_);
    being_written_.erase(blob);
  }

  const Index ttl_;
  Database& database_;
  Blobs& blobs_;
  std::mutex mutex_;
  std::set<std::string> being_written_;
};

// Each upload writes a file of its own, so that any number may send one array at once. The array's
// row goes to whichever has come furthest.
class SqliteArrays::SqliteUpload final : public Upload {
 public:
  SqliteUpload(SqliteArrays& store, std::string tenant, v1::ArrayInfo array)
      : store_(store),
        tenant_(std::move(tenant)),
        array_(std::move(array)),
        draft_(store.blobs_.files()) {
    hash_.Add(NameLine(array_));
  }

  ~SqliteUpload() override {
    store_.blobs_.Expect(tenant_, -expected_);
    store_.EndWriting(draft_.id);
  }

  absl::Status Begin(Index offset) {
    Transaction transaction(store_.database_, Transaction::kLazy);
    const absl::StatusOr<ArrayRow> part = store_.Find(transaction, tenant_, array_.name());
    PURSUIT_TRY(CheckResume(part, array_, offset));
    Bytes before;
    if (part.ok()) {
      const Index received = part->info.received_bytes();
      PURSUIT_TRY_ASSIGN(before, store_.blobs_.Read(transaction, part->blob));
      before.view = before.view.substr(0, offset);
      // An upload that starts over must not write into bytes that others may be reading.
      if (offset == received && !part->info.complete() && store_.TakeForWriting(part->blob)) {
        draft_.id = part->blob;
        draft_.adopted = true;
        kept_ = received;
      }
    }
    PURSUIT_TRY(store_.blobs_.CheckRoom(transaction, tenant_, array_.size_bytes() - kept_));
    SetExpected(array_.size_bytes() - kept_);
    Files& files = store_.blobs_.files();
    PURSUIT_TRY_ASSIGN(file_, draft_.adopted ? files.Open(draft_.id) : files.Create(draft_.id));
    draft_.in_file = true;
    store_.TakeForWriting(draft_.id);
    PURSUIT_TRY(transaction.Commit());
    if (!draft_.adopted) PURSUIT_TRY(file_.Write(0, before.view));
    hash_.Add(before.view);
    draft_.size = offset;
    return absl::OkStatus();
  }

  absl::Status Append(std::string_view bytes) override {
    PURSUIT_TRY(file_.Write(draft_.size, bytes));
    hash_.Add(bytes);
    draft_.size += std::ssize(bytes);
    if (!array_.name().empty() && !whole() && draft_.size - kept_ >= kKeepEveryBytes) {
      return Keep().status();
    }
    return absl::OkStatus();
  }

  absl::StatusOr<v1::ArrayInfo> End() override {
    if (!whole()) {
      if (!array_.name().empty()) return Keep();
      return UploadEndedEarly(draft_.size, array_);
    }
    const std::string hash = hash_.Finish();
    if (array_.name().empty()) array_.set_name(hash);
    if (hash == array_.name()) return Keep();
    Transaction transaction(store_.database_);
    // The fault may lie in the part that was there before, so that goes too.
    if (const auto row = store_.Find(transaction, tenant_, array_.name());
        row.ok() && !row->info.complete()) {
      store_.Delete(transaction, row->blob);
    }
    PURSUIT_TRY(transaction.Commit());
    return WrongHash(array_.name(), hash);
  }

 private:
  bool whole() const { return draft_.size == array_.size_bytes(); }

  void SetExpected(Index bytes) {
    store_.blobs_.Expect(tenant_, bytes - std::exchange(expected_, bytes));
  }

  absl::StatusOr<v1::ArrayInfo> Keep() {
    PURSUIT_TRY(store_.blobs_.files().Sync(file_));
    Transaction transaction(store_.database_);
    const absl::StatusOr<ArrayRow> rival = store_.Find(transaction, tenant_, array_.name());
    const bool ours = rival.ok() && rival->blob == draft_.id;
    const bool beaten =
        rival.ok() && !ours &&
        (rival->info.complete() || (!whole() && rival->info.received_bytes() >= draft_.size));
    if (beaten) {
      transaction.Run("UPDATE arrays SET used = ? WHERE blob = ?", NowMicros(), rival->blob);
    } else if (draft_.adopted && !ours) {
      // Its file has been removed with its row.
      return transaction.Fail(UploadOvertaken());
    } else {
      if (rival.ok() && !ours) store_.Delete(transaction, rival->blob);
      Blobs::Adopt(transaction, draft_, tenant_);
      transaction.Run(
          "REPLACE INTO arrays (tenant, name, type, shape, size, blob, used) "
          "VALUES (?, ?, ?, ?, ?, ?, ?)",
          tenant_, array_.name(), int{array_.type()}, ShapeText(array_), array_.size_bytes(),
          draft_.id, NowMicros());
    }
    PURSUIT_TRY_ASSIGN(ArrayRow row, store_.Find(transaction, tenant_, array_.name()));
    PURSUIT_TRY(transaction.Commit());
    kept_ = draft_.size;
    if (!beaten) SetExpected(array_.size_bytes() - kept_);
    return row.info;
  }

  SqliteArrays& store_;
  const std::string tenant_;
  v1::ArrayInfo array_;
  Draft draft_;
  File file_;
  Sha256 hash_;
  Index kept_ = 0;
  Index expected_ = 0;
};

absl::StatusOr<std::unique_ptr<Upload>> SqliteArrays::BeginUpload(const std::string& tenant,
                                                                  const v1::ArrayInfo& array,
                                                                  Index offset) {
  auto upload = std::make_unique<SqliteUpload>(*this, tenant, array);
  PURSUIT_TRY(upload->Begin(offset));
  return upload;
}

}  // namespace

absl::StatusOr<ArrayRow> FindSqliteArray(Transaction& transaction, const std::string& tenant,
                                         const std::string& name, Index ttl_micros) {
  Rows rows = transaction.Query(
      "SELECT type, shape, arrays.size, blobs.size, used, blob FROM arrays "
      "JOIN blobs ON blob = id WHERE tenant = ? AND name = ?",
      tenant, name);
  if (!rows.Next()) return transaction.Fail(NoSuchArray(name));
  return ToArray(name, rows, ttl_micros);
}

std::unique_ptr<ArrayStore> MakeSqliteArrays(const Config& config, Database& database,
                                             Blobs& blobs) {
  return std::make_unique<SqliteArrays>(config, database, blobs);
}

}  // namespace pursuit::server
