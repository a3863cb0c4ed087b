#ifndef PURSUIT_CLIENT_CLI_LOSS_FLAGS_H_
#define PURSUIT_CLIENT_CLI_LOSS_FLAGS_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

// With --intercept, which the command reads itself.
FlagGroup LossFlags();

// Loads and sends the arrays that the flags name. Nothing if none of them is given.
std::optional<v1::Loss> ReadLoss(Invocation& run);

// --rhs as 0 and 1, if the loss takes labels and the file holds two words. Otherwise nothing,
// and always nothing for a pipe, which cannot be read twice.
std::optional<v1::Array> SendTextLabels(Invocation& run, const v1::Loss& loss);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_LOSS_FLAGS_H_
