// Solves a problem on the pursuit-server at HOST:PORT.

#include <iostream>
#include <vector>

#include "client/cpp/client.h"

namespace client = pursuit::client;
namespace v1 = pursuit::v1;

absl::StatusOr<v1::Result> Recover(const std::string& address) {
  const absl::StatusOr<client::Client> service = client::Client::Connect({.address = address});
  if (!service.ok()) return service.status();

  const std::vector<double> A = {1, 0, 1, 0, 1, 1}, b = {2, 2};
  // Send uploads an array that is too large for a request.
  const absl::StatusOr<v1::Array> matrix = service->Send(client::View(A, {2, 3}));
  if (!matrix.ok()) return matrix.status();

  v1::SolveRequest request;
  v1::Problem& problem = *request.mutable_problem();
  *problem.mutable_operator_()->mutable_dense()->mutable_matrix() = *matrix;
  *problem.mutable_rhs() = client::Inline(client::View(b));
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  const auto show = [](const v1::Progress& now) { std::cerr << now.stats().gap() << "\n"; };
  return service->Solve(request, {.on_progress = show});
}

int main(int argc, char** argv) {
  const absl::StatusOr<v1::Result> result = Recover(argc > 1 ? argv[1] : "");
  if (!result.ok()) {
    std::cerr << result.status() << "\n";
    return 1;
  }
  for (const double entry : client::Doubles(result->x())) std::cout << entry << "\n";
  return result->status() == v1::SOLVE_STATUS_SOLVED ? 0 : 1;
}
