#include "tests/core/random_problems.h"

#include <algorithm>
#include <cmath>

#include "core/model/validation.h"

namespace pursuit::testing {
namespace {

std::string Distort(Random& random, PlainMatrix& A) {
  const auto for_each = [&](auto change) {
    for (Index i = 0; i < A.rows; ++i) {
      for (Index j = 0; j < A.cols; ++j) change(i, j);
    }
  };
  std::vector<double> scale(std::max(A.rows, A.cols));
  for (double& entry : scale) entry = std::pow(10, random.Uniform(-3, 3));
  switch (random.Below(9)) {
    case 0:
      for_each([&](Index i, Index j) { A(i, j) *= scale[j]; });
      return "scaled columns";
    case 1:
      for_each([&](Index i, Index j) { A(i, j) *= std::cbrt(scale[i] * scale[i]); });
      return "scaled rows";
    case 2:
      for_each([&](Index i, Index j) { A(i, j) = j % 7 == 6 ? 0 : A(i, j / 2 * 2); });
      return "repeated and zero columns";
    case 3:
      for_each(
          [&](Index i, Index j) { A(i, j) = i % 3 == 2 ? A(i - 1, j) - A(i - 2, j) : A(i, j); });
      return "dependent rows";
    case 4:
      for_each([&](Index i, Index j) {
        A(i, j) = j == 0 ? A(i, j) : 0.99 * A(i, j - 1) + 0.14 * A(i, j);
      });
      return "correlated columns";
    case 5:
      for_each([&](Index i, Index j) { A(i, j) = A(i, j).real() > 0 ? 1 : 0; });
      return "zeros and ones";
    case 6:
      for_each([&](Index i, Index j) { A(i, j) *= random.Below(5) == 0 || i == j ? 1 : 0; });
      return "mostly zeros";
    default:
      return "Gaussian";
  }
}

std::string DrawPrior(Random& random, Index n, PriorSpec& prior) {
  std::string description;
  prior.nonneg = random.Below(4) == 0;
  if (prior.nonneg) description += ", nonneg";
  Index groups = n;
  if (random.Below(6) == 0) {
    groups = (n + 2) / 3;
    for (Index j = 0; j < n; ++j) prior.groups.push_back(10 * (j % groups) - 5);
    description += ", groups";
  }
  if (random.Below(3) == 0) {
    std::vector<double> weights(groups);
    for (double& weight : weights) weight = random.Uniform(0.3, 3);
    const Index zeros = random.Below(3);
    for (Index k = 0; k < zeros; ++k) weights[random.Below(groups)] = 0;
    prior.weights = Real(weights);
    description += zeros > 0 ? ", zero weights" : ", weights";
  }
  return description;
}

}  // namespace

RandomProblem DrawProblem(unsigned seed, Index largest_side) {
  Random random(seed);
  const Index n = 2 + random.Below(largest_side - 1);
  const Index m = 1 + random.Below(random.Below(4) == 0 ? largest_side : n);
  const bool is_complex = random.Below(4) == 0;
  RandomProblem drawn{random.GaussianMatrix(m, n, is_complex && random.Below(2) == 0)};
  Problem& problem = drawn.problem;
  drawn.description = "seed " + std::to_string(seed) + ": " + std::to_string(m) + "x" +
                      std::to_string(n) + (is_complex ? " complex, " : " real, ");
  if (m <= n && random.Below(6) == 0) {
    const auto kind = is_complex ? TransformKind::kDft : TransformKind::kDct;
    problem.op = TransformSpec{.kind = kind, .n = n, .seed = seed, .m = m};
    drawn.A = MatrixOf(problem.op, n);
    drawn.description += "transform";
  } else {
    drawn.description += Distort(random, drawn.A);
    const bool sparse = random.Below(5) == 0;
    problem.op = sparse ? OperatorSpec(drawn.A.Sparse()) : drawn.A.Dense();
    if (sparse) drawn.description += ", stored sparse";
  }
  drawn.description += DrawPrior(random, n, problem.prior);

  const Values signal =
      random.Spikes(n, 1 + random.Below(std::min(m, n)), is_complex, problem.prior.nonneg);
  Values b = drawn.A.Apply(signal);
  const auto kind = static_cast<ModelKind>(random.Below(6));
  const double level = kind == ModelKind::kBp ? 0 : std::pow(10, random.Uniform(-3, -0.5));
  const Values noise = random.Gaussian(m, is_complex);
  const double delta = level * Length(b);
  double noise_sum = 0;
  for (Index i = 0; i < m; ++i) {
    b[i] += noise[i] * delta / Length(noise);
    noise_sum += std::abs(noise[i]) * delta / Length(noise);
  }
  problem.rhs = ToArray(b);
  const double correlation = Length(drawn.A.Adjoint(b)) / std::sqrt(static_cast<double>(n));
  const double parameters[] = {0,
                               1.1 * delta,
                               level * (correlation > 0 ? correlation : 1),
                               random.Uniform(0.1, 2),
                               1.1 * noise_sum,
                               random.Uniform(0.3, 3) * Length(signal)};
  problem.model = Model(kind, parameters[static_cast<int>(kind)]);
  drawn.description.append(", ").append(ModelName(kind));
  if (kind != ModelKind::kL1Ball && random.Below(8) == 0) {
    problem.prior.ridge = random.Uniform(0.01, 2);
    drawn.description += ", ridge";
  }
  return drawn;
}

}  // namespace pursuit::testing
