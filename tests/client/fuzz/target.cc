// Feeds one parser, named by the variable PARSER, and checks that whatever it accepts is whole.

#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>

#include "absl/strings/str_split.h"
#include "client/formats/codec.h"

namespace pursuit::formats {
namespace {

std::string Bytes(std::uint32_t value, size_t count) {
  return {reinterpret_cast<const char*>(&value), count};
}

// Checksums would stop the fuzzer at the archive, so it mutates the members, and they are zipped
// here.
std::string Zip(std::string_view members, const std::vector<std::string>& names) {
  const std::vector<std::string> parts = absl::StrSplit(Piece(members), "<next>");
  std::string files, directory;
  size_t count = 0;
  for (const std::string& name : names) {
    if (count == parts.size()) break;
    const std::string& part = parts[count++];
    const std::string common =
        Join(Bytes(20, 2), std::string(8, '\0'),
             Bytes(crc32(0, reinterpret_cast<const Bytef*>(part.data()), part.size()), 4),
             Bytes(part.size(), 4), Bytes(part.size(), 4), Bytes(name.size(), 4));
    directory +=
        Join("PK\1\2", Bytes(20, 2), common, std::string(10, '\0'), Bytes(files.size(), 4), name);
    files += Join("PK\3\4", common, name, part);
  }
  return Join(files, directory, "PK\5\6", Bytes(0, 4), Bytes(count, 2), Bytes(count, 2),
              Bytes(directory.size(), 4), Bytes(files.size(), 4), Bytes(0, 2));
}

// Removes what comes before the first "<next>", and returns it.
std::string TakePart(std::string_view& bytes) {
  const size_t end = std::min(bytes.find("<next>"), bytes.size());
  std::string part(bytes.substr(0, end));
  bytes.remove_prefix(std::min(end + 6, bytes.size()));
  return part;
}

// Writes a file, and returns its path.
std::string Save(const std::string& extension, std::string_view bytes) {
  std::string path = Join("fuzz-", getpid(), extension);
  std::ofstream(path) << bytes;
  return path;
}

// Version 4 of .mat, which is matio's to parse, has no signature to keep the fuzzer out.
bool WouldReachMatio(std::string_view bytes) {
  const bool whole = LooksLikeMat4(bytes);
  TakePart(bytes);
  return whole || LooksLikeMat4(bytes);
}

absl::StatusOr<Tensor> Feed(const std::string& parser, std::string_view bytes,
                            const ReadOptions& options) {
  if (parser == "npy") return Parse(Join("\x93NUMPY", bytes), "f", options);
  if (parser == "npz") {
    return Parse(Zip(bytes, {"format.npy", "shape.npy", "data.npy", "indices.npy", "indptr.npy",
                             "row.npy", "col.npy", "offsets.npy"}),
                 "f", options);
  }
  if (parser == "mtx") return Parse(Join("%", bytes), "f", options);
  if (parser == "libsvm") return Parse(Join(bytes, "\n1 1:1\n"), "f", options);
  if (parser == "pnm") return Parse(Join("P", bytes), "f", options);
  if (parser == "jpeg") return Parse(Join("\xff\xd8\xff", bytes), "f", options);
  if (parser == "tiff" || parser == "nifti" || parser == "table") return Parse(bytes, "f", options);

  // The others start with what follows the colon, or for a .cfl with its header.
  const std::string first = TakePart(bytes);
  if (parser == "cfl") {
    Save(".hdr", first);
    return Read(Save(".cfl", bytes), options);
  }
  const auto source = [&](std::string_view content) { return Join(Save("", content), ":", first); };
  if (parser == "selection") {
    // Three parts: a column to use, one to drop and one that is taken. Each may be empty.
    ReadOptions choosing = options;
    const std::string drop = TakePart(bytes), taken = TakePart(bytes), path = Save("", bytes);
    if (!first.empty()) choosing.columns.use = absl::StrSplit(first, ',');
    if (!drop.empty()) choosing.columns.drop = {drop};
    choosing.columns.taken = {Join(path, ":", taken)};
    return Read(path, choosing);
  }
  if (parser == "column" || parser == "hdf5") return Read(source(bytes), options);
  if (parser == "mat") {
    return Read(source(Join(std::string(124, ' '), std::string("\0\1", 2), bytes)), options);
  }
  if (parser == "xlsx") {
    return Read(source(Zip(bytes, {"_rels/.rels", "xl/workbook.xml", "xl/_rels/workbook.xml.rels",
                                   "xl/sharedStrings.xml", "xl/styles.xml",
                                   "xl/worksheets/sheet1.xml", "xl/worksheets/sheet2.xml"})),
                options);
  }
  if (parser != "labels") std::abort();
  const absl::StatusOr<Labels> labels = ReadLabels(source(bytes), options);
  if (!labels.ok()) return labels.status();
  return Tensor{.shape = {1}, .values = {0}};
}

bool IsWhole(const Tensor& tensor) {
  if (!tensor.column_names.empty() && std::ssize(tensor.column_names) != tensor.shape.back()) {
    return false;
  }
  Index count = tensor.width();
  for (const Index side : tensor.shape) count *= side;
  if (!tensor.sparse) return count > 0 && count == std::ssize(tensor.values);
  const auto& [starts, columns] = *tensor.sparse;
  return std::ssize(starts) == tensor.shape[0] + 1 && starts[0] == 0 &&
         std::is_sorted(starts.begin(), starts.end()) && starts.back() == std::ssize(columns) &&
         columns.size() * tensor.width() == tensor.values.size() &&
         std::all_of(columns.begin(), columns.end(),
                     [&](Index column) { return column >= 0 && column < tensor.shape[1]; });
}

}  // namespace
}  // namespace pursuit::formats

// HDF5 1.10 itself loses a few hundred bytes on some damaged files.
extern "C" const char* __lsan_default_suppressions() { return "leak:libhdf5"; }

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  namespace formats = pursuit::formats;
  static const std::string parser = std::getenv("PARSER");
  if (size == 0) return 0;
  // The first byte picks the options.
  const int bits = static_cast<unsigned char>(data[0]);
  formats::ReadOptions options{.matrix = (bits & 1) != 0, .max_bytes = 1 << 20};
  if ((bits & 2) != 0) options.text.header = (bits & 4) != 0;
  if ((bits & 8) != 0) options.text.row_names = (bits & 16) != 0;
  if ((bits & 32) != 0) options.text.decimal_mark = (bits & 4) != 0 ? ',' : '.';
  if ((bits & 64) != 0) options.text.delimiter = ",; \t"[bits >> 3 & 3];
  options.text.skip_lines = bits >> 7;
  if (formats::WouldReachMatio({data + 1, size - 1})) return 0;
  const auto tensor = formats::Feed(parser, {data + 1, size - 1}, options);
  if (tensor.ok() && !formats::IsWhole(*tensor)) std::abort();
  return 0;
}
