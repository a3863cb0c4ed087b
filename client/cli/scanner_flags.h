// The flags of MRI and CT. The files of an MRI scan explain each other's axes, so they are read
// together, once the command knows what the operator is applied to.

#ifndef PURSUIT_CLIENT_CLI_SCANNER_FLAGS_H_
#define PURSUIT_CLIENT_CLI_SCANNER_FLAGS_H_

#include "client/cli/axes.h"

namespace pursuit::cli {

void ReadRadon(Invocation& run, v1::Operator& op);

// Whether the flags ask for `fourier` with coils, or for `nufft`. Only SendScan completes those.
bool IsMriScan(const Invocation& run);

// As SendOperand. With `--coils auto` it asks the service for the maps.
v1::Array SendScan(Invocation& run, const std::string& flag, Operand operand, v1::Operator& op);

// The maps of the k-space that `flag` names, which is off the grid if --points is given.
v1::CoilMaps EstimateCoils(Invocation& run, const std::string& flag);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_SCANNER_FLAGS_H_
