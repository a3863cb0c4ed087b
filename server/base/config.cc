#include "server/base/config.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <vector>

#include "absl/strings/numbers.h"

namespace pursuit::server {
namespace {

namespace fs = std::filesystem;

// The folders of this process's control group (version 2) and of all that hold it.
std::vector<fs::path> ControlGroups() {
  std::vector<fs::path> groups = {"/sys/fs/cgroup"};
  std::ifstream memberships("/proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    if (!line.starts_with("0::/")) continue;
    for (const fs::path& part : fs::path(line.substr(4))) groups.push_back(groups.back() / part);
  }
  return groups;
}

Index LesserOf(Index bytes, const fs::path& limit_file) {
  Index limit = 0;
  return std::ifstream(limit_file) >> limit ? std::min(bytes, limit) : bytes;
}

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
    for (const fs::path& group : ControlGroups()) {
      Index quota = 0;
      Index period = 0;
      if (std::ifstream(group / "cpu.max") >> quota >> period && period > 0) {
        cores = std::min(cores, (quota + period - 1) / period);
      }
    }
    return LesserOfVariable(std::max<Index>(cores, 1), "PURSUIT_CORES");
  }();
  return static_cast<int>(kCores);
}

Index AvailableMemory() {
  static const Index kBytes = [] {
    Index bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    bytes = LesserOfVariable(bytes, "PURSUIT_MEMORY_BYTES");
    for (const fs::path& group : ControlGroups()) bytes = LesserOf(bytes, group / "memory.max");
    return LesserOf(bytes, "/sys/fs/cgroup/memory/memory.limit_in_bytes");  // Version 1.
  }();
  return kBytes;
}

}  // namespace pursuit::server
