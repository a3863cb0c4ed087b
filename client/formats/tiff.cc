// TIFF, through libtiff: strips or tiles, integers or floating point, one page or a stack.

#include <tiffio.h>

#include <cstdarg>
#include <cstdio>
#include <memory>

#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/picture.h"

namespace pursuit::formats {
namespace {

class Tiff {
 public:
  Tiff(const char* path, const char* mode) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), Record, &error_);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), Record, nullptr);
    tiff_.reset(TIFFOpenExt(path, mode, options.get()));
    Check(tiff_ != nullptr);
  }

  TIFF* get() const { return tiff_.get(); }

  void Check(bool good) const {
    if (!good) Fail("bad TIFF: ", error_.empty() ? "its layout is not supported" : error_);
  }

  template <class T>
  T Field(ttag_t tag, T fallback = 0) const {
    TIFFGetFieldDefaulted(get(), tag, &fallback);
    return fallback;
  }

 private:
  static int Record(TIFF*, void* error, const char*, const char* format, va_list arguments) {
    char message[256];
    std::vsnprintf(message, sizeof message, format, arguments);
    if (error != nullptr) *static_cast<std::string*>(error) = message;
    return 1;
  }

  std::string error_;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_{nullptr, TIFFClose};
};

// Appends the first `channels` samples of every pixel. A strip is a tile as wide as the picture.
void ReadSamples(const Tiff& tiff, int channels, Tensor& picture, const Input& input) {
  const Index rows = picture.shape[0], columns = picture.shape[1];
  const int bits = picture.bit_depth, stored = tiff.Field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
  const bool tiled = TIFFIsTiled(tiff.get()) != 0;
  const bool planar = tiff.Field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
  const int interleaved = planar ? 1 : stored;
  const Index width = tiled ? tiff.Field<std::uint32_t>(TIFFTAG_TILEWIDTH) : columns;
  const Index height = tiled
                           ? tiff.Field<std::uint32_t>(TIFFTAG_TILELENGTH)
                           : std::min<Index>(rows, tiff.Field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP));
  const int format = tiff.Field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
  tiff.Check(stored >= channels && format <= SAMPLEFORMAT_VOID && bits > 0 &&
             (bits % 8 == 0 || 8 % bits == 0));
  const char kind = format == SAMPLEFORMAT_IEEEFP ? 'f' : format == SAMPLEFORMAT_INT ? 'i' : 'u';
  const Decoder decode = bits < 8 ? nullptr : DecoderFor({kind, bits / 8});
  input.CountEntries({height, width, interleaved}, /*is_complex=*/false);
  const Index row_bytes = (width * interleaved * bits + 7) / 8;
  // Left uninitialised, it takes no memory until the file has really filled it.
  const auto block = std::make_unique_for_overwrite<char[]>(height * row_bytes);
  std::vector<double> line;

  for (Index top = 0; top < rows; top += height) {
    const Index used = std::min(height, rows - top), wanted = used * row_bytes;
    for (int plane = 0; plane < (planar ? channels : 1); ++plane) {
      for (Index left = 0; left < columns; left += width) {
        TIFF* file = tiff.get();
        tiff.Check(wanted ==
                   (tiled ? TIFFReadEncodedTile(file, TIFFComputeTile(file, left, top, 0, plane),
                                                block.get(), wanted)
                          : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, top, plane),
                                                 block.get(), wanted)));
        picture.values.resize((top + used) * columns * channels);
        line.resize(width * interleaved);
        for (Index row = 0; row < used; ++row) {
          const char* from = &block[row * row_bytes];
          if (decode != nullptr) {
            decode(from, std::ssize(line), line.data(), 1);
          } else {
            for (Index i = 0; i < std::ssize(line); ++i) line[i] = PackedSample(from, i, bits);
          }
          double* to = &picture.values[((top + row) * columns + left) * channels + plane];
          for (Index column = 0; column < std::min(width, columns - left); ++column) {
            std::copy_n(&line[column * interleaved], planar ? 1 : channels, to + column * channels);
          }
        }
      }
    }
  }
  if (stored > channels) input.Note("ignored ", stored - channels, " extra channel, such as alpha");
}

void ApplyPalette(const Tiff& tiff, Tensor& picture) {
  std::uint16_t* maps[3] = {};
  tiff.Check(picture.bit_depth <= 16 &&
             tiff.Field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_UINT &&
             TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, &maps[0], &maps[1], &maps[2]) == 1);
  std::vector<double>& values = picture.values;
  const size_t pixels = values.size();
  values.resize(3 * pixels);
  for (size_t i = pixels; i-- > 0;) {
    const auto index = static_cast<size_t>(values[i]);
    for (int channel = 0; channel < 3; ++channel)
      values[3 * i + channel] = maps[channel][index] >> 8;
  }
  picture.bit_depth = 8;
  DropUnusedColour(picture);
}

Tensor ReadPage(const Tiff& tiff, const Input& input) {
  int meaning = tiff.Field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (meaning == PHOTOMETRIC_YCBCR &&
      tiff.Field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
    TIFFSetField(tiff.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    meaning = PHOTOMETRIC_RGB;
  }
  if (meaning > PHOTOMETRIC_PALETTE) Fail("the TIFF is neither grey nor RGB: convert it to either");
  if (meaning == PHOTOMETRIC_MINISWHITE)
    input.Note("0 is white in this picture, and was kept as 0");
  if (tiff.Field<std::uint16_t>(TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT) {
    input.Note("ignored the orientation tag: rows and columns are as stored");
  }
  Tensor picture = StartPicture(
      tiff.Field<std::uint32_t>(TIFFTAG_IMAGELENGTH), tiff.Field<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
      meaning >= PHOTOMETRIC_RGB, tiff.Field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE), input);
  ReadSamples(tiff, meaning == PHOTOMETRIC_RGB ? 3 : 1, picture, input);
  if (meaning == PHOTOMETRIC_PALETTE) ApplyPalette(tiff, picture);
  return picture;
}

}  // namespace

Tensor ReadTiff(const Input& input) {
  const InputPath path(input);
  const Tiff tiff(path.c_str(), "rm");
  Tensor stack = ReadPage(tiff, input);
  Index pages = 1;
  while (TIFFLastDirectory(tiff.get()) == 0) {
    tiff.Check(TIFFReadDirectory(tiff.get()) == 1);
    if ((tiff.Field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0) continue;
    const Tensor page = ReadPage(tiff, input);
    if (page.shape != stack.shape) {
      Fail("page ", pages + 1, " is ", Describe(page.shape), ", but page 1 is ",
           Describe(stack.shape));
    }
    input.CountEntries({++pages, std::ssize(page.values)}, /*is_complex=*/false);
    stack.values.insert(stack.values.end(), page.values.begin(), page.values.end());
  }
  if (pages > 1) stack.shape.insert(stack.shape.begin(), pages);
  return stack;
}

void WriteTiff(const Output& output, const TensorView& tensor) {
  const int bit_depth = output.options.bit_depth == 0 ? 32 : output.options.bit_depth;
  Raster raster = Rasterise(tensor, bit_depth, /*big_endian=*/false, output);
  AtomicFile draft(output.path);
  {
    // Past 4 GiB it has to be a BigTIFF.
    const Tiff tiff(draft.draft_path(), raster.bytes.size() < 4'000'000'000 ? "w" : "w8");
    const auto set = [&](ttag_t tag, std::uint32_t value) { TIFFSetField(tiff.get(), tag, value); };
    set(TIFFTAG_IMAGELENGTH, raster.rows);
    set(TIFFTAG_IMAGEWIDTH, raster.columns);
    set(TIFFTAG_SAMPLESPERPIXEL, raster.channels);
    set(TIFFTAG_BITSPERSAMPLE, bit_depth);
    set(TIFFTAG_SAMPLEFORMAT, bit_depth > 16 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
    set(TIFFTAG_PHOTOMETRIC, raster.channels == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
    set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
    set(TIFFTAG_ROWSPERSTRIP, TIFFDefaultStripSize(tiff.get(), 0));
    for (Index row = 0; row < raster.rows; ++row) {
      tiff.Check(TIFFWriteScanline(tiff.get(), &raster.bytes[row * raster.row_bytes()], row, 0) ==
                 1);
    }
    tiff.Check(TIFFFlush(tiff.get()) == 1);
  }
  draft.Commit();
}

}  // namespace pursuit::formats
