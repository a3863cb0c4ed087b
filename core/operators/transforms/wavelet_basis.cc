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

// One level maps the even and the odd samples to the coarse and the fine half. Each output is a sum
// of cyclic shifts of the two inputs, and so is each output of the inverse.
class Filters {
 public:
  static constexpr Index kLongestShift = kMostTaps / 4;

  explicit Filters(View scaling) {
    const Index count = std::ssize(scaling);
    for (Index j = 0; j < count; ++j) {
      const Index offset = j + 1 - count / 2;
      const int parity = static_cast<int>(offset & 1);
      const double weights[] = {scaling[j], (j % 2 == 0 ? 1 : -1) * scaling[count - 1 - j]};
      for (int half = 0; half < 2; ++half) {
        taps_[0][half].push_back({weights[half], parity, offset >> 1});
        taps_[1][parity].push_back({weights[half], half, -(offset >> 1)});
      }
    }
  }

  // line(input, shift) gives that input, advanced by `shift`.
  template <typename Line>
  void Run(bool inverse, int output, Line line, Index count, double* out) const {
    std::array<WeightedLine, kMostTaps> lines{};
    std::size_t used = 0;
    for (const Tap& tap : taps_[inverse ? 1 : 0][output]) {
      lines[used++] = {tap.weight, line(tap.input, tap.shift)};
    }
    MixLines({lines.data(), used}, count, out);
  }

 private:
  struct Tap {
    double weight;
    int input;
    Index shift;
  };

  std::vector<Tap> taps_[2][2];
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
    const Index fine = pass.length - half;
    ForEachBand(std::ssize(pass.starts), pass.length, [&](Index begin, Index end) {
      Vector storage = Vector::Uninitialized(4 * (half + 2 * kMargin));
      const MatrixSpan buffer(storage, half + 2 * kMargin);
      const auto line = [&](int input, Index shift) { return &buffer(kMargin + shift, input); };
      for (Index r = begin; r < end; ++r) {
        const double* from = in + pass.starts[r];
        double* to = out + pass.starts[r];
        if (pass.length % 2 == 1) to[inverse ? 2 * half : half] = from[inverse ? half : 2 * half];
        if (inverse) {
          std::copy_n(from, half, line(0, 0));
          std::copy_n(from + fine, half, line(1, 0));
        } else {
          Deinterleave(from, 1, half, line(0, 0), line(1, 0));
        }
        for (double* values : {line(0, 0), line(1, 0)}) {
          for (Index k = 0; k < kMargin; ++k) {
            values[half + k] = values[k];
            values[-1 - k] = values[half - 1 - k];
          }
        }
        filters_.Run(inverse, 0, line, half, inverse ? line(2, 0) : to);
        filters_.Run(inverse, 1, line, half, inverse ? line(3, 0) : to + fine);
        if (inverse) Interleave(line(2, 0), line(3, 0), half, to);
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
        const auto line = [&](int input, Index shift) {
          return in + start +
                 place(!inverse, input, (k + shift + Filters::kLongestShift * half) % half);
        };
        for (int output = 0; output < 2; ++output) {
          filters_.Run(inverse, output, line, width, out + start + place(inverse, output, k));
        }
        if (k == 0 && pass.length % 2 == 1) {
          std::copy_n(in + start + place(!inverse, 0, half), width,
                      out + start + place(inverse, 0, half));
        }
      }
    });
  }

  // Passes along different axes commute, so the inverse takes them in the same order.
  void RunLevel(bool inverse, const Level& level, const double* from, double* result) const {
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
