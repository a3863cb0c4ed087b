#include "server/jobs/scheduler.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <random>
#include <thread>
#include <vector>

namespace pursuit::server {
namespace {

constexpr Index kBudget = 80 * kMiB;
// Over an eighth of the budget, and so too much for the express lane.
constexpr Index kLarge = 20 * kMiB;
constexpr double kEndlessTrial = 1e6;

Config WithWorkers(int workers) {
  Config config;
  config.workers = workers;
  config.max_memory_bytes = kBudget;
  return config;
}

void WaitUntil(const std::function<bool()>& condition) {
  for (const Clock::time_point start = Clock::now(); !condition();) {
    ASSERT_LT(SecondsSince(start), 300) << "it never happened";
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
}

// Work that lasts until it is released or interrupted. It must outlive the scheduler.
struct Probe {
  void Submit(Scheduler& scheduler, Index bytes, const std::string& tenant = "") {
    task = *scheduler.Submit({.tenant = tenant,
                              .memory_bytes = bytes,
                              .interactive = true,
                              .run =
                                  [this, &scheduler](Task& self) {
                                    ++starts;
                                    WaitUntil([&] { return released || self.interrupt(); });
                                    if (scheduler.EndTrial(self)) ++ends;
                                  },
                              .on_stopped_while_waiting = [this] { ++drops; },
                              .on_waiting = [this](Index now) { place = now; }});
  }

  std::shared_ptr<Task> task;
  std::atomic<bool> released = false;
  std::atomic<int> starts = 0;
  std::atomic<int> ends = 0;
  std::atomic<int> drops = 0;
  Index place = 0;
};

TEST(Scheduler, TriesTinyWorkOnTheCallersThreadAndMovesItIfItLasts) {
  std::atomic<int> starts = 0;
  std::atomic<bool> ended = false;
  Scheduler scheduler(WithWorkers(1));
  const auto run = [&, caller = std::this_thread::get_id()](Task& self) {
    const bool first = ++starts == 1;
    EXPECT_EQ(std::this_thread::get_id() == caller, first);
    EXPECT_EQ(scheduler.usage().busy_workers, 1);
    while (first && !self.interrupt()) Scheduler::CheckTrial(self);
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
    Scheduler::CheckTrial(self);
    EXPECT_EQ(self.interrupt(), first);
    ended = scheduler.EndTrial(self);
  };
  scheduler.TryHere(*scheduler.Submit({.interactive = true, .tiny = true, .run = run}));
  WaitUntil([&] { return ended && scheduler.usage().busy_workers == 0; });
  EXPECT_EQ(starts, 2);
}

TEST(Scheduler, StartsWorkInOrderAsWorkersComeFree) {
  Probe first, second, third;
  Scheduler scheduler(WithWorkers(1));
  for (Probe* probe : {&first, &second, &third}) probe->Submit(scheduler, kLarge);
  EXPECT_EQ(scheduler.usage().waiting, 2);
  first.released = true;
  WaitUntil([&] { return second.starts == 1; });
  EXPECT_EQ(third.starts, 0);
}

TEST(Scheduler, TenantsTakeTurnsAndLearnTheirPlaces) {
  std::vector<Probe> ann(4), ben(2);
  Scheduler scheduler(WithWorkers(1));
  for (Probe& probe : ann) probe.Submit(scheduler, kLarge, "ann");
  for (Probe& probe : ben) probe.Submit(scheduler, kLarge, "ben");
  scheduler.TellPlaces();
  Probe* running = ann.data();
  Index place = 0;
  for (Probe* next : {ben.data(), &ann[1], &ben[1], &ann[2], &ann[3]}) {
    EXPECT_EQ(next->place, ++place);
    EXPECT_EQ(next->starts, 0);
    std::exchange(running, next)->released = true;
    WaitUntil([&] { return next->starts == 1; });
  }
}

TEST(Scheduler, OnlyATenantWithMoreWorkersYieldsAndOnlyAfterAWait) {
  Probe first, own, other;
  Scheduler scheduler(WithWorkers(1));
  first.Submit(scheduler, kLarge, "ann");
  own.Submit(scheduler, kLarge, "ann");
  EXPECT_EQ(scheduler.ChooseYielder({"ann"}, 0), std::nullopt);
  other.Submit(scheduler, kLarge, "ben");
  EXPECT_EQ(scheduler.ChooseYielder({"ann"}, 1e6), std::nullopt);
  EXPECT_EQ(scheduler.ChooseYielder({"ann"}, 0), "ann");
  scheduler.Stop(first.task);
  WaitUntil([&] { return other.starts == 1; });
  EXPECT_EQ(own.starts, 0);
}

TEST(Scheduler, ATenantYieldsToAJobThatWaitsForItsMemory) {
  Probe busy;
  Scheduler scheduler(WithWorkers(2));
  busy.Submit(scheduler, kBudget, "ann");
  ASSERT_TRUE(
      scheduler
          .Submit({.run = [&](Task& task) { scheduler.Grow(task, "ben", kMiB).IgnoreError(); }})
          .ok());
  WaitUntil([&] { return scheduler.ChooseYielder({"ann"}, 0) == "ann"; });
}

TEST(Scheduler, WorkWaitsForMemoryAndIsNotOvertaken) {
  Probe first, large, later;
  Scheduler scheduler(WithWorkers(4));
  first.Submit(scheduler, kLarge);
  large.Submit(scheduler, kBudget);
  later.Submit(scheduler, kLarge);
  EXPECT_EQ(scheduler.usage().waiting, 2);
  first.released = true;
  WaitUntil([&] { return large.starts == 1; });
  EXPECT_EQ(later.starts, 0);
  EXPECT_EQ(scheduler.usage().reserved_bytes, kBudget);
}

TEST(Scheduler, AnUnsentResultHoldsItsMemory) {
  Probe probe;
  Scheduler scheduler(WithWorkers(1));
  Reservation result = scheduler.Retain(kBudget);
  probe.Submit(scheduler, kLarge);
  EXPECT_EQ(scheduler.usage().waiting, 1);
  result.reset();
  WaitUntil([&] { return probe.starts == 1; });
}

TEST(Scheduler, WaitingRequestsHaveABudgetThatOneAloneMayPass) {
  Scheduler scheduler(WithWorkers(1));
  EXPECT_FALSE(scheduler.HoldRequest(kBudget + 1).ok());
  absl::StatusOr<Reservation> alone = scheduler.HoldRequest(kBudget / 2);
  ASSERT_TRUE(alone.ok());
  EXPECT_TRUE(absl::IsResourceExhausted(scheduler.HoldRequest(kMiB).status()));
  EXPECT_TRUE(scheduler.HoldRequest(kKiB).ok());
  alone->reset();
  EXPECT_TRUE(scheduler.HoldRequest(kMiB).ok());
}

TEST(Scheduler, ShortWorkGetsPastABusyWorkerThatHasAllTheMemory) {
  Probe busy, brief;
  Scheduler scheduler(WithWorkers(1), kEndlessTrial);
  busy.Submit(scheduler, kBudget);
  brief.released = true;
  brief.Submit(scheduler, kMiB);
  WaitUntil([&] { return brief.ends == 1; });
  EXPECT_EQ(busy.ends, 0);
}

TEST(Scheduler, WorkThatOutlastsItsTrialStartsOverAtItsOldPlace) {
  Probe busy, tried, later;
  Scheduler scheduler(WithWorkers(1), 0.01);
  busy.Submit(scheduler, kLarge);
  tried.Submit(scheduler, kMiB);
  later.Submit(scheduler, kLarge);
  WaitUntil([&] { return scheduler.usage().waiting == 2; });
  busy.released = true;
  WaitUntil([&] { return tried.starts == 2; });
  EXPECT_EQ(tried.ends + later.starts, 0);
}

TEST(Scheduler, WorkOnTrialTakesOverAWorkerThatComesFree) {
  Probe busy, tried;
  Scheduler scheduler(WithWorkers(1), kEndlessTrial);
  busy.Submit(scheduler, kLarge);
  tried.Submit(scheduler, kMiB);
  EXPECT_TRUE(tried.task->on_trial());
  busy.released = true;
  WaitUntil([&] { return !tried.task->on_trial(); });
  tried.released = true;
  WaitUntil([&] { return tried.ends == 1; });
  EXPECT_EQ(tried.starts, 1);
}

TEST(Scheduler, GrowingWaitsForMemoryOrForAStop) {
  Probe busy;
  std::atomic<bool> cancelled = false;
  std::atomic<bool> grown = false;
  Scheduler scheduler(WithWorkers(3));
  busy.Submit(scheduler, kBudget);
  const auto stopped = *scheduler.Submit(
      {.run = [&](Task& task) { cancelled = absl::IsCancelled(scheduler.Grow(task, "", kMiB)); }});
  ASSERT_TRUE(
      scheduler.Submit({.run = [&](Task& task) { grown = scheduler.Grow(task, "", kMiB).ok(); }})
          .ok());
  scheduler.Stop(stopped);
  WaitUntil([&] { return cancelled.load(); });
  EXPECT_FALSE(grown);
  busy.released = true;
  WaitUntil([&] { return grown.load(); });
}

TEST(Scheduler, UnderRacingStopsEveryTaskEndsOnceAndNoBoundIsPassed) {
  constexpr int kThreads = 4;
  constexpr int kEach = 300;
  std::vector<Probe> probes(kThreads * kEach);
  Scheduler scheduler(WithWorkers(3), 0.001);
  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  for (int t = 0; t < kThreads; ++t) {
    threads.emplace_back([&, t] {
      std::mt19937 random(t);
      for (int i = t * kEach; i < (t + 1) * kEach; ++i) {
        probes[i].released = random() % 2 == 0;
        probes[i].Submit(scheduler, random() % 2 == 0 ? kMiB : 2 * kLarge);
        const Scheduler::Usage usage = scheduler.usage();
        EXPECT_LE(usage.busy_workers, 3);
        EXPECT_LE(usage.reserved_bytes, kBudget + kBudget / 8);
        std::this_thread::sleep_for(std::chrono::microseconds(random() % 1000));
        if (i >= t * kEach + 3) scheduler.Stop(probes[i - 3].task);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  scheduler.Shutdown();
  for (const Probe& probe : probes) EXPECT_EQ(probe.ends + probe.drops, 1);
  const Scheduler::Usage usage = scheduler.usage();
  EXPECT_THAT((std::vector{usage.waiting, usage.busy_workers, usage.reserved_bytes}),
              testing::Each(0));
  EXPECT_TRUE(absl::IsUnavailable(scheduler.Submit({}).status()));
}

// Work that asks for more memory once it is told to.
struct Grower {
  void Submit(Scheduler& scheduler, Index bytes, Index more) {
    const auto run = [this, &scheduler, more](Task& self) {
      WaitUntil([&] { return go.load(); });
      granted = scheduler.Reserve(self, more);
      crowded_out = self.was_crowded_out();
      ended = true;
    };
    task = *scheduler.Submit({.memory_bytes = bytes, .run = run});
  }

  std::shared_ptr<Task> task;
  std::atomic<bool> go = true;
  std::atomic<bool> granted = false;
  std::atomic<bool> crowded_out = false;
  std::atomic<bool> ended = false;
};

TEST(Scheduler, GrowthWaitsForMemoryThatOthersHold) {
  Probe holder;
  Grower grower;
  Scheduler scheduler(WithWorkers(2), kEndlessTrial, kEndlessTrial);
  holder.Submit(scheduler, 2 * kLarge);
  grower.Submit(scheduler, kLarge, 2 * kLarge);
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  EXPECT_FALSE(grower.ended);
  holder.released = true;
  WaitUntil([&] { return grower.ended && scheduler.usage().reserved_bytes == 0; });
  EXPECT_TRUE(grower.granted);
}

TEST(Scheduler, OfTwoTasksThatWouldWaitForEachOtherOneIsCrowdedOut) {
  Grower first{.go = false};
  Grower second{.go = false};
  Scheduler scheduler(WithWorkers(2), kEndlessTrial, kEndlessTrial);
  for (Grower* grower : {&first, &second}) grower->Submit(scheduler, 2 * kLarge, kLarge);
  first.go = second.go = true;
  WaitUntil([&] { return first.ended && second.ended; });
  EXPECT_NE(first.granted, second.granted);
  for (const Grower* grower : {&first, &second}) EXPECT_NE(grower->granted, grower->crowded_out);
}

TEST(Scheduler, GrowthGivesUpInTheEndAndNeverPassesTheLimit) {
  Probe holder;
  Grower patient;
  Grower greedy;
  Scheduler scheduler(WithWorkers(3), kEndlessTrial, /*patience_seconds=*/0.01);
  holder.Submit(scheduler, 2 * kLarge);
  patient.Submit(scheduler, kLarge, 2 * kLarge);
  greedy.Submit(scheduler, kLarge, kBudget);
  WaitUntil([&] { return patient.ended && greedy.ended; });
  EXPECT_TRUE(!patient.granted && patient.crowded_out);
  EXPECT_TRUE(!greedy.granted && !greedy.crowded_out);
}

}  // namespace

}  // namespace pursuit::server
