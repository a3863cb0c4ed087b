#include "server/store/sqlite_blobs.h"

#include "server/base/crypto.h"
#include "server/base/status.h"
#include "server/store/quotas.h"

namespace pursuit::server {
namespace {

// A file costs two more syncs than a row, and a row is written twice and copied to be read.
constexpr Index kMaxRowBytes = 128 * kKiB;

}  // namespace

Draft::Draft(Files& files) : files(files), id(RandomId()) {}

Draft::~Draft() {
  if (in_file && !adopted) files.Remove(id);
}

absl::StatusOr<std::unique_ptr<Draft>> Blobs::Write(const Pieces& pieces) {
  auto draft = std::make_unique<Draft>(files_);
  for (const Bytes& piece : pieces) draft->size += std::ssize(piece.view);
  if (draft->size <= kMaxRowBytes) {
    for (const Bytes& piece : pieces) draft->data += piece.view;
    return draft;
  }
  PURSUIT_TRY(files_.CheckSpace(draft->size));
  PURSUIT_TRY_ASSIGN(const File file, files_.Create(draft->id));
  draft->in_file = true;
  Index offset = 0;
  for (const Bytes& piece : pieces) {
    PURSUIT_TRY(file.Write(offset, piece.view));
    offset += std::ssize(piece.view);
  }
  PURSUIT_TRY(files_.Sync(file));
  return draft;
}

void Blobs::Adopt(Transaction& transaction, Draft& draft, const std::string& tenant) {
  transaction.Run(
      "INSERT INTO blobs (id, size, data, owner) VALUES (?1, ?2, iif(?3, NULL, ?4), ?5) "
      "ON CONFLICT (id) DO UPDATE SET size = ?2",
      draft.id, draft.size, draft.in_file, SqlBlob{draft.data}, tenant);
  transaction.AfterCommit([&draft] { draft.adopted = true; });
}

absl::StatusOr<Bytes> Blobs::Read(Transaction& transaction, const std::string& id) {
  if (id.empty()) return transaction.Return(Bytes{});
  Rows blob = transaction.Query("SELECT size, data FROM blobs WHERE id = ?", id);
  if (!blob.Next()) return transaction.Fail(absl::DataLossError("stored bytes are missing"));
  if (!blob.IsNull(1)) return Bytes::Own(blob.Text(1));
  PURSUIT_TRY_ASSIGN(const File file, files_.Open(id));
  return file.Map(blob.Int(0));
}

void Blobs::Delete(Transaction& transaction, const std::string& id) {
  if (transaction.Int("DELETE FROM blobs WHERE id = ? RETURNING data IS NULL", id) != 0) {
    transaction.AfterCommit([this, id] { files_.Remove(id); });
  }
}

absl::Status Blobs::RemoveStrayFiles(Database& database) {
  Transaction transaction(database, Transaction::kLazy);
  for (const std::string& name : files_.List()) {
    if (IsId(name) && transaction.Int("SELECT 1 FROM blobs WHERE id = ?", name) == 0) {
      transaction.AfterCommit([this, name] { files_.Remove(name); });
    }
  }
  return transaction.Commit();
}

Index Blobs::StoredBytes(Transaction& transaction) {
  return transaction.Int("SELECT stored_bytes FROM totals");
}

absl::Status Blobs::CheckRoom(Transaction& transaction, const std::string& tenant,
                              Index bytes) const {
  Index used = transaction.Int("SELECT stored_bytes FROM tenant_totals WHERE tenant = ?", tenant);
  if (std::lock_guard lock(mutex_); expected_by_tenant_.contains(tenant)) {
    used += expected_by_tenant_.at(tenant);
  }
  const absl::Status room = CheckTenantRoom(tenant, used, bytes, config_);
  return room.ok() ? CheckRoom(transaction, bytes) : transaction.Fail(room);
}

absl::Status Blobs::CheckRoom(Transaction& transaction, Index bytes) const {
  const absl::Status room =
      CheckStoreRoom(StoredBytes(transaction) + expected_bytes_, bytes, config_);
  return room.ok() ? files_.CheckSpace(bytes) : transaction.Fail(room);
}

void Blobs::Expect(const std::string& tenant, Index bytes) {
  std::lock_guard lock(mutex_);
  expected_by_tenant_[tenant] += bytes;
  expected_bytes_ += bytes;
}

}  // namespace pursuit::server
