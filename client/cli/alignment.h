// What `align` and `classify` share.

#ifndef PURSUIT_CLIENT_CLI_ALIGNMENT_H_
#define PURSUIT_CLIENT_CLI_ALIGNMENT_H_

#include <string>

#include "client/cli/invocation.h"

namespace pursuit::cli {

// The solver's flags that apply to pictures, for ReadOptions. `tolerance_help` is for --tol.
FlagGroup PictureSolverFlags(const std::string& tolerance_help);

Flag StartFlag();
// For a --start that was given.
v1::Placement ReadStart(Arguments& flags);

Json JsonOf(const v1::Alignment& alignment);
// As --start takes it.
std::string Describe(const v1::Placement& placement);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_ALIGNMENT_H_
