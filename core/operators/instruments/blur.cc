// Convolution with a kernel. A blur that does not wrap around is a cyclic one on a larger image,
// which the boundary rule fills.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/diagonal.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

Index Wrap(Index i, Index length) { return (i % length + length) % length; }

// The image and the kernel on the same axes, without those along which both are a single pixel.
struct Geometry {
  Geometry(const Shape& kernel, Shape shape) {
    Shape lengths = kernel;
    // A vector lies along an image that is one column, and a column along one that is a vector.
    if (kernel.size() == 1 && shape.size() == 2 && shape[1] == 1) lengths.push_back(1);
    if (kernel.size() == 2 && shape.size() == 1 && kernel[1] == 1) shape.push_back(1);
    const std::size_t axes = std::max(shape.size(), lengths.size());
    shape.insert(shape.begin(), axes - shape.size(), 1);
    lengths.insert(lengths.begin(), axes - lengths.size(), 1);
    for (std::size_t a = 0; a < axes; ++a) {
      if (shape[a] == 1 && lengths[a] == 1 && (a + 1 < axes || !image.empty())) continue;
      image.push_back(shape[a]);
      taps.push_back(lengths[a]);
      extended.push_back(shape[a] + lengths[a] - 1);
    }
  }

  Shape image;
  Shape taps;
  Shape extended;  // With the margin that the kernel reaches.
};

// The kernel over `scale`, wrapped around the origin of an image.
Vector WrapKernel(const Array& kernel, const Shape& taps, double scale, const Shape& shape) {
  const std::vector<Index> places = JoinAxes(taps, Index{0}, [&](int a, Index k) {
    return Wrap(k - taps[a] / 2, shape[a]) * AxisOf(shape, a).inner;
  });
  const Index parts = kernel.is_complex ? 2 : 1;
  const Index size = EntriesOf(shape);
  Vector image(parts * size);
  for (Index i = 0; i < std::ssize(kernel.values); ++i) {
    image[i % parts * size + places[i / parts]] += kernel.values[i] / scale;
  }
  return image;
}

class CyclicBlur final : public FourierForm {
 public:
  static std::shared_ptr<CyclicBlur> Make(const Array& kernel, const Shape& taps, double scale,
                                          const Shape& shape) {
    const Grid grid(shape);
    ImageFourier fourier(grid, kernel.is_complex);
    Vector phases = fourier.Eigenvalues(WrapKernel(kernel, taps, scale, shape));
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
  Extension(const Geometry& geometry, const Shape& padded, Boundary boundary)
      : Operator(EntriesOf(padded), EntriesOf(geometry.image)),
        image_width_(geometry.image.back()),
        column_sources_(Sources(image_width_, geometry.taps.back(), padded.back(), boundary)),
        row_sources_{0} {
    for (std::size_t a = 0; a + 1 < padded.size(); ++a) {
      const Positions along = Sources(geometry.image[a], geometry.taps[a], padded[a], boundary);
      for (const Position row : std::exchange(row_sources_, {})) {
        for (const Position k : along) {
          row_sources_.push_back(
              row < 0 || k < 0 ? -1 : static_cast<Position>(row * geometry.image[a] + k));
        }
      }
    }
  }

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
      const View from = Part(x, row_sources_[r], image_width_);
      Copy(from, to);
      for (Index c = image_width_; c < width; ++c) {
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
      const Span to = Part(x, row_sources_[r], image_width_);
      AddScaled(1, from.first(image_width_), to);
      for (Index c = image_width_; c < width; ++c) {
        if (column_sources_[c] >= 0) to[column_sources_[c]] += from[c];
      }
    }
  }

  Index image_width_;
  Positions column_sources_;
  Positions row_sources_;
};

// The kernel's power at the frequencies of the cosine basis, averaged over their signs. For a
// symmetric kernel under reflection these are the eigenvalues of A*A.
// They are sums of the kernel's autocorrelation under a product of cosines, taken axis by axis.
Vector CosinePower(const FourierForm& padded_blur, const Geometry& geometry, Shape shape) {
  const ImageFourier& fourier = padded_blur.fourier();
  Vector power(2 * fourier.frequencies());
  Multiply(padded_blur.gain(), padded_blur.gain(), Part(power, 0, fourier.frequencies()));
  Vector values = fourier.Kernel(power);
  for (Index a = 0; a < std::ssize(shape); ++a) {
    const Axis from = AxisOf(shape, a);
    const Index length = shape[a] = geometry.image[a];
    const Index longest_lag = std::min(geometry.taps[a] - 1, (from.length - 1) / 2);
    const FourierPlan plan(FourierPlan::Kind::kRealForward, {2 * length});
    Vector line(2 * length);
    Vector spectrum(2 * length + 2);
    Vector next = Vector::Uninitialized(EntriesOf(shape));
    for (Index block = 0; block < from.outer; ++block) {
      for (Index i = 0; i < from.inner; ++i) {
        Fill(0, line);
        for (Index lag = -longest_lag; lag <= longest_lag; ++lag) {
          line[Wrap(lag, 2 * length)] +=
              values[(block * from.length + Wrap(lag, from.length)) * from.inner + i];
        }
        plan.Run(line.data(), spectrum.data());
        for (Index k = 0; k < length; ++k)
          next[(block * length + k) * from.inner + i] = spectrum[2 * k];
      }
    }
    values = std::move(next);
  }
  for (double& value : values) value = std::max(value, 0.0);
  return values;
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const BlurSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(spec.kernel, "operator.blur.kernel"));
  if (std::ssize(spec.kernel.shape) > kMostAxes) {
    return Invalid("operator.blur.kernel has shape %s, but it must have at most %d axes",
                   ShapeText(spec.kernel.shape), kMostAxes);
  }
  const double weight = SumAbs(spec.kernel.values);
  if (!std::isnormal(weight)) {
    return Invalid("operator.blur.kernel's sizes add up to %g, but that must be above 0 and finite",
                   weight);
  }
  Shape shape = spec.shape;
  const Shape& given = context.signal_shape;
  if (shape.empty() && std::ranges::mismatch(given, context.data_shape).in1 == given.end())
    shape = given;
  if (shape.empty()) {
    shape = context.data_shape;
    shape.resize(std::min(shape.size(), std::max<std::size_t>(2, spec.kernel.shape.size())));
  }
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(shape, "operator.blur.shape", context.limits));
  const Index size = EntriesOf(shape);
  Index bytes = 32 * size + TransformBytes(shape, 1);
  if (spec.boundary != Boundary::kPeriodic) {
    const Index padded = EntriesOf(Geometry(spec.kernel.shape, shape).extended);
    PURSUIT_RETURN_IF_ERROR(
        CheckLength(padded, "the size of the image with its kernel's margin", context.limits));
    bytes += 96 * padded;
  }
  return OperatorInfo{.input_shape = shape,
                      .output_shape = shape,
                      .measurements = size,
                      .is_complex = spec.kernel.is_complex,
                      .has_spectrum = true,
                      .bytes = bytes * (spec.kernel.is_complex ? 2 : 1),
                      .is_image = true};
}

absl::StatusOr<BuiltOperator> Build(const BlurSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Geometry geometry(spec.kernel.shape, info.input_shape);
  BuiltOperator built{.scale = std::ldexp(1.0, std::ilogb(SumAbs(spec.kernel.values)))};
  built.spectrum.grid = Grid(geometry.image);
  if (spec.boundary == Boundary::kPeriodic) {
    const auto blur = CyclicBlur::Make(spec.kernel, geometry.taps, built.scale, geometry.image);
    built.op = blur;
    built.spectrum.exact = blur;
    return built;
  }
  Shape padded = geometry.extended;
  for (Index& length : padded) length = QuickLength(length);
  const auto blur = CyclicBlur::Make(spec.kernel, geometry.taps, built.scale, padded);
  built.spectrum.cosine_power = std::make_shared<Vector>(CosinePower(*blur, geometry, padded));
  const auto extension = [&](Boundary boundary) {
    return Repeat(std::make_shared<Extension>(geometry, padded, boundary), info.is_complex ? 2 : 1);
  };
  built.op =
      Compose(AdjointOf(extension(Boundary::kZero)), Compose(blur, extension(spec.boundary)));
  return built;
}

}  // namespace pursuit
