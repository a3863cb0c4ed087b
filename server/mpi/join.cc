#include "server/mpi/join.h"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <map>
#include <mutex>
#include <optional>

#include "core/kernels/execution.h"
#include "core/operators/catalog.h"
#include "server/base/log.h"
#include "server/base/status.h"
#include "server/convert/matrix_host.h"
#include "server/mpi/spread_matrix.h"

namespace pursuit::server {
namespace {

// The ranks on one machine share its memory, unless a flag says what each may take.
void ShareMemory(int neighbours, Config& config) {
  const Config defaults;
  for (Index Config::*limit : {&Config::max_memory_bytes, &Config::max_cache_bytes}) {
    if (config.*limit == defaults.*limit) config.*limit /= neighbours;
  }
}

class RankHost final : public MatrixHost {
 public:
  explicit RankHost(Config& config) : ranks_(config.lease_seconds), blocks_(config) {
    ShareMemory(ranks_.neighbours(), config);
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    Log(LogLevel::kInfo, "rank_started",
        {{"rank", rank()}, {"ranks", ranks_.size()}, {"host", host.data()}, {"pid", getpid()}});
  }

  int rank() const { return ranks_.rank(); }

  void ServeRankZero() {
    // A scope keeps its threads from one order to the next.
    std::optional<ExecutionScope> scope;
    ranks_.Serve([&](const Letter& request) {
      if (const int threads = Blocks::ThreadsOf(request); threads != Threads()) {
        scope.emplace(threads);
      }
      return blocks_.Answer(request);
    });
  }

  HostedSpec Host(const std::string& tenant, const v1::ArrayInfo& matrix) override {
    const Partition partition(matrix, ranks_.size());
    const std::string place = PlaceOf(tenant, matrix.name());
    const Index bytes = partition.BlockBytes();
    const auto build = [=, this](SetupCache* cache) -> absl::StatusOr<BuiltOperator> {
      const std::shared_ptr<const SpreadMatrix> spread = Find(place, matrix);
      PURSUIT_TRY_ASSIGN(const double scale, spread->Load(place));
      // The cache keeps the blocks for later solves, if it has the room.
      if (const std::string key = place + "/blocks"; cache && !cache->Find<void>(key)) {
        cache->Insert(key, spread, bytes);
      }
      BuiltOperator built{.op = MakeSpreadOperator(spread), .scale = scale, .id = place};
      built.op->ShareNorms({cache, place});
      return built;
    };
    return {partition.rows, partition.columns, partition.planes == 2,
            bytes + LetterBytes(partition), std::make_shared<HostedBuilder>(HostedBuilder{build})};
  }

 private:
  // Solves that run at once on one matrix share its blocks.
  std::shared_ptr<const SpreadMatrix> Find(const std::string& place, const v1::ArrayInfo& matrix) {
    const std::lock_guard lock(mutex_);
    std::erase_if(matrices_, [](const auto& entry) { return entry.second.expired(); });
    std::shared_ptr<const SpreadMatrix> spread = matrices_[place].lock();
    if (!spread) spread = std::make_shared<SpreadMatrix>(ranks_, blocks_, ++count_, matrix);
    matrices_[place] = spread;
    return spread;
  }

  Ranks ranks_;
  Blocks blocks_;
  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<const SpreadMatrix>> matrices_;
  Index count_ = 0;
};

}  // namespace

bool HasRanks() { return true; }

std::shared_ptr<void> JoinRanks(Config& config) {
  if (config.data_dir.empty() && config.database.empty()) {
    StopLog();
    std::fputs("pursuit-server: the ranks read a store, so give --data-dir or --database\n",
               stderr);
    std::exit(2);
  }
  auto host = std::make_shared<RankHost>(config);
  if (host->rank() == 0) {
    config.matrix_host = host.get();
    return host;
  }
  host->ServeRankZero();
  host = nullptr;
  StopLog();
  std::exit(EXIT_SUCCESS);
}

}  // namespace pursuit::server
