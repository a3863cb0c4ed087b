#include "tests/core/support.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace pursuit::testing {

Array Real(std::vector<double> values, Shape shape) {
  if (shape.empty()) shape = {std::ssize(values)};
  return Array::Own(std::move(shape), std::move(values));
}

Array ToArray(const Values& values, Shape shape) {
  const bool is_complex = std::ranges::any_of(values, [](Complex v) { return v.imag() != 0; });
  std::vector<double> parts;
  for (const Complex value : values) {
    parts.push_back(value.real());
    if (is_complex) parts.push_back(value.imag());
  }
  if (shape.empty()) shape = {std::ssize(values)};
  return Array::Own(std::move(shape), std::move(parts), is_complex);
}

Values ToValues(const Array& array) {
  Values values(array.size());
  for (Index i = 0; i < array.size(); ++i) {
    values[i] = array.is_complex ? Complex(array.values[2 * i], array.values[2 * i + 1])
                                 : Complex(array.values[i]);
  }
  return values;
}

Values ColumnOf(const Array& array, Index column) {
  const Values all = ToValues(array);
  Values values;
  for (Index i = column; i < array.size(); i += array.shape.back()) values.push_back(all[i]);
  return values;
}

double Length(const Values& v) {
  double length = 0;
  for (const Complex entry : v) length = std::hypot(length, std::abs(entry));
  return length;
}

double RelativeError(const Values& x, const Values& truth) {
  if (x.size() != truth.size()) return INFINITY;
  Values difference(x.size());
  std::ranges::transform(x, truth, difference.begin(), std::minus<>());
  return Length(difference) / Length(truth);
}

Values PlainMatrix::Apply(const Values& x) const {
  Values y(rows);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) y[i] += (*this)(i, j) * x[j];
  }
  return y;
}

Values PlainMatrix::Adjoint(const Values& y) const {
  Values x(cols);
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) x[j] += std::conj((*this)(i, j)) * y[i];
  }
  return x;
}

SparseSpec PlainMatrix::Sparse() const {
  SparseSpec spec{rows, cols, {0}};
  Values values;
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      if ((*this)(i, j) == 0.0) continue;
      spec.column_indices.push_back(j);
      values.push_back((*this)(i, j));
    }
    spec.row_starts.push_back(std::ssize(values));
  }
  spec.values = ToArray(values);
  return spec;
}

PlainMatrix MatrixOf(const OperatorSpec& op, Index cols) {
  std::vector<double> identity(cols * cols);
  for (Index j = 0; j < cols; ++j) identity[j * cols + j] = 1;
  const absl::StatusOr<Array> image = Apply(op, Real(identity, {cols, cols}), false);
  EXPECT_TRUE(image.ok()) << image.status();
  return {image.value().shape[0], cols, ToValues(*image)};
}

double Random::Uniform(double low, double high) {
  return std::uniform_real_distribution<double>(low, high)(engine_);
}

Index Random::Below(Index count) { return static_cast<Index>(engine_() % count); }

Values Random::Gaussian(Index size, bool is_complex) {
  std::normal_distribution<double> normal;
  Values values(size);
  for (Complex& value : values) {
    value = normal(engine_);
    if (is_complex) value.imag(normal(engine_));
  }
  return values;
}

PlainMatrix Random::GaussianMatrix(Index rows, Index cols, bool is_complex) {
  PlainMatrix A{rows, cols, Gaussian(rows * cols, is_complex)};
  for (Complex& entry : A.entries)
    entry /= std::sqrt(static_cast<double>(rows) * (is_complex ? 2 : 1));
  return A;
}

Values Random::Spikes(Index size, Index count, bool is_complex, bool nonneg) {
  Values values = Gaussian(count, is_complex && !nonneg);
  for (Complex& value : values) value = nonneg ? std::abs(value) : value;
  values.resize(size);
  std::ranges::shuffle(values, engine_);
  return values;
}

ModelSpec Model(ModelKind kind, double parameter) {
  ModelSpec model{kind};
  if (kind == ModelKind::kBpdn || kind == ModelKind::kBpL1) model.delta = parameter;
  if (kind == ModelKind::kLasso) model.mu = parameter;
  if (kind == ModelKind::kL1L1) model.nu = parameter;
  if (kind == ModelKind::kL1Ball) model.tau = parameter;
  return model;
}

Solution MustSolve(const Problem& problem, const Options& options, const Context& context) {
  absl::StatusOr<Solution> solution = Solve(problem, options, context);
  EXPECT_TRUE(solution.ok()) << solution.status();
  return std::move(solution).value();
}

namespace {

struct Group {
  double x = 0;
  double z = 0;
  double column = 0;
};

// The parts of the objective and of the bound that the prior gives.
struct PriorFigures {
  double norm = 0;
  double ridge = 0;
  double dual_norm = 0;
  double ridge_cost = 0;
  double free_leak = 0;  // The largest cosine between y and the free columns.
};

PriorFigures JudgePrior(const PlainMatrix& A, const PriorSpec& prior, const Values& x,
                        const Values& y) {
  const Values z = A.Adjoint(y);
  std::map<Index, Group> groups;
  for (Index j = 0; j < A.cols; ++j) {
    Group& group = groups[prior.groups.empty() ? j : prior.groups[j]];
    group.x = std::hypot(group.x, std::abs(x[j]));
    group.z = std::hypot(group.z, prior.nonneg ? std::max(0.0, z[j].real()) : std::abs(z[j]));
    for (Index i = 0; i < A.rows; ++i) group.column += std::norm(A(i, j));
  }
  PriorFigures figures;
  Index index = 0;
  for (const auto& [number, group] : groups) {
    const double w = prior.weights.present() ? prior.weights.values[index++] : 1;
    figures.norm += w * group.x;
    figures.ridge += prior.ridge * group.x * group.x / 2;
    if (prior.ridge > 0) {
      figures.ridge_cost += std::pow(std::max(0.0, group.z - w), 2) / (2 * prior.ridge);
    } else if (w > 0) {
      figures.dual_norm = std::max(figures.dual_norm, group.z / w);
    } else if (group.z > 0) {
      figures.free_leak =
          std::max(figures.free_leak, group.z / (std::sqrt(group.column) * Length(y)));
    }
  }
  return figures;
}

double SumAbs(const Values& v) {
  return std::accumulate(v.begin(), v.end(), 0.0,
                         [](double sum, Complex c) { return sum + std::abs(c); });
}

double Excess(double residual, double bound, double data) {
  return residual <= bound ? 0
                           : (residual - bound) / (bound > 0 ? std::max(bound, 1e-6 * data) : data);
}

}  // namespace

::testing::AssertionResult Proves(const PlainMatrix& A, const Problem& problem, const Values& b,
                                  const Values& x, const Values& y, double tolerance) {
  const ModelSpec& model = problem.model;
  const PriorFigures prior = JudgePrior(A, problem.prior, x, y);
  Values r = A.Apply(x);
  std::ranges::transform(r, b, r.begin(), std::minus<>());
  double gain = 0;
  double largest = 0;
  for (Index i = 0; i < A.rows; ++i) {
    gain += (std::conj(b[i]) * y[i]).real();
    largest = std::max(largest, std::abs(y[i]));
  }

  double objective = prior.norm + prior.ridge;
  double lower = gain - prior.ridge_cost;
  double dual_norm = prior.dual_norm;
  double violation = 0;
  double divisor = 0;
  const double delta = model.delta.value_or(0);
  if (model.tau) {
    objective = std::pow(Length(r), 2) / 2;
    lower = gain - std::pow(Length(y), 2) / 2 - *model.tau * std::exchange(dual_norm, 0);
    violation = prior.norm / *model.tau - 1;
    divisor = 1e-6 * std::pow(Length(b), 2) / 2;
  } else if (model.mu) {
    objective += Length(r) / *model.mu * Length(r) / 2;
    lower -= *model.mu * Length(y) * Length(y) / 2;
  } else if (model.nu) {
    objective += SumAbs(r) / *model.nu;
    dual_norm = std::max(dual_norm, *model.nu * largest);
  } else if (model.kind == ModelKind::kBpL1) {
    lower -= delta * largest;
    violation = Excess(SumAbs(r), delta, SumAbs(b));
  } else {
    lower -= delta * Length(y);
    violation = Excess(Length(r), delta, Length(b));
  }
  if (prior.norm == 0 && Length(y) == 0 && Length(r) <= 1e-12 * Length(b)) objective = 0;
  const bool signs = !problem.prior.nonneg || std::ranges::all_of(x, [](Complex v) {
    return v.real() >= 0 && v.imag() == 0;
  });
  if (signs && dual_norm <= 1 + 0.01 * tolerance && prior.free_leak <= 1e-12 &&
      violation <= 1.01 * tolerance &&
      std::abs(objective - lower) <= 1.01 * tolerance * std::max(objective, divisor)) {
    return ::testing::AssertionSuccess();
  }
  return ::testing::AssertionFailure()
         << "objective " << objective << ", gap " << 1 - lower / objective << ", violation "
         << violation << ", dual norm - 1 " << dual_norm - 1 << ", leak " << prior.free_leak
         << ", signs " << signs;
}

::testing::AssertionResult IsProved(const PlainMatrix& A, const Problem& problem,
                                    const Solution& solution) {
  if (solution.status != SolveStatus::kSolved) {
    return ::testing::AssertionFailure()
           << "status " << static_cast<int>(solution.status) << " from " << solution.algorithm
           << " after " << solution.stats.iteration << " iterations, gap " << solution.stats.gap
           << ", violation " << solution.stats.violation;
  }
  return Proves(A, problem, ToValues(problem.rhs), ToValues(solution.x), ToValues(solution.y),
                solution.tolerance);
}

}  // namespace pursuit::testing
