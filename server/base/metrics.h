#ifndef PURSUIT_SERVER_BASE_METRICS_H_
#define PURSUIT_SERVER_BASE_METRICS_H_

#include <memory>
#include <string>

#include "core/api/array.h"

namespace pursuit::server {

// What Prometheus is told. Labels take only the API's own names, never a caller's text, so their
// number is bounded. Safe to share between threads.
class Metrics {
 public:
  // What is read at the moment of a scrape.
  struct Levels {
    // If not, the levels that the store knows are left out.
    bool store_up = true;
    Index queued_solves = 0;
    Index queued_jobs = 0;
    Index running_jobs = 0;
    Index busy_workers = 0;
    Index workers = 0;
    Index reserved_bytes = 0;
    Index max_memory_bytes = 0;
    Index stored_bytes = 0;
    Index max_stored_bytes = 0;
    Index cache_bytes = 0;
    Index cache_hits = 0;
  };

  Metrics();
  ~Metrics();

  // Makes a status's count appear as 0, so that its first rise shows in a rate.
  void DeclareStatus(const std::string& status);
  void CountSolve(const std::string& status, double seconds, Index iterations);
  void CountWait(double seconds);
  void CountCall(const std::string& method, const std::string& code);

  // In Prometheus's text format.
  std::string Render(const Levels& levels) const;

 private:
  struct Instruments;

  std::unique_ptr<Instruments> instruments_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_METRICS_H_
