// pursuit-server: the flags, the signals and the process's own set-up.

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <malloc.h>
#include <sys/resource.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <map>
#include <span>
#include <thread>

#include "core/solve.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/mpi/join.h"
#include "server/rpc/service.h"
#include "server/server.h"
#include "server/store/import.h"
#include "server/store/open.h"
#include "server/web/web_server.h"

namespace pursuit::server {
namespace {

constexpr int kBadUsage = 2;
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

// The flags that are not the service's.
struct Choices {
  std::string log_level = "info";
  std::string import_folder;
};

void AddFlags(CLI::App& app, Config& config, Choices& choices) {
  app.set_version_flag("--version", PURSUIT_VERSION);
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
  app.add_option("--log-level", choices.log_level, "The lowest level that is logged")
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
  AddPath(app, "--import", choices.import_folder, "DIR",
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
  if (HasRanks()) {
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

int Refuse(const absl::Status& error) {
  StopLog();
  std::fprintf(stderr, "pursuit-server: %s\n", std::string(error.message()).c_str());
  return kBadUsage;
}

int Import(const std::string& folder, const Config& config) {
  const absl::StatusOr<Imported> imported = ImportStore(folder, config);
  if (!imported.ok()) return Refuse(imported.status());
  StopLog();
  std::puts(absl::StrCat("imported jobs: ", imported->jobs, ", arrays: ", imported->arrays,
                         ", already imported: ", imported->skipped)
                .c_str());
  return EXIT_SUCCESS;
}

void SetUpProcess(const std::string& log_level) {
  // A closed log and a file size limit then give errors, instead of ending the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  // Otherwise each thread's arena keeps up to 64 MiB that no limit counts.
  mallopt(M_MMAP_THRESHOLD, 4 * kMiB);
  mallopt(M_TRIM_THRESHOLD, 16 * kMiB);

  StartLog(log_level == "info"      ? LogLevel::kInfo
           : log_level == "warning" ? LogLevel::kWarning
                                    : LogLevel::kError);
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(LogLevel::kWarning, "grpc", {{"message", entry->message}});
  });
  // It would log a caller's bad text, which that call's own line reports.
  google::protobuf::SetLogHandler(nullptr);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
}

// Keeps the signals pending for this thread's sigwait. Threads that a library started before main
// do not inherit the mask, and pass on what reaches them.
sigset_t HoldSignals() {
  static const pthread_t kMain = pthread_self();
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, signal);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
    std::signal(signal, [](int caught) { pthread_kill(kMain, caught); });
  }
  return signals;
}

// Returns once the server is told to stop.
void HandleSignals(const sigset_t& signals, Service& service) {
  for (int signal = 0; sigwait(&signals, &signal) == 0 && signal == SIGHUP;) {
    if (service.config().tokens.empty()) continue;
    const absl::Status status = service.tokens().Load(service.config().tokens);
    Log(status.ok() ? LogLevel::kInfo : LogLevel::kError, "tokens_reloaded",
        {{"error", std::string(status.message())}});
  }
}

int Main(int argc, char** argv) {
  Config config;
  Choices choices;
  CLI::App app("The Pursuit service: proved sparse recovery over gRPC.", "pursuit-server");
  AddFlags(app, config, choices);
  try {
    const std::span<char*> words(argv + 1, argv + argc);
    RefuseStrayUrls(words);
    app.parse(argc, argv);
    SettleDatabase(app, words, config);
    if (config.linger_seconds > config.grace_seconds / 3) {
      throw CLI::ValidationError(
          "--linger", absl::StrCat(config.linger_seconds, "s is over a third of --grace, which is ",
                                   config.grace_seconds, "s: shorten it, or raise --grace"));
    }
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kBadUsage;
  }

  const sigset_t signals = choices.import_folder.empty() ? HoldSignals() : sigset_t{};
  SetUpProcess(choices.log_level);
  if (!choices.import_folder.empty()) return Import(choices.import_folder, config);
  const std::shared_ptr<void> ranks = JoinRanks(config);

  const KernelInfo kernels = Kernels();
  absl::StatusOr<std::unique_ptr<Server>> server = Server::Start(config, OpenStore);
  absl::StatusOr<std::unique_ptr<WebServer>> web = std::unique_ptr<WebServer>();
  if (server.ok() && !config.http.empty()) {
    web = WebServer::Start((*server)->service(), (*server)->address());
  }
  if (const absl::Status error = server.ok() ? web.status() : server.status(); !error.ok()) {
    if (server.ok()) server->reset();
    return Refuse(error);
  }
  std::puts(config.worker_only ? "working" : ("listening on " + (*server)->address()).c_str());
  if (*web != nullptr) std::printf("dashboard on %s\n", (*web)->url().c_str());
  std::fflush(stdout);
  Log(LogLevel::kInfo, "started",
      {{"version", PURSUIT_VERSION},
       {"address", (*server)->address()},
       {"data_dir", config.data_dir},
       {"store", config.database.empty() ? "sqlite" : "postgresql"},
       {"workers", config.workers},
       {"instruction_set", kernels.instruction_set}});
  if (!(*server)->service().store().durable()) {
    Log(LogLevel::kWarning, "not_durable",
        {{"message", "without --data-dir or --database, jobs and arrays end with this process"}});
  }

  HandleSignals(signals, (*server)->service());
  Log(LogLevel::kInfo, "stopping");
  // Leaving at any moment is safe, as a kill is.
  std::thread([grace = config.grace_seconds] {
    std::this_thread::sleep_for(std::chrono::duration<double>(grace));
    std::_Exit(EXIT_FAILURE);
  }).detach();
  (*server)->Drain();
  web->reset();
  server->reset();
  Log(LogLevel::kInfo, "stopped");
  StopLog();
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace pursuit::server

int main(int argc, char** argv) { return pursuit::server::Main(argc, argv); }
