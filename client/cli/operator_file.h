#ifndef PURSUIT_CLIENT_CLI_OPERATOR_FILE_H_
#define PURSUIT_CLIENT_CLI_OPERATOR_FILE_H_

#include <string>

#include "client/cli/invocation.h"

namespace pursuit::cli {

// Reads a v1::Operator in protobuf's JSON form, where {"file": SOURCE} may stand for an array.
// Loads and sends those files, whose paths start from the JSON file's folder.
v1::Operator ReadOperatorFile(Invocation& run, const std::string& path);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_OPERATOR_FILE_H_
