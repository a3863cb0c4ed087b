#include "client/formats/formats.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "client/formats/codec.h"
#include "client/formats/file.h"
#include "client/formats/sparse.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

struct Writer {
  std::string_view extension;
  void (*write)(const Output&, const TensorView&);
  // The deepest sample of a picture format, or 0.
  int max_bit_depth = 0;
};

constexpr Writer kWriters[] = {
    {".npy", WriteNpy},     {".mat", WriteMat},      {".csv", WriteTable},
    {".tsv", WriteTable},   {".txt", WriteTable},    {".cfl", WriteCfl},
    {".png", WritePng, 16}, {".tif", WriteTiff, 64}, {".tiff", WriteTiff, 64},
    {".pgm", WritePnm, 16}, {".ppm", WritePnm, 16},
};

// Files that people try, and what to do instead.
constexpr std::pair<std::string_view, std::string_view> kUnsupported[] = {
    {"\xff\xd8\xff", "it is a JPEG: convert it to PNG or TIFF"},
    {"GIF8", "it is a GIF: convert it to PNG or TIFF"},

    {"\xd0\xcf\x11\xe0", "it is a workbook: save it as CSV"},
    {"BZh", "it is compressed with bzip2: unpack it, or use gzip"},
    {"\xfd\x37zXZ", "it is compressed with xz: unpack it, or use gzip"},
    {"\x28\xb5\x2f\xfd", "it is compressed with zstd: unpack it, or use gzip"},
    {"# Created by Octave", "it is in Octave's own format: save it with -v7"},
    {"MATLAB 5.", "the .mat file is damaged or cut short"},
    {"MATLAB 7.", "the .mat file is damaged or cut short"},
    {"Octave-1-", "it is in Octave's own format: save it with -v7"},
};

std::string ExtensionOf(const std::string& path) {
  return Lower(fs::path(path).extension().string());
}

bool Exists(const std::string& path) {
  std::error_code ignored;
  return fs::exists(path, ignored);
}

Input WithBytes(const Input& input, std::string_view bytes) {
  return {bytes, input.name, input.variable, "", input.options};
}

// For the formats that hold a single array.
const Input& Unnamed(const Input& input) {
  if (!input.variable.empty()) Fail("it holds a single array, so leave out :", input.variable);
  return input;
}

bool LooksLikePnm(std::string_view bytes) {
  if (bytes.size() < 3 || bytes[0] != 'P' || "2356"sv.find(bytes[1]) == bytes.npos) return false;
  // A table's first column could be called P2.
  const std::string_view next = Trim(bytes.substr(2, 64));
  return absl::ascii_isspace(bytes[2]) && !next.empty() &&
         (next[0] == '#' || absl::ascii_isdigit(next[0]));
}

Tensor ReadText(Input input) {
  while (input.bytes.starts_with("\xef\xbb\xbf")) input.bytes.remove_prefix(3);
  if (input.bytes.ends_with('\x1a')) input.bytes.remove_suffix(1);  // DOS's end of file.
  const std::string_view start = input.bytes.substr(0, 1024);
  if (start.find('\0') != start.npos) {
    Fail("its format is not known. Use .npy, .npz, .mat, .cfl, Matrix Market, LIBSVM, PNG, TIFF, ",
         "PGM or a text table");
  }
  if (Lower(Trim(start)).starts_with("%%matrixmarket")) return ReadMatrixMarket(Unnamed(input));
  // Without its banner it would pass for a table of three columns.
  if (ExtensionOf(input.name) == ".mtx") Fail("line 1: the %%MatrixMarket banner is missing");
  return LooksLikeLibsvm(input.bytes) ? ReadLibsvm(input) : ReadTable(input);
}

Tensor ReadUncompressed(const Input& input) {
  const std::string_view bytes = input.bytes;
  if (bytes.empty()) Fail("it is empty");
  if (bytes.starts_with("\x93NUMPY")) return ReadNpy(Unnamed(input));
  if (bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6")) return ReadNpz(input);
  if (bytes.starts_with("\x89PNG")) return ReadPng(Unnamed(input));
  for (const std::string_view mark : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (bytes.starts_with(mark)) return ReadTiff(Unnamed(input));
  }
  if (bytes.starts_with("\x89HDF")) return ReadHdf5(input);
  if (LooksLikePnm(bytes)) return ReadPnm(Unnamed(input));
  if (LooksLikeMat(bytes)) return ReadMat(input);
  for (const auto& [mark, advice] : kUnsupported) {
    if (bytes.starts_with(mark)) Fail(advice);
  }
  const std::optional<std::string> decoded = DecodeWideText(bytes);
  return ReadText(decoded ? WithBytes(input, *decoded) : input);
}

Tensor ReadAny(const Input& input) {
  // A .cfl has no signature, and may start with any bytes.
  const std::string name = Lower(input.name);
  const auto read = name.ends_with(".cfl") || name.ends_with(".cfl.gz")
                        ? +[](const Input& data) { return ReadCfl(Unnamed(data)); }
                        : ReadUncompressed;
  const bool gzipped = input.bytes.starts_with("\x1f\x8b") && !name.ends_with(".cfl");
  Tensor tensor = gzipped ? read(WithBytes(input, Gunzip(input))) : read(input);
  if (!tensor.sparse) input.CountEntries(tensor.shape, tensor.is_complex);
  if (tensor.sparse && !input.options.matrix) return ToDense(tensor, input);
  return tensor;
}

Output Resolve(const std::string& destination, const WriteOptions& options) {
  const size_t colon = destination.rfind(':');
  if (colon == destination.npos || ExtensionOf(destination.substr(0, colon)) != ".mat") {
    return {destination, options.variable, options};
  }
  return {destination.substr(0, colon), destination.substr(colon + 1), options};
}

const Writer* FindWriter(const std::string& path) {
  const std::string extension = ExtensionOf(path);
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

// Runs `action`, and turns what it throws into a status about the file `name`.
template <class Result, class Action>
Result Guard(const std::string& name, Action action) {
  try {
    if constexpr (std::is_void_v<decltype(action())>) {
      action();
      return absl::OkStatus();
    } else {
      return action();
    }
  } catch (const std::runtime_error& error) {
    return absl::InvalidArgumentError(Join(name, ": ", error.what()));
  } catch (const std::bad_alloc&) {
    return absl::InvalidArgumentError(Join(name, ": there is not enough memory for it"));
  }
}

// Finds and opens the file of `FILE` or `FILE:NAME`, and passes it to `read`.
template <class Reader>
auto ReadSource(const std::string& source, const ReadOptions& options, Reader read) {
  std::string path = source, variable;
  // A file's own name may hold a colon, and so may a column's.
  for (size_t colon = source.rfind(':'); !Exists(path) && colon != source.npos && colon > 0;
       colon = source.rfind(':', colon - 1)) {
    if (Exists(source.substr(0, colon))) {
      path = source.substr(0, colon);
      variable = source.substr(colon + 1);
    }
  }
  // BART names a pair of files without an extension.
  if (ExtensionOf(path) == ".hdr") path = fs::path(path).replace_extension(".cfl");
  if (!Exists(path) && Exists(path + ".cfl")) path += ".cfl";
  return Guard<absl::StatusOr<std::invoke_result_t<Reader, Input>>>(path, [&] {
    const FileBytes file(path, options.max_bytes);
    return read({file.bytes(), path, variable, file.mapped() ? path : "", options});
  });
}

}  // namespace

absl::StatusOr<Tensor> Read(const std::string& source, const ReadOptions& options) {
  return ReadSource(source, options, ReadAny);
}

absl::StatusOr<Labels> ReadLabels(const std::string& source, const ReadOptions& options) {
  return ReadSource(source, options,
                    [](const Input& input) { return ReadLabelList(input, ReadAny); });
}

absl::StatusOr<Tensor> Parse(std::string_view bytes, const std::string& name,
                             const ReadOptions& options) {
  return Guard<absl::StatusOr<Tensor>>(name, [&] {
    return ReadAny({bytes, name, "", "", options});
  });
}

absl::Status Write(const std::string& destination, const TensorView& tensor,
                   const WriteOptions& options) {
  const Output output = Resolve(destination, options);
  return Guard<absl::Status>(output.path, [&] {
    Index count = tensor.is_complex ? 2 : 1;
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
