// The C++ client of a Pursuit service. docs/api.md has an example.
//
// Requests and results are the API's own messages. The client adds what the wire needs: uploads,
// chunks, credentials, and retries of the calls that are safe to repeat.

#ifndef PURSUIT_CLIENT_CPP_CLIENT_H_
#define PURSUIT_CLIENT_CPP_CLIENT_H_

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cpp/array.h"
#include "pursuit/v1/caller.pb.h"
#include "pursuit/v1/coils.pb.h"
#include "pursuit/v1/info.pb.h"
#include "pursuit/v1/job.pb.h"
#include "pursuit/v1/path.pb.h"
#include "pursuit/v1/recognition.pb.h"
#include "pursuit/v1/solve.pb.h"

namespace grpc {
class Channel;
}  // namespace grpc

namespace pursuit::client {

struct ConnectOptions {
  // HOST:PORT.
  std::string address;
  // Uses TLS, which the four members after it imply.
  bool tls = false;
  // A PEM file of the authorities to trust. Default: the system's.
  std::string ca_file;
  // PEM files of the client's certificate and key, for mutual TLS.
  std::string cert_file;
  std::string key_file;
  // The name on the server's certificate, if it is not the address's host.
  std::string server_name;
  // A bearer token. It leaves this machine without TLS only if `insecure` is set.
  std::string token;
  bool insecure = false;
  // How long a call keeps trying once a server that had answered is lost. A server that has never
  // answered may still be starting, and is tried for at most five seconds.
  double reconnect_seconds = 300;
  // Called when the server is lost, before the retries.
  std::function<void(const absl::Status&)> on_disconnect;
};

// Callbacks run on the calling thread.
struct Observer {
  std::function<void(const v1::Progress&)> on_progress;
  // For a watch: the job, first and at each change of state.
  std::function<void(const v1::Job&)> on_job;
  // Once this reads true, a solve soon returns its last iterate, and a watch fails as Cancelled,
  // leaving the job to run. A signal handler may set it.
  const std::atomic<bool>* stop = nullptr;
  std::function<void(const v1::Waiting&)> on_waiting;
  // For a watch: how many of the job's problems, points or queries are finished.
  std::function<void(std::int64_t)> on_parts_done;
};

struct PathObserver {
  // Each point, whole, as soon as it is solved.
  std::function<void(v1::PathPoint)> on_point;
  std::function<void(const v1::PathProgress&)> on_progress;
  // Once this reads true, the point that is being solved soon comes as the last.
  const std::atomic<bool>* stop = nullptr;
  std::function<void(const v1::Waiting&)> on_waiting;
};

// Computes the products of the caller's own operators: one row for each of `vectors`, of their
// type. It runs on the calling thread. Its error, or its exception, ends the call and comes back as
// it is.
using Multiplier = std::function<absl::StatusOr<v1::Array>(const v1::Multiply&)>;

using TransferCallback = std::function<void(std::int64_t done_bytes, std::int64_t total_bytes)>;

struct EndedJob {
  v1::Job job;
  // Absent if it was omitted, or if the job is no solve, failed or was cancelled before it ran.
  std::optional<v1::Result> result;
};

// The result of a job that is a path or a classification. It has the one summary or the other,
// unless there is no result.
struct JobParts {
  std::vector<v1::PathPoint> points;
  std::optional<v1::PathSummary> path_summary;
  std::vector<v1::Recognition> recognitions;
  std::optional<v1::ClassifySummary> classify_summary;
};

class Connection;

// Copies share one connection, and many threads may use it at once. Arrays that come back are
// whole.
class Client {
 public:
  // Checks the options. The first call makes the connection.
  static absl::StatusOr<Client> Connect(const ConnectOptions& options);
  // For a channel to a service in this process.
  static Client Embedded(const std::shared_ptr<grpc::Channel>& channel);

  // A copy whose Solve, SolvePath and Apply take requests with a v1::CallerOperator in them.
  Client WithCaller(Multiplier multiply) const;

  absl::StatusOr<v1::GetServerInfoResponse> Info() const;
  // An unconverged solve is a result. The solve ends if the connection does.
  absl::StatusOr<v1::Result> Solve(const v1::SolveRequest& request,
                                   const Observer& observer = {}) const;
  absl::StatusOr<v1::PathSummary> SolvePath(const v1::SolvePathRequest& request,
                                            const PathObserver& observer) const;
  absl::StatusOr<v1::Array> Apply(const v1::ApplyRequest& request) const;
  absl::StatusOr<v1::CoilMaps> EstimateCoils(const v1::EstimateCoilsRequest& request) const;

  // Passes each query's recognition to `deliver` as it finishes, in any order. `stop` is as in
  // Observer.
  absl::StatusOr<v1::ClassifySummary> Classify(
      const v1::ClassifyRequest& request, const std::function<void(v1::Recognition)>& deliver,
      const std::atomic<bool>* stop = nullptr,
      const std::function<void(const v1::Waiting&)>& on_waiting = {}) const;
  absl::StatusOr<v1::AlignResult> Align(const v1::AlignRequest& request) const;

  // What stands for an array in a request: the array itself if it is small, or else its upload.
  absl::StatusOr<v1::Array> Send(const ArrayView& array, const TransferCallback& report = {}) const;
  // Sends only the bytes that the server lacks, and resumes after a break.
  absl::StatusOr<v1::ArrayInfo> Upload(const ArrayView& array,
                                       const TransferCallback& report = {}) const;
  absl::StatusOr<v1::Array> Download(const std::string& name) const;
  absl::Status DeleteArray(const std::string& name) const;

  // A request without an id gets a random one, so that a retry cannot make a second job.
  absl::StatusOr<v1::Job> Submit(v1::SubmitJobRequest request) const;
  absl::StatusOr<v1::Job> GetJob(const std::string& id) const;
  // Follows the pages, up to `limit` jobs.
  absl::StatusOr<std::vector<v1::Job>> ListJobs(v1::ListJobsRequest request, size_t limit) const;
  // Follows a job to its end, through lost connections and restarts of the server. The result of
  // a path or a classification goes to `parts`.
  absl::StatusOr<EndedJob> Watch(v1::WatchJobRequest request, const Observer& observer = {},
                                 JobParts* parts = nullptr) const;
  absl::StatusOr<v1::Job> Cancel(const std::string& id) const;
  absl::Status DeleteJob(const std::string& id) const;

 private:
  explicit Client(std::shared_ptr<Connection> connection) : connection_(std::move(connection)) {}

  std::shared_ptr<Connection> connection_;
  Multiplier multiply_;
};

}  // namespace pursuit::client

#endif  // PURSUIT_CLIENT_CPP_CLIENT_H_
