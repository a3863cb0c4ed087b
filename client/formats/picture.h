// What the picture formats share. A picture is rows × columns, or rows × columns × 3 in colour.

#ifndef PURSUIT_CLIENT_FORMATS_PICTURE_H_
#define PURSUIT_CLIENT_FORMATS_PICTURE_H_

#include <string>

#include "client/formats/codec.h"

namespace pursuit::formats {

// A picture with room reserved for its values, which the reader appends.
// `size` is rows and columns, perhaps after pages.
Tensor StartPicture(Shape size, bool colour, int bit_depth, const Input& input);

// Makes a colour picture grey if all of its pixels are, as those of a grey palette are.
void DropUnusedColour(Tensor& picture);

// A picture's samples, ready for a file.
struct Raster {
  size_t row_bytes() const { return columns * channels * bit_depth / 8; }

  Index pages = 1;
  Index rows = 0;
  Index columns = 0;
  int channels = 1;
  // 8 and 16 are unsigned integers, and 32 and 64 floating point.
  int bit_depth = 8;
  std::string bytes;
};

enum class RasterFormat {
  kSinglePage,  // Big-endian, as in PNG and PGM.
  kTiff,        // Little-endian, and perhaps a stack.
};

// Converts without scaling, and notes whatever that loses. A `bit_depth` of 0 picks 8 or 16.
Raster Rasterise(const TensorView& tensor, int bit_depth, RasterFormat format,
                 const Output& output);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_PICTURE_H_
