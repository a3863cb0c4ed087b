#include "client/cli/problem_flags.h"

#include "client/cli/axes.h"
#include "client/cli/loss_flags.h"
#include "client/cli/names.h"
#include "client/cli/operator_flags.h"

namespace pursuit::cli {
namespace {

constexpr int kMaxInt = std::numeric_limits<int>::max();

// The service says which parameters fit the model.
v1::Model ReadModel(Arguments& flags) {
  const auto kinds = Choices<v1::ModelKind>();
  flags.Require("--model", "to say what is minimised: " + Alternatives(kinds));
  v1::Model model;
  model.set_kind(*flags.Choice("--model", kinds));
  if (const auto delta = flags.Real("--delta")) model.set_delta(*delta);
  if (flags.Text("--sigma") == "auto") {
    model.set_estimate_sigma(true);
  } else if (const auto sigma = flags.Real("--sigma")) {
    model.set_sigma(*sigma);
  }
  if (const auto mu = flags.Real("--mu")) model.set_mu(*mu);
  if (const auto ratio = flags.Real("--mu-ratio")) model.set_mu_ratio(*ratio);
  if (const auto nu = flags.Real("--nu")) model.set_nu(*nu);
  if (const auto tau = flags.Real("--tau")) model.set_tau(*tau);
  model.set_intercept(flags.Switch("--intercept"));
  return model;
}

}  // namespace

FlagGroup ModelFlags() {
  return {
      "Measurements and model",
      {{"--rhs", "FILE", "The measurements b. Several columns are a batch of problems.", "rhs"},
       {"--model", Alternatives(Choices<v1::ModelKind>()),
        "What is minimised. bp is |x|_1 subject to Ax = b, and each of the others takes one of the "
        "next flags."},
       {"--delta", "D", "bpdn: |x|_1 subject to |Ax-b|_2 <= D. bp-l1: the same with |Ax-b|_1.",
        "model.delta"},
       {"--sigma", "S",
        "bpdn: the noise's standard deviation, for D = S sqrt(m). With blur or mask, `auto` "
        "estimates it.",
        "model.sigma model.estimate_sigma"},
       {"--mu", "MU", "lasso: |x|_1 + |Ax-b|_2^2 / (2 MU).", "model.mu"},
       {"--mu-ratio", "R", "lasso: MU is R times the smallest MU that gives x = 0.",
        "model.mu_ratio"},
       {"--nu", "NU", "l1l1: |x|_1 + |Ax-b|_1 / NU.", "model.nu"},
       {"--tau", "T", "l1-ball: |Ax-b|_2^2 / 2 subject to |x|_1 <= T.", "model.tau"}}};
}

FlagGroup OptionFlags() {
  return {
      "Solver",
      {{"--algorithm", "NAME", "A method that `pursuit info` lists. Default: auto.",
        "options.algorithm"},
       {"--tol", "T",
        "The relative tolerance. Default: 1e-6, or 1e-3 for tv, frames and sums of priors.",
        "options.tolerance"},
       {"--stop", Alternatives(Choices<v1::StopRule>()),
        "The stopping rule. Only gap, the default, proves the answer.", "options.stop"},
       {"--max-iterations", "K", "The iteration limit. Default: 100000.", "options.max_iterations"},
       {"--time-limit", "SECONDS", "The time limit. Default: none, or the server's.",
        "options.time_limit_seconds"},
       {"--warm-start", "FILE", "A guess at x.", "options.warm_start"},
       {"--warm-start-dual", "FILE", "A guess at the dual vector y.", "options.warm_start_dual"},
       {"--threads", "K", "The most threads to use. Default: 1.", "options.threads"},
       {"--debias", "", "Refit x by least squares on its support. The proof is for x before that.",
        "options.debias"},
       {"--reweight", "K", "Rounds of reweighted l1 after the first solve.", "options.reweight"}}};
}

FlagGroup BasicOptionFlags() {
  return Only(OptionFlags(),
              {"--algorithm", "--tol", "--stop", "--max-iterations", "--time-limit", "--threads"});
}

v1::Array SendRhs(Invocation& run, const v1::Loss& loss, v1::Operator& op) {
  if (std::optional<v1::Array> labels = SendTextLabels(run, loss)) return *std::move(labels);
  return SendOperand(run, "--rhs", Operand::kMeasurements, op);
}

v1::Problem ReadProblem(Invocation& run) {
  v1::Problem problem;
  *problem.mutable_model() = ReadModel(run.flags);
  run.flags.Require("--rhs", "to name the measurements");
  *problem.mutable_prior() = ReadPrior(run);
  *problem.mutable_operator_() = ReadOperator(run);
  if (auto loss = ReadLoss(run)) *problem.mutable_model()->mutable_loss() = *std::move(loss);
  *problem.mutable_rhs() = SendRhs(run, problem.model().loss(), *problem.mutable_operator_());
  return problem;
}

v1::Options ReadOptions(Invocation& run) {
  Arguments& flags = run.flags;
  v1::Options options;
  options.set_algorithm(flags.Unicode("--algorithm").value_or(""));
  if (const auto tolerance = flags.Real("--tol")) options.set_tolerance(*tolerance);
  if (const auto rule = flags.Choice("--stop", Choices<v1::StopRule>())) options.set_stop(*rule);
  if (const auto most = flags.Integer("--max-iterations")) options.set_max_iterations(*most);
  if (const auto limit = flags.Real("--time-limit")) options.set_time_limit_seconds(*limit);
  if (const auto threads = flags.Integer("--threads", 1, kMaxInt)) options.set_threads(*threads);
  options.set_debias(flags.Switch("--debias"));
  options.set_reweight(flags.Integer("--reweight", 0, kMaxInt).value_or(0));
  if (flags.Given("--warm-start")) *options.mutable_warm_start() = SendGuess(run, "--warm-start");
  if (flags.Given("--warm-start-dual")) {
    *options.mutable_warm_start_dual() = SendGuess(run, "--warm-start-dual");
  }
  return options;
}

}  // namespace pursuit::cli
