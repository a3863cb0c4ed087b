// What the picture formats share. A picture is rows × columns, or rows × columns × 3 in colour.

#ifndef PURSUIT_CLIENT_FORMATS_PICTURE_H_
#define PURSUIT_CLIENT_FORMATS_PICTURE_H_

#include <string>

#include "client/formats/codec.h"

namespace pursuit::formats {

// A picture with room reserved for its values, which the reader appends.
Tensor StartPicture(Index rows, Index columns, bool colour, int bit_depth, const Input& input);

// Makes a colour picture grey if all of its pixels are, as those of a grey palette are.
void DropUnusedColour(Tensor& picture);

// Sample `i` of a row whose samples have 1, 2 or 4 bits, the first in the highest place.
inline int PackedSample(const char* row, Index i, int bits) {
  const int byte = static_cast<unsigned char>(row[i * bits / 8]);
  return byte >> (8 - bits - i * bits % 8) & ((1 << bits) - 1);
}

// A picture's samples, ready for a file.
struct Raster {
  size_t row_bytes() const { return columns * channels * bit_depth / 8; }

  Index rows = 0;
  Index columns = 0;
  int channels = 1;
  // 8 and 16 are unsigned integers, and 32 and 64 floating point.
  int bit_depth = 8;
  std::string bytes;
};

// Converts without scaling, and notes whatever that loses. A `bit_depth` of 0 picks 8 or 16.
Raster Rasterise(const TensorView& tensor, int bit_depth, bool big_endian, const Output& output);

}  // namespace pursuit::formats

#endif  // PURSUIT_CLIENT_FORMATS_PICTURE_H_
