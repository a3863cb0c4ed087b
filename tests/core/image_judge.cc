#include "tests/core/image_judge.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

namespace pursuit::testing {
namespace {

using Transform = std::function<Values(const Values&)>;

Index Wrap(Index i, Index length) { return (i % length + length) % length; }

PlainMatrix Tabulate(Index n, const Transform& transform) {
  PlainMatrix matrix{std::ssize(transform(Values(n))), n};
  for (Index j = 0; j < n; ++j) {
    Values unit(n);
    unit[j] = 1;
    const Values column = transform(unit);
    for (Index i = 0; i < matrix.rows; ++i) matrix(i, j) = column[i];
  }
  return matrix;
}

// Transforms each row, and then each column, of the top left block of an image.
void AlongBothAxes(Values& image, Index width, Index rows, Index cols, const Transform& transform) {
  const auto run = [&](Index first, Index stride, Index length) {
    Values line(length);
    for (Index i = 0; i < length; ++i) line[i] = image[first + i * stride];
    line = transform(line);
    for (Index i = 0; i < length; ++i) image[first + i * stride] = line[i];
  };
  for (Index r = 0; r < rows; ++r) run(r * width, 1, cols);
  for (Index c = 0; c < cols; ++c) run(c, width, rows);
}

Values Cosine(const Values& x) {
  const auto n = static_cast<double>(x.size());
  Values y(x.size());
  for (Index k = 0; k < std::ssize(x); ++k) {
    for (Index j = 0; j < std::ssize(x); ++j) {
      y[k] +=
          x[j] * std::sqrt((k == 0 ? 1 : 2) / n) * std::cos(std::numbers::pi * k * (j + 0.5) / n);
    }
  }
  return y;
}

// PyWavelets' dwt in the mode `periodization`, for its decomposition low-pass filter.
Values WaveletLevel(const std::vector<double>& low, const Values& x) {
  const Index taps = std::ssize(low);
  const Index half = std::ssize(x) / 2;
  Values y(x.size());
  if (x.size() % 2 == 1) y[half] = x.back();
  for (Index k = 0; k < half; ++k) {
    for (Index j = 0; j < taps; ++j) {
      const Complex sample = x[Wrap(2 * k + taps / 2 - j, 2 * half)];
      y[k] += low[j] * sample;
      y[x.size() - half + k] += (j % 2 == 0 ? -1 : 1) * low[taps - 1 - j] * sample;
    }
  }
  return y;
}

Values Gradient(const Values& x, Index rows, Index cols) {
  Values g(2 * x.size());
  for (Index i = 0; i < rows * cols; ++i) {
    if (i / cols + 1 < rows) g[i] = x[i + cols] - x[i];
    if (i % cols + 1 < cols) g[rows * cols + i] = x[i + 1] - x[i];
  }
  return g;
}

Values Frame(Values x, Index rows, Index cols, int levels) {
  const auto combine = [&](const Values& v, Index down, Index across, double sign) {
    Values out(v.size());
    for (Index i = 0; i < rows * cols; ++i) {
      out[i] = (v[i] + sign * v[(i / cols + down) % rows * cols + (i + across) % cols]) / 2.0;
    }
    return out;
  };
  Values details;
  for (Index step = 1; step < Index{1} << levels; step *= 2) {
    std::vector<Values> bands = {x};
    if (cols > 1 || rows == 1) bands = {combine(x, 0, step, 1), combine(x, 0, step, -1)};
    for (std::size_t k = 0, count = bands.size(); rows > 1 && k < count; ++k) {
      bands.push_back(combine(bands[k], step, 0, -1));
      bands[k] = combine(bands[k], step, 0, 1);
    }
    for (std::size_t k = bands.size() - 1; k > 0; --k) {
      details.insert(details.begin(), bands[k].begin(), bands[k].end());
    }
    x = bands[0];
  }
  details.insert(details.begin(), x.begin(), x.end());
  return details;
}

// Each coefficient's size and weight. A gradient's two directions are one coefficient.
std::vector<std::pair<double, double>> Sizes(const PriorSpec& prior, const Values& c) {
  const Index entries = std::ssize(c) / (prior.kind == PriorKind::kTv ? 2 : 1);
  std::vector<std::pair<double, double>> sizes(
      prior.groups.empty() ? entries : std::ranges::max(prior.groups) + 1, {0, 1});
  for (Index i = 0; i < std::ssize(c); ++i) {
    const Index group = prior.groups.empty() ? i % entries : prior.groups[i % entries];
    sizes[group] = {std::hypot(sizes[group].first, std::abs(c[i])),
                    prior.weights.present() ? prior.weights.values[group] : 1};
  }
  return sizes;
}

struct Figures {
  double objective;
  double lower;
  double violation;
  // Must be at most 1.
  double dual_norm;
};

Figures FiguresOf(const ModelSpec& model, const Values& b, const Values& r, const Values& y,
                  double penalty, double dual_norm) {
  double gain = 0, r_sum = 0, y_max = 0;
  for (std::size_t i = 0; i < b.size(); ++i) {
    gain += (std::conj(b[i]) * y[i]).real();
    r_sum += std::abs(r[i]);
    y_max = std::max(y_max, std::abs(y[i]));
  }
  const double value =
      model.delta.value_or(model.mu.value_or(model.nu.value_or(model.tau.value_or(0))));
  const double r_square = Length(r) * Length(r), y_square = Length(y) * Length(y);
  switch (model.kind) {
    case ModelKind::kBp:
      return {penalty, gain, Length(r) / Length(b), dual_norm};
    case ModelKind::kBpdn:
      return {penalty, gain - value * Length(y), Length(r) / value - 1, dual_norm};
    case ModelKind::kLasso:
      return {penalty + r_square / (2 * value), gain - value * y_square / 2, 0, dual_norm};
    case ModelKind::kL1L1:
      return {penalty + r_sum / value, gain, 0, std::max(dual_norm, value * y_max)};
    case ModelKind::kBpL1:
      return {penalty, gain - value * y_max, r_sum / value - 1, dual_norm};
    default:
      return {r_square / 2, gain - y_square / 2 - value * dual_norm, penalty / value - 1, 0};
  }
}

Values Minus(Values u, const Values& v) {
  for (std::size_t i = 0; i < u.size(); ++i) u[i] -= v[i];
  return u;
}

}  // namespace

PlainMatrix BlurMatrix(const BlurSpec& blur, Index rows, Index cols) {
  const auto source = [&](Index i, Index length) -> Index {
    if (blur.boundary == Boundary::kPeriodic) return Wrap(i, length);
    if (blur.boundary == Boundary::kReplicate) return std::clamp<Index>(i, 0, length - 1);
    if (blur.boundary == Boundary::kZero) return i < length ? i : -1;
    while (i < 0 || i >= length) i = i < 0 ? -1 - i : 2 * length - 1 - i;
    return i;
  };
  const Values kernel = ToValues(blur.kernel);
  const Index height = blur.kernel.shape[0], width = blur.kernel.shape[1];
  PlainMatrix A{rows * cols, rows * cols};
  for (Index i = 0; i < rows * cols; ++i) {
    for (Index k = 0; k < height * width; ++k) {
      const Index r = source(i / cols - k / width + height / 2, rows);
      const Index c = source(i % cols - k % width + width / 2, cols);
      if (r >= 0 && c >= 0) A(i, r * cols + c) += kernel[k];
    }
  }
  return A;
}

PlainMatrix MaskMatrix(const Array& mask) {
  PlainMatrix A{mask.size(), mask.size()};
  for (Index i = 0; i < A.rows; ++i) A(i, i) = mask.values[i] != 0 ? 1 : 0;
  return A;
}

PlainMatrix FourierMatrix(const Array& mask, Index rows, Index cols) {
  const auto turns = [](Index k, Index j, Index length) {
    const Index centre = length / 2;
    return static_cast<double>((k - centre) * (j - centre)) / static_cast<double>(length);
  };
  PlainMatrix A{rows * cols, rows * cols};
  for (Index i = 0; i < A.rows; ++i) {
    for (Index j = 0; mask.values[i] != 0 && j < A.cols; ++j) {
      const double angle = turns(i / cols, j / cols, rows) + turns(i % cols, j % cols, cols);
      A(i, j) = std::polar(1 / std::sqrt(A.cols), -2 * std::numbers::pi * angle);
    }
  }
  return A;
}

PlainMatrix PriorMatrix(const PriorSpec& prior, Index rows, Index cols) {
  const int levels = prior.levels.value_or(4);
  const std::vector<double> low =
      prior.kind == PriorKind::kHaar
          ? std::vector<double>(2, std::sqrt(0.5))
          : std::vector<double>{-0.010597401785069032, 0.0328830116668852,    0.030841381835560764,
                                -0.18703481171909309,  -0.027983769416859854, 0.6308807679298589,
                                0.7148465705529157,    0.2303778133088965};
  return Tabulate(rows * cols, [&](Values x) {
    if (prior.kind == PriorKind::kTv) return Gradient(x, rows, cols);
    if (prior.kind == PriorKind::kFrameAnalysis || prior.kind == PriorKind::kFrameSynthesis) {
      return Frame(x, rows, cols, levels);
    }
    if (prior.kind == PriorKind::kDct) {
      AlongBothAxes(x, cols, rows, cols, Cosine);
      return x;
    }
    for (Index level = 0, r = rows, c = cols; level < levels; ++level, r -= r / 2, c -= c / 2) {
      AlongBothAxes(x, cols, r, c, [&](const Values& line) { return WaveletLevel(low, line); });
    }
    return x;
  });
}

::testing::AssertionResult IsProvedWithField(const PlainMatrix& A, const PlainMatrix& K,
                                             const Problem& problem, const Values& b,
                                             const Solution& solution) {
  using ::testing::AssertionFailure;
  if (solution.status != SolveStatus::kSolved) {
    return AssertionFailure() << "status " << static_cast<int>(solution.status) << ", gap "
                              << solution.stats.gap << ", violation " << solution.stats.violation;
  }
  const PriorSpec& prior = problem.prior;
  const Values x = ToValues(solution.x), y = ToValues(solution.y), z = A.Adjoint(y);
  const Values field = ToValues(solution.field);
  // The coefficients c, the dual p in their space, and what A*y must equal or stay under.
  Values c = K.Apply(x), p = field, q = z;
  if (prior.kind == PriorKind::kFrameSynthesis) {
    c.assign(field.begin(), field.begin() + K.rows);
    if (prior.nonneg) q.assign(field.begin() + K.rows, field.end());
    if (Length(Minus(K.Adjoint(c), x)) > 1e-12 * Length(c)) return AssertionFailure() << "x ≠ P*c";
    p = K.Apply(q);
  } else if (field.empty()) {
    p = K.Apply(z);
  } else {
    q = K.Adjoint(p);
  }
  for (Index i = 0; i < A.cols; ++i) {
    const double defect = prior.nonneg ? (z[i] - q[i]).real() : std::abs(z[i] - q[i]);
    if (defect > 1e-9 * Length(p)) return AssertionFailure() << "A*y is off by " << defect;
    if (prior.nonneg && (x[i].imag() != 0 || x[i].real() < 0)) return AssertionFailure() << x[i];
  }
  double penalty = 0, dual_norm = 0;
  for (const auto& [size, weight] : Sizes(prior, c)) penalty += weight * size;
  for (const auto& [size, weight] : Sizes(prior, p)) dual_norm = std::max(dual_norm, size / weight);
  const Figures figures = FiguresOf(problem.model, b, Minus(b, A.Apply(x)), y, penalty, dual_norm);
  const double floor = problem.model.tau ? 1e-6 * Length(b) * Length(b) / 2 : 0;
  const double tolerance = 1.001 * solution.tolerance;
  // A constant that fits b leaves only rounding of the objective.
  const double rounding = solution.stats.objective == 0 ? 1e-10 * Length(x) : 0;
  if (figures.dual_norm <= 1 + 1e-9 && figures.violation <= tolerance &&
      std::abs(figures.objective - figures.lower) <=
          tolerance * std::max(figures.objective, floor) + rounding &&
      std::abs(figures.objective - solution.stats.objective) <=
          1e-9 * std::max(figures.objective, floor) + rounding) {
    return ::testing::AssertionSuccess();
  }
  return AssertionFailure() << "objective " << figures.objective << " (reported "
                            << solution.stats.objective << "), lower bound " << figures.lower
                            << ", violation " << figures.violation << ", dual norm "
                            << figures.dual_norm;
}

}  // namespace pursuit::testing
