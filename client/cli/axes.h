// Lines up the axes of a file with those of the operator. A TIFF's pages come first, but a batch is
// the last axis of a request. BART's files number their axes, and have sides of 1 for the unused.

#ifndef PURSUIT_CLIENT_CLI_AXES_H_
#define PURSUIT_CLIENT_CLI_AXES_H_

#include <string>

#include "client/cli/invocation.h"

namespace pursuit::cli {

enum class Operand { kSignal, kMeasurements };

// As Invocation::SendFile, for what `op` or its adjoint is applied to. Pages are a volume if the
// operator has three axes, and otherwise a batch. A mask or a kernel from a BART file is sent again
// if it needs a side of 1 back.
v1::Array SendOperand(Invocation& run, const std::string& flag, Operand operand, v1::Operator& op);

// For a guess at a result, whose pages are first as a result's are. Call it after SendOperand.
v1::Array SendGuess(Invocation& run, const std::string& flag);

// If SendOperand made a batch of pages, moves them back to the first axis.
v1::Array WithPagesFirst(const Invocation& run, v1::Array array);
v1::Result WithPagesFirst(const Invocation& run, v1::Result result);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_AXES_H_
