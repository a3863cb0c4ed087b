#ifndef PURSUIT_CLIENT_CLI_PROBLEM_FLAGS_H_
#define PURSUIT_CLIENT_CLI_PROBLEM_FLAGS_H_

#include "client/cli/invocation.h"
#include "client/cli/prior_flags.h"

namespace pursuit::cli {

FlagGroup ModelFlags();
FlagGroup OptionFlags();
// Those of OptionFlags that also apply to work made of many solves.
FlagGroup BasicOptionFlags();

// Loads and sends --rhs. The file's axes may complete `op`: see SendOperand.
v1::Array SendRhs(Invocation& run, const v1::Loss& loss, v1::Operator& op);

// These load and send the arrays that the flags name. A problem also needs OperatorFlags.
v1::Problem ReadProblem(Invocation& run);
// Call it after ReadProblem, since a warm start takes the axes of the measurements.
v1::Options ReadOptions(Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PROBLEM_FLAGS_H_
