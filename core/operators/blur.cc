// Convolution with a kernel. A blur that does not wrap around is a cyclic one on a larger image,
// which the boundary rule fills.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/diagonal.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/composite.h"

namespace pursuit {
namespace {

Index Wrap(Index i, Index length) { return (i % length + length) % length; }

// The kernel's rows and columns, as they lie on the image's Grid.
Grid KernelGrid(const Array& kernel, const Shape& image) {
  const Shape& shape = kernel.shape;
  if (shape.size() == 1 || (image.size() == 1 && shape[1] == 1)) return {1, kernel.size()};
  return Grid::Of(image).upright ? Grid{shape[1], shape[0], true} : Grid{shape[0], shape[1]};
}

// The next length that has only small prime factors.
Index QuickLength(Index length) {
  for (;; ++length) {
    Index rest = length;
    for (const Index prime : {2, 3, 5}) {
      while (rest % prime == 0) rest /= prime;
    }
    if (rest == 1) return length;
  }
}

// The eigenvalues of cyclic convolution with the kernel over `scale`.
Vector Eigenvalues(const Array& kernel, const Grid& taps, double scale,
                   const ImageFourier& fourier) {
  const Grid& grid = fourier.grid();
  const Index parts = kernel.is_complex ? 2 : 1;
  Vector image(parts * grid.size());
  for (Index r = 0; r < taps.rows; ++r) {
    for (Index c = 0; c < taps.cols; ++c) {
      const Index from = taps.upright ? c * taps.rows + r : r * taps.cols + c;
      const Index to =
          Wrap(r - taps.rows / 2, grid.rows) * grid.cols + Wrap(c - taps.cols / 2, grid.cols);
      for (Index part = 0; part < parts; ++part) {
        image[part * grid.size() + to] += kernel.values[parts * from + part] / scale;
      }
    }
  }
  return fourier.Eigenvalues(image);
}

class CyclicBlur final : public FourierForm {
 public:
  static std::shared_ptr<CyclicBlur> Make(const Array& kernel, const Grid& taps, double scale,
                                          const Grid& grid) {
    ImageFourier fourier(grid, kernel.is_complex);
    Vector phases = Eigenvalues(kernel, taps, scale, fourier);
    Vector gain = Vector::Uninitialized(fourier.frequencies());
    for (Index i = 0; i < gain.size(); ++i) {
      double& re = phases[i];
      double& im = phases[gain.size() + i];
      const double size = std::sqrt(re * re + im * im);
      // What is left of a zero has no phase, and a real image's would not be symmetric.
      gain[i] = size > kRounding ? size : 0;
      re = size > kRounding ? re / size : 1;
      im = size > kRounding ? im / size : 0;
    }
    const Index size = grid.size() * (kernel.is_complex ? 2 : 1);
    return std::make_shared<CyclicBlur>(size, std::move(fourier), std::move(gain),
                                        std::move(phases));
  }

  CyclicBlur(Index size, ImageFourier fourier, Vector gain, Vector phases)
      : FourierForm(size, size, std::move(fourier), std::move(gain)), phases_(std::move(phases)) {}

  void Lift(View y, Span spectra) const override {
    fourier().Forward(y, spectra);
    Turn(-1, spectra);
  }
  void Lower(Span spectra, Span y) const override {
    Turn(1, spectra);
    fourier().Inverse(spectra, y);
  }

 private:
  static constexpr double kRounding = 1e-15;

  void Turn(double sign, Span spectra) const {
    const Index size = fourier().frequencies();
    MultiplyComplex(Part(phases_, 0, size), Part(phases_, 1, size), sign, spectra);
  }

  Vector phases_;
};

// Places an image in the corner of a larger one. The margin that the kernel reaches follows the
// boundary rule, with what precedes the image wrapped round to the far end.
class Extension final : public Operator {
 public:
  Extension(const Grid& image, const Grid& taps, const Grid& padded, Boundary boundary)
      : Operator(padded.size(), image.size()),
        image_(image),
        row_sources_(Sources(image.rows, taps.rows, padded.rows, boundary)),
        column_sources_(Sources(image.cols, taps.cols, padded.cols, boundary)) {}

  double Cost() const override { return static_cast<double>(rows()); }

 private:
  // The pixel that each place along an axis copies, or −1 for zero.
  static Positions Sources(Index length, Index taps, Index padded, Boundary boundary) {
    Positions sources(padded, -1);
    for (Index i = taps / 2 - taps + 1; i < length + taps / 2; ++i) {
      const Index folded = Wrap(i, 2 * length);
      const Index nearest = std::clamp<Index>(i, 0, length - 1);
      if (boundary == Boundary::kZero && nearest != i) continue;
      sources[Wrap(i, padded)] = static_cast<Position>(
          boundary == Boundary::kReflect ? std::min(folded, 2 * length - 1 - folded) : nearest);
    }
    return sources;
  }

  void DoApply(View x, Span y) const override {
    const Index width = std::ssize(column_sources_);
    for (Index r = 0; r < std::ssize(row_sources_); ++r) {
      const Span to = Part(y, r, width);
      if (row_sources_[r] < 0) {
        Fill(0, to);
        continue;
      }
      const View from = Part(x, row_sources_[r], image_.cols);
      Copy(from, to);
      for (Index c = image_.cols; c < width; ++c) {
        to[c] = column_sources_[c] < 0 ? 0 : from[column_sources_[c]];
      }
    }
  }

  void DoAdjoint(View y, Span x) const override {
    const Index width = std::ssize(column_sources_);
    Fill(0, x);
    for (Index r = 0; r < std::ssize(row_sources_); ++r) {
      if (row_sources_[r] < 0) continue;
      const View from = Part(y, r, width);
      const Span to = Part(x, row_sources_[r], image_.cols);
      AddScaled(1, from.first(image_.cols), to);
      for (Index c = image_.cols; c < width; ++c) {
        if (column_sources_[c] >= 0) to[column_sources_[c]] += from[c];
      }
    }
  }

  Grid image_;
  Positions row_sources_;
  Positions column_sources_;
};

// The kernel's power at the frequencies of the cosine basis, averaged over their signs. For a
// symmetric kernel under reflection these are the eigenvalues of A*A.
Vector CosinePower(const Array& kernel, const Grid& taps, double scale, const Grid& image) {
  const Grid twice{2 * image.rows, 2 * image.cols};
  const Vector values = Eigenvalues(kernel, taps, scale, {twice, kernel.is_complex});
  const auto power = [&](Index u, Index v) {
    const Index i = v * twice.rows + u;
    return values[i] * values[i] + std::pow(values[values.size() / 2 + i], 2);
  };
  Vector mean = Vector::Uninitialized(image.size());
  for (Index v = 0; v < image.cols; ++v) {
    const Index other = kernel.is_complex ? Wrap(-v, twice.cols) : v;
    for (Index u = 0; u < image.rows; ++u) {
      const Index mirror = u == 0 ? 0 : twice.rows - u;
      mean[u * image.cols + v] =
          (power(u, v) + power(mirror, v) + power(u, other) + power(mirror, other)) / 4;
    }
  }
  return mean;
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const BlurSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(spec.kernel, "operator.blur.kernel"));
  if (spec.kernel.shape.size() > 2) {
    return Invalid("operator.blur.kernel has shape %s, but it must have one or two axes",
                   ShapeText(spec.kernel.shape));
  }
  const double weight = SumAbs(spec.kernel.values);
  if (!std::isnormal(weight)) {
    return Invalid("operator.blur.kernel's sizes add up to %g, but that must be above 0 and finite",
                   weight);
  }
  Shape shape = spec.shape;
  if (shape.empty()) {
    shape = context.data_shape;
    shape.resize(std::min<std::size_t>(shape.size(), 2));
  }
  if (shape.empty() || shape.size() > 2 || std::ranges::min(shape) < 1) {
    return Invalid("operator.blur.shape is %s, but it must be one or two lengths of at least 1",
                   ShapeText(shape));
  }
  PURSUIT_RETURN_IF_ERROR(CheckLength(EntriesOf(shape), "the image's size", context.limits));
  const Grid image = Grid::Of(shape);
  Index bytes = 32 * image.size() + 512 * (image.rows + image.cols);
  if (spec.boundary != Boundary::kPeriodic) {
    const Grid taps = KernelGrid(spec.kernel, shape);
    const Index padded = EntriesOf({image.rows + taps.rows - 1, image.cols + taps.cols - 1});
    PURSUIT_RETURN_IF_ERROR(
        CheckLength(padded, "the size of the image with its kernel's margin", context.limits));
    bytes += 96 * padded;
  }
  return OperatorInfo{.input_shape = shape,
                      .output_shape = shape,
                      .measurements = image.size(),
                      .is_complex = spec.kernel.is_complex,
                      .bytes = bytes * (spec.kernel.is_complex ? 2 : 1),
                      .is_image = true};
}

absl::StatusOr<BuiltOperator> Build(const BlurSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Grid image = Grid::Of(info.input_shape);
  const Grid taps = KernelGrid(spec.kernel, info.input_shape);
  BuiltOperator built{.scale = std::ldexp(1.0, std::ilogb(SumAbs(spec.kernel.values)))};
  if (spec.boundary == Boundary::kPeriodic) {
    const auto blur = CyclicBlur::Make(spec.kernel, taps, built.scale, image);
    built.op = blur;
    built.spectrum.exact = blur;
    return built;
  }
  built.spectrum.cosine_power =
      std::make_shared<Vector>(CosinePower(spec.kernel, taps, built.scale, image));
  const Grid padded{QuickLength(image.rows + taps.rows - 1),
                    QuickLength(image.cols + taps.cols - 1)};
  const auto extension = [&](Boundary boundary) {
    return Repeat(std::make_shared<Extension>(image, taps, padded, boundary),
                  info.is_complex ? 2 : 1);
  };
  built.op = Compose(
      Transpose(extension(Boundary::kZero), true),
      Compose(CyclicBlur::Make(spec.kernel, taps, built.scale, padded), extension(spec.boundary)));
  return built;
}

}  // namespace pursuit
