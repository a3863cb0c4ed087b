#ifndef PURSUIT_SERVER_BASE_CONFIG_H_
#define PURSUIT_SERVER_BASE_CONFIG_H_

#include <string>
#include <vector>

#include "core/api/array.h"

namespace pursuit::server {

inline constexpr Index kKiB = 1024;
inline constexpr Index kMiB = 1024 * kKiB;
inline constexpr Index kGiB = 1024 * kMiB;

// The cores and the memory that this process may use, within its control group's limits.
int AvailableCores();
Index AvailableMemory();

class MatrixHost;

// The server's flags. docs/operating.md describes each.
struct Config {
  std::string listen = "127.0.0.1:50051";
  // Where the page and the metrics are served, if anywhere, and further names of that host.
  std::string http;
  std::vector<std::string> http_names;
  // At most one of these two is set. With neither, jobs and arrays last as long as the process.
  std::string data_dir;
  // A PostgreSQL URL. It may hold a password, so it must never be shown.
  std::string database;
  int database_connections = 8;
  // Runs jobs and has no RPC port, or the reverse.
  bool worker_only = false;
  bool no_jobs = false;
  // Serves only its own process: no port, no files and no jobs.
  bool embedded = false;
  int workers = AvailableCores();

  Index max_entries = Index{1} << 28;
  // With a quarter as much for waiting requests, and the cache, this leaves 15% for the rest.
  Index max_memory_bytes = AvailableMemory() / 10 * 6;
  Index max_cache_bytes = AvailableMemory() / 10;
  Index max_array_cache_bytes = 8 * kGiB;
  Index max_message_bytes = 64 * kMiB;
  Index max_queued_solves = 1024;
  Index max_queued_jobs = 100'000;
  Index max_stored_bytes = 256 * kGiB;
  Index max_streams = 4096;
  int max_attempts = 5;
  // Each tenant's share of three of those. 0: all of it.
  Index max_tenant_jobs = 0;
  Index max_tenant_stored_bytes = 0;
  Index max_tenant_streams = 0;
  // How long a tenant waits before another's job yields its worker. 0: jobs never yield.
  double turn_seconds = 5;

  // For these five, 0 means for ever.
  double max_solve_seconds = 7 * 86400;
  double max_product_seconds = 60;
  double job_ttl_seconds = 30 * 86400;
  double array_ttl_seconds = 7 * 86400;
  double stall_seconds = 600;

  double checkpoint_seconds = 3;
  double lease_seconds = 30;
  double grace_seconds = 10;
  // How long a stopping server still takes calls, while balancers learn that it is going.
  double linger_seconds = 0;
  // When clients are asked to make a new connection. 0: never.
  double max_connection_seconds = 0;

  // Under MPI, what holds each uploaded matrix of at least `spread_bytes`. Otherwise null.
  MatrixHost* matrix_host = nullptr;
  Index spread_bytes = 64 * kMiB;

  // Paths.
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  std::string tokens;
  bool insecure = false;
};

// For a service whose one caller is its own process.
Config EmbeddedConfig();

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_BASE_CONFIG_H_
