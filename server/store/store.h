// What the server keeps: arrays and jobs. Several servers may share a store, so nothing here
// assumes that the caller is alone.
//
// Every function is safe to call from many threads, and may block. What a call changed survives a
// crash once it has returned, unless its comment says otherwise. A call that fails changes nothing.
// A tenant's things do not exist for other tenants: they get NotFound. A full disk or a passed
// limit is ResourceExhausted. A store that is out of reach is Unavailable, and only then may a call
// that fails have taken effect.

#ifndef PURSUIT_SERVER_STORE_STORE_H_
#define PURSUIT_SERVER_STORE_STORE_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "pursuit/v1/array.pb.h"
#include "pursuit/v1/job.pb.h"
#include "server/base/bytes.h"
#include "server/base/config.h"

namespace pursuit::server {

// One call's writing of an array. Destroying it before End drops what was not yet kept.
class Upload {
 public:
  virtual ~Upload() = default;

  // The caller sees to it that the bytes fit the array.
  virtual absl::Status Append(std::string_view bytes) = 0;
  // Stores a whole array under its hash, or fails with DataLoss if that is not its name. Of a named
  // array that is not whole, keeps the part.
  virtual absl::StatusOr<v1::ArrayInfo> End() = 0;
};

struct StoredArray {
  v1::ArrayInfo info;
  Bytes bytes;
};

// `count` runs of `length` bytes, whose starts lie `stride` apart from `offset` on: a block of
// columns of a matrix, for example.
struct ByteRuns {
  Index offset = 0;
  Index length = 0;
  Index stride = 0;
  Index count = 1;
};

class ArrayReader {
 public:
  virtual ~ArrayReader() = default;

  // Copies runs of a whole array to `out`, one after another, and holds no more of the array than a
  // few MiB meanwhile. Runs that overlap or leave the array are OutOfRange.
  virtual absl::Status ReadArray(const std::string& tenant, const std::string& name,
                                 const ByteRuns& runs, char* out) = 0;
};

class ArrayStore : public ArrayReader {
 public:
  // Reads the name (which may be empty), type, shape and size of `array`. `offset` may be anything
  // up to what was received before.
  virtual absl::StatusOr<std::unique_ptr<Upload>> BeginUpload(const std::string& tenant,
                                                              const v1::ArrayInfo& array,
                                                              Index offset) = 0;
  // These two count as uses of the array. The bytes stay readable even if the array is deleted.
  virtual absl::StatusOr<v1::ArrayInfo> GetArray(const std::string& tenant,
                                                 const std::string& name) = 0;
  virtual absl::StatusOr<StoredArray> OpenArray(const std::string& tenant,
                                                const std::string& name) = 0;
  // FailedPrecondition while an unfinished job needs the array.
  virtual absl::Status DeleteArray(const std::string& tenant, const std::string& name) = 0;
  // Deletes the arrays that no job needs and that were last used too long ago, and counts them.
  virtual absl::StatusOr<Index> ExpireArrays() = 0;
};

struct NewJob {
  std::string tenant;
  // Its name, request id, description, tolerance, kind and parts are read.
  v1::Job job;
  // Tells a repeat of a request from another request with the same id.
  std::string fingerprint;
  Bytes request;
  // The uploads that it needs, which stay until it ends.
  std::vector<std::string> arrays;
  Index memory_bytes = 0;
};

// A worker's right to a job. Calls that take one fail with Aborted once the job has been deleted or
// has passed to another attempt.
struct Lease {
  std::string job_id;
  int attempt = 0;
  std::string tenant;
};

struct ClaimedJob {
  Lease lease;
  v1::Job job;
  Index memory_bytes = 0;
};

// How far a job has come.
struct JobProgress {
  // In rising order of iteration. The last is the job's `stats`.
  std::vector<v1::IterationStats> history;
  // The latest, if the job is running and its x is an image. Only a shared store keeps it.
  std::shared_ptr<const v1::Preview> preview;
  Index parts_done = 0;
};

struct JobEnd {
  v1::JobState state = v1::JOB_STATE_FAILED;
  v1::SolveStatus status = v1::SOLVE_STATUS_UNSPECIFIED;
  double tolerance = 0;
  std::string error;
  JobProgress progress;
  // Empty for none.
  Pieces solution;
};

// A tenant that has queued or running jobs, as the rules of turns.h see it.
struct Standing {
  std::string tenant;
  Index running = 0;
  // Counted only as far as was asked.
  Index queued = 0;
  // May be 0 if tenants have no limit on it.
  Index stored_bytes = 0;
  // When one of its jobs last got a worker or yielded one.
  Index last_turn = 0;
  // Its oldest queued job, if it has one, and whether that has waited long enough to displace one.
  std::string next_id;
  Index next_number = 0;
  bool overdue = false;
};

class JobStore {
 public:
  virtual ~JobStore() = default;

  // A repeated request id gives the job that it gave before, or AlreadyExists for another
  // fingerprint.
  virtual absl::StatusOr<v1::Job> CreateJob(const NewJob& job) = 0;
  // What CreateJob would give for a repeat, and nothing for a new request.
  virtual absl::StatusOr<std::optional<v1::Job>> FindRepeat(const NewJob& job) = 0;
  virtual absl::StatusOr<v1::Job> GetJob(const std::string& tenant, const std::string& id) = 0;
  // `page_size` must be positive.
  virtual absl::StatusOr<v1::ListJobsResponse> ListJobs(const std::string& tenant,
                                                        const v1::ListJobsRequest& request) = 0;
  // Ends a queued job, with its checkpoint as its result, or marks a running one for its worker.
  virtual absl::StatusOr<v1::Job> CancelJob(const std::string& tenant, const std::string& id) = 0;
  virtual absl::Status DeleteJob(const std::string& tenant, const std::string& id) = 0;

  // These three take the id of a job whose tenant the caller has checked.
  virtual absl::StatusOr<JobProgress> ReadProgress(const std::string& id) = 0;
  // Empty once the job has ended.
  virtual absl::StatusOr<Bytes> ReadRequest(const std::string& id) = 0;
  // The latest checkpoint, or the result of a job that has ended. Empty for none.
  virtual absl::StatusOr<Bytes> ReadSolution(const std::string& id) = 0;

  // In no order.
  virtual absl::StatusOr<std::vector<Standing>> Standings(Index most_counted) = 0;
  // How many of the tenant's queued jobs are older than this one.
  virtual absl::StatusOr<Index> CountAhead(const std::string& tenant, const std::string& id,
                                           Index most_counted) = 0;
  // Makes an overdue job wait another turn before it is overdue again, and says whether this call
  // did so. Of all who share the store, one then yields to it. A crash may undo it.
  virtual absl::StatusOr<bool> Postpone(const std::string& id) = 0;

  // Takes the oldest queued job of the tenant whose turn it is, if there is one. Of the jobs that
  // have lost their worker twice, a process runs only one at a time, so that a job that crashes it
  // cannot ruin the others. Fails while the store is over its limit, since the result would have no
  // room.
  virtual absl::StatusOr<std::optional<ClaimedJob>> Claim() = 0;
  // Extends the lease, and says whether the job is to be cancelled. A crash may undo it.
  virtual absl::StatusOr<bool> Heartbeat(const Lease& lease, const JobProgress& progress) = 0;
  // A checkpoint at a later iteration than the last clears the job's count of lost workers.
  virtual absl::Status SaveCheckpoint(const Lease& lease, const v1::IterationStats& stats,
                                      const Pieces& solution) = 0;
  // Puts the job back in the queue, at its old place, and does not count that against it. With
  // `pause_seconds`, it has yielded: its tenant's turn is over, and it is not overdue for so long.
  virtual absl::Status Release(const Lease& lease, std::optional<double> pause_seconds = {}) = 0;
  virtual absl::Status Finish(const Lease& lease, const JobEnd& end) = 0;
  // Queues again the jobs whose lease has run out, or fails those that have had their attempts.
  // Returns them as they then are.
  virtual absl::StatusOr<std::vector<v1::Job>> Reclaim() = 0;
  // Deletes the jobs that ended too long ago, and counts them.
  virtual absl::StatusOr<Index> ExpireJobs() = 0;
};

struct StoreUsage {
  Index stored_bytes = 0;
  Index queued_jobs = 0;
  Index running_jobs = 0;
};

// A hint from one server to the others that share its store. It may come late, or never.
struct Notice {
  // The letters travel between releases.
  enum Kind : char {
    kQueued = 'q',     // The job waits for a worker.
    kChanged = 'c',    // Its state has changed otherwise.
    kCancelled = 'x',  // It has been cancelled or deleted.
    kStopSolve = 's',  // A streaming solve is to stop.
    kStopped = 'a',    // The answer, from the server that had it.
  };

  Kind kind = kChanged;
  std::string id;
};

class Store {
 public:
  virtual ~Store() = default;

  virtual ArrayStore& arrays() = 0;
  virtual JobStore& jobs() = 0;
  // For probes, so it waits for a few seconds at most.
  virtual absl::StatusOr<StoreUsage> Usage() = 0;
  // Whether its contents outlive the process.
  virtual bool durable() const = 0;

  // Passes a notice to the other servers, if there can be any. Never blocks. The
  // store itself tells of what it does to jobs.
  virtual void Tell(const Notice& /*notice*/) {}
  // `hear` gets the others' notices, on one thread, until the next call returns. It may be null.
  virtual void Listen(const std::function<void(const Notice&)>& /*hear*/) {}
};

using StoreOpener = absl::StatusOr<std::unique_ptr<Store>> (*)(const Config&);

// The store in `config.data_dir`, which this process then has to itself, or without one a store
// that leaves nothing behind.
absl::StatusOr<std::unique_ptr<Store>> OpenSqliteStore(const Config& config);

inline bool HasEnded(const v1::Job& job) {
  return job.state() != v1::JOB_STATE_QUEUED && job.state() != v1::JOB_STATE_RUNNING;
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_STORE_STORE_H_
