#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "client/cpp/client.h"
#include "server/embedded.h"

namespace pursuit::client {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;

// Reverses each vector, which is its own adjoint.
absl::StatusOr<v1::Array> Reverse(const v1::Multiply& question) {
  const std::span<const double> given = Doubles(question.vectors());
  std::vector<double> products(given.begin(), given.end());
  const std::int64_t length = question.vectors().shape(1);
  for (auto row = products.begin(); row != products.end(); row += length) {
    std::reverse(row, row + length);
  }
  return Inline(View(products));
}

v1::Operator Own(std::int64_t n) {
  v1::Operator op;
  op.mutable_caller()->set_rows(n);
  op.mutable_caller()->set_columns(n);
  return op;
}

class CallersOperator : public ::testing::Test {
 protected:
  CallersOperator() {
    v1::Problem& problem = *request_.mutable_problem();
    *problem.mutable_operator_() = Own(3);
    *problem.mutable_rhs() = Inline(View(std::vector{3.0, 0.5, -2.0}));
    problem.mutable_model()->set_kind(v1::MODEL_KIND_LASSO);
    problem.mutable_model()->set_mu(1);
  }

  const Client service_ = Client::Embedded(server::StartEmbedded()->channel);
  v1::SolveRequest request_;
};

TEST_F(CallersOperator, IsSolved) {
  const absl::StatusOr<v1::Result> result = service_.WithCaller(Reverse).Solve(request_);
  ASSERT_TRUE(result.ok()) << result.status();
  const std::span<const double> x = Doubles(result->x());
  EXPECT_THAT(std::vector(x.begin(), x.end()),
              ElementsAre(DoubleNear(-1, 1e-2), DoubleNear(0, 1e-2), DoubleNear(2, 1e-2)));
}

TEST_F(CallersOperator, HasAPath) {
  v1::SolvePathRequest request;
  *request.mutable_operator_() = Own(3);
  *request.mutable_rhs() = request_.problem().rhs();
  request.set_count(4);
  std::vector<double> mu;
  const auto keep = [&](const v1::PathPoint& point) { mu.push_back(point.outcome().parameter()); };
  const auto summary = service_.WithCaller(Reverse).SolvePath(request, {.on_point = keep});
  ASSERT_TRUE(summary.ok()) << summary.status();
  EXPECT_EQ(summary->status(), v1::SOLVE_STATUS_SOLVED);
  ASSERT_EQ(mu.size(), 4);
  EXPECT_NEAR(mu[0], 3, 1e-9);
}

TEST_F(CallersOperator, TakesVectorsLargerThanAMessage) {
  std::vector<double> x(600'001);
  std::iota(x.begin(), x.end(), 0.0);
  v1::ApplyRequest request;
  *request.mutable_operator_() = Own(std::ssize(x));
  *request.mutable_input() = *service_.Send(View(x));
  const absl::StatusOr<v1::Array> product = service_.WithCaller(Reverse).Apply(request);
  ASSERT_TRUE(product.ok()) << product.status();
  std::ranges::reverse(x);
  EXPECT_TRUE(std::ranges::equal(Doubles(*product), x));
}

TEST_F(CallersOperator, FailsWithItsOwnErrorOrException) {
  absl::Status mine = absl::DataLossError("the scanner is off");
  EXPECT_EQ(service_.WithCaller([&](const v1::Multiply&) { return mine; }).Solve(request_).status(),
            mine);
  const Multiplier throws = [](const v1::Multiply&) -> v1::Array { throw std::range_error("no"); };
  EXPECT_THROW(service_.WithCaller(throws).Solve(request_).IgnoreError(), std::range_error);
  EXPECT_TRUE(service_.WithCaller(Reverse).Solve(request_).ok());
}

}  // namespace
}  // namespace pursuit::client
