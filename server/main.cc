// pursuit-server: its start and stop, the signals and the process's own set-up.

#include <google/protobuf/stubs/logging.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <malloc.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include "absl/strings/str_cat.h"
#include "core/solve.h"
#include "server/base/log.h"
#include "server/base/status.h"
#include "server/flags.h"
#include "server/mpi/join.h"
#include "server/rpc/service.h"
#include "server/server.h"
#include "server/store/import.h"
#include "server/store/open.h"
#include "server/web/web_server.h"

namespace pursuit::server {
namespace {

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

// `web` is null if there is no page.
void AnnounceStart(Server& server, const WebServer* web, const KernelInfo& kernels) {
  const Config& config = server.service().config();
  std::puts(config.worker_only ? "working" : ("listening on " + server.address()).c_str());
  if (web != nullptr) std::printf("dashboard on %s\n", web->url().c_str());
  std::fflush(stdout);
  Log(LogLevel::kInfo, "started",
      {{"version", PURSUIT_VERSION},
       {"address", server.address()},
       {"data_dir", config.data_dir},
       {"store", config.database.empty() ? "sqlite" : "postgresql"},
       {"workers", config.workers},
       {"instruction_set", kernels.instruction_set}});
  if (!server.service().store().durable()) {
    Log(LogLevel::kWarning, "not_durable",
        {{"message", "without --data-dir or --database, jobs and arrays end with this process"}});
  }
}

// Returns once the server has stopped, or has failed to start.
absl::Status Serve(const Config& config, const sigset_t& signals) {
  const KernelInfo kernels = Kernels();
  PURSUIT_TRY_ASSIGN(const std::unique_ptr<Server> server, Server::Start(config, OpenStore));
  std::unique_ptr<WebServer> web;
  if (!config.http.empty()) {
    PURSUIT_TRY_ASSIGN(web, WebServer::Start(server->service(), server->address()));
  }
  AnnounceStart(*server, web.get(), kernels);

  HandleSignals(signals, server->service());
  Log(LogLevel::kInfo, "stopping");
  // Leaving at any moment is safe, as a kill is.
  std::thread([grace = config.grace_seconds] {
    std::this_thread::sleep_for(std::chrono::duration<double>(grace));
    std::_Exit(EXIT_FAILURE);
  }).detach();
  server->Drain();
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  Flags flags;
  if (const auto code = ParseFlags(argc, argv, PURSUIT_VERSION, HasRanks(), flags)) return *code;
  const sigset_t signals = flags.import_folder.empty() ? HoldSignals() : sigset_t{};
  SetUpProcess(flags.log_level);
  if (!flags.import_folder.empty()) return Import(flags.import_folder, flags.config);

  const std::shared_ptr<void> ranks = JoinRanks(flags.config);
  if (const absl::Status status = Serve(flags.config, signals); !status.ok()) return Refuse(status);
  Log(LogLevel::kInfo, "stopped");
  StopLog();
  return EXIT_SUCCESS;
}

}  // namespace
}  // namespace pursuit::server

int main(int argc, char** argv) { return pursuit::server::Main(argc, argv); }
