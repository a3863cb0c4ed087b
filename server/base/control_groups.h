#ifndef PURSUIT_SERVER_BASE_CONTROL_GROUPS_H_
#define PURSUIT_SERVER_BASE_CONTROL_GROUPS_H_

#include <filesystem>
#include <limits>

#include "core/api/array.h"

namespace pursuit::server {

struct GroupLimits {
  Index cores = std::numeric_limits<Index>::max();
  Index memory_bytes = std::numeric_limits<Index>::max();
};

// The least limits of this process's control groups, of either version, and of all that hold them.
// `root` has the folders proc and sys.
GroupLimits ReadGroupLimits(const std::filesystem::path& root = "/");

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_CONTROL_GROUPS_H_
