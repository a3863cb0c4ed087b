#include "server/mpi/join.h"

namespace pursuit::server {

bool HasRanks() { return false; }

std::shared_ptr<void> JoinRanks(Config& /*config*/) { return nullptr; }

}  // namespace pursuit::server
