#include <array>
#include <numbers>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"
#include "core/operators/transforms/wavelets.h"

namespace pursuit {
namespace {

constexpr Index kMostTaps = 8;

// The scaling filters, from Daubechies' "Ten Lectures on Wavelets".
constexpr double kHaarFilter[] = {1 / std::numbers::sqrt2, 1 / std::numbers::sqrt2};
constexpr double kDb4Filter[] = {0.2303778133088965,    0.7148465705529157,   0.6308807679298589,
                                 -0.027983769416859854, -0.18703481171909309, 0.030841381835560764,
                                 0.0328830116668852,    -0.010597401785069032};

// One level maps the even and the odd samples to the coarse and the fine half. Both outputs are
// sums of the same cyclic shifts of the two inputs. So are those of the inverse, if its odd samples
// lag.
class Filters {
 public:
  static constexpr Index kLongestShift = kMostTaps / 4;

  explicit Filters(View scaling) : lag_(1 - std::ssize(scaling) / 2 % 2) {
    const Index count = std::ssize(scaling);
    taps_[1].resize(count);
    for (Index j = 0; j < count; ++j) {
      const Index offset = j + 1 - count / 2;
      const int parity = static_cast<int>(offset & 1);
      const std::array weights = {scaling[j], (j % 2 == 0 ? 1 : -1) * scaling[count - 1 - j]};
      taps_[0].push_back({weights, parity, offset >> 1});
      for (int half = 0; half < 2; ++half) {
        Tap& tap = taps_[1][j / 2 * 2 + half];
        tap.weights[parity] = weights[half];
        tap.input = half;
        if (parity == 0) tap.shift = -(offset >> 1);
      }
    }
  }

  // Place k of the inverse's second output is odd sample k − lag, cyclically.
  Index lag() const { return lag_; }

  // line(input, shift) gives that input, advanced by `shift`.
  template <typename Line>
  void Run(bool inverse, Line line, Index count, double* first, double* second) const {
    std::array<TwiceWeightedLine, kMostTaps> lines;
    std::size_t used = 0;
    for (const Tap& tap : taps_[inverse ? 1 : 0])
      lines[used++] = {tap.weights, line(tap.input, tap.shift)};
    MixLinesTwice({lines.data(), used}, count, first, second);
  }

 private:
  struct Tap {
    std::array<double, 2> weights;
    int input;
    Index shift;
  };

  Index lag_;
  std::vector<Tap> taps_[2];
};

class WaveletBasis final : public Operator {
 public:
  WaveletBasis(View scaling, const Grid& grid, const std::vector<int>& axes, int levels)
      : Operator(grid.size(), grid.size()),
        filters_(scaling),
        scratch_(Vector::Uninitialized(grid.size())) {
    // Where each line along `axis` and the last axis starts, within a block.
    const auto starts = [&](Shape block, int axis) {
      block[axis] = block.back() = 1;
      return JoinAxes(block, Index{0}, [&](int a, Index k) { return k * grid.axis(a).inner; });
    };
    for (Shape block = grid.lengths(); std::ssize(levels_) < levels;) {
      Level level{starts(block, grid.axes() - 1), block.back()};
      for (const int a : axes) {
        if (a == Grid::kNoAxis || block[a] == 1) continue;
        level.passes.push_back({starts(block, a), block[a], grid.axis(a).inner});
      }
      if (level.passes.empty()) break;
      for (const int a : axes) {
        if (a != Grid::kNoAxis) block[a] = (block[a] + 1) / 2;
      }
      levels_.push_back(std::move(level));
    }
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 10 * static_cast<double>(cols()); }

 private:
  // One level's work along one axis.
  struct Pass {
    std::vector<Index> starts;
    Index length;
    Index stride;
  };

  // The block that is still coarse, as rows.
  struct Level {
    std::vector<Index> rows;
    Index width;
    std::vector<Pass> passes;
  };

  void WithinRows(bool inverse, const Pass& pass, const double* in, double* out) const {
    constexpr Index kMargin = Filters::kLongestShift;
    const Index half = pass.length / 2;
    const Index fine = pass.length - half;  // Where the fine coefficients start.
    ForEachBand(std::ssize(pass.starts), pass.length, [&](Index begin, Index end) {
      // Two lines of input and two of output. Each starts on a cache line, after a margin.
      const Index pitch = (half + 23) / 8 * 8;
      Vector storage = Vector::Uninitialized(4 * pitch);
      const auto line = [&](int input, Index shift) { return &storage[input * pitch + 8 + shift]; };
      // Continues the two input lines cyclically, as far as the filters shift them.
      const auto wrap_inputs = [&] {
        for (double* values : {line(0, 0), line(1, 0)}) {
          for (Index k = 0; k < kMargin; ++k) {
            values[half + k] = values[k];
            values[-1 - k] = values[half - 1 - k];
          }
        }
      };
      const auto analyze = [&](const double* samples, double* coefficients) {
        if (pass.length % 2 == 1) coefficients[half] = samples[2 * half];
        Deinterleave(samples, 1, half, line(0, 0), line(1, 0));
        wrap_inputs();
        filters_.Run(/*inverse=*/false, line, half, coefficients, coefficients + fine);
      };
      const auto synthesize = [&](const double* coefficients, double* samples) {
        if (pass.length % 2 == 1) samples[2 * half] = coefficients[half];
        std::copy_n(coefficients, half, line(0, 0));
        std::copy_n(coefficients + fine, half, line(1, 0));
        wrap_inputs();
        filters_.Run(/*inverse=*/true, line, half, line(2, 0), line(3, 0));
        *line(3, half) = *line(3, 0);
        Interleave(line(2, 0), line(3, filters_.lag()), half, samples);
      };
      for (Index r = begin; r < end; ++r) {
        if (inverse) {
          synthesize(in + pass.starts[r], out + pass.starts[r]);
        } else {
          analyze(in + pass.starts[r], out + pass.starts[r]);
        }
      }
    });
  }

  void AcrossRows(bool inverse, const Pass& pass, Index width, const double* in,
                  double* out) const {
    const Index half = pass.length / 2;
    // The start of row k of the even or odd samples, or of the coarse or fine coefficients.
    const auto place = [&](bool samples, int which, Index k) {
      return pass.stride * (samples ? 2 * k + which : k + which * (pass.length - half));
    };
    ForEachBand(half * std::ssize(pass.starts), 2 * width, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Index start = pass.starts[i / half];
        const Index k = i % half;
        const auto shifted = [&](Index shift) {
          return k + shift >= 0 && k + shift < half ? k + shift : (k + shift + 2 * half) % half;
        };
        const auto line = [&](int input, Index shift) {
          return in + start + place(!inverse, input, shifted(shift));
        };
        filters_.Run(inverse, line, width, out + start + place(inverse, 0, k),
                     out + start + place(inverse, 1, shifted(inverse ? -filters_.lag() : 0)));
        if (k == 0 && pass.length % 2 == 1) {
          std::copy_n(in + start + place(!inverse, 0, half), width,
                      out + start + place(inverse, 0, half));
        }
      }
    });
  }

  // Passes along different axes commute, so the inverse takes them in the same order.
  void RunLevel(bool inverse, const Level& level, const double* from, double* result) const {
    // The passes write to `result` and to the scratch space in turn, so that the last is in
    // `result`.
    Index left = std::ssize(level.passes);
    if (from == result && left % 2 == 1) {
      for (const Index row : level.rows) std::copy_n(from + row, level.width, &scratch_[row]);
      from = scratch_.data();
    }
    for (const Pass& pass : level.passes) {
      double* to = left-- % 2 == 1 ? result : scratch_.data();
      if (pass.stride == 1) {
        WithinRows(inverse, pass, from, to);
      } else {
        AcrossRows(inverse, pass, level.width, from, to);
      }
      from = to;
    }
  }

  void DoApply(View x, Span y) const override {
    if (levels_.empty()) Copy(x, y);
    const double* from = x.data();
    for (const Level& level : levels_)
      RunLevel(false, level, std::exchange(from, y.data()), y.data());
  }

  void DoAdjoint(View y, Span x) const override {
    Copy(y, x);
    for (auto level = levels_.rbegin(); level != levels_.rend(); ++level) {
      RunLevel(true, *level, x.data(), x.data());
    }
  }

  Filters filters_;
  std::vector<Level> levels_;
  mutable Vector scratch_;
};

}  // namespace

OperatorPtr MakeWaveletBasis(Wavelet wavelet, const Grid& grid, const std::vector<int>& axes,
                             int levels) {
  return std::make_shared<WaveletBasis>(
      wavelet == Wavelet::kHaar ? View(kHaarFilter) : View(kDb4Filter), grid, axes, levels);
}

}  // namespace pursuit
