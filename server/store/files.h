#ifndef PURSUIT_SERVER_STORE_FILES_H_
#define PURSUIT_SERVER_STORE_FILES_H_

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/api/array.h"
#include "server/base/bytes.h"

namespace pursuit::server {

// The error for a failed system call. `action` completes "the server could not".
absl::Status FileError(const std::string& action, int error_number);

// An open file.
class File {
 public:
  explicit File(int descriptor = -1) : descriptor_(descriptor) {}
  File(File&& other) noexcept : descriptor_(std::exchange(other.descriptor_, -1)) {}
  File& operator=(File&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~File();

  int descriptor() const { return descriptor_; }
  absl::Status Read(Index offset, Index size, char* out) const;
  absl::Status Write(Index offset, std::string_view bytes) const;
  absl::Status Sync() const;
  // Its first `size` bytes, which stay readable after the file is closed and removed.
  absl::StatusOr<Bytes> Map(Index size) const;

 private:
  int descriptor_;
};

// A flat set of named files. Safe to share between threads.
class Files {
 public:
  enum Place {
    kFolder,     // Files in a folder.
    kTemporary,  // Files without a name on disk, which go with the process.
    kMemory,     // Likewise, in memory.
  };

  Files(Place place, std::string folder) : place_(place), folder_(std::move(folder)) {}

  absl::StatusOr<File> Create(const std::string& name);
  absl::StatusOr<File> Open(const std::string& name);
  void Remove(const std::string& name);
  // Makes a file's bytes and its name survive a power cut.
  absl::Status Sync(const File& file) const;
  std::vector<std::string> List() const;
  // Fails if `bytes` more would leave the disk too full for the database to record a deletion.
  absl::Status CheckSpace(Index bytes) const;

 private:
  const Place place_;
  const std::string folder_;
  std::mutex mutex_;
  std::map<std::string, File> nameless_;
};

// Makes the names in a folder survive a power cut.
absl::Status SyncFolder(const std::string& folder);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_FILES_H_
