// NumPy's .npy, versions 1 to 3: a Python dictionary as text, then the raw entries.

#include "client/formats/npy.h"

#include <cstring>
#include <filesystem>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";

struct Header {
  NumberType type;
  bool is_complex = false;
  bool column_major = false;
  Shape shape;
};

// The dictionary's text from the value of `key` on.
std::string_view ValueOf(std::string_view dictionary, std::string_view key) {
  const size_t colon = dictionary.find(':', dictionary.find(key));
  if (colon == dictionary.npos) Fail("the .npy header has no ", key);
  return Trim(dictionary.substr(colon + 1));
}

Header ParseHeader(std::string_view dictionary) {
  Header header;
  std::string_view type = ValueOf(dictionary, "descr");
  if (type.starts_with('[')) Fail("it holds records, not numbers: save a plain numeric array");
  type = type.substr(0, type.find_first_of("'\"", 1));
  const std::optional<Index> bytes = type.size() > 3 ? ParseInteger(type.substr(3)) : std::nullopt;
  if (!bytes || *bytes > 32 || std::string_view("biufc").find(type[2]) == type.npos) {
    Fail("its type ", Quote(type.substr(!type.empty())), " is not numeric: save a numeric array");
  }
  header.is_complex = type[2] == 'c';
  header.type = {.kind = header.is_complex ? 'f' : type[2],
                 .bytes = static_cast<int>(header.is_complex ? *bytes / 2 : *bytes),
                 .big_endian = type[1] == '>'};
  header.column_major = ValueOf(dictionary, "fortran_order").starts_with("True");

  std::string_view sides = ValueOf(dictionary, "shape");
  if (!sides.starts_with('(') || sides.find(')') == sides.npos) Fail("the .npy shape is damaged");
  sides = sides.substr(1, sides.find(')') - 1);
  // Python 2 wrote long integers with an L.
  for (std::string_view word; !(word = TakeWord(sides, ", L")).empty();) {
    const std::optional<Index> side = ParseInteger(word);
    if (!side || *side < 0 || header.shape.size() == 64) Fail("the .npy shape is damaged");
    header.shape.push_back(*side);
  }
  if (header.shape.empty()) header.shape = {1};
  return header;
}

// `size` counts the bytes that are left.
std::string_view Take(const NextBytes& next, Index& size, size_t count) {
  const std::string_view bytes = std::cmp_less(size, count) ? "" : next(count);
  if (bytes.size() != count) Fail("the .npy data is cut short");
  size -= std::ssize(bytes);
  return bytes;
}

Header ReadHeader(const NextBytes& next, Index& size) {
  const auto take = [&](size_t count) { return Take(next, size, count); };
  if (take(kMagic.size()) != kMagic) Fail("it is not a .npy array");
  const int version = static_cast<unsigned char>(take(2)[0]);
  if (version < 1 || version > 3) Fail(".npy version ", version, " is not supported");
  std::uint32_t length = 0;
  const std::string_view length_bytes = take(version == 1 ? 2 : 4);
  std::memcpy(&length, length_bytes.data(), length_bytes.size());
  if (length > 1 << 20) Fail("the .npy header is damaged");
  return ParseHeader(take(length));
}

}  // namespace

std::optional<MappedMatrix> MapMatrix(const std::string& path, bool allow_columns) try {
  // Looking into a pipe would use it up.
  std::error_code ignored;
  if (path == kStandardStream || !std::filesystem::is_regular_file(path, ignored)) return {};
  const auto file = std::make_shared<FileBytes>(path, /*max_bytes=*/0);
  const std::string_view bytes = file->bytes();
  Index left = std::ssize(bytes);
  const Header header =
      ReadHeader([&](size_t count) { return bytes.substr(bytes.size() - left, count); }, left);
  Index needed = header.is_complex ? 16 : 8;
  for (const Index side : header.shape) {
    if (side == 0 || __builtin_mul_overflow(needed, side, &needed)) return {};
  }
  if (header.type.kind != 'f' || header.type.bytes != 8 || header.type.big_endian ||
      needed != left || bytes.size() % sizeof(double) != 0) {
    return {};
  }
  if (header.column_major && (!allow_columns || header.is_complex || header.shape.size() != 2))
    return {};
  return MappedMatrix{header.shape, header.is_complex, bytes.substr(bytes.size() - left), file,
                      header.column_major};
} catch (const FormatError&) {
  return {};
}

Tensor ReadNpyStream(const NextBytes& next, Index size, const Input& input) {
  const Header header = ReadHeader(next, size);
  Tensor tensor{.shape = header.shape, .is_complex = header.is_complex};
  const Decoder decode = DecoderFor(header.type);
  if (std::count(tensor.shape.begin(), tensor.shape.end(), 0) > 0) return tensor;
  const Index count = input.CountEntries(tensor.shape, tensor.is_complex) * tensor.width();
  if (count * header.type.bytes > size) {
    Fail("it is cut short: an array of ", Describe(tensor.shape), " needs ",
         count * header.type.bytes, " bytes, but ", size, " follow the header");
  }
  tensor.values.reserve(count);
  for (Index done = 0; done < count;) {
    const Index block = std::min(count - done, Index{1} << 17);
    tensor.values.resize(done + block);
    // NOLINTNEXTLINE(bugprone-suspicious-stringview-data-usage): `block` gives the length.
    decode(Take(next, size, block * header.type.bytes).data(), block, &tensor.values[done], 1);
    done += block;
  }
  if (size > 0) input.Note("ignored ", size, " bytes after the array");
  if (header.column_major) ToRowMajor(tensor);
  return tensor;
}

Tensor ReadNpy(const Input& input) {
  std::string_view last = input.bytes.substr(0, 0), rest = input.bytes;
  const NextBytes next = [&](size_t count) {
    input.Release(last);
    last = rest.substr(0, count);
    rest.remove_prefix(last.size());
    return last;
  };
  return ReadNpyStream(next, std::ssize(input.bytes), input);
}

void WriteNpy(const Output& output, const TensorView& tensor) {
  std::string dictionary =
      Join("{'descr': '", tensor.is_complex ? "<c16" : "<f8",
           "', 'fortran_order': False, 'shape': (", absl::StrJoin(tensor.shape, ", "), ",), }");
  // The entries start at a multiple of 64 bytes.
  dictionary.append(63 - (kMagic.size() + 4 + dictionary.size()) % 64, ' ') += '\n';
  const std::vector<std::uint16_t> version_and_length = {
      1, static_cast<std::uint16_t>(dictionary.size())};
  AtomicFile file(output.path);
  file.Append(Join(kMagic, AsBytes(version_and_length), dictionary));
  file.Append(AsBytes(tensor.values));
  file.Commit();
}

}  // namespace pursuit::formats
