// PNG, through libpng. Samples are never scaled or gamma-corrected.

#include <png.h>

#include <cstring>

#include "absl/cleanup/cleanup.h"
#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/picture.h"

namespace pursuit::formats {
namespace {

using namespace std::string_view_literals;

// libpng asks only that this never returns, and keeps all its memory in its own structures.
[[noreturn]] void OnError(png_structp, png_const_charp message) { Fail("bad PNG: ", message); }
void OnWarning(png_structp, png_const_charp) {}

}  // namespace

Tensor ReadPng(const Input& input) {
  png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, nullptr, OnError, OnWarning);
  png_infop info = png_create_info_struct(png);
  const absl::Cleanup destroy = [&] { png_destroy_read_struct(&png, &info, nullptr); };
  if (info == nullptr) throw std::bad_alloc();
  std::string_view rest = input.bytes;
  png_set_read_fn(png, &rest, [](png_structp reader, png_bytep to, size_t count) {
    auto& from = *static_cast<std::string_view*>(png_get_io_ptr(reader));
    if (from.size() < count) Fail("the PNG is cut short");
    std::memcpy(to, from.data(), count);
    from.remove_prefix(count);
  });
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  png_read_info(png, info);

  const Index rows = png_get_image_height(png, info), columns = png_get_image_width(png, info);
  const int kind = png_get_color_type(png, info);
  const bool colour = (kind & PNG_COLOR_MASK_COLOR) != 0, palette = kind == PNG_COLOR_TYPE_PALETTE;
  input.CountEntries({rows, columns}, /*is_complex=*/false);
  input.CheckInflatesTo(rows * static_cast<Index>(png_get_rowbytes(png, info)));
  Tensor picture =
      StartPicture({rows, columns}, colour, palette ? 8 : png_get_bit_depth(png, info), input);
  if (palette) png_set_palette_to_rgb(png);
  if ((kind & PNG_COLOR_MASK_ALPHA) != 0) input.Note("ignored the alpha channel");
  if (input.bytes.substr(0, input.bytes.size() - rest.size()).find("\0\0\0\bacTL"sv) != rest.npos) {
    input.Note("read only the first frame of the animation");
  }
  png_set_strip_alpha(png);
  png_set_packing(png);
  png_set_interlace_handling(png);
  png_read_update_info(png, info);

  const size_t row_bytes = png_get_rowbytes(png, info);
  std::string samples(rows * row_bytes, '\0');
  std::vector<png_bytep> starts(rows);
  for (Index row = 0; row < rows; ++row) {
    starts[row] = reinterpret_cast<png_bytep>(&samples[row * row_bytes]);
  }
  png_read_image(png, starts.data());
  const NumberType type{'u', picture.bit_depth == 16 ? 2 : 1, /*big_endian=*/true};
  picture.values.resize(samples.size() / type.bytes);
  DecoderFor(type)(samples.data(), std::ssize(picture.values), picture.values.data(), 1);
  if (palette) DropUnusedColour(picture);
  return picture;
}

void WritePng(const Output& output, const TensorView& tensor) {
  const Raster raster =
      Rasterise(tensor, output.options.bit_depth, RasterFormat::kSinglePage, output);
  AtomicFile file(output.path);
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, OnError, OnWarning);
  png_infop info = png_create_info_struct(png);
  const absl::Cleanup destroy = [&] { png_destroy_write_struct(&png, &info); };
  if (info == nullptr) throw std::bad_alloc();
  const auto append = [](png_structp writer, png_bytep bytes, size_t count) {
    static_cast<AtomicFile*>(png_get_io_ptr(writer))->Append(AsBytes(std::span(bytes, count)));
  };
  png_set_write_fn(png, &file, append, [](png_structp) {});
  png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
  png_set_IHDR(png, info, raster.columns, raster.rows, raster.bit_depth,
               raster.channels == 3 ? PNG_COLOR_TYPE_RGB : PNG_COLOR_TYPE_GRAY, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  png_write_info(png, info);
  for (Index row = 0; row < raster.rows; ++row) {
    png_write_row(png, reinterpret_cast<png_const_bytep>(&raster.bytes[row * raster.row_bytes()]));
  }
  png_write_end(png, info);
  file.Commit();
}

}  // namespace pursuit::formats
