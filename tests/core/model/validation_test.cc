#include <gmock/gmock.h>

#include <functional>

#include "tests/core/support.h"

namespace pursuit::testing {
namespace {

using ::testing::HasSubstr;

struct Fault {
  const char* message;
  std::function<void(Problem&, Options&)> introduce;
};

TEST(Validation, NamesTheFieldAndWhatWouldBeRight) {
  const auto wht = [](Index n) { return TransformSpec{.n = n, .seed = 1}; };
  const std::vector<Fault> faults = {
      {"rhs is missing", [](Problem& p, Options&) { p.rhs = {}; }},
      {"rhs[1] is NaN",
       [](Problem& p, Options&) {
         p.rhs = Real({1, NAN});
       }},
      {"rhs has shape 3, but",
       [](Problem& p, Options&) {
         p.rhs = Real({1, 2, 3});
       }},
      {"rhs has 2 entries, but its shape is 2x2",
       [](Problem& p, Options&) {
         p.rhs.shape = {2, 2};
       }},
      {"matrix[1, 0] is infinite",
       [](Problem& p, Options&) {
         p.op = DenseSpec{Real({1, 0, INFINITY, 1}, {2, 2})};
       }},
      {"power of two: use 16", [&](Problem& p, Options&) { p.op = wht(12); }},
      {"over the limit", [&](Problem& p, Options&) { p.op = wht(Index{1} << 40); }},
      {"from 1 to n = 1", [&](Problem& p, Options&) { p.op = wht(1); }},
      {"rows[1] is 4",
       [](Problem& p, Options&) {
         p.op = SampleSpec{4, {0, 4}};
       }},
      {"a column twice",
       [](Problem& p, Options&) {
         p.op = TransformSpec{.n = 4, .rows = {0, 1}, .columns = {2, 2}};
       }},
      {"row_starts must be 3 offsets",
       [](Problem& p, Options&) {
         p.op = SparseSpec{2, 2, {0, 2, 1}, {0}, Real({1})};
       }},
      {"model.mu or model.mu_ratio is missing",
       [](Problem& p, Options&) { p.model.kind = ModelKind::kLasso; }},
      {"model.mu is 0", [](Problem& p, Options&) { p.model = Model(ModelKind::kLasso, 0); }},
      {"model.delta does not apply to bp", [](Problem& p, Options&) { p.model.delta = 1; }},
      {"not both",
       [](Problem& p, Options&) { p.model = {.kind = ModelKind::kBpdn, .delta = 1, .sigma = 1}; }},
      {"model.estimate_sigma takes the place of model.delta or model.sigma",
       [](Problem& p, Options&) {
         p.model = {.kind = ModelKind::kBpdn, .delta = 1};
         p.model.estimate_sigma = true;
       }},
      {"weights[1] is -1",
       [](Problem& p, Options&) {
         p.prior.weights = Real({1, -1});
       }},
      {"one for each of the 1 groups",
       [](Problem& p, Options&) {
         p.prior = {.weights = Real({1, 1}), .groups = {7, 7}};
       }},
      {"prior.shape is 3x3",
       [](Problem& p, Options&) {
         p.prior.shape = {3, 3};
       }},
      {"not unitary",
       [](Problem& p, Options&) {
         p.prior = {.kind = PriorKind::kBasis, .basis = Real({1, 1, 0, 1}, {2, 2})};
       }},
      {"options.tolerance is 2", [](Problem&, Options& o) { o.tolerance = 2; }},
      {"options.warm_start has shape 3",
       [](Problem&, Options& o) {
         o.warm_start = Real({1, 2, 3});
       }},
      {"must be one of auto", [](Problem&, Options& o) { o.algorithm = "simplex"; }},
      {"working-set solves lasso, not bp",
       [](Problem&, Options& o) { o.algorithm = "working-set"; }},
      {"homotopy does not support groups",
       [](Problem& p, Options& o) {
         p.prior.groups = {0, 0};
         o.algorithm = "homotopy";
       }},
  };
  for (const Fault& fault : faults) {
    Problem problem{.op = DenseSpec{Real({1, 0, 0, 1}, {2, 2})}, .rhs = Real({1, 2})};
    Options options;
    fault.introduce(problem, options);
    EXPECT_THAT(std::string(Validate(problem, options, {}).message()), HasSubstr(fault.message));
    EXPECT_THAT(std::string(Solve(problem, options).status().message()), HasSubstr(fault.message));
  }
}

TEST(Validation, RefusesWhatWouldPassTheMemoryLimit) {
  const Problem problem{.op = TransformSpec{.n = Index{1} << 26, .seed = 1}, .rhs = Real({1, 2})};
  const absl::Status status = Validate(problem, {}, {.max_memory_bytes = 1 << 30});
  EXPECT_EQ(status.code(), absl::StatusCode::kResourceExhausted);
  EXPECT_THAT(std::string(status.message()), HasSubstr("limit of 1024 MiB"));
}

}  // namespace
}  // namespace pursuit::testing
