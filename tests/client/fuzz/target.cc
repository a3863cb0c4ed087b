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
std::string Zip(const std::string& members) {
  const std::vector<std::string> parts = absl::StrSplit(members, "<next>");
  std::string files, directory;
  size_t count = 0;
  for (const std::string stem :
       {"format", "shape", "data", "indices", "indptr", "row", "col", "offsets"}) {
    if (count == parts.size()) break;
    const std::string name = stem + ".npy", &part = parts[count++];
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

absl::StatusOr<Tensor> Feed(const std::string& parser, std::string_view bytes,
                            const ReadOptions& options) {
  if (parser == "npy") return Parse(Join("\x93NUMPY", bytes), "f", options);
  if (parser == "npz") return Parse(Zip(std::string(bytes)), "f", options);
  if (parser == "mtx") return Parse(Join("%%MatrixMarket", bytes), "f", options);
  if (parser == "libsvm") return Parse(Join("1 1:1\n", bytes), "f", options);
  if (parser == "pnm") return Parse(Join("P", bytes), "f", options);
  if (parser == "cfl") {
    const std::string stem = Join("fuzz-", getpid());
    const size_t split = std::min(bytes.find("<next>"), bytes.size());
    std::ofstream(stem + ".hdr") << bytes.substr(0, split);
    return Parse(std::string(bytes.substr(std::min(split + 6, bytes.size()))), stem + ".cfl",
                 options);
  }
  // Version 4 of .mat, which is matio's to parse, has no signature to keep the fuzzer out.
  if (LooksLikeMat(bytes)) return absl::InvalidArgumentError("not a table");
  return Parse(bytes, "f", options);
}

bool IsWhole(const Tensor& tensor) {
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
  const auto tensor = formats::Feed(parser, {data + 1, size - 1}, options);
  if (tensor.ok() && !formats::IsWhole(*tensor)) std::abort();
  return 0;
}
