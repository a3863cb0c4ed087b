#include "client/formats/binary.h"

#include <array>
#include <cmath>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

#include "client/formats/codec.h"

namespace pursuit::formats {
namespace {

// IEEE 754 binary16.
struct Half {
  explicit operator double() const {
    const int exponent = bits >> 10 & 31, fraction = bits & 1023;
    const double special = fraction == 0 ? std::numeric_limits<double>::infinity() : std::nan("");
    const double size = exponent == 31  ? special
                        : exponent == 0 ? std::ldexp(fraction, -24)
                                        : std::ldexp(fraction + 1024, exponent - 25);
    return bits >> 15 != 0 ? -size : size;
  }

  std::uint16_t bits;
};

template <class T, bool kSwap>
void Decode(const char* from, Index count, double* to, Index stride) {
  for (Index i = 0; i < count; ++i) {
    std::array<char, sizeof(T)> bytes;
    std::memcpy(bytes.data(), from + i * sizeof(T), sizeof(T));
    if constexpr (kSwap) std::reverse(bytes.begin(), bytes.end());
    to[i * stride] = static_cast<double>(std::bit_cast<T>(bytes));
  }
}

// The decoder for the one of the types that has the size of `type`.
template <class... Candidates>
Decoder OfSize(NumberType type) {
  Decoder found = nullptr;
  ((found = type.bytes != sizeof(Candidates) ? found
            : type.big_endian                ? Decode<Candidates, true>
                                             : Decode<Candidates, false>),
   ...);
  if (found == nullptr) Fail("numbers of ", type.bytes, " bytes are not supported");
  return found;
}

}  // namespace

Decoder DecoderFor(NumberType type) {
  if (type.kind == 'f') return OfSize<Half, float, double, long double>(type);
  if (type.kind == 'i') return OfSize<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(type);
  return OfSize<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(type);
}

Index Unsigned32(std::string_view bytes, size_t offset, bool big_endian) {
  std::uint32_t value = 0;
  std::memcpy(&value, &bytes[offset], sizeof value);
  return big_endian ? __builtin_bswap32(value) : value;
}

Tensor Transposed(const TensorView& tensor, const std::vector<int>& order) {
  Tensor result{.is_complex = tensor.is_complex};
  Shape strides;
  for (const int axis : order) {
    result.shape.push_back(tensor.shape[axis]);
    strides.push_back(std::reduce(tensor.shape.begin() + axis + 1, tensor.shape.end(),
                                  Index{result.width()}, std::multiplies()));
  }
  result.values.reserve(tensor.values.size());
  Shape place(order.size());
  for (Index from = 0; result.values.size() < tensor.values.size();) {
    for (int part = 0; part < result.width(); ++part)
      result.values.push_back(tensor.values[from + part]);
    for (size_t axis = order.size(); axis-- > 0;) {
      from += strides[axis];
      if (++place[axis] < result.shape[axis]) break;
      from -= strides[axis] * std::exchange(place[axis], 0);
    }
  }
  return result;
}

void ToRowMajor(Tensor& tensor) {
  std::vector<double> ordered(tensor.values.size());
  const int width = tensor.width();
  ForEachColumnMajorRun(tensor.shape, [&](Index first, Index offset, Index count, Index stride) {
    for (Index i = 0; i < count; ++i) {
      for (int part = 0; part < width; ++part) {
        ordered[(offset + i * stride) * width + part] = tensor.values[(first + i) * width + part];
      }
    }
  });
  tensor.values = std::move(ordered);
}

}  // namespace pursuit::formats
