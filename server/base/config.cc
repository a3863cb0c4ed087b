#include "server/base/config.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "absl/strings/numbers.h"
#include "server/base/control_groups.h"

namespace pursuit::server {
namespace {

// A mistyped limit must not pass for none.
Index LesserOfVariable(Index value, const char* name) {
  const char* text = std::getenv(name);
  if (text == nullptr) return value;
  if (Index limit = 0; absl::SimpleAtoi(text, &limit) && limit > 0) return std::min(value, limit);
  std::fprintf(stderr, "pursuit: %s must be a whole number above 0, with no unit\n", name);
  std::exit(2);
}

}  // namespace

int AvailableCores() {
  static const Index kCores = [] {
    cpu_set_t set;
    Index cores = sched_getaffinity(0, sizeof set, &set) == 0 ? CPU_COUNT(&set)
                                                              : sysconf(_SC_NPROCESSORS_ONLN);
    cores = std::min(cores, ReadGroupLimits().cores);
    return LesserOfVariable(std::max<Index>(cores, 1), "PURSUIT_CORES");
  }();
  return static_cast<int>(kCores);
}

Index AvailableMemory() {
  static const Index kBytes = [] {
    Index bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    bytes = LesserOfVariable(bytes, "PURSUIT_MEMORY_BYTES");
    return std::min(bytes, ReadGroupLimits().memory_bytes);
  }();
  return kBytes;
}

Config EmbeddedConfig() {
  Config config;
  config.embedded = true;
  // The caller has the machine to itself, and its own patience. Its threads decide how much runs at
  // once, and one of them may start a solve from inside another.
  config.workers = 1024;
  config.max_memory_bytes = AvailableMemory() / 10 * 9;
  config.max_stored_bytes = AvailableMemory();
  config.max_solve_seconds = 0;
  config.max_product_seconds = 0;
  config.array_ttl_seconds = 0;
  config.grace_seconds = 0;
  return config;
}

}  // namespace pursuit::server
