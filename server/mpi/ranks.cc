#include "server/mpi/ranks.h"

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <deque>
#include <thread>

#include "server/base/log.h"
#include "server/base/threads.h"

namespace pursuit::server {
namespace {

// Goes before a letter, so that its reader can make room.
struct Envelope {
  std::array<Index, 8> numbers{};
  int values = 0;
  int text = 0;
  bool farewell = false;
};

[[noreturn]] void Abandon(int rank, double seconds) {
  Log(LogLevel::kError, "rank_lost", {{"rank", rank}, {"silent_seconds", seconds}});
  // The log has a queue, and other threads may be using it.
  std::this_thread::sleep_for(std::chrono::milliseconds(200));
  std::_Exit(EXIT_FAILURE);
}

// Messages that are under way to or from one rank. Their buffers must outlive Wait.
class Transfers {
 public:
  Transfers(int peer, double patience_seconds) : peer_(peer), patience_(patience_seconds) {}

  void Send(const Letter& letter, bool farewell = false) {
    envelope_ = {letter.numbers, static_cast<int>(letter.values.size()),
                 static_cast<int>(letter.text.size()), farewell};
    Start(MPI_Isend, &envelope_, sizeof envelope_, MPI_BYTE);
    Start(MPI_Isend, letter.values.data(), envelope_.values, MPI_DOUBLE);
    Start(MPI_Isend, letter.text.data(), envelope_.text, MPI_BYTE);
  }

  // Waits for a letter. Nothing stands for the farewell.
  std::optional<Letter> Receive() {
    Start(MPI_Irecv, &envelope_, sizeof envelope_, MPI_BYTE);
    Wait();
    if (envelope_.farewell) return std::nullopt;
    Letter letter{envelope_.numbers, Vector::Uninitialized(envelope_.values),
                  std::string(envelope_.text, '\0')};
    Start(MPI_Irecv, letter.values.data(), envelope_.values, MPI_DOUBLE);
    Start(MPI_Irecv, letter.text.data(), envelope_.text, MPI_BYTE);
    Wait();
    return letter;
  }

  // MPI's own waits spin for as long as they last. This one spins while the bytes may be moving,
  // and then naps for a share of the time that it has waited, which delays it by that share.
  void Wait() {
    const double spin = kSpinSeconds + static_cast<double>(entries_) * kSecondsPerEntry;
    for (double waited = 0; !Done();) {
      const Clock::time_point start = Clock::now();
      if (waited < spin) {
        std::this_thread::yield();
      } else {
        std::this_thread::sleep_for(
            std::chrono::duration<double>(std::min(waited * kNapShare, kLongestNapSeconds)));
      }
      // Time for which this process itself was suspended is not the peer's fault.
      waited += std::min(SecondsSince(start), 5 * kLongestNapSeconds);
      if (waited > patience_) Abandon(peer_, waited);
    }
    requests_.clear();
    entries_ = 0;
  }

 private:
  static constexpr double kSpinSeconds = 2e-4;
  // About what a gigabit link takes for a double.
  static constexpr double kSecondsPerEntry = 6e-8;
  static constexpr double kNapShare = 1.0 / 16;
  static constexpr double kLongestNapSeconds = 0.02;

  template <typename Call, typename Data>
  void Start(Call call, Data* data, int count, MPI_Datatype type) {
    if (count == 0) return;
    call(data, count, type, peer_, 0, MPI_COMM_WORLD, &requests_.emplace_back());
    entries_ += count;
  }

  bool Done() {
    int done = 0;
    MPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &done, MPI_STATUSES_IGNORE);
    return done != 0;
  }

  const int peer_;
  const double patience_;
  Envelope envelope_;
  std::vector<MPI_Request> requests_;
  Index entries_ = 0;
};

}  // namespace

Ranks::Ranks(double patience_seconds) : patience_seconds_(patience_seconds) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
  if (provided < MPI_THREAD_SERIALIZED) {
    std::fputs("pursuit-server: this MPI library lacks MPI_THREAD_SERIALIZED\n", stderr);
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  }
  MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  MPI_Comm_size(MPI_COMM_WORLD, &size_);
  MPI_Comm machine = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours_);
  MPI_Comm_free(&machine);
}

Ranks::~Ranks() {
  for (int peer = 1; rank_ == 0 && peer < size_; ++peer) {
    Transfers transfers(peer, patience_seconds_);
    transfers.Send({}, true);
    transfers.Wait();
  }
  MPI_Finalize();
}

std::vector<Letter> Ranks::Ask(const std::vector<std::optional<Letter>>& requests, Handler own) {
  std::vector<Letter> replies(requests.size());
  std::deque<std::pair<int, Transfers>> asked;
  const std::lock_guard lock(mutex_);
  for (int peer = 1; peer < std::ssize(requests); ++peer) {
    if (const std::optional<Letter>& request = requests[peer]) {
      asked.emplace_back(peer, Transfers(peer, patience_seconds_)).second.Send(*request);
    }
  }
  for (auto& [peer, transfers] : asked) transfers.Wait();
  if (const std::optional<Letter>& request = requests.front()) replies.front() = own(*request);
  for (auto& [peer, transfers] : asked) replies[peer] = transfers.Receive().value_or(Letter());
  return replies;
}

void Ranks::Serve(Handler answer) const {
  Transfers transfers(0, INFINITY);
  while (const std::optional<Letter> request = transfers.Receive()) {
    const Letter reply = answer(*request);
    transfers.Send(reply);
    transfers.Wait();
  }
}

}  // namespace pursuit::server
