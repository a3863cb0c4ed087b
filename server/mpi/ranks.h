// The processes that mpirun started, as one that asks and others that answer. This is the only
// door to MPI.

#ifndef PURSUIT_SERVER_MPI_RANKS_H_
#define PURSUIT_SERVER_MPI_RANKS_H_

#include <array>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/kernels/vector.h"

namespace pursuit::server {

// A request or its reply. The ranks run one program on one kind of processor, so it travels as its
// own bytes.
struct Letter {
  std::array<Index, 8> numbers{};
  // At most 2^31 − 1 of each.
  Vector values;
  std::string text;
};

class Ranks {
 public:
  using Handler = absl::FunctionRef<Letter(const Letter&)>;

  // Once in a process. A rank that owes an answer for `patience_seconds` counts as lost.
  explicit Ranks(double patience_seconds);
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  // On rank 0, ends the others' Serve.
  ~Ranks();

  int rank() const { return rank_; }
  int size() const { return size_; }
  // The ranks on this machine, this one included.
  int neighbours() const { return neighbours_; }

  // For rank 0, from any thread. Gives request r, if there is one, to rank r, answers request 0
  // with `own` meanwhile, and returns the replies in the same places.
  //
  // MPI cannot go on without a rank, so the loss of one ends this process as a kill would.
  std::vector<Letter> Ask(const std::vector<std::optional<Letter>>& requests, Handler own);

  // For the other ranks: answers until rank 0 ends. It sleeps while there is nothing to do.
  void Serve(Handler answer) const;

 private:
  const double patience_seconds_;
  int rank_ = 0;
  int size_ = 1;
  int neighbours_ = 1;
  std::mutex mutex_;
};

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_MPI_RANKS_H_
