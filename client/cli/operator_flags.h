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

// The dense or sparse matrix in the file of a flag, which must be given.
v1::Operator ReadMatrix(Invocation& run, const std::string& flag);
// Likewise for a source that is not a flag's value.
v1::Operator SendMatrix(Invocation& run, const std::string& source);

// Refuses a number that is not whole. `source` is for that message.
std::vector<std::int64_t> ToIntegers(const formats::Tensor& tensor, const std::string& source);

// The whole numbers in the file of a flag, which must be given, in row-major order.
std::vector<std::int64_t> LoadIntegers(Invocation& run, const std::string& flag);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
