#include "client/formats/file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <random>

#include "absl/cleanup/cleanup.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;

constexpr size_t kBlockBytes = 1 << 16;

[[noreturn]] void FailWithErrno(const char* action) {
  Fail("cannot ", action, " it: ", std::strerror(errno));
}

void AppendWithinLimit(std::string& buffer, std::string_view block, Index max_bytes) {
  if (std::ssize(buffer) + std::ssize(block) > max_bytes) {
    Fail("its content is over the limit of ", max_bytes >> 20, " MiB of memory for one file");
  }
  buffer += block;
}

bool IsStream(const std::string& path) {
  std::error_code ignored;
  return path == kStandardStream || fs::is_other(path, ignored);
}

}  // namespace

std::string ExtensionOf(const std::string& path) {
  return Lower(fs::path(path).extension().string());
}

FileBytes::FileBytes(const std::string& path, Index max_bytes) {
  const bool standard = path == kStandardStream;
  const int file = standard ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) FailWithErrno("read");
  const absl::Cleanup close_file = [file] { close(file); };
  struct stat status {};
  if (!standard && fstat(file, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > 0) {
    const void* start = mmap(nullptr, status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
    if (start != MAP_FAILED) {
      mapping_ = {static_cast<const char*>(start), static_cast<size_t>(status.st_size)};
      return;
    }
  }
  char block[kBlockBytes];
  while (const ssize_t count = read(file, block, sizeof block)) {
    if (count < 0) FailWithErrno("read");
    AppendWithinLimit(buffer_, {block, static_cast<size_t>(count)}, max_bytes);
  }
}

FileBytes::~FileBytes() {
  if (mapped()) munmap(const_cast<char*>(mapping_.data()), mapping_.size());
}

InputPath::InputPath(const Input& input) : path_(input.path), temporary_(input.path.empty()) {
  if (!temporary_) return;
  path_ = fs::temp_directory_path() / "pursuit-XXXXXX";
  std::FILE* file = fdopen(mkstemp(path_.data()), "wb");
  if (file == nullptr) FailWithErrno("make a temporary copy of");
  const size_t written = std::fwrite(input.bytes.data(), 1, input.bytes.size(), file);
  if (std::fclose(file) != 0 || written != input.bytes.size()) {
    unlink(path_.c_str());
    FailWithErrno("make a temporary copy of");
  }
}

InputPath::~InputPath() {
  if (temporary_) unlink(path_.c_str());
}

AtomicFile::AtomicFile(const std::string& destination)
    : destination_(destination), draft_(destination) {
  if (IsStream(destination)) {
    file_ = destination == kStandardStream ? fdopen(dup(STDOUT_FILENO), "wb")
                                           : std::fopen(destination.c_str(), "wbe");
    if (file_ == nullptr) FailWithErrno("write");
    return;
  }
  struct stat old {};
  const bool exists = stat(destination.c_str(), &old) == 0;
  if (exists) {
    if (S_ISDIR(old.st_mode)) Fail("cannot write it: it is a folder");
    if (access(destination.c_str(), W_OK) != 0) FailWithErrno("write");
    destination_ = fs::canonical(destination);  // A link keeps pointing at the result.
  } else if (errno != ENOENT || destination.empty()) {
    FailWithErrno("write");
  }
  draft_ = fs::path(destination_).replace_filename(Join(".pursuit-", std::random_device()()));
  file_ = std::fopen(draft_.c_str(), "wbxe");
  if (file_ == nullptr) FailWithErrno("write");
  if (exists) fchmod(fileno(file_), old.st_mode & ACCESSPERMS);
}

AtomicFile::~AtomicFile() {
  std::fclose(file_);
  if (draft_ != destination_) unlink(draft_.c_str());
}

void AtomicFile::Check(const std::string& destination) {
  if (!IsStream(destination)) {
    const AtomicFile trial(destination);
  } else if (destination != kStandardStream && access(destination.c_str(), W_OK) != 0) {
    FailWithErrno("write");
  }
}

void AtomicFile::Append(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), file_) != bytes.size()) FailWithErrno("write");
}

void AtomicFile::Commit() {
  if (std::fflush(file_) != 0) FailWithErrno("write");
  if (draft_ == destination_) return;
  if (fsync(fileno(file_)) != 0 || std::rename(draft_.c_str(), destination_.c_str()) != 0) {
    FailWithErrno("write");
  }
  draft_ = destination_;
}

std::string Gunzip(const Input& input) {
  z_stream stream{};
  if (inflateInit2(&stream, 16 + MAX_WBITS) != Z_OK) throw std::bad_alloc();
  const absl::Cleanup end_stream = [&] { inflateEnd(&stream); };
  std::string inflated;
  char block[kBlockBytes];
  for (std::string_view rest = input.bytes;;) {
    const size_t offered = std::min(rest.size(), kBlockBytes);
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(rest.data()));
    stream.avail_in = offered;
    stream.next_out = reinterpret_cast<Bytef*>(block);
    stream.avail_out = sizeof block;
    const int outcome = inflate(&stream, Z_NO_FLUSH);
    if (outcome != Z_OK && outcome != Z_STREAM_END) Fail("the gzip data is damaged or cut short");
    AppendWithinLimit(inflated, {block, sizeof block - stream.avail_out}, input.options.max_bytes);
    input.Release(rest.substr(0, offered - stream.avail_in));
    rest.remove_prefix(offered - stream.avail_in);
    if (outcome == Z_STREAM_END) {
      if (rest.find_first_not_of('\0') == rest.npos) return inflated;
      inflateReset(&stream);
    }
  }
}

}  // namespace pursuit::formats
