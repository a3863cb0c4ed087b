#ifndef PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
#define PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_

#include <string>

#include "client/cli/invocation.h"

namespace pursuit::cli {

FlagGroup OperatorFlags();

// Loads and sends the operator's arrays.
v1::Operator ReadOperator(Invocation& run);

// Loads and sends a dense or sparse matrix.
v1::Operator SendMatrix(Invocation& run, const std::string& source);

// Loads and sends a file of whole numbers, as a list in row-major order.
v1::Array SendIntegers(Invocation& run, const std::string& source);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OPERATOR_FLAGS_H_
