#ifndef PURSUIT_CLIENT_FORMATS_FILE_H_
#define PURSUIT_CLIENT_FORMATS_FILE_H_

#include <cstdio>
#include <string>
#include <string_view>

#include "client/formats/codec.h"

namespace pursuit::formats {

// In lower case, with its dot. Empty if there is none.
std::string ExtensionOf(const std::string& path);

// The bytes of a file: mapped if it is a regular one, and read if it is a pipe or standard input.
class FileBytes {
 public:
  FileBytes(const std::string& path, Index max_bytes);
  FileBytes(const FileBytes&) = delete;
  FileBytes& operator=(const FileBytes&) = delete;
  ~FileBytes();

  std::string_view bytes() const { return mapped() ? mapping_ : buffer_; }
  bool mapped() const { return !mapping_.empty(); }

 private:
  std::string_view mapping_;
  std::string buffer_;
};

// A path that holds an input's bytes, for libraries that read nothing else.
class InputPath {
 public:
  explicit InputPath(const Input& input);
  InputPath(const InputPath&) = delete;
  InputPath& operator=(const InputPath&) = delete;
  ~InputPath();

  const char* c_str() const { return path_.c_str(); }

 private:
  std::string path_;
  bool temporary_;
};

// A draft beside the destination, which Commit renames over it. A device or a pipe cannot be
// replaced, so it is written directly.
class AtomicFile {
 public:
  explicit AtomicFile(const std::string& destination);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  // Fails if the constructor would, but never waits for a pipe's reader.
  static void Check(const std::string& destination);

  // For libraries that open the file themselves.
  const char* draft_path() const { return draft_.c_str(); }
  void Append(std::string_view bytes);
  void Commit();

 private:
  std::string destination_;
  std::string draft_;
  std::FILE* file_ = nullptr;
};

template <class Range>
std::string_view AsBytes(const Range& range) {
  return {reinterpret_cast<const char*>(range.data()), range.size() * sizeof(range[0])};
}

// Inflates every member of a gzip file.
std::string Gunzip(const Input& input);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_FILE_H_
