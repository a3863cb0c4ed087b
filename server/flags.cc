#include "server/flags.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <map>
#include <span>

#include "absl/strings/str_cat.h"
#include "server/base/text.h"

namespace pursuit::server {
namespace {

constexpr double kCenturySeconds = 100 * 365 * 86400.0;

// Reads a number with one of the units, and holds it to a range.
CLI::Validator Quantity(const std::map<std::string, double>& units, double least, double most,
                        bool whole, const std::string& expected) {
  const auto read = [=](std::string& text) -> std::string {
    char* end = nullptr;
    const double number = std::strtod(text.c_str(), &end);
    const auto unit = units.find(CLI::detail::to_lower(CLI::detail::trim_copy(end)));
    const double value = unit == units.end() ? -1 : number * unit->second;
    if (end == text.c_str() || !(value >= least && value <= most)) {
      return Quote(text) + " is not " + expected;
    }
    text = whole ? std::to_string(static_cast<Index>(value)) : std::to_string(value);
    return "";
  };
  return {read, ""};
}

void AddSize(CLI::App& app, const char* flag, Index& bytes, const char* help, Index least = 0,
             Index most = Index{1} << 56) {
  std::map<std::string, double> units = {{"", 1}, {"b", 1}};
  double scale = 1;
  for (const std::string prefix : {"k", "m", "g", "t"}) {
    scale *= 1024;
    units[prefix] = units[prefix + "b"] = units[prefix + "ib"] = scale;
  }
  app.add_option(flag, bytes, help)
      ->transform(Quantity(
          units, static_cast<double>(least), static_cast<double>(most), true,
          "a size from " + FormatBytes(least) + " to " + FormatBytes(most) + ", such as 512M"))
      ->type_name("SIZE")
      ->default_str(FormatBytes(bytes));
}

void AddTime(CLI::App& app, const char* flag, double& seconds, const char* help, double least = 0) {
  const bool in_days = seconds >= 86400;
  app.add_option(flag, seconds, help)
      ->transform(
          Quantity({{"", 1}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}}, least,
                   kCenturySeconds, false,
                   absl::StrCat("a time from ", least, "s up, such as 90s, 10m, 12h or 7d")))
      ->type_name("TIME")
      ->default_str(absl::StrCat(in_days ? seconds / 86400 : seconds, in_days ? "d" : "s"));
}

template <typename Number>
void AddCount(CLI::App& app, const char* flag, Number& count, const char* help, Index least,
              Index most) {
  app.add_option(flag, count, help)
      ->check(CLI::Range(least, most).description(""))
      ->type_name("N")
      ->capture_default_str();
}

// An unset shell variable must not turn a guard off, or make the store temporary.
void AddPath(CLI::App& app, const char* flag, std::string& path, const char* type,
             const char* help) {
  app.add_option(flag, path, help)
      ->check([](const std::string& text) { return text.empty() ? "it is empty" : ""; })
      ->type_name(type);
}

void AddFlags(CLI::App& app, Flags& flags, bool has_ranks) {
  Config& config = flags.config;
  app.add_option("--listen", config.listen, "Where to serve. Port 0 picks a free one")
      ->type_name("HOST:PORT")
      ->capture_default_str();
  app.add_option("--http", config.http, "Where to serve the live page and the metrics")
      ->type_name("HOST:PORT");
  app.add_option("--http-name", config.http_names,
                 "Another host name that the page and the metrics accept")
      ->type_name("NAME");
  AddPath(app, "--data-dir", config.data_dir, "DIR",
          "Where jobs and arrays are kept. Without it they end with the process");
  AddCount(app, "--workers", config.workers, "The number of solves that run at once", 1, 4096);
  app.add_option("--log-level", flags.log_level, "The lowest level that is logged")
      ->check(CLI::IsMember({"info", "warning", "error"}))
      ->capture_default_str();

  app.option_defaults()->group("Replicas");
  AddPath(app, "--database", config.database, "URL",
          "The PostgreSQL database that replicas share. Or set PURSUIT_DATABASE_URL");
  AddCount(app, "--database-connections", config.database_connections,
           "The size of the connection pool", 1, 1000);
  AddSize(app, "--max-array-cache", config.max_array_cache_bytes,
          "Disk space for local copies of the database's arrays");
  app.add_flag("--worker-only", config.worker_only, "Run jobs, and open no RPC port")
      ->excludes("--listen");
  app.add_flag("--no-jobs", config.no_jobs, "Serve calls, and leave the jobs to other replicas")
      ->excludes("--worker-only");
  AddPath(app, "--import", flags.import_folder, "DIR",
          "Copy this data folder into the database, and exit");
  app.get_option("--data-dir")->excludes("--database", "--import");

  app.option_defaults()->group("Access");
  AddPath(app, "--tls-cert", config.tls_cert, "PEM", "The server's certificate chain");
  AddPath(app, "--tls-key", config.tls_key, "PEM", "Its private key");
  AddPath(app, "--tls-client-ca", config.tls_client_ca, "PEM",
          "Admit only clients with a certificate from this authority");
  AddPath(app, "--tokens", config.tokens, "FILE", "Bearer tokens, a line TENANT TOKEN for each");
  app.add_flag("--insecure", config.insecure, "Listen beyond loopback without TLS or credentials");

  app.option_defaults()->group("Limits");
  constexpr Index kMany = Index{1} << 40;
  AddSize(app, "--max-memory", config.max_memory_bytes, "Memory for all running solves", kMiB);
  AddSize(app, "--max-cache", config.max_cache_bytes, "Memory for cached factorisations");
  AddSize(app, "--max-message", config.max_message_bytes, "The largest request", 4 * kMiB, kGiB);
  AddSize(app, "--max-stored", config.max_stored_bytes, "Stored arrays, requests and results");
  if (has_ranks) {
    AddSize(app, "--spread-from", config.spread_bytes, "The least matrix that the ranks share", 1);
  }
  AddCount(app, "--max-entries", config.max_entries, "Entries of a signal or batch", 1, kMany);
  AddCount(app, "--max-queued-solves", config.max_queued_solves, "Waiting solves", 0, kMany);
  AddCount(app, "--max-queued-jobs", config.max_queued_jobs, "Unfinished jobs", 0, kMany);
  AddCount(app, "--max-streams", config.max_streams, "Open streaming calls", 1, kMany);
  AddCount(app, "--max-attempts", config.max_attempts,
           "A job fails after this many crashes in a row", 1, 1000);
  AddTime(app, "--max-solve-time", config.max_solve_seconds, "The longest solve. 0: no limit");
  AddTime(app, "--max-product-time", config.max_product_seconds,
          "How long a caller's own operator may take over one product. 0: no limit");
  app.get_option("--max-product-time")->envname("PURSUIT_MAX_PRODUCT_TIME");
  AddTime(app, "--job-ttl", config.job_ttl_seconds, "How long an ended job is kept. 0: for ever");
  AddTime(app, "--array-ttl", config.array_ttl_seconds,
          "How long an unused array is kept. 0: for ever");
  AddTime(app, "--stall-timeout", config.stall_seconds,
          "How long an upload or a result waits for its client. 0: for ever");

  app.option_defaults()->group("Tenants");
  AddTime(app, "--turn", config.turn_seconds,
          "How long a tenant waits before another tenant's job is preempted. 0: never");
  AddCount(app, "--max-tenant-jobs", config.max_tenant_jobs,
           "The most unfinished jobs for each tenant. 0: no quota", 0, kMany);
  AddCount(app, "--max-tenant-streams", config.max_tenant_streams,
           "The most open streaming calls for each tenant. 0: no quota", 0, kMany);
  AddSize(app, "--max-tenant-stored", config.max_tenant_stored_bytes,
          "The most storage for each tenant. 0: no quota");

  app.option_defaults()->group("Recovery");
  AddTime(app, "--checkpoint-every", config.checkpoint_seconds,
          "The interval between a job's checkpoints", 0.01);
  AddTime(app, "--lease", config.lease_seconds,
          "A worker counts as lost after this long without a heartbeat", 1);
  AddTime(app, "--grace", config.grace_seconds, "The longest time from SIGTERM to exit", 1);
  AddTime(app, "--linger", config.linger_seconds,
          "How long new calls are still accepted after SIGTERM");
  AddTime(app, "--max-connection-age", config.max_connection_seconds,
          "The age at which a client is asked to reconnect. 0: never");
}

bool MayHoldPassword(std::string_view word) {
  return word.find("://") != std::string_view::npos ||
         word.find("password=") != std::string_view::npos;
}

// Takes the database's URL from the environment if no flag names a store, and hides one that a flag
// gave from the list of processes.
void SettleDatabase(const CLI::App& app, std::span<char*> words, Config& config) {
  const char* const url = std::getenv("PURSUIT_DATABASE_URL");
  if (url != nullptr && config.database.empty() && config.data_dir.empty()) {
    config.database = url;
    if (config.database.empty()) throw CLI::ValidationError("PURSUIT_DATABASE_URL", "it is empty");
  }
  for (const char* flag : {"--worker-only", "--no-jobs", "--import"}) {
    if (app.count(flag) > 0 && config.database.empty())
      throw CLI::RequiresError(flag, "--database");
  }
  for (char* word : words) {
    if (!MayHoldPassword(word)) continue;
    std::ranges::fill(std::span(word, std::strlen(word)), '*');
  }
}

// Before any other check, since errors and the log quote the values of other flags.
void RefuseStrayUrls(std::span<char*> words) {
  std::string_view before;
  for (const std::string_view word : words) {
    if (MayHoldPassword(word) && before != "--database" && !word.starts_with("--database=")) {
      throw CLI::ValidationError("a URL may follow only --database, as one word");
    }
    before = word;
  }
}

void CheckLinger(const Config& config) {
  if (config.linger_seconds <= config.grace_seconds / 3) return;
  throw CLI::ValidationError(
      "--linger", absl::StrCat(config.linger_seconds, "s is over a third of --grace, which is ",
                               config.grace_seconds, "s: shorten it, or raise --grace"));
}

}  // namespace

std::optional<int> ParseFlags(int argc, char** argv, const char* version, bool has_ranks,
                              Flags& flags) {
  CLI::App app("The Pursuit service: proved sparse recovery over gRPC.", "pursuit-server");
  app.set_version_flag("--version", version);
  AddFlags(app, flags, has_ranks);
  try {
    const std::span<char*> words(argv + 1, argv + argc);
    RefuseStrayUrls(words);
    app.parse(argc, argv);
    SettleDatabase(app, words, flags.config);
    CheckLinger(flags.config);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }
  return std::nullopt;
}

}  // namespace pursuit::server
