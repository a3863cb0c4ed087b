// From the core's solution to the API's result, and to the bytes that a store keeps.

#ifndef PURSUIT_SERVER_CONVERT_SOLUTION_H_
#define PURSUIT_SERVER_CONVERT_SOLUTION_H_

#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/api/solution.h"
#include "pursuit/v1/result.pb.h"
#include "server/base/bytes.h"

namespace pursuit::server {

// An array of a solution, and its field of Result.
struct SolutionArray {
  const char* name;
  Array Solution::*member;
  v1::Array* (v1::Result::*field)();
};

// Stored solutions hold their arrays in this order, so a new one goes last.
inline constexpr SolutionArray kSolutionArrays[] = {
    {"x", &Solution::x, &v1::Result::mutable_x},
    {"y", &Solution::y, &v1::Result::mutable_y},
    {"field", &Solution::field, &v1::Result::mutable_field},
    {"debiased", &Solution::debiased, &v1::Result::mutable_debiased},
    {"weights", &Solution::weights, &v1::Result::mutable_weights},
};

v1::IterationStats Encode(const IterationStats& stats);
v1::Outcome Encode(const Outcome& outcome);
v1::Preview Encode(const Preview& preview);

// At most `most` ≥ 2 records, evenly spread, with the first and the last.
std::vector<v1::IterationStats> EncodeTrace(const std::vector<IterationStats>& trace, Index most);

// All but the outcomes and the arrays.
v1::Result EncodeSummary(const Solution& solution);

// Sets the type and the shape, and gives the bytes.
Bytes EncodeHeader(const Array& array, v1::Array& header);

// The stored form: a Result whose arrays have only a type and a shape, in a frame aligned to 64
// bytes, and then each array's bytes. In a checkpoint the solution's state follows, which checks
// itself. Arrays are not copied, either way.
absl::StatusOr<Pieces> Pack(const Solution& solution);
Bytes PackState(const Solution& solution);
absl::StatusOr<Solution> Unpack(const Bytes& packed);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_SOLUTION_H_
