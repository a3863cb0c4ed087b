// Version 5 of MATLAB's .mat, which -v6 and -v7 write: a header, then tagged elements that nest.
// matio is not used, because it takes the type of one part of a sparse matrix for the others, and
// unpacks the whole of a struct before its sizes can be checked.

#include <zlib.h>

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/formats/binary.h"
#include "client/formats/codec.h"
#include "client/formats/sparse.h"

namespace pursuit::formats {
namespace {

constexpr Index kHeaderBytes = 128;
constexpr Index kBlockBytes = 1 << 20;

// The types of elements, and the classes of arrays, by the format's numbers.
enum ElementType { kUint8 = 2, kInt32 = 5, kMatrix = 14, kCompressed = 15 };
enum ArrayClass { kStruct = 2, kSparse = 5, kFirstNumeric = 6, kLastNumeric = 15, kOpaque = 17 };

void Require(bool good) {
  if (!good) Fail("the .mat file is damaged or cut short");
}

// The bytes of one variable, unpacked as they are needed.
class Stream {
 public:
  Stream(std::string_view bytes, bool compressed) : rest_(bytes), compressed_(compressed) {
    if (compressed && inflateInit(&zlib_) != Z_OK) throw std::bad_alloc();
  }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() {
    if (compressed_) inflateEnd(&zlib_);
  }

  Index position() const { return position_; }

  // The bytes stay valid until the next call.
  std::string_view Take(Index count) {
    Require(count <= kBlockBytes);
    const std::string_view bytes = compressed_ ? Inflate(count) : rest_.substr(position_, count);
    Require(std::ssize(bytes) == count);
    position_ += count;
    return bytes;
  }

  void SkipTo(Index position) {
    Require(position >= position_);
    while (position_ < position) Take(std::min(position - position_, kBlockBytes));
  }

  // Reads to the end, where the checksum is compared.
  void Finish() {
    while (compressed_ && !ended_) Inflate(kBlockBytes);
  }

 private:
  std::string_view Inflate(Index count) {
    buffer_.resize(count);
    zlib_.next_out = reinterpret_cast<Bytef*>(buffer_.data());
    zlib_.avail_out = count;
    if (count > 0 && !ended_) {
      zlib_.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(rest_.data()));
      zlib_.avail_in = rest_.size();
      const int outcome = inflate(&zlib_, Z_NO_FLUSH);
      ended_ = outcome == Z_STREAM_END;
      Require(ended_ || outcome == Z_OK);
      rest_.remove_prefix(rest_.size() - zlib_.avail_in);
    }
    return {buffer_.data(), buffer_.size() - zlib_.avail_out};
  }

  std::string_view rest_;
  const bool compressed_;
  bool ended_ = false;
  z_stream zlib_{};
  std::string buffer_;
  Index position_ = 0;
};

struct Element {
  Index type = 0;
  Index bytes = 0;
  // Where the next element starts.
  Index end = 0;
};

// What precedes an array's data.
struct ArrayHeader {
  Index array_class = 0;
  bool is_complex = false;
  bool is_logical = false;
  Shape shape;
  std::string name;
  Index end = 0;
};

class VariableReader {
 public:
  // `bytes` start with the variable's tag.
  VariableReader(std::string_view bytes, const Input& input)
      : input_(input),
        big_endian_(input.bytes[kHeaderBytes - 1] == 'I'),
        stream_(IsCompressed(bytes) ? bytes.substr(8) : bytes, IsCompressed(bytes)),
        header_(ReadHeader()) {}

  const std::string& name() const { return header_.name; }

  // `path` is the variable's name, and then that of a field for each struct on the way.
  Tensor Read(const std::vector<std::string>& path) {
    std::string reached = name();
    for (size_t depth = 1; depth < path.size() || header_.array_class == kStruct; ++depth) {
      const std::string field = depth < path.size() ? path[depth] : "";
      EnterField(reached, field);
      reached += "/" + field;
    }
    if (header_.shape.empty() && header_.array_class == 0) Fail("the array is empty");
    if (header_.array_class < kSparse || header_.array_class > kLastNumeric) {
      Fail("its variable ", reached,
           " is not a numeric array. Save the numbers in it on their own");
    }
    const Element first = NextElement();
    // Octave gives a sparse logical matrix the class of a dense one. Only it has more elements.
    const bool sparse = header_.array_class == kSparse ||
                        (header_.is_logical && first.type == kInt32 && first.end < header_.end);
    Tensor tensor = sparse ? ReadSparse(first) : ReadDense(first);
    stream_.Finish();
    return tensor;
  }

 private:
  bool IsCompressed(std::string_view bytes) const {
    return Unsigned32(bytes, 0, big_endian_) == kCompressed;
  }

  Index TakeWord() { return Unsigned32(stream_.Take(4), 0, big_endian_); }

  // Leaves the stream at the element's data.
  Element NextElement() {
    stream_.SkipTo(next_);
    const Index word = TakeWord();
    // Up to four bytes share their eight with a short tag.
    const bool small = word >> 16 != 0;
    const Index bytes = small ? word >> 16 : TakeWord();
    Require(!small || bytes <= 4);
    next_ = stream_.position() + (small ? 4 : (bytes + 7) / 8 * 8);
    return {word & 0xffff, bytes, next_};
  }

  ArrayHeader ReadHeader() {
    const Element array = NextElement();
    Require(array.type == kMatrix);
    ArrayHeader header{.end = array.end};
    if (array.bytes == 0) return header;
    next_ = stream_.position();
    Require(NextElement().bytes == 8);
    const Index flags = TakeWord();
    header.array_class = flags & 0xff;
    header.is_complex = (flags & 0x800) != 0;
    header.is_logical = (flags & 0x200) != 0;
    if (header.array_class != kOpaque) {
      const Index rank = NextElement().bytes / 4;
      Require(rank >= 1 && rank <= 64);
      for (Index axis = 0; axis < rank; ++axis) header.shape.push_back(TakeWord());
    }
    header.name = stream_.Take(NextElement().bytes);
    header.name.resize(std::min(header.name.find('\0'), header.name.size()));
    return header;
  }

  // Moves from the struct `owner` to its field. Fails with a list of them if there is none such.
  void EnterField(const std::string& owner, const std::string& field) {
    if (header_.array_class != kStruct) Fail(owner, " is not a struct, so leave out /", field);
    if (std::ranges::count(header_.shape, 1) != std::ssize(header_.shape)) {
      Fail(owner, " is an array of ", Describe(header_.shape), " structs. Save one on its own");
    }
    Require(NextElement().bytes == 4);
    const Index length = TakeWord();
    std::vector<std::string> fields;
    for (std::string_view names = stream_.Take(NextElement().bytes); !names.empty();) {
      Require(length > 0 && length <= std::ssize(names));
      fields.emplace_back(names.substr(0, std::min<size_t>(length, names.find('\0'))));
      names.remove_prefix(length);
    }
    if (fields.empty()) Fail(owner, " is a struct with no fields");
    const auto found = std::ranges::find(fields, field);
    if (field.empty() || found == fields.end()) {
      Fail(owner, field.empty() ? " is a struct" : " has no field " + Quote(field),
           ". Pick one of ", absl::StrJoin(fields, ", "), ", as in ", input_.name, ":", owner, "/",
           fields[0]);
    }
    for (auto other = fields.begin(); other != found; ++other) NextElement();
    header_ = ReadHeader();
  }

  // An element may have a narrower type than its array, and each part of one has its own.
  NumberType TypeOf(const Element& element) const {
    constexpr NumberType kTypes[] = {{0},      {'i', 1}, {'u', 1}, {'i', 2}, {'u', 2},
                                     {'i', 4}, {'u', 4}, {'f', 4}, {0},      {'f', 8},
                                     {0},      {0},      {'i', 8}, {'u', 8}};
    Require(element.type < std::ssize(kTypes) && kTypes[element.type].kind != 0);
    return {kTypes[element.type].kind, kTypes[element.type].bytes, big_endian_};
  }

  Index CountOf(const Element& element) const { return element.bytes / TypeOf(element).bytes; }

  // The first `count` numbers of `real`, and of the element after it if they are complex.
  Tensor ReadNumbers(const Element& real, Index count, bool is_complex) {
    Tensor list{.shape = {count}, .is_complex = is_complex};
    if (count == 0) return list;
    const int width = list.width();
    input_.CheckInflatesTo(real.bytes);
    list.values.reserve(input_.CountEntries(list.shape, is_complex) * width);
    for (int part = 0; part < width; ++part) {
      const Element element = part == 0 ? real : NextElement();
      const NumberType type = TypeOf(element);
      Require(CountOf(element) >= count);
      for (Index done = 0, block = 0; done < count; done += block) {
        block = std::min(count - done, kBlockBytes / type.bytes);
        const std::string_view bytes = stream_.Take(block * type.bytes);
        if (part == 0) list.values.resize((done + block) * width);
        DecoderFor(type)(bytes.data(), block, &list.values[done * width + part], width);
      }
    }
    return list;
  }

  std::vector<Index> ReadIndices(const Element& element) {
    return ToIndices(ReadNumbers(element, CountOf(element), /*is_complex=*/false));
  }

  Tensor ReadDense(const Element& real) {
    const Index count = input_.CountEntries(header_.shape, header_.is_complex);
    Require(CountOf(real) == count);
    Tensor tensor = ReadNumbers(real, count, header_.is_complex);
    tensor.shape = header_.shape;
    ToRowMajor(tensor);
    return tensor;
  }

  Tensor ReadSparse(const Element& row_element) {
    const std::vector<Index> rows = ReadIndices(row_element);
    const std::vector<Index> starts = ReadIndices(NextElement());
    const Shape& shape = header_.shape;
    Require(shape.size() == 2 && std::ssize(starts) == shape[1] + 1 && starts.back() >= 0);
    Element real = starts.back() > 0 ? NextElement() : Element{};
    // MATLAB tags the single bytes of a logical matrix as doubles.
    if (header_.is_logical && starts.back() > 0 && CountOf(real) < starts.back())
      real.type = kUint8;
    const Tensor data = ReadNumbers(real, starts.back(), header_.is_complex);
    return FromCompressed(starts, rows, data, /*by_columns=*/true)
        .Build(shape[0], shape[1], input_);
  }

  const Input& input_;
  const bool big_endian_;
  Stream stream_;
  // Where the next element starts.
  Index next_ = 0;
  ArrayHeader header_;
};

}  // namespace

bool LooksLikeMat5(std::string_view bytes) {
  if (std::ssize(bytes) < kHeaderBytes) return false;
  const std::string_view mark = bytes.substr(kHeaderBytes - 4, 4);
  const bool has_version = std::min(mark[0], mark[1]) == 0 && std::max(mark[0], mark[1]) > 0;
  return has_version && (mark.ends_with("IM") || mark.ends_with("MI"));
}

Tensor ReadMat5(const Input& input) {
  const bool big_endian = input.bytes[kHeaderBytes - 1] == 'I';
  std::vector<std::string> names;
  std::vector<std::string_view> variables;
  // Some writers pad the file with zeros.
  for (std::string_view rest = input.bytes.substr(kHeaderBytes);
       rest.find_first_not_of('\0') != rest.npos;) {
    Require(rest.size() >= 8);
    const size_t size = 8 + Unsigned32(rest, 4, big_endian);
    Require(size <= rest.size());
    // MATLAB keeps what its objects hold in a variable with no name.
    if (const VariableReader reader(rest.substr(0, size), input); !reader.name().empty()) {
      names.push_back(reader.name());
      variables.push_back(rest.substr(0, size));
    }
    rest.remove_prefix(size);
  }
  const std::vector<std::string> path = absl::StrSplit(input.variable, '/', absl::SkipEmpty());
  const auto chosen = std::ranges::find(names, input.ChooseVariable(names, path)) - names.begin();
  return VariableReader(variables[chosen], input).Read(path);
}

}  // namespace pursuit::formats
