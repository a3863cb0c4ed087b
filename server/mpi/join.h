// All that sets pursuit-server-mpi apart from pursuit-server. The first links join.cc, and the
// second alone.cc.

#ifndef PURSUIT_SERVER_MPI_JOIN_H_
#define PURSUIT_SERVER_MPI_JOIN_H_

#include <memory>

#include "server/base/config.h"

namespace pursuit::server {

bool HasRanks();

// Returns only in the process that is to serve, having set `config.matrix_host` if there are ranks.
// The others work for it until the result is destroyed, which the server must be first.
std::shared_ptr<void> JoinRanks(Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_MPI_JOIN_H_
