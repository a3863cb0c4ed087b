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

// The whole numbers in the file of a flag, which must be given, in row-major order.
std::vector<std::int64_t> LoadIntegers(Invocation& run, const std::string& flag);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
