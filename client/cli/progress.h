#ifndef PURSUIT_CLIENT_CLI_PROGRESS_H_
#define PURSUIT_CLIENT_CLI_PROGRESS_H_

#include <atomic>
#include <functional>
#include <string>

#include "client/cli/console.h"
#include "client/cpp/client.h"

namespace pursuit::cli {

// One iteration as a line for people.
std::string Describe(const v1::IterationStats& stats);

// The larger of the gap and the violation, both of which must fall to the tolerance.
double DistanceFromProof(const v1::IterationStats& stats);

// Says where work stands in the queue.
std::function<void(const v1::Waiting&)> WaitingObserver(Console& console);

// Shows the progress of a solve or a job. The bar is the way from a gap of 1 to the tolerance,
// on a logarithmic scale. A `tolerance` of 0 stands for the default.
client::Observer ProgressObserver(Console& console, double tolerance = 0);

// While it lives, the first Ctrl-C or SIGTERM sets a flag. A second one ends the process.
class Interrupt {
 public:
  Interrupt();
  Interrupt(const Interrupt&) = delete;
  Interrupt& operator=(const Interrupt&) = delete;
  ~Interrupt();

  const std::atomic<bool>* flag() const;
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_PROGRESS_H_
