#include <grpc/support/log.h>

#include <cstdlib>

#include "client/cli/command.h"
#include "server/embedded.h"

int main(int argc, char** argv) {
  // What gRPC would log comes back in a status too, and is reported from there.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  return pursuit::cli::Run(argc, argv, pursuit::server::StartEmbedded);
}
