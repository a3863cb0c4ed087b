// Has the pursuit-server at HOST:PORT solve with an operator that is this program's own code.

#include <iostream>
#include <numeric>
#include <vector>

#include "client/cpp/client.h"

namespace client = pursuit::client;
namespace v1 = pursuit::v1;

// A takes running sums, so A* takes them from the other end.
absl::StatusOr<v1::Array> RunningSums(const v1::Multiply& question) {
  const std::span<const double> vectors = client::Doubles(question.vectors());
  std::vector<double> sums(vectors.begin(), vectors.end());
  const std::int64_t length = question.vectors().shape(1);
  for (auto row = sums.begin(); row != sums.end(); row += length) {
    if (question.adjoint()) {
      const std::reverse_iterator last(row + length);
      std::partial_sum(last, last + length, last);
    } else {
      std::partial_sum(row, row + length, row);
    }
  }
  return client::Inline(client::View(sums));
}

absl::StatusOr<v1::Result> FindJumps(const std::string& address, const std::vector<double>& b) {
  const absl::StatusOr<client::Client> service = client::Client::Connect({.address = address});
  if (!service.ok()) return service.status();

  v1::SolveRequest request;
  v1::Problem& problem = *request.mutable_problem();
  *problem.mutable_rhs() = client::Inline(client::View(b));
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  v1::CallerOperator& A = *problem.mutable_operator_()->mutable_caller();
  A.set_rows(std::ssize(b));
  A.set_columns(std::ssize(b));
  return service->WithCaller(RunningSums).Solve(request);
}

int main(int argc, char** argv) {
  const absl::StatusOr<v1::Result> jumps = FindJumps(argc > 1 ? argv[1] : "", {0, 0, 2});
  if (!jumps.ok()) {
    std::cerr << jumps.status() << "\n";
    return 1;
  }
  for (const double jump : client::Doubles(jumps->x())) std::cout << jump << "\n";
}
