// The demos that scan a phantom and recover it. Each writes its pictures to --out-dir.

#ifndef PURSUIT_CLIENT_CLI_DEMO_PHANTOM_H_
#define PURSUIT_CLIENT_CLI_DEMO_PHANTOM_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

// From radial lines of its spectrum.
ExitStatus MriDemo(Invocation& run);
// From some lines of k-space in several coils, whose maps it estimates.
ExitStatus CoilsDemo(Invocation& run);
// From a few X-ray views.
ExitStatus CtDemo(Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_DEMO_PHANTOM_H_
