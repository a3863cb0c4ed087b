// The flags of the operators on images. Each reader loads and sends the operator's arrays.

#ifndef PURSUIT_CLIENT_CLI_IMAGE_FLAGS_H_
#define PURSUIT_CLIENT_CLI_IMAGE_FLAGS_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

void ReadBlur(Invocation& run, v1::Operator& op);
void ReadMask(Invocation& run, v1::Operator& op);
void ReadFourier(Invocation& run, v1::Operator& op);

// What the measurements of an operator may hold: NaN is no fault where a mask hides it.
Content ContentOfMeasurements(const v1::Operator& op);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_IMAGE_FLAGS_H_
