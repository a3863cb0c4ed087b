// The kernels beside what bounds them: a copy, a plain read, a textbook loop, and FFHT if
// FFHT_LIBRARY names its shared library. An argument is the logarithm of the length.

#include <benchmark/benchmark.h>
#include <dlfcn.h>

#include <cmath>
#include <cstdlib>
#include <cstring>
#include <numbers>
#include <numeric>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/hadamard.h"
#include "core/kernels/random.h"
#include "core/operators/catalog.h"
#include "core/operators/matrices/dense.h"
#include "core/solve.h"

namespace pursuit {
namespace {

Index Length(const benchmark::State& state) { return Index{1} << state.range(0); }

template <typename Body>
void Time(benchmark::State& state, Body body) {
  while (state.KeepRunning()) {
    body();
    benchmark::ClobberMemory();
  }
}

// The transforms run on zeros, which take as long as any values and never overflow.
void Transform(benchmark::State& state) {
  Vector x(Length(state));
  Time(state, [&] { Hadamard(x, 0.5, x); });
}

void Textbook(benchmark::State& state) {
  const Index n = Length(state);
  Vector values(n);
  double* x = values.data();
  Time(state, [&] {
    for (Index half = 1; half < n; half *= 2) {
      for (Index block = 0; block < n; block += 2 * half) {
        for (Index i = block; i < block + half; ++i) {
          const double first = x[i];
          const double second = x[i + half];
          x[i] = first + second;
          x[i + half] = first - second;
        }
      }
    }
  });
}

void Ffht(benchmark::State& state) {
  const char* path = std::getenv("FFHT_LIBRARY");
  void* library = path == nullptr ? nullptr : dlopen(path, RTLD_NOW);
  if (library == nullptr) return state.SkipWithError("FFHT_LIBRARY names no library");
  const auto transform = reinterpret_cast<int (*)(double*, int)>(dlsym(library, "fht_double"));
  Vector x(Length(state));
  Time(state, [&] { transform(x.data(), static_cast<int>(state.range(0))); });
}

void Memcpy(benchmark::State& state) {
  const Vector from(Length(state));
  Vector to(Length(state));
  Time(state, [&] { std::memcpy(to.data(), from.data(), sizeof(double) * from.size()); });
}

TransformSpec Seeded(TransformKind kind, Index n) { return {kind, n, 1, 3 * n / 10}; }

// The time of a whole solve between two of its reports, over the products in between. So it
// includes the restarts and the measurements of the gap.
void ProductInSolve(benchmark::State& state) {
  const TransformSpec spec = Seeded(TransformKind::kWht, Length(state));
  const Vector b = ProbeVector(spec.m);
  const Problem problem{.op = spec, .rhs = Array::Own({spec.m}, {b.begin(), b.end()})};
  const Options options{.algorithm = "restarted", .max_iterations = spec.n > (1 << 20) ? 61 : 301};
  while (state.KeepRunning()) {
    const std::vector<IterationStats> trace = Solve(problem, options).value().trace;
    const IterationStats& first = trace[2];
    const IterationStats& last = trace[trace.size() - 2];
    state.SetIterationTime((last.seconds - first.seconds) /
                           static_cast<double>(last.products - first.products));
  }
}

// These two time one product and one adjoint.
void TimeProducts(benchmark::State& state, const Operator& A) {
  const Vector x = ProbeVector(A.cols());
  Vector y(A.rows());
  Vector z(A.cols());
  Time(state, [&] {
    A.Apply(x, y);
    A.Adjoint(y, z);
  });
}

OperatorPtr Built(const OperatorSpec& spec) {
  return BuildOperator(spec, DescribeOperator(spec, {}).value(), nullptr).value().op;
}

void CosinePair(benchmark::State& state) {
  TimeProducts(state, *Built(Seeded(TransformKind::kDct, Length(state))));
}

// For these the length is a square image's side. bench/speed/scanner_products.py has the same
// scans.
NufftSpec Spokes(Index side) {
  std::vector<double> points;
  for (Index spoke = 0; spoke < side / 2; ++spoke) {
    const double angle = 2 * std::numbers::pi * spoke / side;
    for (Index k = -side; k < side; ++k) {
      const double radius = 0.5 * k / side;
      points.insert(points.end(), {radius * std::cos(angle), radius * std::sin(angle)});
    }
  }
  return {Array::Own({side * side, 2}, std::move(points)), {side, side}};
}

void NufftPair(benchmark::State& state) { TimeProducts(state, *Built(Spokes(Length(state)))); }

// The set-up and one product.
void NufftFromScratch(benchmark::State& state) {
  const OperatorSpec spec = Spokes(Length(state));
  const Vector x = ProbeVector(2 * Length(state) * Length(state));
  Vector y(x.size());
  Time(state, [&] { Built(spec)->Apply(x, y); });
}

void RadonPair(benchmark::State& state) {
  const Index side = Length(state);
  std::vector<double> degrees(180);
  std::iota(degrees.begin(), degrees.end(), 0.0);
  TimeProducts(state, *Built(RadonSpec{Array::Own({180}, degrees), {side, side}, 3 * side / 2}));
}

// The argument is the number of threads.
constexpr Index kRows = 4000;
constexpr Index kColumns = 20'000;

const Vector& LargeMatrix() {
  static const auto* const kValues = new Vector(kRows * kColumns, 1);
  return *kValues;
}

void DensePair(benchmark::State& state) {
  const ExecutionScope scope(static_cast<int>(state.range(0)));
  TimeProducts(state, *MakeDense(Array{{kRows, kColumns}, false, LargeMatrix()}));
}

void PlainRead(benchmark::State& state) {
  const ExecutionScope scope(static_cast<int>(state.range(0)));
  const View values = LargeMatrix();
  Time(state, [&] { benchmark::DoNotOptimize(SumAbs(values)); });
}

void Lengths(benchmark::internal::Benchmark* family) { family->Arg(13)->Arg(16)->Arg(20)->Arg(24); }

BENCHMARK(Transform)->Apply(Lengths);
BENCHMARK(Textbook)->Arg(13)->Arg(16)->Arg(20);
BENCHMARK(Ffht)->Apply(Lengths);
BENCHMARK(Memcpy)->Apply(Lengths);
BENCHMARK(ProductInSolve)->Apply(Lengths)->UseManualTime()->Iterations(1);
BENCHMARK(CosinePair)->Arg(13)->Arg(16)->Arg(20);
BENCHMARK(NufftPair)->Arg(8)->Arg(9);
BENCHMARK(NufftFromScratch)->Arg(8)->Arg(9);
BENCHMARK(RadonPair)->Arg(8)->Arg(9);
BENCHMARK(DensePair)->Arg(1)->Arg(2)->UseRealTime();
BENCHMARK(PlainRead)->Arg(1)->Arg(2)->UseRealTime();

}  // namespace
}  // namespace pursuit

BENCHMARK_MAIN();
