// Picks the writer that a destination's extension names.

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "client/formats/codec.h"
#include "client/formats/file.h"
#include "client/formats/formats.h"

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;

struct Writer {
  std::string_view extension;
  void (*write)(const Output&, const TensorView&);
  // The deepest sample of a picture format, or 0.
  int max_bit_depth = 0;
};

constexpr Writer kWriters[] = {
    {".npy", WriteNpy},      {".mat", WriteMat},      {".csv", WriteTable},
    {".tsv", WriteTable},    {".txt", WriteTable},    {".cfl", WriteCfl},
    {".png", WritePng, 16},  {".tif", WriteTiff, 64}, {".tiff", WriteTiff, 64},
    {".pgm", WritePnm, 16},  {".ppm", WritePnm, 16},  {".nii", WriteNifti},
    {".nii.gz", WriteNifti},
};

Output Resolve(const std::string& destination, const WriteOptions& options) {
  const size_t colon = destination.rfind(':');
  if (colon == destination.npos || ExtensionOf(destination.substr(0, colon)) != ".mat") {
    return {destination, options.variable, options};
  }
  return {destination.substr(0, colon), destination.substr(colon + 1), options};
}

const Writer* FindWriter(const std::string& path) {
  std::string extension = path == kStandardStream ? ".txt" : ExtensionOf(path);
  if (extension == ".gz") extension = ExtensionOf(fs::path(path).stem()) + extension;
  const auto* found =
      std::find_if(std::begin(kWriters), std::end(kWriters),
                   [&](const Writer& writer) { return writer.extension == extension; });
  return found == std::end(kWriters) ? nullptr : found;
}

const Writer& CheckedWriter(const Output& output) {
  const Writer* writer = FindWriter(output.path);
  if (writer == nullptr) {
    Fail("its extension must name a format: ",
         absl::StrJoin(kWriters, ", ",
                       [](std::string* list, const Writer& known) { *list += known.extension; }));
  }
  const int bits = output.options.bit_depth;
  if (writer->max_bit_depth > 0 && bits != 0 &&
      (bits < 8 || bits > writer->max_bit_depth || (bits & (bits - 1)) != 0)) {
    Fail("a sample cannot have ", bits, " bits: use 8 or 16, or for TIFF also 32 or 64");
  }
  const std::string& name = output.variable;
  const auto fits = [](char c) { return absl::ascii_isalnum(c) || c == '_'; };
  if (name.empty() || !absl::ascii_isalpha(name[0]) || name.size() > 63 ||
      !std::all_of(name.begin(), name.end(), fits)) {
    Fail(Quote(name), " is not a name that MATLAB allows");
  }
  return *writer;
}

}  // namespace

absl::Status Write(const std::string& destination, const TensorView& tensor,
                   const WriteOptions& options) {
  const Output output = Resolve(destination, options);
  return Guard<absl::Status>(output.path, [&] {
    Index count = tensor.width();
    for (const Index side : tensor.shape) count *= side;
    if (tensor.shape.empty() || count <= 0 || count != std::ssize(tensor.values)) {
      Fail(tensor.values.size(), " numbers do not make an array of ", Describe(tensor.shape));
    }
    CheckedWriter(output).write(output, tensor);
  });
}

absl::Status CheckWritable(const std::string& destination, const WriteOptions& options) {
  const Output output = Resolve(destination, options);
  return Guard<absl::Status>(output.path, [&] {
    CheckedWriter(output);
    AtomicFile::Check(output.path);
  });
}

bool IsPicture(const std::string& destination) {
  const Writer* writer = FindWriter(destination);
  return writer != nullptr && writer->max_bit_depth > 0;
}

bool IsTable(const std::string& destination) {
  const Writer* writer = FindWriter(destination);
  return writer != nullptr && writer->write == WriteTable;
}

absl::Status WriteBytes(const std::string& path, std::string_view bytes) {
  return Guard<absl::Status>(path, [&] {
    AtomicFile file(path);
    file.Append(bytes);
    file.Commit();
  });
}

absl::Status CheckPathWritable(const std::string& path) {
  return Guard<absl::Status>(path, [&] { AtomicFile::Check(path); });
}

}  // namespace pursuit::formats
