#ifndef PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
#define PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/invocation.h"

namespace pursuit::cli {

FlagGroup OperatorFlags();

// Loads and sends the operator's arrays.
v1::Operator ReadOperator(Invocation& run);

// Loads and sends a dense or sparse matrix.
v1::Operator SendMatrix(Invocation& run, const std::string& source);

// Refuses a number that is not whole. `source` is for that message.
std::vector<std::int64_t> ToIntegers(const formats::Tensor& tensor, const std::string& source);

// The whole numbers in the file of a flag, which must be given, in row-major order.
std::vector<std::int64_t> LoadIntegers(Invocation& run, const std::string& flag);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
