// Measures a real pursuit-server over loopback, with a stock client:
//
//   service_bench latency    a tiny solve beside a bare gRPC echo, and the time to stop a solve
//                            (with --json, only the first two)
//   service_bench load       64 clients, 10,000 small solves, stalled readers, vanishing clients
//   service_bench watchers   a job's iteration rate with 100 watchers, over that with none
//
// It exits with 1 if any answer is wrong.

#include <grpcpp/grpcpp.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <bit>
#include <chrono>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <numeric>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "pursuit/v1/service.grpc.pb.h"

namespace pursuit {
namespace {

using Clock = std::chrono::steady_clock;
using Stub = v1::PursuitService::Stub;

double Since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

double Quantile(std::vector<double> values, double share) {
  std::ranges::sort(values);
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

// A program of this one's folder, which prints "listening on ADDRESS" first if it serves.
class Child {
 public:
  Child(const std::string& name, const std::string& arguments) {
    const auto path = std::filesystem::read_symlink("/proc/self/exe").parent_path() / name;
    // NOLINTNEXTLINE(bugprone-command-processor): the arguments are literals of this file.
    output_ = popen(("echo $$; exec '" + path.string() + "' " + arguments).c_str(), "r");
    char address[100] = "";
    char pid[20] = "";
    if (std::fscanf(output_, "%19s listening on %99s", pid, address) < 1) std::abort();
    pid_ = std::stoi(pid);
    address_ = address;
  }
  ~Child() {
    kill(pid_, SIGKILL);
    pclose(output_);
  }

  const std::string& address() const { return address_; }

  double ResidentMiB() const {
    double pages = 0;
    std::ifstream("/proc/" + std::to_string(pid_) + "/statm") >> pages >> pages;
    return pages * static_cast<double>(sysconf(_SC_PAGESIZE)) / (1 << 20);
  }

 private:
  FILE* output_ = nullptr;
  int pid_ = 0;
  std::string address_;
};

// It logs every request, as it does by default.
Child StartServer() { return {"pursuit-server", "--listen 127.0.0.1:0 2>/dev/null"}; }

// Each has a connection of its own.
std::unique_ptr<Stub> Connect(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  const auto channel =
      grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  // When many threads connect at once, a first try can fail inside the client's gRPC, with "No such
  // file or directory". Calls would then fail until the next try.
  channel->WaitForConnected(std::chrono::system_clock::now() + std::chrono::seconds(30));
  return v1::PursuitService::NewStub(channel);
}

struct Known {
  v1::SolveRequest request;
  std::vector<double> x;
};

// Spikes seen through half of the rows of a Hadamard matrix, which basis pursuit recovers.
Known Spikes(unsigned n, int spikes, int seed) {
  std::mt19937 random(seed);
  Known known{{}, std::vector<double>(n)};
  for (int i = 0; i < spikes; ++i) known.x[random() % n] = 1 + static_cast<double>(random() % 9);
  std::vector<unsigned> rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  std::shuffle(rows.begin(), rows.end(), random);
  v1::Problem& problem = *known.request.mutable_problem();
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  v1::TransformOperator& transform = *problem.mutable_operator_()->mutable_transform();
  transform.set_kind(v1::TRANSFORM_KIND_WHT);
  transform.set_n(n);
  for (unsigned i = 0; i < n / 2; ++i) {
    double sum = 0;
    for (unsigned j = 0; j < n; ++j) sum += (std::popcount(rows[i] & j) % 2 ? -1 : 1) * known.x[j];
    transform.mutable_rows()->add_values(rows[i]);
    problem.mutable_rhs()->add_values(sum / std::sqrt(n));
  }
  return known;
}

// Noise, to a tolerance that is never met.
v1::SolveRequest Endless(int n) {
  v1::SolveRequest request;
  v1::Problem& problem = *request.mutable_problem();
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  v1::TransformOperator& transform = *problem.mutable_operator_()->mutable_transform();
  transform.set_kind(v1::TRANSFORM_KIND_WHT);
  transform.set_n(n);
  transform.set_seed(1);
  for (int i = 0; i < std::min(n / 8, 8192); ++i)
    problem.mutable_rhs()->add_values(std::sin(i * i));
  request.mutable_options()->set_algorithm("dadm");
  request.mutable_options()->set_tolerance(1e-15);
  request.mutable_options()->set_max_iterations(INT64_MAX / 4);
  return request;
}

v1::Result Solve(Stub& stub, const v1::SolveRequest& request) {
  grpc::ClientContext context;
  const auto stream = stub.Solve(&context, request);
  v1::Result result;
  for (v1::SolveResponse response; stream->Read(&response);) {
    if (response.has_result()) result = std::move(*response.mutable_result());
  }
  const grpc::Status status = stream->Finish();
  if (status.ok()) return result;
  std::fprintf(stderr, "a solve failed: %s\n", status.error_message().c_str());
  return {};
}

bool IsRight(const v1::Result& result, const std::vector<double>& truth) {
  std::vector<double> x(truth.size());
  const std::string& data = result.x().data();
  if (result.status() != v1::SOLVE_STATUS_SOLVED || data.size() != x.size() * 8) return false;
  std::memcpy(x.data(), data.data(), data.size());
  return std::ranges::equal(x, truth, [](double a, double b) { return std::abs(a - b) < 1e-3; });
}

// Takes a request's bytes, and answers with as many as it is asked for. Drops an upload.
int ServeEcho() {
  struct Echo : v1::PursuitService::Service {
    grpc::Status ListJobs(grpc::ServerContext*, const v1::ListJobsRequest* request,
                          v1::ListJobsResponse* response) override {
      response->mutable_next_page_token()->assign(request->page_size(), 'x');
      return grpc::Status::OK;
    }
    grpc::Status UploadArray(grpc::ServerContext*,
                             grpc::ServerReader<v1::UploadArrayRequest>* pieces,
                             v1::UploadArrayResponse*) override {
      for (v1::UploadArrayRequest piece; pieces->Read(&piece);) continue;
      return grpc::Status::OK;
    }
  } echo;
  int port = 0;
  grpc::ServerBuilder builder;
  builder.AddListeningPort("127.0.0.1:0", grpc::InsecureServerCredentials(), &port);
  const auto server = builder.RegisterService(&echo).BuildAndStart();
  std::printf("listening on 127.0.0.1:%d\n", port);
  std::fflush(stdout);
  server->Wait();
  return 0;
}

// Starts a solve and dies without a word.
int Vanish(const std::string& address) {
  grpc::ClientContext context;
  const auto stub = Connect(address);
  const auto stream = stub->Solve(&context, Endless(1024));
  v1::SolveResponse response;
  stream->Read(&response);
  std::_Exit(0);
}

int Latency(bool as_json) {
  const Child server = StartServer();
  const Child echo_server("service_bench", "echo");
  const auto stub = Connect(server.address());
  const auto echo = Connect(echo_server.address());
  const Known tiny = Spikes(32, 1, 0);
  v1::ListJobsRequest same_bytes;
  same_bytes.mutable_page_token()->assign(tiny.request.ByteSizeLong(), 'x');
  same_bytes.set_page_size(static_cast<int>(Solve(*stub, tiny.request).ByteSizeLong()));

  std::vector<double> solves, echoes, solver;
  for (int i = 0; i < 5000; ++i) {
    // In alternating runs, so that each server is warm and both meet the same noise.
    Clock::time_point start = Clock::now();
    if (i / 100 % 2 == 0) {
      const v1::Result result = Solve(*stub, tiny.request);
      solves.push_back(Since(start));
      solver.push_back(result.stats().seconds());
      if (!IsRight(result, tiny.x)) return 1;
    } else {
      grpc::ClientContext context;
      v1::ListJobsResponse response;
      if (!echo->ListJobs(&context, same_bytes, &response).ok()) return 1;
      echoes.push_back(Since(start));
    }
  }
  if (as_json) {
    std::printf("{\"solve_seconds\": %.4g, \"echo_seconds\": %.4g}\n", Quantile(solves, 0.5),
                Quantile(echoes, 0.5));
    return 0;
  }
  std::printf(
      "median of a tiny solve %.0f us (%.0f in the solver), of an echo %.0f us: %.2f times\n",
      Quantile(solves, 0.5) * 1e6, Quantile(solver, 0.5) * 1e6, Quantile(echoes, 0.5) * 1e6,
      Quantile(solves, 0.5) / Quantile(echoes, 0.5));

  std::vector<double> stops;
  for (int i = 0; i < 20; ++i) {
    grpc::ClientContext context, stop_context;
    const auto stream = stub->Solve(&context, Endless(1 << 16));
    v1::SolveResponse response;
    stream->Read(&response);
    v1::StopSolveRequest stop;
    stop.set_solve_id(response.solve_id());
    while (!response.has_progress() && stream->Read(&response)) continue;
    const Clock::time_point start = Clock::now();
    v1::StopSolveResponse stopped;
    stub->StopSolve(&stop_context, stop, &stopped);
    while (stream->Read(&response)) continue;
    if (!stream->Finish().ok()) return 1;
    stops.push_back(Since(start));
  }
  std::printf("from a stop to the last iterate at n = 65536: median %.1f ms, worst %.1f ms\n",
              Quantile(stops, 0.5) * 1e3, Quantile(stops, 1) * 1e3);
  return 0;
}

int Load() {
  constexpr int kClients = 64;
  constexpr int kSolves = 10'000;
  constexpr int kStalled = 8;
  constexpr int kVanishEvery = 250;
  const Child server = StartServer();
  std::vector<Known> problems;
  problems.reserve(kSolves);
  for (int seed = 0; seed < kSolves; ++seed) problems.push_back(Spikes(256, 8, seed));

  // Each asks for a result of 8 MiB and reads nothing.
  v1::SolveRequest large = Endless(1 << 20);
  large.mutable_options()->set_max_iterations(1);
  const auto stalled_stub = Connect(server.address());
  std::vector<grpc::ClientContext> contexts(kStalled);
  std::vector<std::unique_ptr<grpc::ClientReader<v1::SolveResponse>>> stalled;
  stalled.reserve(kStalled);
  for (auto& context : contexts) stalled.push_back(stalled_stub->Solve(&context, large));
  std::this_thread::sleep_for(std::chrono::seconds(2));

  std::vector<double> latencies(kSolves), resident(10);
  std::atomic<int> next = 0, wrong = 0;
  const Clock::time_point start = Clock::now();
  {
    std::vector<std::jthread> clients(kClients);
    for (std::jthread& client : clients) {
      client = std::jthread([&] {
        const auto stub = Connect(server.address());
        for (int i = next++; i < kSolves; i = next++) {
          const Clock::time_point sent = Clock::now();
          if (!IsRight(Solve(*stub, problems[i].request), problems[i].x)) ++wrong;
          latencies[i] = Since(sent);
          if (i % 1000 == 999) resident[i / 1000] = server.ResidentMiB();
          if (i % kVanishEvery == 0)
            const Child gone("service_bench", "vanish " + server.address());
        }
      });
    }
  }
  const double seconds = Since(start);
  for (grpc::ClientContext& context : contexts) context.TryCancel();
  std::printf(
      "%d solves by %d clients, with %d stalled readers and %d vanished clients: %d wrong\n",
      kSolves, kClients, kStalled, kSolves / kVanishEvery, wrong.load());
  std::printf("%.0f solves a second; latency: median %.1f ms, 99%% %.1f ms, worst %.1f ms\n",
              kSolves / seconds, Quantile(latencies, 0.5) * 1e3, Quantile(latencies, 0.99) * 1e3,
              Quantile(latencies, 1) * 1e3);
  std::printf("the server's resident MiB after each 1,000:");
  for (const double size : resident) std::printf(" %.0f", size);
  std::printf("\n");
  return wrong == 0 ? 0 : 1;
}

// The iterations that a job does in a fixed time.
double IterationsWatchedBy(const Child& server, int watchers) {
  v1::SubmitJobRequest submit;
  *submit.mutable_problem() = Endless(1 << 14).problem();
  *submit.mutable_options() = Endless(1 << 14).options();
  submit.mutable_options()->set_time_limit_seconds(4);
  grpc::ClientContext context;
  v1::SubmitJobResponse submitted;
  if (!Connect(server.address())->SubmitJob(&context, submit, &submitted).ok()) std::abort();

  std::atomic<std::int64_t> iterations = 0;
  {
    // One more waits for the end in silence.
    std::vector<std::jthread> threads;
    for (int i = 0; i <= watchers; ++i) {
      threads.emplace_back([&, i] {
        v1::WatchJobRequest watch;
        watch.set_id(submitted.job().id());
        watch.set_omit_progress(i == watchers);
        watch.set_omit_result(true);
        grpc::ClientContext watch_context;
        const auto stub = Connect(server.address());
        const auto stream = stub->WatchJob(&watch_context, watch);
        v1::WatchJobResponse response;
        while (stream->Read(&response)) continue;
        iterations = response.job().stats().iteration();
      });
    }
  }
  return static_cast<double>(iterations);
}

int Watchers() {
  const Child server = StartServer();
  std::vector<double> ratios;
  for (int i = 0; i < 5; ++i) {
    const double alone = IterationsWatchedBy(server, 0);
    ratios.push_back(IterationsWatchedBy(server, 100) / alone);
  }
  std::printf("iteration rate with 100 watchers over that with none: median %.3f, %.3f to %.3f\n",
              Quantile(ratios, 0.5), Quantile(ratios, 0), Quantile(ratios, 1));
  return 0;
}

}  // namespace
}  // namespace pursuit

int main(int argc, char** argv) {
  const std::string mode = argc > 1 ? argv[1] : "";
  if (mode == "latency") return pursuit::Latency(argc > 2 && std::strcmp(argv[2], "--json") == 0);
  if (mode == "load") return pursuit::Load();
  if (mode == "watchers") return pursuit::Watchers();
  if (mode == "echo") return pursuit::ServeEcho();
  if (mode == "vanish" && argc == 3) return pursuit::Vanish(argv[2]);
  std::fprintf(stderr, "usage: service_bench latency [--json] | load | watchers\n");
  return 2;
}
