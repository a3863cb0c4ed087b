// Finds a source's file, tells its format, and passes it to that format's reader.

#include <filesystem>

#include "absl/strings/ascii.h"
#include "client/formats/codec.h"
#include "client/formats/file.h"
#include "client/formats/formats.h"
#include "client/formats/sparse.h"
#include "client/formats/text.h"
#include "client/formats/workbook.h"
#include "client/formats/zip.h"

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

// Files that people try, and what to do instead.
constexpr std::pair<std::string_view, std::string_view> kUnsupported[] = {
    {"GIF8", "it is a GIF: convert it to PNG or TIFF"},
    {"\xd0\xcf\x11\xe0",
     "it is an .xls workbook, or one with a password: save it as .xlsx without one, or as CSV"},
    {"BZh", "it is compressed with bzip2: unpack it, or use gzip"},
    {"\xfd\x37zXZ", "it is compressed with xz: unpack it, or use gzip"},
    {"\x28\xb5\x2f\xfd", "it is compressed with zstd: unpack it, or use gzip"},
    {"# Created by Octave", "it is in Octave's own format: save it with -v7"},
    {"MATLAB 5.", "the .mat file is damaged or cut short"},
    {"MATLAB 7.", "the .mat file is damaged or cut short"},
    {"Octave-1-", "it is in Octave's own format: save it with -v7"},
};

bool Exists(const std::string& path) {
  std::error_code ignored;
  return path == kStandardStream || fs::exists(path, ignored);
}

// The extension of the file that is read, less any ".gz".
std::string InnerExtension(const Input& input) {
  const std::string extension = ExtensionOf(input.name);
  return extension == ".gz" ? ExtensionOf(fs::path(input.name).stem()) : extension;
}

using Reader = Tensor (*)(const Input&);

// For the formats that hold a single array.
template <Reader kRead>
Tensor Unnamed(const Input& input) {
  if (!input.variable.empty()) Fail("it holds a single array, so leave out :", input.variable);
  return kRead(input);
}

bool LooksLikePnm(std::string_view bytes) {
  if (bytes.size() < 3 || bytes[0] != 'P' || "2356"sv.find(bytes[1]) == bytes.npos) return false;
  // A table's first column could be called P2.
  const std::string_view next = Trim(bytes.substr(2, 64));
  return absl::ascii_isspace(bytes[2]) && !next.empty() &&
         (next[0] == '#' || absl::ascii_isdigit(next[0]));
}

// Null for what may be text.
Reader FindBinaryReader(const Input& input) {
  const std::string_view bytes = input.bytes;
  // A .cfl has no signature, and may start with any bytes.
  if (InnerExtension(input) == ".cfl") return Unnamed<ReadCfl>;
  if (bytes.empty()) Fail("it is empty");
  if (InnerExtension(input) == ".hdr") {
    Fail("it is a header, with no BART .cfl beside it. If it belongs to an .img, of NIfTI or ",
         "Analyze, save the pair as one .nii");
  }
  if (bytes.starts_with("\x93NUMPY")) return Unnamed<ReadNpy>;
  if (LooksLikeNifti(bytes)) return Unnamed<ReadNifti>;
  if (LooksLikeZip(bytes)) return ReadNpz;
  if (bytes.starts_with("\x89PNG")) return Unnamed<ReadPng>;
  if (bytes.starts_with("\xff\xd8\xff")) return Unnamed<ReadJpeg>;
  for (const std::string_view mark : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (bytes.starts_with(mark)) return Unnamed<ReadTiff>;
  }
  if (LooksLikeMat5(bytes)) return LooksLikeHdf5(bytes) ? ReadMat73 : ReadMat5;
  if (LooksLikePnm(bytes)) return Unnamed<ReadPnm>;
  if (LooksLikeHdf5(bytes)) return ReadHdf5;
  if (LooksLikeMat4(bytes)) return ReadMat4;
  for (const auto& [mark, advice] : kUnsupported) {
    if (bytes.starts_with(mark)) Fail(advice);
  }
  return nullptr;
}

// Null for a table.
Reader FindTextReader(const Input& input) {
  const std::string_view start = input.bytes.substr(0, 1024);
  if (const size_t zero = start.find('\0'); zero != start.npos) {
    Fail("its format is not known, and it is not text, since byte ", zero + 1, " is NUL. ",
         "Use .npy, .npz, .mat, HDF5, .cfl, NIfTI, Matrix Market, LIBSVM, ",
         "PNG, TIFF, JPEG, PGM, .xlsx or a text table");
  }
  if (LooksLikeMatrixMarket(start)) return Unnamed<ReadMatrixMarket>;
  // Without its banner it would pass for a table of three columns.
  if (InnerExtension(input) == ".mtx") Fail("line 1: the %%MatrixMarket banner is missing");
  return LooksLikeLibsvm(input.bytes) ? ReadLibsvm : nullptr;
}

// Unpacks and decodes the file. Then calls on_table(input) for a text table or a sheet, and
// on_array(reader, input) for any other format.
template <class OnTable, class OnArray>
auto Dispatch(const Input& file, OnTable on_table, OnArray on_array) {
  const bool gzipped = file.bytes.starts_with("\x1f\x8b") && ExtensionOf(file.name) != ".cfl";
  const std::string unpacked = gzipped ? Gunzip(file) : "";
  const Input input = gzipped ? file.WithBytes(unpacked) : file;
  if (const Reader reader = FindBinaryReader(input)) {
    if (reader != ReadNpz || !IsWorkbook(input)) return on_array(reader, input);
    const Sheet sheet = ReadSheet(input);
    return on_table(sheet.AsInput());
  }
  const std::optional<std::string> decoded = DecodeWideText(input.bytes);
  Input text = decoded ? input.WithBytes(*decoded) : input;
  while (text.bytes.starts_with("\xef\xbb\xbf")) text.bytes.remove_prefix(3);
  if (text.bytes.ends_with('\x1a')) text.bytes.remove_suffix(1);  // DOS's end of file.
  const Reader reader = FindTextReader(text);
  return reader != nullptr ? on_array(reader, text) : on_table(text);
}

Tensor ReadWith(Reader reader, const Input& input) {
  Tensor tensor = reader(input);
  if (!tensor.sparse) input.CountEntries(tensor.shape, tensor.is_complex);
  if (tensor.sparse && !input.options.matrix) return ToDense(tensor, input);
  return tensor;
}

Tensor ReadAny(const Input& file) {
  const auto on_array = [](Reader reader, const Input& input) {
    if (!input.options.columns.use.empty() || !input.options.columns.drop.empty()) {
      Fail("it is not a text table or a workbook, so its columns have no names to use or drop");
    }
    return ReadWith(reader, input);
  };
  return Dispatch(
      file, [](const Input& table) { return ReadWith(ReadTable, table); }, on_array);
}

Labels ReadAnyLabels(const Input& file) {
  return Dispatch(file, LabelsFromText, [](Reader reader, const Input& input) {
    std::optional<Labels> names = LabelsFromNpyStrings(input);
    return names ? *std::move(names) : LabelsFromNumbers(ReadWith(reader, input));
  });
}

struct Location {
  std::string path;
  std::string variable;
};

// Splits `FILE` or `FILE:NAME`.
Location Locate(const std::string& source) {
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
  if (ExtensionOf(path) == ".hdr") {
    const std::string data = fs::path(path).replace_extension(".cfl");
    if (Exists(data)) path = data;
  }
  if (!Exists(path) && Exists(path + ".cfl")) path += ".cfl";
  return {path, variable};
}

// Finds and opens the source's file, and passes it to `read`. Of the sources that are taken, that
// sees only those in the same file, and only what follows their colons.
template <class Result>
absl::StatusOr<Result> ReadSource(const std::string& source, const ReadOptions& given,
                                  Result (*read)(const Input&)) {
  const Location own = Locate(source);
  ReadOptions options = given;
  options.columns.taken.clear();
  for (const std::string& taken : given.columns.taken) {
    const Location other = Locate(taken);
    std::error_code ignored;
    if (!other.variable.empty() && fs::equivalent(own.path, other.path, ignored)) {
      options.columns.taken.push_back(other.variable);
    }
  }
  return Guard<absl::StatusOr<Result>>(own.path, [&] {
    const FileBytes file(own.path, options.max_bytes);
    return read({file.bytes(), own.path, own.variable, file.mapped() ? own.path : "", options});
  });
}

}  // namespace

absl::StatusOr<Tensor> Read(const std::string& source, const ReadOptions& options) {
  return ReadSource(source, options, ReadAny);
}

absl::StatusOr<Labels> ReadLabels(const std::string& source, const ReadOptions& options) {
  return ReadSource(source, options, ReadAnyLabels);
}

absl::StatusOr<Tensor> Parse(std::string_view bytes, const std::string& name,
                             const ReadOptions& options) {
  return Guard<absl::StatusOr<Tensor>>(name, [&] {
    return ReadAny({bytes, name, "", "", options});
  });
}

}  // namespace pursuit::formats
