// Arrays on their way to and from the service.

#ifndef PURSUIT_CLIENT_CPP_ARRAY_H_
#define PURSUIT_CLIENT_CPP_ARRAY_H_

#include <complex>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "pursuit/v1/array.pb.h"

namespace pursuit::client {

using Shape = std::vector<std::int64_t>;

// A row-major array that the caller owns.
struct ArrayView {
  v1::ElementType type = v1::ELEMENT_TYPE_FLOAT64;
  Shape shape;
  std::string_view bytes;
};

// An empty shape stands for a vector of all the entries.
ArrayView View(std::span<const double> entries, Shape shape = {});
ArrayView View(std::span<const std::complex<double>> entries, Shape shape = {});
ArrayView View(std::span<const std::int64_t> entries, Shape shape = {});

// A copy that travels inside its request.
v1::Array Inline(const ArrayView& array);

// The name under which any server stores the array: see ArrayInfo.name.
std::string NameOf(const ArrayView& array);

// The entries of an array that the service sent. They live as long as it does. For a complex
// array, Doubles gives pairs, the real part first.
std::span<const double> Doubles(const v1::Array& array);
std::span<const std::int64_t> Integers(const v1::Array& array);

// Puts a response's arrays together again. Call AppendChunk for each chunk, with the latest message
// that held arrays, and FinishArrays once that message's chunks have ended.
absl::Status AppendChunk(const v1::Chunk& chunk, google::protobuf::Message& holder);
absl::Status FinishArrays(google::protobuf::Message& holder);

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_ARRAY_H_
