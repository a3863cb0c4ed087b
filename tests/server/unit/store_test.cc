// The contract of store.h. Every kind of store is one line at the end.

#include "server/store/store.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <random>
#include <set>
#include <thread>

#include "server/base/crypto.h"
#include "server/store/open.h"
#include "server/store/postgres/session.h"
#include "server/store/turns.h"

namespace pursuit::server {
namespace {

// Points a configuration at a fresh store. It is free to use the folder.
using Placer = void (*)(Config&, const std::string& folder);

class StoreTest : public testing::TestWithParam<Placer> {
 protected:
  StoreTest() {
    GetParam()(config_, folder_);
    Reopen();
  }
  ~StoreTest() override {
    store_.reset();
    std::filesystem::remove_all(folder_);
  }

  void Reopen() {
    store_.reset();
    store_ = *OpenStore(config_);
  }
  JobStore& jobs() { return store_->jobs(); }
  ArrayStore& arrays() { return store_->arrays(); }

  std::string Create(std::vector<std::string> needs = {}) {
    return jobs()
        .CreateJob({.tenant = "t", .request = Bytes::Own("request"), .arrays = std::move(needs)})
        ->id();
  }
  std::string CreateFor(const std::string& tenant) {
    return jobs().CreateJob({.tenant = tenant, .request = Bytes::Own("request")})->id();
  }
  Index PlaceOf(const std::string& tenant, const std::string& id) {
    v1::Job job = *jobs().GetJob(tenant, id);
    EXPECT_EQ(AddPlaceInQueue(jobs(), tenant, config_, job), absl::OkStatus());
    return job.waiting().place();
  }
  Lease Claim() { return jobs().Claim().value().value_or(ClaimedJob{}).lease; }
  v1::Job Get(const std::string& id) { return *jobs().GetJob("t", id); }
  absl::Status Checkpoint(const Lease& lease, Index iteration, const std::string& bytes) {
    v1::IterationStats stats;
    stats.set_iteration(iteration);
    return jobs().SaveCheckpoint(lease, stats, {Bytes::Own(bytes)});
  }
  void UseShortLeases() {
    config_.lease_seconds = 1e-3;
    config_.max_attempts = 3;
    Reopen();
  }
  void LoseWorkers() {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    ASSERT_TRUE(jobs().Reclaim().ok());
  }

  // An upload of two entries, whose bytes are kBytes.
  static constexpr std::string_view kBytes = "0123456789abcdef";
  const std::string name_ = Sha256Hex("float64:2\n0123456789abcdef");
  std::unique_ptr<Upload> Begin(Index offset, std::string_view bytes) {
    v1::ArrayInfo array;
    array.set_name(name_);
    array.set_type(v1::ELEMENT_TYPE_FLOAT64);
    array.add_shape(2);
    array.set_size_bytes(16);
    std::unique_ptr<Upload> upload = *arrays().BeginUpload("t", array, offset);
    EXPECT_TRUE(upload->Append(bytes).ok());
    return upload;
  }

  // Uploads bytes as a vector, and gives its name.
  std::string Put(const std::string& bytes) {
    v1::ArrayInfo array;
    array.set_type(v1::ELEMENT_TYPE_FLOAT64);
    array.add_shape(std::ssize(bytes) / 8);
    array.set_size_bytes(std::ssize(bytes));
    const std::unique_ptr<Upload> upload = *arrays().BeginUpload("t", array, 0);
    EXPECT_TRUE(upload->Append(bytes).ok());
    return upload->End()->name();
  }

  Config config_;
  const std::string folder_ = testing::TempDir() + "pursuit-" + RandomId();
  std::unique_ptr<Store> store_;
};

TEST_P(StoreTest, JobsAreClaimedOnceEachAndOldestFirst) {
  const std::string first = Create();
  const std::string second = Create();
  EXPECT_EQ(Claim().job_id, first);
  EXPECT_EQ(Claim().job_id, second);
  EXPECT_EQ(Claim().job_id, "");
  EXPECT_EQ(jobs().ReadRequest(first)->view, "request");
}

TEST_P(StoreTest, TenantsTakeTurnsInTheOrderOfTheirPlaces) {
  std::vector<std::string> ids;
  const std::vector<std::string> tenants = {"ann", "ann", "ann", "ben", "ben", "cy"};
  ids.reserve(tenants.size());
  for (const std::string& tenant : tenants) ids.push_back(CreateFor(tenant));
  const std::vector<int> order = {0, 3, 5, 1, 4, 2};
  Index place = 0;
  for (const int i : order) EXPECT_EQ(PlaceOf(tenants[i], ids[i]), ++place);
  for (const int i : order) {
    const Lease lease = Claim();
    EXPECT_EQ(lease.job_id, ids[i]);
    ASSERT_TRUE(jobs().Finish(lease, {}).ok());
  }
}

TEST_P(StoreTest, AFreeWorkerGoesToTheTenantThatHasFewest) {
  for (const char* tenant : {"ann", "ann", "ben", "ben"}) CreateFor(tenant);
  EXPECT_EQ(Claim().tenant, "ann");
  ASSERT_TRUE(jobs().Finish(Claim(), {}).ok());
  EXPECT_EQ(Claim().tenant, "ben");
}

TEST_P(StoreTest, OneJobYieldsToATenantThatHasWaited) {
  config_.turn_seconds = 1e6;
  Reopen();
  for (const char* tenant : {"ann", "ann"}) CreateFor(tenant);
  const Lease lease = Claim();
  CreateFor("ben");
  EXPECT_EQ(*ChooseYielder(*store_, {"ann"}, config_), std::nullopt);

  const std::string waiting = Claim().job_id;
  ASSERT_TRUE(jobs().Release({waiting, 1, "ben"}, 0).ok());
  EXPECT_EQ(*ChooseYielder(*store_, {"ben"}, config_), std::nullopt);
  EXPECT_EQ(*ChooseYielder(*store_, {"ann"}, config_), "ann");
  EXPECT_EQ(*ChooseYielder(*store_, {"ann"}, config_), std::nullopt);
  ASSERT_TRUE(jobs().Release(lease, 1e6).ok());
  EXPECT_EQ(Claim().job_id, waiting);
  EXPECT_EQ(*ChooseYielder(*store_, {"ben"}, config_), std::nullopt);
}

TEST_P(StoreTest, ATenantOverItsBytesHoldsUpNoOther) {
  config_.max_tenant_stored_bytes = kMiB;
  Reopen();
  const std::string first = CreateFor("ann");
  const std::string second = CreateFor("ann");
  const JobEnd end{.state = v1::JOB_STATE_DONE, .solution = {Bytes::Own(std::string(kMiB, 'x'))}};
  ASSERT_TRUE(jobs().Finish(Claim(), end).ok());
  EXPECT_TRUE(absl::IsResourceExhausted(jobs().CreateJob({.tenant = "ann"}).status()));
  CreateFor("ben");
  EXPECT_EQ(Claim().tenant, "ben");
  EXPECT_EQ(Claim().job_id, "");
  ASSERT_TRUE(jobs().DeleteJob("ann", first).ok());
  EXPECT_EQ(Claim().job_id, second);
}

TEST_P(StoreTest, AStalledWorkerCannotOverwriteItsSuccessor) {
  UseShortLeases();
  const std::string id = Create();
  const Lease stalled = Claim();
  LoseWorkers();
  const Lease successor = Claim();
  ASSERT_EQ(successor.attempt, 2);
  const JobEnd stale{.state = v1::JOB_STATE_DONE, .solution = {Bytes::Own("stale")}};
  EXPECT_TRUE(absl::IsAborted(jobs().Heartbeat(stalled, {}).status()));
  EXPECT_TRUE(absl::IsAborted(Checkpoint(stalled, 1, "stale")));
  EXPECT_TRUE(absl::IsAborted(jobs().Release(stalled)));
  EXPECT_TRUE(absl::IsAborted(jobs().Finish(stalled, stale)));
  EXPECT_TRUE(
      jobs()
          .Finish(successor, {.state = v1::JOB_STATE_DONE, .solution = {Bytes::Own("true")}})
          .ok());
  EXPECT_TRUE(absl::IsAborted(jobs().Finish(successor, stale)));
  EXPECT_EQ(jobs().ReadSolution(id)->view, "true");
}

TEST_P(StoreTest, OnlyLossesWithoutProgressFailAJob) {
  UseShortLeases();
  const std::string id = Create();
  for (int iteration = 1; iteration <= 5; ++iteration) {
    ASSERT_TRUE(Checkpoint(Claim(), iteration, "x").ok());
    LoseWorkers();
    ASSERT_TRUE(jobs().Release(Claim()).ok());
  }
  for (int loss = 2; loss <= 3; ++loss) {
    EXPECT_EQ(Get(id).state(), v1::JOB_STATE_QUEUED);
    ASSERT_TRUE(Checkpoint(Claim(), 5, "x").ok());
    LoseWorkers();
  }
  EXPECT_EQ(Get(id).state(), v1::JOB_STATE_FAILED);
}

TEST_P(StoreTest, SuspectsRunOneAtATime) {
  UseShortLeases();
  Create();
  Create();
  for (int loss = 0; loss < 2; ++loss) {
    Claim();
    Claim();
    LoseWorkers();
  }
  const std::string fresh = Create();
  EXPECT_NE(Claim().job_id, fresh);
  EXPECT_EQ(Claim().job_id, fresh);
}

TEST_P(StoreTest, ACancelOutlivesTheWorkerAndKeepsTheCheckpoint) {
  UseShortLeases();
  const std::string id = Create();
  const Lease lease = Claim();
  const std::string large(kMiB, 'x');
  ASSERT_TRUE(Checkpoint(lease, 1, large).ok());
  ASSERT_TRUE(jobs().CancelJob("t", id).ok());
  EXPECT_TRUE(*jobs().Heartbeat(lease, {}));
  Reopen();
  LoseWorkers();
  EXPECT_EQ(Get(id).state(), v1::JOB_STATE_CANCELLED);
  EXPECT_EQ(Get(id).status(), v1::SOLVE_STATUS_CANCELLED);
  EXPECT_EQ(jobs().ReadSolution(id)->view, large);
}

TEST_P(StoreTest, AJobCannotNeedAnArrayThatIsNotWhole) {
  ASSERT_TRUE(Begin(0, kBytes.substr(0, 8))->End().ok());
  EXPECT_TRUE(absl::IsNotFound(jobs().CreateJob({.tenant = "t", .arrays = {name_}}).status()));
  EXPECT_EQ(store_->Usage()->queued_jobs, 0);
}

TEST_P(StoreTest, AnUploadResumesWhileItsBrokenCallLingers) {
  ASSERT_TRUE(Begin(0, kBytes.substr(0, 8))->End().ok());
  const auto lingering = Begin(8, "????");
  EXPECT_TRUE(Begin(8, kBytes.substr(8))->End()->complete());
  EXPECT_TRUE(lingering->Append("??").ok());
  lingering->End().IgnoreError();
  EXPECT_EQ(arrays().OpenArray("t", name_)->bytes.view, kBytes);
}

TEST_P(StoreTest, DeletingEverythingFreesEveryByteAndSparesReaders) {
  ASSERT_TRUE(Begin(0, kBytes)->End().ok());
  const StoredArray open = *arrays().OpenArray("t", name_);
  const std::string id = Create({name_, name_});
  const Lease lease = Claim();
  ASSERT_TRUE(Checkpoint(lease, 1, std::string(kMiB, 'x')).ok());
  ASSERT_TRUE(jobs().Heartbeat(lease, {{v1::IterationStats()}}).ok());
  EXPECT_GT(store_->Usage()->stored_bytes, kMiB);
  EXPECT_TRUE(absl::IsFailedPrecondition(arrays().DeleteArray("t", name_)));
  ASSERT_TRUE(jobs().DeleteJob("t", id).ok());
  ASSERT_TRUE(arrays().DeleteArray("t", name_).ok());
  EXPECT_EQ(store_->Usage()->stored_bytes, 0);
  EXPECT_EQ(open.bytes.view, kBytes);
}

TEST_P(StoreTest, ManyThreadsMakeAndClaimEachJobOnce) {
  constexpr int kJobs = 40;
  std::mutex mutex;
  std::set<std::string> made;
  std::multiset<std::string> claimed;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int i = 0; i < kJobs; ++i) {
        NewJob job{.tenant = "t", .request = Bytes::Own("request")};
        job.job.set_request_id(std::to_string(i));
        const std::string id = jobs().CreateJob(job)->id();
        const Lease lease = Claim();
        std::lock_guard lock(mutex);
        made.insert(id);
        if (lease.attempt > 0) claimed.insert(lease.job_id);
      }
    });
  }
  threads.clear();
  EXPECT_EQ(made.size(), kJobs);
  EXPECT_TRUE(std::ranges::equal(made, claimed));
  EXPECT_EQ(store_->Usage()->running_jobs, kJobs);
  for (const std::string& id : made) ASSERT_TRUE(jobs().DeleteJob("t", id).ok());
  EXPECT_EQ(store_->Usage()->stored_bytes, 0);
}

TEST_P(StoreTest, ACallersTextIsKeptExactlyAndFoundLiterally) {
  const std::string text("%_'\\x\0\xc3\xa9", 8);
  NewJob job{.tenant = "t", .fingerprint = "one"};
  job.job.set_name(text);
  job.job.set_request_id(text);
  const std::string id = jobs().CreateJob(job)->id();
  Create();
  EXPECT_EQ(Get(id).name(), text);
  EXPECT_EQ(Get(id).request_id(), text);
  v1::ListJobsRequest filter;
  filter.set_page_size(10);
  filter.set_name_contains("%_");
  EXPECT_EQ(jobs().ListJobs("t", filter)->jobs_size(), 1);
  EXPECT_TRUE(absl::IsNotFound(jobs().GetJob("t", text).status()));
  EXPECT_TRUE(absl::IsNotFound(jobs().GetJob("other", id).status()));
  job.fingerprint = "another";
  EXPECT_TRUE(absl::IsAlreadyExists(jobs().CreateJob(job).status()));
}

TEST_P(StoreTest, ALargeResultInPiecesComesBackWhole) {
  const std::string id = Create();
  const Pieces pieces = {Bytes::Own(std::string(4 * kMiB - 1, 'a')), Bytes::Own(""),
                         Bytes::Own(std::string(8 * kMiB + 1, 'b'))};
  ASSERT_TRUE(jobs().Finish(Claim(), {.state = v1::JOB_STATE_DONE, .solution = pieces}).ok());
  EXPECT_TRUE(jobs().ReadSolution(id)->view ==
              std::string(pieces[0].view) + std::string(pieces[2].view));
  EXPECT_EQ(jobs().ReadRequest(id)->view, "");
}

TEST_P(StoreTest, UploadsThatAreDroppedOrBeatenLeaveNothing) {
  Begin(0, kBytes.substr(0, 8));
  ASSERT_TRUE(Begin(0, kBytes.substr(0, 4))->End().ok());
  auto slow = Begin(0, kBytes.substr(0, 12));
  EXPECT_TRUE(Begin(0, kBytes)->End()->complete());
  EXPECT_TRUE(slow->End()->complete());
  slow.reset();
  EXPECT_TRUE(absl::IsDataLoss(Begin(0, "0123456789abcdeX")->End().status()));
  EXPECT_EQ(arrays().OpenArray("t", name_)->bytes.view, kBytes);
  ASSERT_TRUE(arrays().DeleteArray("t", name_).ok());
  EXPECT_TRUE(absl::IsNotFound(arrays().OpenArray("t", name_).status()));
  EXPECT_EQ(store_->Usage()->stored_bytes, 0);
}

TEST_P(StoreTest, AReaderBesideTheServerGathersRuns) {
  // Long enough for runs to straddle whatever pieces a store cuts it into.
  std::string bytes(9 * kMiB + 8, '\0');
  std::minstd_rand random(1);
  for (char& byte : bytes) byte = static_cast<char>(random());
  const std::string name = Put(bytes);
  const auto reader = *OpenArrayReader(config_);
  const Index size = std::ssize(bytes);
  for (const ByteRuns& runs :
       {ByteRuns{0, size}, ByteRuns{size, 0}, ByteRuns{5, 8, 8, 0}, ByteRuns{24, 1000, 3000, 3000},
        ByteRuns{7, 3 * kMiB, 5 * kMiB, 2}, ByteRuns{0, 8, size - 8, 2}}) {
    std::string expected;
    for (Index i = 0; i < runs.count; ++i) {
      expected += bytes.substr(runs.offset + i * runs.stride, runs.length);
    }
    std::string got(expected.size(), '\0');
    ASSERT_EQ(reader->ReadArray("t", name, runs, got.data()), absl::OkStatus());
    EXPECT_TRUE(got == expected) << runs.offset << " " << runs.length;
  }
  for (const ByteRuns& runs : {ByteRuns{1, size}, ByteRuns{-1, 1}, ByteRuns{0, 8, 4, 2},
                               ByteRuns{0, 8, size - 7, 2}, ByteRuns{0, 8, Index{1} << 62, 5}}) {
    EXPECT_TRUE(absl::IsOutOfRange(reader->ReadArray("t", name, runs, nullptr)));
  }
  EXPECT_TRUE(absl::IsNotFound(reader->ReadArray("other", name, {0, 8}, nullptr)));
}

TEST_P(StoreTest, JobsWaitWhileTheStoreIsOverItsLimit) {
  config_.max_stored_bytes = kMiB;
  Reopen();
  const std::string first = Create();
  const std::string second = Create();
  const JobEnd end{.state = v1::JOB_STATE_DONE, .solution = {Bytes::Own(std::string(kMiB, 'x'))}};
  ASSERT_TRUE(jobs().Finish(Claim(), end).ok());
  EXPECT_TRUE(absl::IsResourceExhausted(jobs().Claim().status()));
  ASSERT_TRUE(jobs().DeleteJob("t", first).ok());
  EXPECT_EQ(Claim().job_id, second);
}

void InFolder(Config& config, const std::string& folder) { config.data_dir = folder; }

// scripts/with-postgres sets this.
const char* PostgresUrl() { return std::getenv("PURSUIT_TEST_DATABASE"); }

void InNewDatabase(Config& config, const std::string& /*folder*/) {
  const std::string name = "test_" + RandomId();
  config.database = PostgresUrl();
  const auto session = *postgres::Session::Open(config);
  session->RunScript("CREATE DATABASE " + name);
  ASSERT_EQ(session->status(), absl::OkStatus());
  config.database += "?dbname=" + name;
}

INSTANTIATE_TEST_SUITE_P(Sqlite, StoreTest, testing::Values(&InFolder));
INSTANTIATE_TEST_SUITE_P(Postgres, StoreTest,
                         testing::ValuesIn(std::vector<Placer>(PostgresUrl() != nullptr ? 1 : 0,
                                                               &InNewDatabase)));

}  // namespace

}  // namespace pursuit::server
