#include "tests/core/proofs/exact_priors.h"

#include <algorithm>
#include <cmath>
#include <functional>

namespace pursuit::testing {
namespace {

using Transform = std::function<Quads(const Quads&)>;

// cos(π·part/whole), by its series.
Quad CosPi(Index part, Index whole) {
  const Quad pi = Quad{3.141592653589793} + 1.2246467991473532e-16 - 2.9947698097183397e-33;
  const Quad angle = pi * std::abs(part % (2 * whole) - whole) / whole;
  Quad term = 1, sum = 1;
  for (int k = 2; k < 50; k += 2) sum += term *= -angle * angle / (k * (k - 1));
  return -sum;
}

QuadMatrix Cosines(Index n) {
  Quads table(4 * n);
  for (Index k = 0; k < 4 * n; ++k) table[k] = CosPi(k, 2 * n);
  QuadMatrix C(n, Quads(n));
  for (Index k = 0; k < n; ++k) {
    const Quad scale = Sqrt(Quad(k == 0 ? 1 : 2) / n);
    for (Index j = 0; j < n; ++j) C[k][j] = scale * table[k * (2 * j + 1) % (4 * n)];
  }
  return C;
}

// One level of the periodic transform. An odd last sample passes through.
Quads WaveletLevel(const Quads& low, const Quads& x) {
  const Index taps = std::ssize(low), half = std::ssize(x) / 2;
  Quads y(x.size());
  if (x.size() % 2 == 1) y[half] = x.back();
  for (Index k = 0; k < half; ++k) {
    for (Index j = 0; j < taps; ++j) {
      const Quad sample = x[(2 * k + taps / 2 - j + 2 * half * taps) % (2 * half)];
      y[k] += low[j] * sample;
      y[x.size() - half + k] += (j % 2 == 0 ? -1 : 1) * low[taps - 1 - j] * sample;
    }
  }
  return y;
}

Quads LowPass(PriorKind kind) {
  if (kind == PriorKind::kHaar) return Quads(2, Sqrt(0.5));
  return {Quad{-0.010597401785069032} - 4.0324720871478604e-19,
          Quad{0.0328830116668852} + 3.1798421841587973e-18,
          Quad{0.030841381835560764} - 3.58173888583735e-19,
          Quad{-0.18703481171909309} + 1.811504006449873e-18,
          Quad{-0.027983769416859854} + 6.735362501313974e-20,
          Quad{0.6308807679298589} - 1.3168651487655003e-17,
          Quad{0.7148465705529157} - 2.509099390728069e-17,
          Quad{0.2303778133088965} - 5.464691750682091e-18};
}

// A signal of one axis is one row.
struct Picture {
  Picture(const Shape& shape, const std::vector<int>& axes)
      : rows(shape.size() == 2 ? shape[0] : 1),
        cols(shape.back()),
        down(axes.empty() || (shape.size() == 2 && std::ranges::count(axes, 0) > 0)),
        across(axes.empty() || shape.size() == 1 || std::ranges::count(axes, 1) > 0) {}

  // Transforms the rows, and then the columns, of the top left block.
  void Sweep(Quads& x, Index height, Index width, const Transform& on_row,
             const Transform& on_column) const {
    const auto run = [&](const Transform& transform, Index first, Index stride, Index length) {
      Quads line(length);
      for (Index i = 0; i < length; ++i) line[i] = x[first + i * stride];
      line = transform(line);
      for (Index i = 0; i < length; ++i) x[first + i * stride] = line[i];
    };
    for (Index r = 0; across && r < height; ++r) run(on_row, r * cols, 1, width);
    for (Index c = 0; down && c < width; ++c) run(on_column, c, cols, height);
  }

  Quads Wavelets(Quads x, const Quads& low, int levels) const {
    const Transform level = [&](const Quads& line) { return WaveletLevel(low, line); };
    for (Index height = rows, width = cols; levels > 0; --levels) {
      Sweep(x, height, width, level, level);
      if (down) height -= height / 2;
      if (across) width -= width / 2;
    }
    return x;
  }

  Quads Gradient(const Quads& x) const {
    Quads g;
    for (Index i = 0; down && i < rows * cols; ++i)
      g.push_back(i / cols + 1 < rows ? x[i + cols] - x[i] : 0);
    for (Index i = 0; across && i < rows * cols; ++i)
      g.push_back(i % cols + 1 < cols ? x[i + 1] - x[i] : 0);
    return g;
  }

  Quads Frame(Quads x, int levels) const {
    const auto pair = [&](const Quads& v, Index below, Index beside, int sign) {
      Quads out(v.size());
      for (Index i = 0; i < rows * cols; ++i)
        out[i] = (v[i] + sign * v[(i / cols + below) % rows * cols + (i + beside) % cols]) / 2;
      return out;
    };
    Quads details;
    for (Index step = 1; step < Index{1} << levels; step *= 2) {
      QuadMatrix bands = {x};
      if (across) bands = {pair(x, 0, step, 1), pair(x, 0, step, -1)};
      for (std::size_t k = 0, count = bands.size(); down && rows > 1 && k < count; ++k) {
        bands.push_back(pair(bands[k], step, 0, -1));
        bands[k] = pair(bands[k], step, 0, 1);
      }
      for (std::size_t k = bands.size() - 1; k > 0; --k)
        details.insert(details.begin(), bands[k].begin(), bands[k].end());
      x = bands[0];
    }
    details.insert(details.begin(), x.begin(), x.end());
    return details;
  }

  Index rows, cols;
  bool down, across;
};

QuadMatrix Tabulate(Index n, const Transform& transform) {
  QuadMatrix columns = Identity(n);
  for (Quads& column : columns) column = transform(column);
  return Transposed(columns);
}

}  // namespace

Quad Sqrt(Quad a) {
  if (a == 0) return 0;
  const Quad root = std::sqrt(static_cast<long double>(a));
  return (root + a / root) / 2;
}

Quad Dot(const Quads& u, const Quads& v) {
  Quad sum = 0;
  const Quad* other = v.data();
  for (const Quad *own = u.data(), *end = own + u.size(); own != end; ++own) sum += *own * *other++;
  return sum;
}

void AddScaled(Quad factor, const Quads& u, Quads& v) {
  const Quad* from = u.data();
  for (Quad *to = v.data(), *end = to + v.size(); to != end; ++to) *to += factor * *from++;
}

Quads Times(const QuadMatrix& A, const Quads& x) {
  Quads y;
  for (const Quads& row : A) y.push_back(Dot(row, x));
  return y;
}

Quads TransposeTimes(const QuadMatrix& A, const Quads& y) { return Times(Transposed(A), y); }

QuadMatrix Transposed(const QuadMatrix& A) {
  QuadMatrix T(A[0].size(), Quads(A.size()));
  for (std::size_t i = 0; i < A.size(); ++i) {
    for (std::size_t j = 0; j < T.size(); ++j) T[j][i] = A[i][j];
  }
  return T;
}

QuadMatrix Identity(Index n) {
  QuadMatrix identity(n, Quads(n));
  for (Index i = 0; i < n; ++i) identity[i][i] = 1;
  return identity;
}

QuadMatrix ExactTransform(const PriorTerm& term, const Shape& shape) {
  const Picture picture(shape, term.axes);
  const Index n = picture.rows * picture.cols;
  const int levels = term.levels.value_or(4);
  switch (term.kind) {
    case PriorKind::kL1:
      return Identity(n);
    case PriorKind::kBasis: {
      QuadMatrix W(n);
      for (Index i = 0; i < n; ++i) W[i] = ToQuads(term.basis.values.subspan(i * n, n));
      return W;
    }
    case PriorKind::kDct: {
      const QuadMatrix wide = Cosines(picture.cols), tall = Cosines(picture.rows);
      return Tabulate(n, [&](Quads x) {
        picture.Sweep(
            x, picture.rows, picture.cols, [&](const Quads& line) { return Times(wide, line); },
            [&](const Quads& line) { return Times(tall, line); });
        return x;
      });
    }
    case PriorKind::kHaar:
    case PriorKind::kDb4:
      return Tabulate(
          n, [&](const Quads& x) { return picture.Wavelets(x, LowPass(term.kind), levels); });
    case PriorKind::kTv:
    case PriorKind::kTvAniso:
      return Tabulate(n, [&](const Quads& x) { return picture.Gradient(x); });
    default:
      return Tabulate(n, [&](const Quads& x) { return picture.Frame(x, levels); });
  }
}

ExactPenalty::ExactPenalty(const PriorSpec& prior) {
  std::vector<PriorTerm> terms = {{prior.kind, prior.weight, prior.axes, prior.levels,
                                   prior.weights, prior.groups, prior.basis}};
  terms.insert(terms.end(), prior.plus.begin(), prior.plus.end());
  for (const PriorTerm& term : terms) {
    const QuadMatrix own = ExactTransform(term, prior.shape);
    K.insert(K.end(), own.begin(), own.end());
    // A gradient's directions are one coefficient.
    const Index count = term.kind == PriorKind::kTv ? std::ssize(own[0]) : std::ssize(own);
    const Index first = std::ssize(weights);
    for (Index i = 0; i < std::ssize(own); ++i)
      group_of.push_back(first + (term.groups.empty() ? i % count : term.groups[i % count]));
    for (Index g = 0; g < (term.groups.empty() ? count : std::ranges::max(term.groups) + 1); ++g)
      weights.push_back(Quad{term.weight} * (term.weights.present() ? term.weights.values[g] : 1));
  }
}

Quads ExactPenalty::Sizes(const Quads& coefficients) const {
  Quads sizes(weights.size());
  for (std::size_t i = 0; i < group_of.size(); ++i)
    sizes[group_of[i]] += coefficients[i] * coefficients[i];
  for (Quad& size : sizes) size = Sqrt(size);
  return sizes;
}

}  // namespace pursuit::testing
