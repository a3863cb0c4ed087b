#ifndef PURSUIT_CLIENT_CLI_PRIOR_FLAGS_H_
#define PURSUIT_CLIENT_CLI_PRIOR_FLAGS_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

FlagGroup PriorFlags();

// Loads and sends the arrays that the flags name.
v1::Prior ReadPrior(Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PRIOR_FLAGS_H_
