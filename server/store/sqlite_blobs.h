// The bytes of the embedded store. A blob is a row, whose bytes are in the row if they are few and
// otherwise in a file named by its id.
//
// A file is synced before its row is committed, and removed after its row's deletion is. So a crash
// can leave a file without a row, which the next start removes, and never a row without its file.

#ifndef PURSUIT_SERVER_STORE_SQLITE_BLOBS_H_
#define PURSUIT_SERVER_STORE_SQLITE_BLOBS_H_

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "absl/status/statusor.h"
#include "server/base/bytes.h"
#include "server/base/config.h"
#include "server/store/files.h"
#include "server/store/sqlite.h"
#include "server/store/times.h"

namespace pursuit::server {

// A blob that has no row yet. Its file goes with it unless a transaction has adopted it.
struct Draft {
  explicit Draft(Files& files);
  Draft(const Draft&) = delete;
  ~Draft();

  Files& files;
  std::string id;
  Index size = 0;
  bool in_file = false;
  std::string data;
  bool adopted = false;
};

class Blobs {
 public:
  Blobs(Files::Place place, const std::string& folder, const Config& config)
      : files_(place, folder), config_(config) {}

  Files& files() { return files_; }

  // Does the slow part of storing, and so is called outside any transaction.
  absl::StatusOr<std::unique_ptr<Draft>> Write(const Pieces& pieces);
  // Gives a draft its row, or brings the row's size up to date.
  static void Adopt(Transaction& transaction, Draft& draft, const std::string& tenant);
  // An empty id stands for no blob.
  absl::StatusOr<Bytes> Read(Transaction& transaction, const std::string& id);
  void Delete(Transaction& transaction, const std::string& id);
  absl::Status RemoveStrayFiles(Database& database);

  static Index StoredBytes(Transaction& transaction);
  // Fails unless `bytes` more fit within the limits and on the disk.
  absl::Status CheckRoom(Transaction& transaction, const std::string& tenant, Index bytes) const;
  // Likewise, without any tenant's limit.
  absl::Status CheckRoom(Transaction& transaction, Index bytes) const;
  // Counts bytes that are on their way against the limits, or with a negative number stops.
  void Expect(const std::string& tenant, Index bytes);

 private:
  Files files_;
  const Config config_;
  mutable std::mutex mutex_;
  std::map<std::string, Index> expected_by_tenant_;
  std::atomic<Index> expected_bytes_ = 0;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_SQLITE_BLOBS_H_
