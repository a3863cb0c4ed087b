#ifndef PURSUIT_CLIENT_CLI_DEMO_MRI_H_
#define PURSUIT_CLIENT_CLI_DEMO_MRI_H_

#include "client/cli/invocation.h"

namespace pursuit::cli {

// Recovers the Shepp-Logan phantom from 22 radial lines of its spectrum, and writes two pictures.
ExitStatus MriDemo(Invocation& run);

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_DEMO_MRI_H_
