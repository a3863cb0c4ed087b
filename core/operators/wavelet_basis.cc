#include <array>
#include <numbers>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"
#include "core/operators/wavelets.h"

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
  WaveletBasis(View scaling, const Grid& grid, int levels)
      : Operator(grid.size(), grid.size()),
        filters_(scaling),
        width_(grid.cols),
        scratch_(Vector::Uninitialized(grid.size())) {
    for (Grid block = grid; std::ssize(blocks_) < levels && block.size() > 1;) {
      blocks_.push_back(block);
      block = {(block.rows + 1) / 2, (block.cols + 1) / 2};
    }
  }

  bool HasOrthonormalRows() const override { return true; }
  double Cost() const override { return 10 * static_cast<double>(cols()); }

 private:
  void AlongRows(bool inverse, const Grid& block, const double* in, double* out) const {
    constexpr Index kMargin = Filters::kLongestShift;
    const Index half = block.cols / 2;
    const Index fine = block.cols - half;
    ForEachBand(block.rows, block.cols, [&](Index begin, Index end) {
      Matrix buffer = Matrix::Uninitialized(half + 2 * kMargin, 4);
      const auto line = [&](int input, Index shift) { return &buffer(kMargin + shift, input); };
      for (Index r = begin; r < end; ++r) {
        const double* from = in + r * width_;
        double* to = out + r * width_;
        if (block.cols % 2 == 1) to[inverse ? 2 * half : half] = from[inverse ? half : 2 * half];
        if (half == 0) continue;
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

  void AlongColumns(bool inverse, const Grid& block, const double* in, double* out) const {
    const Index half = block.rows / 2;
    // The start of row k of the even or odd samples, or of the coarse or fine coefficients.
    const auto place = [&](bool samples, int which, Index k) {
      return width_ * (samples ? 2 * k + which : k + which * (block.rows - half));
    };
    ForEachBand(half, 2 * block.cols, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        const auto line = [&](int input, Index shift) {
          return in + place(!inverse, input, (k + shift + Filters::kLongestShift * half) % half);
        };
        for (int output = 0; output < 2; ++output) {
          filters_.Run(inverse, output, line, block.cols, out + place(inverse, output, k));
        }
      }
    });
    if (block.rows % 2 == 1) {
      std::copy_n(in + place(!inverse, 0, half), block.cols, out + place(inverse, 0, half));
    }
  }

  void DoApply(View x, Span y) const override {
    if (blocks_.empty()) Copy(x, y);
    const double* from = x.data();
    for (const Grid& block : blocks_) {
      AlongRows(false, block, from, scratch_.data());
      AlongColumns(false, block, scratch_.data(), y.data());
      from = y.data();
    }
  }

  void DoAdjoint(View y, Span x) const override {
    Copy(y, x);
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
      AlongColumns(true, *block, x.data(), scratch_.data());
      AlongRows(true, *block, scratch_.data(), x.data());
    }
  }

  Filters filters_;
  Index width_;
  std::vector<Grid> blocks_;  // What each level works on.
  mutable Vector scratch_;
};

}  // namespace

OperatorPtr MakeWaveletBasis(Wavelet wavelet, const Grid& grid, int levels) {
  return std::make_shared<WaveletBasis>(
      wavelet == Wavelet::kHaar ? View(kHaarFilter) : View(kDb4Filter), grid, levels);
}

}  // namespace pursuit
