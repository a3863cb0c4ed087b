#ifndef PURSUIT_SERVER_RPC_RUN_H_
#define PURSUIT_SERVER_RPC_RUN_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "core/api/context.h"
#include "server/rpc/exchange.h"

namespace pursuit::server {

// The work of a streaming call, on the solver's threads. It waits its turn and for its memory, and
// is interrupted when the call is cancelled, its deadline passes or the server stops. If the
// method's response has a field `solve_id`, the first one carries an id for StopSolve, and if it
// has a field `waiting`, that tells of its place in the queue.
//
// apply.cc is the shortest example.
class Run {
 public:
  // Returns the last messages of the call. It must pass context() to the core, and may be called a
  // second time, if the first was a trial that ran out: what it sent then is dropped unseen.
  using Body = std::function<absl::StatusOr<Messages>(Run&)>;

  // `memory_bytes` is what the body allocates, beyond the decoded request. The page lists the work
  // by the name, description and tolerance of `label`, or else by its method. A `tiny` body may
  // be tried on this very thread, so it must call Report every few microseconds.
  static absl::Status Start(Exchange& exchange, Index memory_bytes, Body body, v1::Job label = {},
                            bool tiny = false);

  // The rest of this group is for the body. The context has the limits, the cache and the cancel.
  Context context();
  // Sends messages before the last. Never blocks.
  void Send(Messages messages);
  // Sends what `make` gives, if `interval_seconds` have passed since the last time. A reader that
  // falls behind misses some.
  template <typename Make>
  void Report(double interval_seconds, const Make& make) {
    if (ReportIsDue(interval_seconds)) call_->Offer(make());
  }

  // Where to record progress for the page. Null if there is no page.
  History* history() const { return history_.get(); }
  // Shows a solution on the page, and counts it in the metrics.
  void RecordResult(const Solution& solution);
  // These show a path or a classification on the page: each part, which is returned, and its end.
  Part Record(Part part);
  void RecordEnd(SolveStatus status, const IterationStats& stats);

  // Interrupts the work, which still sends what it has.
  void Stop();
  const std::string& tenant() const { return tenant_; }

 private:
  explicit Run(const Exchange& exchange);

  void Execute(Task& task, const Body& body);
  void SetWaiting(bool waiting);
  void TellPlace(const Message& prototype, Index place);
  bool ReportIsDue(double interval_seconds);
  Messages Retained(Messages messages);
  void SendWithheld();

  Service& service_;
  const CallPtr call_;
  const std::string tenant_;
  const std::string id_;
  const Clock::time_point arrived_ = Clock::now();
  std::shared_ptr<History> history_;

  std::mutex mutex_;
  std::shared_ptr<Task> task_;
  bool waiting_ = true;
  Index told_place_ = 0;

  // The solver thread's own.
  Task* running_ = nullptr;
  Clock::time_point last_report_;
  bool preface_sent_ = false;
  std::vector<Messages> withheld_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_RPC_RUN_H_
