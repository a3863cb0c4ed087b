#include "server/base/control_groups.h"

#include <gtest/gtest.h>

#include <fstream>
#include <map>

#include "server/base/crypto.h"

namespace pursuit::server {
namespace {

// `files` are below /sys/fs/cgroup.
GroupLimits LimitsOf(const std::string& memberships, std::map<std::string, std::string> files) {
  const std::filesystem::path root = testing::TempDir() + "pursuit-" + RandomId();
  files["../../../proc/self/cgroup"] = memberships;
  for (const auto& [name, text] : files) {
    const auto path = (root / "sys/fs/cgroup" / name).lexically_normal();
    std::filesystem::create_directories(path.parent_path());
    std::ofstream(path) << text << "\n";
  }
  const GroupLimits limits = ReadGroupLimits(root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(ControlGroups, Version2TakesTheLeastOfAGroupAndItsParents) {
  const GroupLimits limits = LimitsOf("0::/a/b", {{"a/cpu.max", "250000 100000"},
                                                  {"a/b/cpu.max", "max 100000"},
                                                  {"a/memory.max", "max"},
                                                  {"a/b/memory.max", "4096"}});
  EXPECT_EQ(limits.cores, 3);
  EXPECT_EQ(limits.memory_bytes, 4096);
}

TEST(ControlGroups, Version1HasATreeForEachController) {
  const GroupLimits limits =
      LimitsOf("5:memory:/m\n4:cpu,cpuacct:/a", {{"cpu,cpuacct/cpu.cfs_quota_us", "-1"},
                                                 {"cpu,cpuacct/cpu.cfs_period_us", "100000"},
                                                 {"cpu,cpuacct/a/cpu.cfs_quota_us", "100000"},
                                                 {"cpu,cpuacct/a/cpu.cfs_period_us", "50000"},
                                                 {"memory/m/memory.limit_in_bytes", "8192"}});
  EXPECT_EQ(limits.cores, 2);
  EXPECT_EQ(limits.memory_bytes, 8192);
}

TEST(ControlGroups, AContainerOfVersion1FindsItsGroupAtTheTop) {
  EXPECT_EQ(LimitsOf("4:cpuacct,cpu:/docker/id",
                     {{"cpu/cpu.cfs_quota_us", "50000"}, {"cpu/cpu.cfs_period_us", "100000"}})
                .cores,
            1);
}

}  // namespace
}  // namespace pursuit::server
