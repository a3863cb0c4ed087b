// The samples of one TIFF directory: strips or tiles, integers or floating point, or a palette.

#include <algorithm>
#include <span>

#include "client/formats/binary.h"
#include "client/formats/picture.h"
#include "client/formats/tiff_file.h"

namespace pursuit::formats {
namespace {

// Reads a directory block by block. A block is a tile, or a strip, which is as wide as the picture.
class BlockReader {
 public:
  // Keeps the first `channels` samples of every pixel.
  BlockReader(const Tiff& tiff, Index pages, int channels, const Input& input)
      : tiff_(tiff),
        input_(input),
        pages_(pages),
        rows_(PageSize(tiff)[0]),
        columns_(PageSize(tiff)[1]),
        channels_(channels),
        bits_(tiff.Field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)),
        tiled_(TIFFIsTiled(tiff.get()) != 0),
        depth_(tiled_ ? tiff.Field<std::uint32_t>(TIFFTAG_TILEDEPTH, 1) : 1),
        height_(tiled_ ? tiff.Field<std::uint32_t>(TIFFTAG_TILELENGTH)
                       : std::min<Index>(rows_, tiff.Field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP))),
        width_(tiled_ ? tiff.Field<std::uint32_t>(TIFFTAG_TILEWIDTH) : columns_) {
    const int stored = tiff.Field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    tiff.Check(stored >= channels);
    if (stored > channels) {
      input.Note("ignored ", stored - channels, " extra channel, such as alpha");
    }
    planar_ =
        stored > 1 && tiff.Field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    interleaved_ = planar_ ? 1 : stored;
    input.CountEntries({depth_, height_, width_, interleaved_}, /*is_complex=*/false);
    row_bytes_ = (width_ * interleaved_ * bits_ + 7) / 8;
    if (pages > 1 && (!tiled_ || pages != tiff.Field<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1))) {
      FindUnlistedPages();
    }
    ChooseDecoder();
    // Left uninitialised, it takes no memory until the file has really filled it.
    block_ = std::make_unique_for_overwrite<char[]>(depth_ * height_ * row_bytes_);
  }

  void ReadInto(std::vector<double>& values) {
    for (Index front = 0; front < pages_; front += depth_) {
      const Index pages = std::min(depth_, pages_ - front);
      for (Index top = 0; top < rows_; top += height_) {
        const Index rows = std::min(height_, rows_ - top);
        for (int plane = 0; plane < (planar_ ? channels_ : 1); ++plane) {
          for (Index left = 0; left < columns_; left += width_) {
            const char* block =
                ReadBlock(front, top, left, plane, ((pages - 1) * height_ + rows) * row_bytes_);
            values.resize(((front + pages - 1) * rows_ + top + rows) * columns_ * channels_);
            for (Index i = 0; i < pages * rows; ++i) {
              const Index page = i / rows, row = i % rows;
              const Index pixel = ((front + page) * rows_ + top + row) * columns_ + left;
              CopyRow(block + (page * height_ + row) * row_bytes_,
                      std::min(width_, columns_ - left), &values[pixel * channels_ + plane]);
            }
          }
        }
      }
    }
  }

 private:
  // libtiff knows the strips of the first page only. The others follow them in the file.
  void FindUnlistedPages() {
    TIFF* file = tiff_.get();
    const std::uint64_t start = TIFFGetStrileOffset(file, 0);
    bool plain = !tiled_ && !planar_ &&
                 tiff_.Field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE &&
                 tiff_.Field<std::uint16_t>(TIFFTAG_FILLORDER) == FILLORDER_MSB2LSB;
    for (Index strip = 1; plain && strip * height_ < rows_; ++strip) {
      plain = TIFFGetStrileOffset(file, strip) == start + strip * height_ * row_bytes_;
    }
    if (!plain) {
      Fail("its ", pages_, " pages share one directory, but are compressed or scattered: save ",
           "them with a directory each");
    }
    unlisted_ = input_.bytes.substr(std::min<size_t>(start, input_.bytes.size()));
    if (const Index whole = std::ssize(unlisted_) / row_bytes_ / rows_; whole < pages_) {
      Fail("it is cut short: it claims ", pages_, " pages, but has room for ", whole);
    }
  }

  void ChooseDecoder() {
    const int format = tiff_.Field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const char kind = format == SAMPLEFORMAT_IEEEFP ? 'f' : format == SAMPLEFORMAT_INT ? 'i' : 'u';
    const bool packed = kind == 'u' && bits_ > 0 && bits_ < 16 && bits_ != 8;
    if (format > SAMPLEFORMAT_VOID) Fail("the TIFF's samples are complex: save them as .npy");
    if (!packed && (bits_ % 8 != 0 || bits_ > 64)) {
      Fail("the TIFF's samples have ", bits_, " bits: save it with 8, 16, 32 or 64");
    }
    const bool swapped = !unlisted_.empty() && TIFFIsByteSwapped(tiff_.get()) != 0;
    if (!packed) decode_ = DecoderFor({kind, bits_ / 8, swapped});
  }

  const char* ReadBlock(Index page, Index top, Index left, int plane, Index bytes) {
    if (!unlisted_.empty()) return &unlisted_[(page * rows_ + top) * row_bytes_];
    TIFF* file = tiff_.get();
    if (depth_ > 1) return ReadDeepTile(TIFFComputeTile(file, left, top, page, plane), bytes);
    const Index got =
        tiled_
            ? TIFFReadEncodedTile(file, TIFFComputeTile(file, left, top, page, plane), block_.get(),
                                  bytes)
            : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, top, plane), block_.get(), bytes);
    tiff_.Check(got == bytes);
    return block_.get();
  }

  // TIFFReadEncodedTile stops after a tile's first page.
  const char* ReadDeepTile(std::uint32_t tile, Index bytes) {
    TIFF* file = tiff_.get();
    const size_t start = std::min<size_t>(TIFFGetStrileOffset(file, tile), input_.bytes.size());
    std::string packed(input_.bytes.substr(start, TIFFGetStrileByteCount(file, tile)));
    tiff_.Check(!packed.empty() &&
                TIFFReadFromUserBuffer(file, tile, packed.data(), std::ssize(packed), block_.get(),
                                       bytes) == 1);
    return block_.get();
  }

  void CopyRow(const char* from, Index pixels, double* to) {
    line_.resize(pixels * interleaved_);
    if (decode_ != nullptr) {
      decode_(from, std::ssize(line_), line_.data(), 1);
    } else {
      for (Index i = 0; i < std::ssize(line_); ++i) line_[i] = PackedSample(from, i);
    }
    for (Index pixel = 0; pixel < pixels; ++pixel) {
      std::copy_n(&line_[pixel * interleaved_], planar_ ? 1 : channels_, to + pixel * channels_);
    }
  }

  // Sample `i` of a row whose samples are no whole bytes. The highest bit comes first.
  int PackedSample(const char* row, Index i) const {
    int sample = 0;
    for (Index bit = i * bits_; bit < (i + 1) * bits_; ++bit) {
      sample = sample << 1 | (static_cast<unsigned char>(row[bit / 8]) >> (7 - bit % 8) & 1);
    }
    return sample;
  }

  const Tiff& tiff_;
  const Input& input_;
  const Index pages_, rows_, columns_;
  const int channels_, bits_;
  const bool tiled_;
  // The pages, rows and columns of a block.
  const Index depth_, height_, width_;
  bool planar_ = false;
  int interleaved_ = 1;
  Index row_bytes_ = 0;
  // Null for packed samples.
  Decoder decode_ = nullptr;
  // The samples of all pages, if they are taken from the file itself.
  std::string_view unlisted_;
  std::unique_ptr<char[]> block_;
  std::vector<double> line_;
};

void ApplyPalette(const Tiff& tiff, Tensor& picture) {
  std::uint16_t* maps[3] = {};
  tiff.Check(picture.bit_depth <= 16 &&
             tiff.Field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT) == SAMPLEFORMAT_UINT &&
             TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, &maps[0], &maps[1], &maps[2]) == 1);
  // Entries have 16 bits. Writers store an 8-bit colour times 257, times 256, or as it is.
  bool small = true, times_256 = true, times_257 = true;
  for (const std::uint16_t* map : maps) {
    for (const int entry : std::span(map, size_t{1} << picture.bit_depth)) {
      small &= entry < 256;
      times_256 &= entry % 256 == 0;
      times_257 &= entry % 257 == 0;
    }
  }
  const int shift = times_256 || times_257 ? 8 : 0;
  std::vector<double>& values = picture.values;
  const size_t pixels = values.size();
  values.resize(3 * pixels);
  for (size_t i = pixels; i-- > 0;) {
    const auto index = static_cast<size_t>(values[i]);
    for (int channel = 0; channel < 3; ++channel) {
      values[3 * i + channel] = maps[channel][index] >> shift;
    }
  }
  picture.bit_depth = small || shift > 0 ? 8 : 16;
}

}  // namespace

Tensor ReadTiffPages(const Tiff& tiff, Index pages, const Input& input) {
  int meaning = tiff.Field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
  if (meaning == PHOTOMETRIC_YCBCR &&
      tiff.Field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG) {
    TIFFSetField(tiff.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
    meaning = PHOTOMETRIC_RGB;
  }
  if (meaning > PHOTOMETRIC_PALETTE) Fail("the TIFF is neither grey nor RGB: convert it to either");
  if (meaning == PHOTOMETRIC_MINISWHITE) {
    input.Note("0 is white in this picture, and was kept as 0");
  }
  if (tiff.Field<std::uint16_t>(TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT) {
    input.Note("ignored the orientation tag: rows and columns are as stored");
  }
  Shape size = PageSize(tiff);
  size.insert(size.begin(), pages);
  Tensor stack = StartPicture(size, meaning >= PHOTOMETRIC_RGB,
                              tiff.Field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE), input);
  BlockReader(tiff, pages, meaning == PHOTOMETRIC_RGB ? 3 : 1, input).ReadInto(stack.values);
  if (meaning == PHOTOMETRIC_PALETTE) {
    ApplyPalette(tiff, stack);
    DropUnusedColour(stack);
  }
  return stack;
}

}  // namespace pursuit::formats
