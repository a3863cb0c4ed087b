#include "client/formats/picture.h"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace pursuit::formats {
namespace {

template <class T>
void Store(const std::vector<double>& samples, bool big_endian, std::string& bytes) {
  bytes.resize(samples.size() * sizeof(T));
  for (size_t i = 0; i < samples.size(); ++i) {
    const auto sample = static_cast<T>(samples[i]);
    char* place = &bytes[i * sizeof(T)];
    std::memcpy(place, &sample, sizeof(T));
    if (big_endian) std::reverse(place, place + sizeof(T));
  }
}

void Quantise(std::vector<double>& samples, int bit_depth, const Output& output) {
  const double top = (1 << bit_depth) - 1;
  Index clipped = 0;
  bool rounded = false;
  double low = samples[0], high = samples[0];
  for (double& sample : samples) {
    low = std::fmin(low, sample);
    high = std::fmax(high, sample);
    const double whole = std::round(sample);
    rounded |= whole != sample;
    sample = std::fmin(std::fmax(whole, 0), top);
    clipped += sample != whole;
  }
  if (clipped > 0) {
    output.Note("clipped ", clipped, " of ", samples.size(), " values, which span ", low, " to ",
                high, ", to the range 0 to ", top, ". A .tif or .npy keeps them");
  } else if (rounded) {
    output.Note("rounded values from ", low, " to ", high,
                " to whole numbers. A .tif or .npy keeps the fractions");
  }
}

}  // namespace

Tensor StartPicture(Shape size, bool colour, int bit_depth, const Input& input) {
  Tensor picture{.shape = std::move(size), .bit_depth = bit_depth, .colour = colour};
  if (colour) picture.shape.push_back(3);
  picture.values.reserve(input.CountEntries(picture.shape, /*is_complex=*/false));
  return picture;
}

void DropUnusedColour(Tensor& picture) {
  std::vector<double>& values = picture.values;
  for (size_t i = 0; i < values.size(); i += 3) {
    if (values[i] != values[i + 1] || values[i] != values[i + 2]) return;
  }
  for (size_t i = 0; i < values.size(); i += 3) values[i / 3] = values[i];
  values.resize(values.size() / 3);
  picture.shape.pop_back();
  picture.colour = false;
}

Raster Rasterise(const TensorView& tensor, int bit_depth, RasterFormat format,
                 const Output& output) {
  Shape shape = tensor.shape;
  const bool colour = shape.back() == 3 && shape.size() >= (output.options.pages ? 4 : 3);
  if (colour) shape.pop_back();
  if (shape.size() > (format == RasterFormat::kTiff ? 3 : 2)) {
    Fail("an array of ", Describe(tensor.shape), " is not a picture: write it as ",
         shape.size() == 3 ? ".tif, " : "", ".npy or .mat");
  }
  shape.insert(shape.begin(), 3 - shape.size(), 1);
  std::vector<double> samples(tensor.values.begin(), tensor.values.end());
  if (tensor.is_complex) {
    output.Note("wrote the magnitude of the complex values. A .npy or .mat keeps the phase");
    for (size_t i = 0; i < samples.size(); i += 2) {
      samples[i / 2] = std::hypot(samples[i], samples[i + 1]);
    }
    samples.resize(samples.size() / 2);
  }
  if (bit_depth == 0 && output.options.source_bit_depth == 16) bit_depth = 16;
  if (bit_depth == 0) {
    // A restored 8-bit picture overshoots 255 a little, and would look black in 16 bits.
    bit_depth = *std::max_element(samples.begin(), samples.end()) < 512 ? 8 : 16;
  }
  Raster raster{.pages = shape[0],
                .rows = shape[1],
                .columns = shape[2],
                .channels = colour ? 3 : 1,
                .bit_depth = bit_depth};
  if (bit_depth <= 16) Quantise(samples, bit_depth, output);
  if (bit_depth == 32 && std::any_of(samples.begin(), samples.end(), [](double sample) {
        return static_cast<float>(sample) != sample;
      })) {
    output.Note("rounded to float32. --bit-depth 64 keeps every digit");
  }
  const auto store = bit_depth == 8    ? Store<std::uint8_t>
                     : bit_depth == 16 ? Store<std::uint16_t>
                     : bit_depth == 32 ? Store<float>
                                       : Store<double>;
  store(samples, /*big_endian=*/format != RasterFormat::kTiff, raster.bytes);
  return raster;
}

}  // namespace pursuit::formats
