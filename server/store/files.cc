#include "server/store/files.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <system_error>

#include "server/base/status.h"

namespace pursuit::server {
namespace {

absl::StatusOr<File> Opened(int descriptor, const char* action) {
  if (descriptor < 0) return FileError(action, errno);
  return File(descriptor);
}

absl::Status CutShort() { return absl::DataLossError("a stored file has been cut short"); }

int CreateTemporary() {
  const char* folder = std::getenv("TMPDIR");
  // /tmp is often memory.
  std::string path = absl::StrCat(folder != nullptr ? folder : "/var/tmp", "/pursuit-XXXXXX");
  const int descriptor = mkostemp(path.data(), O_CLOEXEC);
  if (descriptor >= 0) unlink(path.c_str());
  return descriptor;
}

}  // namespace

absl::Status FileError(const std::string& action, int error_number) {
  const std::string message = absl::StrCat("the server could not ", action, ": ",
                                           std::generic_category().message(error_number));
  if (error_number == ENOSPC || error_number == EDQUOT || error_number == EFBIG) {
    return absl::ResourceExhaustedError(absl::StrCat(
        message, ". Its disk is full: delete jobs or arrays, or give its data folder more room"));
  }
  if (error_number == ENOMEM || error_number == EMFILE) {
    return absl::ResourceExhaustedError(message);
  }
  return error_number == ENOENT ? absl::DataLossError(message) : absl::InternalError(message);
}

File::~File() {
  if (descriptor_ >= 0) close(descriptor_);
}

absl::Status File::Read(Index offset, Index size, char* out) const {
  for (Index done = 0; done < size;) {
    const ssize_t got = pread(descriptor_, out + done, size - done, offset + done);
    if (got < 0 && errno == EINTR) continue;
    if (got < 0) return FileError("read a file", errno);
    if (got == 0) return CutShort();
    done += got;
  }
  return absl::OkStatus();
}

absl::Status File::Write(Index offset, std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) return FileError("write a file", errno);
    bytes.remove_prefix(written);
    offset += written;
  }
  return absl::OkStatus();
}

absl::Status File::Sync() const {
  return fsync(descriptor_) == 0 ? absl::OkStatus() : FileError("write a file", errno);
}

absl::StatusOr<Bytes> File::Map(Index size) const {
  if (size == 0) return Bytes::Own("");
  // Reading a mapping past its file's end would kill the process.
  struct stat facts {};
  if (fstat(descriptor_, &facts) != 0 || facts.st_size < size) return CutShort();
  void* address = mmap(nullptr, size, PROT_READ, MAP_SHARED, descriptor_, 0);
  if (address == MAP_FAILED) return FileError("map a file", errno);
  return Bytes{std::string_view(static_cast<const char*>(address), size),
               std::shared_ptr<void>(address, [size](void* start) { munmap(start, size); })};
}

absl::StatusOr<File> Files::Create(const std::string& name) {
  if (place_ == kFolder) {
    return Opened(open((folder_ + "/" + name).c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0600),
                  "create a file");
  }
  const int descriptor =
      place_ == kMemory ? memfd_create("pursuit", MFD_CLOEXEC) : CreateTemporary();
  PURSUIT_TRY_ASSIGN(File file, Opened(descriptor, "create a temporary file"));
  {
    std::lock_guard lock(mutex_);
    nameless_.emplace(name, std::move(file));
  }
  return Open(name);
}

absl::StatusOr<File> Files::Open(const std::string& name) {
  const char* const action = "open a stored file";
  if (place_ == kFolder) {
    return Opened(open((folder_ + "/" + name).c_str(), O_RDWR | O_CLOEXEC), action);
  }
  std::lock_guard lock(mutex_);
  const auto file = nameless_.find(name);
  if (file == nameless_.end()) return FileError(action, ENOENT);
  return Opened(fcntl(file->second.descriptor(), F_DUPFD_CLOEXEC, 0), action);
}

void Files::Remove(const std::string& name) {
  if (place_ == kFolder) unlink((folder_ + "/" + name).c_str());
  std::lock_guard lock(mutex_);
  nameless_.erase(name);
}

absl::Status Files::Sync(const File& file) const {
  if (place_ != kFolder) return absl::OkStatus();
  PURSUIT_TRY(file.Sync());
  return SyncFolder(folder_);
}

std::vector<std::string> Files::List() const {
  std::vector<std::string> names;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, error)) {
    names.push_back(entry.path().filename());
  }
  return names;
}

absl::Status Files::CheckSpace(Index bytes) const {
  struct statvfs disk {};
  if (place_ != kFolder || statvfs(folder_.c_str(), &disk) != 0 || disk.f_blocks == 0) {
    return absl::OkStatus();
  }
  const Index spare = std::min<Index>(Index{32} << 20, disk.f_blocks * disk.f_frsize / 8);
  if (bytes + spare <= static_cast<Index>(disk.f_bavail * disk.f_frsize)) return absl::OkStatus();
  return FileError("store more", ENOSPC);
}

absl::Status SyncFolder(const std::string& folder) {
  PURSUIT_TRY_ASSIGN(
      const File file,
      Opened(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC), "open its data folder"));
  return file.Sync();
}

}  // namespace pursuit::server
