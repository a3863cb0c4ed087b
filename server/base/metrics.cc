#include "server/base/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <vector>

namespace pursuit::server {

struct Metrics::Instruments {
  prometheus::Family<prometheus::Counter>& Counters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }
  prometheus::Histogram& Histogram(const char* name, const char* help,
                                   const std::vector<double>& bounds) {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(registry).Add({}, bounds);
  }

  const std::vector<double> times = {1e-3, 0.01, 0.1, 1, 10, 60, 600, 3600, 21600, 86400};
  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& solves =
      Counters("pursuit_solves_total", "Streaming solves and jobs that have ended, by status.");
  prometheus::Family<prometheus::Counter>& calls =
      Counters("pursuit_rpc_calls_total", "Calls that have ended, by method.");
  prometheus::Family<prometheus::Counter>& errors =
      Counters("pursuit_rpc_errors_total", "Calls that have failed, by method and code.");
  prometheus::Histogram& seconds =
      Histogram("pursuit_solve_duration_seconds", "The solver's time for a solve.", times);
  prometheus::Histogram& iterations = Histogram(
      "pursuit_solve_iterations", "The iterations of a solve.", {10, 100, 1e3, 1e4, 1e5, 1e6, 1e7});
  prometheus::Histogram& wait =
      Histogram("pursuit_queue_wait_seconds", "The time until work first ran.", times);
};

Metrics::Metrics() : instruments_(std::make_unique<Instruments>()) {}

Metrics::~Metrics() = default;

void Metrics::DeclareStatus(const std::string& status) {
  instruments_->solves.Add({{"status", status}});
}

void Metrics::CountSolve(const std::string& status, double seconds, Index iterations) {
  instruments_->solves.Add({{"status", status}}).Increment();
  instruments_->seconds.Observe(seconds);
  instruments_->iterations.Observe(static_cast<double>(iterations));
}

void Metrics::CountWait(double seconds) { instruments_->wait.Observe(seconds); }

void Metrics::CountCall(const std::string& method, const std::string& code) {
  instruments_->calls.Add({{"method", method}}).Increment();
  if (code != "OK") instruments_->errors.Add({{"method", method}, {"code", code}}).Increment();
}

std::string Metrics::Render(const Levels& levels) const {
  std::vector<prometheus::MetricFamily> families = instruments_->registry.Collect();
  const auto add = [&](const std::string& name, const char* help, Index value) {
    prometheus::ClientMetric metric;
    metric.gauge.value = metric.counter.value = static_cast<double>(value);
    using Type = prometheus::MetricType;
    families.push_back(
        {name, help, name.ends_with("_total") ? Type::Counter : Type::Gauge, {metric}});
  };
  add("pursuit_queued_solves", "Streaming solves that wait for a worker.", levels.queued_solves);
  add("pursuit_store_up", "Whether the store answers.", levels.store_up ? 1 : 0);
  if (levels.store_up) {
    add("pursuit_queued_jobs", "Jobs in the store that wait for a worker.", levels.queued_jobs);
    add("pursuit_running_jobs", "Jobs in the store that have one.", levels.running_jobs);
    add("pursuit_stored_bytes", "What the store holds.", levels.stored_bytes);
  }
  add("pursuit_busy_workers", "Workers that have work.", levels.busy_workers);
  add("pursuit_workers", "All workers.", levels.workers);
  add("pursuit_reserved_memory_bytes", "Memory held for solves and results.",
      levels.reserved_bytes);
  add("pursuit_memory_limit_bytes", "The limit on that.", levels.max_memory_bytes);
  add("pursuit_stored_limit_bytes", "The limit on what the store holds.", levels.max_stored_bytes);
  add("pursuit_cache_bytes", "Memory in cached factorisations.", levels.cache_bytes);
  add("pursuit_cache_hits_total", "Set-ups that the cache has saved.", levels.cache_hits);
  return prometheus::TextSerializer().Serialize(families);
}

}  // namespace pursuit::server
