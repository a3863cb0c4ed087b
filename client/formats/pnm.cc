// Netpbm's PGM and PPM, plain and raw.

#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/picture.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

constexpr std::string_view kBlanks = " \t\r\n\v\f";

// Skips blanks and comments, and takes a number.
Index TakeNumber(std::string_view& rest, const char* what, Index most) {
  const auto skip_to = [&](size_t place) { rest.remove_prefix(std::min(place, rest.size())); };
  for (skip_to(rest.find_first_not_of(kBlanks)); rest.starts_with('#');) {
    skip_to(rest.find_first_of("\r\n"));
    skip_to(rest.find_first_not_of(kBlanks));
  }
  const std::string_view word = TakeWord(rest, " \t\r\n\v\f#");
  const std::optional<Index> value = ParseInteger(word);
  if (!value || *value < 0 || *value > most) {
    Fail("expected the picture's ", what, ", at most ", most, ", but found ", Quote(word));
  }
  return *value;
}

}  // namespace

Tensor ReadPnm(const Input& input) {
  const char kind = input.bytes[1];
  const bool colour = kind == '3' || kind == '6', raw = kind >= '5';
  std::string_view rest = input.bytes.substr(2);
  const Index columns = TakeNumber(rest, "width", 1 << 30);
  const Index rows = TakeNumber(rest, "height", 1 << 30);
  const Index top = TakeNumber(rest, "largest value", 65535);
  const NumberType type{'u', top > 255 ? 2 : 1, /*big_endian=*/true};
  const Index count = rows * columns * (colour ? 3 : 1);
  if (count * (raw ? type.bytes : 1) >= std::ssize(rest)) {
    Fail("it is cut short for a picture of ", rows, "x", columns);
  }
  Tensor picture = StartPicture({rows, columns}, colour, 8 * type.bytes, input);
  picture.values.resize(count);
  if (raw) {
    // One blank ends the header, but Windows may have made it two.
    rest.remove_prefix(rest.starts_with("\r\n") && std::ssize(rest) == count * type.bytes + 2 ? 2
                                                                                              : 1);
    DecoderFor(type)(rest.data(), count, picture.values.data(), 1);
    rest.remove_prefix(count * type.bytes);
  } else {
    for (double& value : picture.values) value = TakeNumber(rest, "next sample", top);
  }
  if (!Trim(rest).empty()) input.Note("ignored ", rest.size(), " bytes after the picture");
  return picture;
}

void WritePnm(const Output& output, const TensorView& tensor) {
  const Raster raster =
      Rasterise(tensor, output.options.bit_depth, RasterFormat::kSinglePage, output);
  AtomicFile file(output.path);
  file.Append(Join(raster.channels == 3 ? "P6\n" : "P5\n", raster.columns, " ", raster.rows, "\n",
                   (1 << raster.bit_depth) - 1, "\n"));
  file.Append(raster.bytes);
  file.Commit();
}

}  // namespace pursuit::formats
