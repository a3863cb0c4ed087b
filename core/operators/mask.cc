// The entries that a mask marks: of an image itself, or of its centred Fourier transform.

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/composite.h"

namespace pursuit {
namespace {

absl::StatusOr<OperatorInfo> DescribeMask(const Array& mask, const char* field,
                                          const Limits& limits) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(mask, field));
  PURSUIT_RETURN_IF_ERROR(CheckLength(mask.size(), absl::StrFormat("%s's size", field), limits));
  if (mask.is_complex) return Invalid("%s is complex, but a mask must be real", field);
  if (mask.shape.size() > 2) {
    return Invalid("%s has shape %s, but it must have one or two axes: one mask serves all colours",
                   field, ShapeText(mask.shape));
  }
  const Index seen = mask.size() - std::ranges::count(mask.values, 0.0);
  if (seen == 0) return Invalid("%s is zero everywhere, but it must mark what was measured", field);
  return OperatorInfo{.input_shape = mask.shape,
                      .output_shape = mask.shape,
                      .measurements = seen,
                      .orthonormal_rows = true,
                      .bytes = 8 * seen + mask.size(),
                      .is_image = true,
                      .mask = mask};
}

std::vector<std::complex<double>> PhasesAlong(Index length) {
  std::vector<std::complex<double>> phases(length);
  for (Index k = 0; k < length; ++k) {
    const double turns =
        static_cast<double>(k * (length / 2) % length) / static_cast<double>(length);
    phases[k] = std::polar(1.0, 2 * std::numbers::pi * turns);
  }
  return phases;
}

// The centred transform differs from the plain one by a shift of the frequencies, which only moves
// the mask, and by a shift of the image, which turns each frequency by a phase.
class MaskedFourier final : public FourierForm {
 public:
  MaskedFourier(const Grid& grid, Positions bins, Vector gain)
      : FourierForm(2 * std::ssize(bins), 2 * grid.size(), {grid, true}, std::move(gain)),
        bins_(std::move(bins)),
        phases_(Vector::Uninitialized(rows())) {
    const std::vector<std::complex<double>> down = PhasesAlong(grid.rows);
    const std::vector<std::complex<double>> across = PhasesAlong(grid.cols);
    for (Index i = 0; i < count(); ++i) {
      const std::complex<double> phase = down[bins_[i] % grid.rows] * across[bins_[i] / grid.rows];
      phases_[2 * i] = phase.real();
      phases_[2 * i + 1] = phase.imag();
    }
  }

  bool HasOrthonormalRows() const override { return true; }

  void Lift(View y, Span spectra) const override {
    Fill(0, spectra);
    for (Index k = 0; k < std::ssize(y) / rows(); ++k) {
      const View from = Part(y, k, rows());
      const Span to = Part(spectra, k, cols());
      for (Index i = 0; i < count(); ++i) {
        const double c = phases_[2 * i];
        const double s = phases_[2 * i + 1];
        to[bins_[i]] = c * from[i] + s * from[count() + i];
        to[cols() / 2 + bins_[i]] = c * from[count() + i] - s * from[i];
      }
    }
  }

  void Lower(Span spectra, Span y) const override {
    for (Index k = 0; k < std::ssize(y) / rows(); ++k) {
      const View from = Part(spectra, k, cols());
      const Span to = Part(y, k, rows());
      for (Index i = 0; i < count(); ++i) {
        const double re = from[bins_[i]];
        const double im = from[cols() / 2 + bins_[i]];
        to[i] = phases_[2 * i] * re - phases_[2 * i + 1] * im;
        to[count() + i] = phases_[2 * i] * im + phases_[2 * i + 1] * re;
      }
    }
  }

 private:
  Index count() const { return std::ssize(bins_); }

  Positions bins_;
  Vector phases_;
};

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const MaskSpec& spec, const DescribeContext& context) {
  return DescribeMask(spec.mask, "operator.mask.mask", context.limits);
}

absl::StatusOr<BuiltOperator> Build(const MaskSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  Positions seen;
  seen.reserve(info.measurements);
  for (Position i = 0; i < spec.mask.size(); ++i) {
    if (spec.mask.values[i] != 0) seen.push_back(i);
  }
  return BuiltOperator{.op = Pick(spec.mask.size(), seen), .output_order = seen};
}

absl::StatusOr<OperatorInfo> Describe(const FourierSpec& spec, const DescribeContext& context) {
  absl::StatusOr<OperatorInfo> info =
      DescribeMask(spec.mask, "operator.fourier.mask", context.limits);
  if (!info.ok()) return info;
  const Grid grid = Grid::Of(spec.mask.shape);
  info->is_complex = true;
  info->bytes = 25 * (grid.size() + info->measurements) + 512 * (grid.rows + grid.cols);
  return info;
}

absl::StatusOr<BuiltOperator> Build(const FourierSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Grid grid = Grid::Of(spec.mask.shape);
  BuiltOperator built;
  Positions bins;
  bins.reserve(info.measurements);
  built.output_order.reserve(info.measurements);
  Vector gain(grid.size());
  // Reading the mask's doubles by columns would miss the cache at each one.
  const std::vector<bool> marked(spec.mask.values.begin(), spec.mask.values.end());
  for (Index v = 0; v < grid.cols; ++v) {
    const Index column = (v + grid.cols / 2) % grid.cols;
    for (Index u = 0, row = grid.rows / 2; u < grid.rows; ++u, ++row) {
      const Index entry = (row < grid.rows ? row : row - grid.rows) * grid.cols + column;
      if (!marked[entry]) continue;
      bins.push_back(static_cast<Position>(v * grid.rows + u));
      gain[bins.back()] = 1;
      built.output_order.push_back(static_cast<Position>(entry));
    }
  }
  const auto form = std::make_shared<MaskedFourier>(grid, std::move(bins), std::move(gain));
  built.op = form;
  built.spectrum.exact = form;
  return built;
}

}  // namespace pursuit
