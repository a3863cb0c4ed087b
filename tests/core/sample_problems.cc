#include "tests/core/sample_problems.h"

#include <cmath>
#include <numeric>

#include "core/kernels/random.h"
#include "core/operators/checks.h"

namespace pursuit::testing {
namespace {

// From −1 to 1.
std::vector<double> Draw(Index count, unsigned seed) {
  SplitMix64 random(seed);
  std::vector<double> values(count);
  for (double& value : values) value = static_cast<double>(random.Next() >> 11) * 0x1p-52 - 1;
  return values;
}

template <typename Map>
Array Mapped(const Array& array, Map map) {
  std::vector<double> values(array.values.begin(), array.values.end());
  for (double& value : values) value = map(value);
  return Array::Own(array.shape, std::move(values), array.is_complex);
}

SparseSpec Scattered(Index rows, Index columns, bool by_columns) {
  constexpr Index kInLine = 16;
  const Index lines = by_columns ? columns : rows;
  const Index stretch = (by_columns ? rows : columns) / kInLine;
  SparseSpec spec{rows, columns, {0}, {}, RandomArray({lines * kInLine}, 5), by_columns};
  SplitMix64 random(6);
  for (Index line = 0; line < lines; ++line) {
    for (Index k = 0; k < kInLine; ++k)
      spec.column_indices.push_back(k * stretch + static_cast<Index>(random.Next() % stretch));
    spec.row_starts.push_back(std::ssize(spec.column_indices));
  }
  return spec;
}

}  // namespace

Array RandomArray(const Shape& shape, unsigned seed, bool is_complex) {
  return Array::Own(shape, Draw(EntriesOf(shape) * (is_complex ? 2 : 1), seed), is_complex);
}

std::map<std::string, OperatorSpec> SampleOperators(Index side, Index dense_rows) {
  using enum TransformKind;
  const Index n = side * side;
  const Shape shape = {side, side};
  const auto seeded = [&](TransformKind kind) { return TransformSpec{kind, n, 1, n / 4}; };
  std::vector<Index> pixels(n);
  std::iota(pixels.begin(), pixels.end(), 0);
  const auto odd = [&](TransformKind kind) {
    return TransformSpec{.kind = kind,
                         .n = n + 3,
                         .rows = {pixels.begin(), pixels.begin() + n / 4},
                         .columns = pixels};
  };
  const Array marks = Mapped(RandomArray(shape, 1), [](double v) { return v > 0.2 ? 1 : 0; });
  const Array kernel = Real({1, 2, 1, 2, 5, 2, 1, 2, 1}, {3, 3});
  const Array coils = RandomArray({3, side, side}, 2, true);
  const Array points = Mapped(RandomArray({n / 4, 2}, 3), [](double v) { return v / 2; });
  const Array degrees = Mapped(RandomArray({12}, 4), [](double v) { return 90 * v; });
  const BlurSpec blur{kernel, Boundary::kPeriodic, shape};
  const DiagonalSpec diagonal{RandomArray({n}, 7)};
  const WaveletSpec wavelet{PriorKind::kDb4, shape};
  const auto halve = [](const Array& vectors, bool) -> absl::StatusOr<Array> {
    return Mapped(vectors, [](double v) { return v / 2; });
  };
  return {
      {"dense", DenseSpec{RandomArray({dense_rows, n}, 8)}},
      {"complex dense", DenseSpec{RandomArray({dense_rows / 2, n}, 9, true)}},
      {"sparse", Scattered(n / 4, n, false)},
      {"sparse columns", Scattered(n / 4, n, true)},
      {"wht", seeded(kWht)},
      {"dct", seeded(kDct)},
      {"dft", seeded(kDft)},
      {"odd dct", odd(kDct)},
      {"odd dft", odd(kDft)},
      {"sample", SampleSpec{n, {pixels.begin(), pixels.begin() + n / 2}}},
      {"blur", blur},
      {"reflected blur", BlurSpec{kernel, Boundary::kReflect, shape}},
      {"cropped blur", BlurSpec{kernel, Boundary::kZero, shape}},
      {"mask", MaskSpec{marks}},
      {"fourier", FourierSpec{marks}},
      {"coils", FourierSpec{.mask = marks, .coils = coils}},
      {"nufft", NufftSpec{points, shape}},
      {"radon", RadonSpec{degrees, shape, side}},
      {"identity", IdentitySpec{n}},
      {"diagonal", diagonal},
      {"wavelet", wavelet},
      {"caller", CallerSpec{n, n, false, halve}},
      {"product", ProductSpec{{{seeded(kWht)}, {diagonal}}}},
      {"sum", SumSpec{{{blur}, {diagonal}}}},
      {"stack", StackSpec{StackKind::kVertical, {{seeded(kDct)}, {diagonal}}}},
      {"scaled", ScaledSpec{{0, 2}, {{seeded(kWht)}}}},
      {"adjoint", AdjointSpec{{{wavelet}}}},
      {"along", AlongSpec{shape, 0, {{DenseSpec{RandomArray({side / 2, side}, 10)}}}}},
  };
}

std::map<std::string, PriorSpec> SamplePriors(Index side) {
  using enum PriorKind;
  const Shape shape = {side, side};
  std::vector<Index> fours(side * side);
  for (Index j = 0; j < side * side; ++j) fours[j] = j / 4;
  const auto mostly_one = [](double v) { return v > 0.9999 ? 0 : 1 + v / 2; };
  return {
      {"l1", {}},
      {"weights", {.weights = Mapped(RandomArray({side * side}, 11), mostly_one)}},
      {"groups", {.groups = fours}},
      {"elastic net", {.ridge = 0.1}},
      {"bounds", {.lower = Real({-0.1}), .upper = Real({0.7})}},
      {"dct", {kDct, shape}},
      {"haar", {kHaar, shape}},
      {"db4", {kDb4, shape}},
      {"tv", {kTv, shape}},
      {"tv-aniso", {kTvAniso, shape}},
      {"frame-analysis", {.kind = kFrameAnalysis, .shape = shape, .levels = 1}},
      {"frame-synthesis", {.kind = kFrameSynthesis, .shape = shape, .levels = 1}},
      {"sum", {.kind = kTv, .shape = shape, .nonneg = true, .plus = {{kHaar}}}},
  };
}

Array NoisyMeasurements(const OperatorSpec& op, const Array& x, double noise, unsigned seed) {
  const Array clean = Apply(op, x, false).value();
  Values b = ToValues(clean);
  const Values errors = Random(seed).Gaussian(std::ssize(b), clean.is_complex);
  for (std::size_t i = 0; i < b.size(); ++i) b[i] += noise * errors[i];
  return ToArray(b, clean.shape);
}

Problem SampleProblem(const OperatorSpec& op, Index side, ModelKind model, Index count) {
  const auto spike = [](double v) { return std::abs(v) > 0.92 ? v : 0; };
  Array x = Mapped(RandomArray({side * side, count}, 12), spike);
  x.shape = count > 1 ? x.shape : Shape{side, side};
  const Array clean = Apply(op, x, false).value();
  std::vector<double> b = Draw(std::ssize(clean.values), 13);
  double squares = 0;
  for (std::size_t i = 0; i < b.size(); ++i) {
    b[i] = clean.values[i] * (1 + 0.02 * b[i]);
    squares += b[i] * b[i];
  }
  Problem problem{.op = op, .rhs = Array::Own(clean.shape, std::move(b), clean.is_complex)};
  problem.model = model == ModelKind::kLasso ? ModelSpec{.kind = model, .mu_ratio = 0.02}
                  : model == ModelKind::kL1Ball
                      ? Model(model, 0.05 * static_cast<double>(side * side))
                  : model == ModelKind::kL1L1 ? Model(model, 0.5)
                                              : Model(model, 0.02 * std::sqrt(squares / count));
  return problem;
}

Problem WithLoss(Problem problem, LossKind loss) {
  problem.model = {.kind = ModelKind::kLasso, .mu_ratio = 0.1, .loss = {loss}, .intercept = true};
  if (loss == LossKind::kHuber || loss == LossKind::kQuantile) problem.model.loss.parameter = 0.3;
  if (loss == LossKind::kLogistic)
    problem.rhs = Mapped(problem.rhs, [](double v) { return v > 0 ? 1 : 0; });
  if (loss == LossKind::kPoisson || loss == LossKind::kCounts)
    problem.rhs = Mapped(problem.rhs, [](double v) { return 1 + std::round(std::abs(v)); });
  return problem;
}

}  // namespace pursuit::testing
