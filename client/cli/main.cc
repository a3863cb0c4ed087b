#include <grpc/support/log.h>

#include <cstdlib>

#include "client/cli/invocation.h"
#include "server/embedded.h"

namespace pursuit::cli {
namespace {

absl::StatusOr<EmbeddedService> StartEmbedded() {
  const absl::StatusOr<server::Embedded> service = server::StartEmbedded();
  if (!service.ok()) return service.status();
  const auto lend = [loans = service->loans,
                     count = 0](const formats::MappedMatrix& matrix) mutable {
    const client::ArrayView view = ViewOf(matrix);
    std::string name = "loan " + std::to_string(++count);
    loans->Add(name, {view.type, view.shape, {view.bytes, matrix.owner}});
    return name;
  };
  return EmbeddedService{service->channel, lend};
}

}  // namespace
}  // namespace pursuit::cli

int main(int argc, char** argv) {
  // What gRPC would log comes back in a status too, and is reported from there.
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
  return pursuit::cli::Run(argc, argv, pursuit::cli::StartEmbedded);
}
