// Chooses the kind of store that a configuration names.

#ifndef PURSUIT_SERVER_STORE_OPEN_H_
#define PURSUIT_SERVER_STORE_OPEN_H_

#include <memory>

#include "server/store/store.h"

namespace pursuit::server {

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const Config& config);

// For a process that does not serve, beside one that has opened the same durable store.
absl::StatusOr<std::unique_ptr<ArrayReader>> OpenArrayReader(const Config& config);

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_OPEN_H_
