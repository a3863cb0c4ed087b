// JPEG, through libjpeg. The picture is turned as its Exif orientation says.

#include <cstdio>  // jpeglib.h needs it first.
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on
#include <libexif/exif-data.h>

#include <cmath>
#include <memory>

#include "absl/cleanup/cleanup.h"
#include "client/formats/picture.h"

namespace pursuit::formats {
namespace {

using namespace std::string_view_literals;

// Each scan of a progressive file passes over the whole picture. Encoders write about ten.
constexpr int kMaxScans = 500;

// libjpeg asks only that this never returns, and keeps all its memory in its own structures.
[[noreturn]] void OnError(j_common_ptr jpeg) {
  char message[JMSG_LENGTH_MAX];
  jpeg->err->format_message(jpeg, message);
  Fail("bad JPEG: ", message);
}

// After most warnings libjpeg goes on, and makes up the pixels that it lacks.
void OnMessage(j_common_ptr jpeg, int level) {
  const int code = jpeg->err->msg_code;
  if (level >= 0 || code == JWRN_JFIF_MAJOR || code == JWRN_NOT_SEQUENTIAL) return;
  if (code != JWRN_EXTRANEOUS_DATA) OnError(jpeg);
  ++jpeg->err->num_warnings;
}

void OnProgress(j_common_ptr jpeg) {
  if (reinterpret_cast<j_decompress_ptr>(jpeg)->input_scan_number > kMaxScans) {
    Fail("the JPEG has more than the limit of ", kMaxScans, " scans: save it again");
  }
}

// Exif's number for how the picture is stored, from 1, which is upright, to 8.
int OrientationOf(const jpeg_decompress_struct& jpeg) {
  for (jpeg_saved_marker_ptr marker = jpeg.marker_list; marker != nullptr; marker = marker->next) {
    const std::string_view bytes(reinterpret_cast<char*>(marker->data), marker->data_length);
    if (!bytes.starts_with("Exif\0\0"sv)) continue;
    const std::unique_ptr<ExifData, decltype(&exif_data_unref)> exif(
        exif_data_new_from_data(marker->data, marker->data_length), exif_data_unref);
    if (!exif) throw std::bad_alloc();
    const ExifEntry* entry = exif_content_get_entry(exif->ifd[EXIF_IFD_0], EXIF_TAG_ORIENTATION);
    if (entry == nullptr || entry->format != EXIF_FORMAT_SHORT || entry->size < 2) continue;
    const int orientation = exif_get_short(entry->data, exif_data_get_byte_order(exif.get()));
    if (orientation >= 1 && orientation <= 8) return orientation;
  }
  return 1;
}

void TurnUpright(int orientation, Tensor& picture) {
  const bool transposed = orientation >= 5;
  const bool last_row_first =
      orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
  const bool last_column_first = orientation == 2 || orientation == 3 || orientation >= 7;
  const Index rows = picture.shape[0], columns = picture.shape[1];
  const int channels = picture.colour ? 3 : 1;
  std::vector<double> upright(picture.values.size());
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column) {
      const Index i = last_row_first ? rows - 1 - row : row;
      const Index j = last_column_first ? columns - 1 - column : column;
      std::copy_n(&picture.values[(row * columns + column) * channels], channels,
                  &upright[(transposed ? j * rows + i : i * columns + j) * channels]);
    }
  }
  picture.values = std::move(upright);
  if (transposed) std::swap(picture.shape[0], picture.shape[1]);
}

// Adobe's programs, and the others after them, store each ink inverted.
void AppendInksAsRgb(const std::vector<JSAMPLE>& line, std::vector<double>& values) {
  for (size_t i = 0; i < line.size(); i += 4) {
    for (int ink = 0; ink < 3; ++ink) {
      values.push_back(std::round(line[i + ink] * line[i + 3] / 255.0));
    }
  }
}

}  // namespace

Tensor ReadJpeg(const Input& input) {
  jpeg_error_mgr errors{};
  jpeg_progress_mgr progress{.progress_monitor = OnProgress};
  jpeg_decompress_struct jpeg{.err = jpeg_std_error(&errors)};
  errors.error_exit = OnError;
  errors.emit_message = OnMessage;
  const absl::Cleanup destroy = [&] { jpeg_destroy_decompress(&jpeg); };
  jpeg_create_decompress(&jpeg);
  jpeg.progress = &progress;
  jpeg_mem_src(&jpeg, reinterpret_cast<const unsigned char*>(input.bytes.data()),
               input.bytes.size());
  jpeg_save_markers(&jpeg, JPEG_APP0 + 1, 0xffff);
  jpeg_read_header(&jpeg, TRUE);
  if (jpeg.out_color_space == JCS_UNKNOWN) {
    Fail("the JPEG has ", jpeg.num_components, " channels: convert it to grey or RGB");
  }
  const Index rows = jpeg.image_height, columns = jpeg.image_width;
  const bool colour = jpeg.out_color_space != JCS_GRAYSCALE;
  const bool inks = jpeg.out_color_space == JCS_CMYK;
  // A Huffman code takes at least a bit for each 64 pixels, so it packs less than deflate can.
  if (jpeg.arith_code == FALSE) input.CheckInflatesTo(rows * columns);
  Tensor picture = StartPicture({rows, columns}, colour, 8, input);
  const int orientation = OrientationOf(jpeg);

  jpeg_start_decompress(&jpeg);
  std::vector<JSAMPLE> line(columns * jpeg.output_components);
  for (JSAMPROW start = line.data(); jpeg.output_scanline < rows;) {
    jpeg_read_scanlines(&jpeg, &start, 1);
    if (inks) {
      AppendInksAsRgb(line, picture.values);
    } else {
      picture.values.insert(picture.values.end(), line.begin(), line.end());
    }
  }
  jpeg_finish_decompress(&jpeg);
  if (errors.num_warnings > 0) input.Note("ignored stray bytes in the JPEG, which may be damaged");
  if (inks) input.Note("converted CMYK to RGB, without a colour profile");
  if (orientation != 1) TurnUpright(orientation, picture);
  return picture;
}

}  // namespace pursuit::formats
