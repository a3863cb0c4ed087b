#include "server/base/control_groups.h"

#include <algorithm>
#include <fstream>
#include <string>
#include <vector>

#include "absl/strings/str_split.h"

namespace pursuit::server {
namespace {

namespace fs = std::filesystem;

// A container may see only its own group, at the top of each tree, so the tops are always there.
std::vector<fs::path> GroupFolders(const fs::path& root) {
  const fs::path top = root / "sys/fs/cgroup";
  std::vector<fs::path> folders = {top, top / "cpu", top / "memory"};
  std::ifstream memberships(root / "proc/self/cgroup");
  for (std::string line; std::getline(memberships, line);) {
    // NUMBER:CONTROLLERS:PATH. Version 2 names no controllers, and version 1 has a tree for each.
    const std::vector<std::string> fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() < 3) continue;
    folders.push_back(top / fields[1]);
    for (const fs::path& part : fs::path(fields[2]).relative_path())
      folders.push_back(folders.back() / part);
  }
  return folders;
}

}  // namespace

GroupLimits ReadGroupLimits(const fs::path& root) {
  GroupLimits limits;
  for (const fs::path& folder : GroupFolders(root)) {
    Index quota = 0;
    Index period = 0;
    if (!(std::ifstream(folder / "cpu.max") >> quota >> period)) {
      std::ifstream(folder / "cpu.cfs_quota_us") >> quota;
      std::ifstream(folder / "cpu.cfs_period_us") >> period;
    }
    if (quota > 0 && period > 0)
      limits.cores = std::min(limits.cores, (quota + period - 1) / period);
    for (const char* name : {"memory.max", "memory.limit_in_bytes"}) {
      if (Index bytes = 0; std::ifstream(folder / name) >> bytes)
        limits.memory_bytes = std::min(limits.memory_bytes, bytes);
    }
  }
  return limits;
}

}  // namespace pursuit::server
