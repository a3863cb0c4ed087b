#include "client/cli/progress.h"

#include <cmath>
#include <csignal>
#include <memory>

#include "absl/strings/str_format.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

std::atomic<bool> interrupted = false;

void Handle(void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM}) sigaction(signal, &action, nullptr);
}

}  // namespace

std::string Describe(const v1::IterationStats& stats) {
  const std::string violation =
      stats.violation() > 0 ? absl::StrFormat("violation %.1e  ", stats.violation()) : "";
  return absl::StrFormat("gap %.1e  %siteration %d  %s  objective %.7g", stats.gap(), violation,
                         stats.iteration(), FormatSeconds(stats.seconds()), stats.objective());
}

double DistanceFromProof(const v1::IterationStats& stats) {
  return std::fmax(stats.gap(), stats.violation());
}

std::function<void(const v1::Waiting&)> WaitingObserver(Console& console) {
  return [&console](const v1::Waiting& waiting) {
    console.Log(
        waiting.obstacle().empty()
            ? absl::StrFormat("waiting for a worker, at place %d in the queue", waiting.place())
            : "waiting, since " + waiting.obstacle());
  };
}

client::Observer ProgressObserver(Console& console, double tolerance) {
  const auto goal = std::make_shared<double>(tolerance);
  return {.on_progress =
              [&console, goal](const v1::Progress& progress) {
                // The relative gap starts near 1.
                const double distance = DistanceFromProof(progress.stats());
                console.Progress(std::log(distance) / std::log(*goal > 0 ? *goal : 1e-6),
                                 Describe(progress.stats()));
              },
          .on_job =
              [&console, goal](const v1::Job& job) {
                *goal = job.tolerance();
                console.Log("job " + job.id() + " is " + Word(job.state()));
              },
          .on_waiting = WaitingObserver(console)};
}

Interrupt::Interrupt() {
  interrupted = false;
  Handle([](int) { interrupted = true; });
}

Interrupt::~Interrupt() { Handle(SIG_DFL); }

const std::atomic<bool>* Interrupt::flag() const { return &interrupted; }

}  // namespace pursuit::cli
