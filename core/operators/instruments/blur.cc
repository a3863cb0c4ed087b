// A blur: the image is extended by the boundary rule, convolved with the kernel, and cropped.

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/kernels/fourier.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/convolution.h"

namespace pursuit {
namespace {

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

// Along one axis, the pixel that each of `padded` places copies, or −1 for zero. The image starts
// after the margin that a kernel of `taps` reaches.
Positions Sources(Index length, Index taps, Index padded, Boundary boundary) {
  Positions sources(padded, -1);
  for (Index place = 0; place < length + taps - 1; ++place) {
    const Index i = place - (taps - 1) / 2;
    const Index folded = Wrap(i, 2 * length);
    const Index nearest = std::clamp<Index>(i, 0, length - 1);
    if (boundary == Boundary::kZero && nearest != i) continue;
    sources[place] = static_cast<Position>(boundary == Boundary::kPeriodic ? Wrap(i, length)
                                           : boundary == Boundary::kReflect
                                               ? std::min(folded, 2 * length - 1 - folded)
                                               : nearest);
  }
  return sources;
}

// Places an image in a larger one, with the margin that a kernel of `taps` reaches.
class Extension final : public Operator {
 public:
  Extension(const Shape& image, const Shape& taps, const Shape& padded, Boundary boundary)
      : Operator(EntriesOf(padded), EntriesOf(image)),
        width_(image.back()),
        lead_((taps.back() - 1) / 2),
        columns_(Sources(width_, taps.back(), padded.back(), boundary)),
        rows_{0} {
    for (std::size_t a = 0; a + 1 < padded.size(); ++a) {
      const Positions along = Sources(image[a], taps[a], padded[a], boundary);
      for (const Position row : std::exchange(rows_, {})) {
        for (const Position k : along)
          rows_.push_back(row < 0 || k < 0 ? -1 : static_cast<Position>(row * image[a] + k));
      }
    }
    copies_.resize(cols() / width_);
    for (Position r = 0; r < std::ssize(rows_); ++r) {
      if (rows_[r] >= 0) copies_[rows_[r]].push_back(r);
    }
    for (Position c = 0; c < std::ssize(columns_); ++c) {
      if (c < lead_ || c >= lead_ + width_) margin_.push_back(c);
    }
  }

  double Cost() const override { return static_cast<double>(rows()); }

 private:
  void DoApply(View x, Span y) const override {
    ForEachBand(std::ssize(rows_), std::ssize(columns_), [&](Index begin, Index end) {
      for (Index r = begin; r < end; ++r) {
        const Span to = Part(y, r, std::ssize(columns_));
        if (rows_[r] < 0) {
          Fill(0, to);
          continue;
        }
        const View from = Part(x, rows_[r], width_);
        Copy(from, to.subspan(lead_));
        for (const Position c : margin_) to[c] = columns_[c] < 0 ? 0 : from[columns_[c]];
      }
    });
  }

  void DoAdjoint(View y, Span x) const override {
    ForEachBand(std::ssize(copies_), width_, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const Span to = Part(x, row, width_);
        for (const Position r : copies_[row]) {
          const View from = Part(y, r, std::ssize(columns_));
          if (r == copies_[row].front()) {
            Copy(from.subspan(lead_, width_), to);
          } else {
            AddScaled(1, from.subspan(lead_, width_), to);
          }
          for (const Position c : margin_) {
            if (columns_[c] >= 0) to[columns_[c]] += from[c];
          }
        }
      }
    });
  }

  Index width_;
  Index lead_;
  // The sources of the larger image's columns and rows.
  Positions columns_;
  Positions rows_;
  Positions margin_;               // The columns outside the image.
  std::vector<Positions> copies_;  // Of each of the image's rows.
};

// A real blur's product, which can also list the entries of its columns.
class RealBlur final : public Operator {
 public:
  RealBlur(OperatorPtr product, Geometry geometry, const Kernel& kernel, Boundary boundary)
      : Operator(product->rows(), product->cols()),
        product_(std::move(product)),
        geometry_(std::move(geometry)),
        weights_(kernel.values.values) {
    Scale(1 / kernel.scale, weights_, weights_);
    for (std::size_t a = 0; a < geometry_.image.size(); ++a) {
      sources_.push_back(
          Sources(geometry_.image[a], geometry_.taps[a], geometry_.extended[a], boundary));
    }
  }

  double Cost() const override { return product_->Cost(); }

  double ColumnEntries(Transpose transpose) const override {
    return transpose == Transpose::kNo ? static_cast<double>(weights_.size()) : 0;
  }

  void AppendColumn(Transpose /*transpose*/, Position j, double factor,
                    SparseVector& out) const override {
    Spread(0, j, 0, 0, factor, out);
  }

 private:
  // Follows pixel j along axis `a` and those after it, from this output pixel and tap.
  void Spread(Index a, Position j, Index pixel, Index tap, double factor, SparseVector& out) const {
    const Axis axis = AxisOf(geometry_.image, a);
    const Index taps = geometry_.taps[a];
    const Index lead = (taps - 1) / 2;
    const Index own = axis.Of(j);
    const auto spread_from = [&](Index place) {
      for (Index o = std::max<Index>(0, place - taps + 1); o <= place && o < axis.length; ++o) {
        const Index next_pixel = pixel * axis.length + o;
        const Index next_tap = tap * taps + o + taps - 1 - place;
        if (a + 1 < std::ssize(sources_)) {
          Spread(a + 1, j, next_pixel, next_tap, factor, out);
        } else if (weights_[next_tap] != 0) {
          out.push_back({static_cast<Position>(next_pixel), factor * weights_[next_tap]});
        }
      }
    };
    spread_from(lead + own);
    for (Index k = 0; k + 1 < taps; ++k) {
      const Index place = k < lead ? k : k + axis.length;
      if (sources_[a][place] == own) spread_from(place);
    }
  }

  void DoApply(View x, Span y) const override { product_->Apply(x, y); }
  void DoAdjoint(View y, Span x) const override { product_->Adjoint(y, x); }

  OperatorPtr product_;
  Geometry geometry_;
  Vector weights_;
  std::vector<Positions> sources_;  // For each axis.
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

// Extends the image to the shape `padded`, on which the convolution acts, and crops the result.
OperatorPtr OnExtendedImage(const OperatorPtr& convolution, const Shape& padded,
                            const Geometry& geometry, Boundary boundary, Index planes) {
  const auto extension = [&](const Shape& taps, Boundary rule) {
    return Repeat(std::make_shared<Extension>(geometry.image, taps, padded, rule), planes);
  };
  // Cropping is the adjoint of padding with zeros.
  const OperatorPtr crop = AdjointOf(extension(Shape(padded.size(), 1), Boundary::kZero));
  return Compose(crop, Compose(convolution, extension(geometry.taps, boundary)));
}

// The spec's own shape, or else the signal's if the data's starts with that, or else the data's
// first axes: two, or as many as the kernel has.
Shape ImageShape(const BlurSpec& spec, const DescribeContext& context) {
  if (!spec.shape.empty()) return spec.shape;
  const Shape& signal = context.signal_shape;
  if (!signal.empty() && std::ranges::mismatch(signal, context.data_shape).in1 == signal.end())
    return signal;
  Shape shape = context.data_shape;
  shape.resize(std::min(shape.size(), std::max<std::size_t>(2, spec.kernel.shape.size())));
  return shape;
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
    return Invalid(
        "operator.blur.kernel's absolute values sum to %g, but that must be above 0 and finite",
        weight);
  }
  const Shape shape = ImageShape(spec, context);
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(shape, "operator.blur.shape", context.limits));
  const Index size = EntriesOf(shape);
  const Index padded = EntriesOf(Geometry(spec.kernel.shape, shape).extended);
  if (spec.boundary != Boundary::kPeriodic) {
    PURSUIT_RETURN_IF_ERROR(
        CheckLength(padded, "the size of the image with its kernel's margin", context.limits));
  }
  const Index bytes = 32 * size + TransformBytes(shape, 1) +
                      (spec.boundary != Boundary::kPeriodic ? 96 * padded : 64 * size);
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
  const Kernel kernel{spec.kernel, geometry.taps, built.scale};
  const bool periodic = spec.boundary == Boundary::kPeriodic;
  Shape origin = geometry.taps;
  for (Index& tap : origin) tap = periodic ? tap / 2 : tap - 1;
  Shape padded = periodic ? geometry.image : geometry.extended;
  for (Index& length : padded) length = periodic ? length : QuickLength(length);
  const auto cyclic = MakeCyclicConvolution(kernel, origin, padded);
  if (periodic) {
    built.op = built.spectrum.exact = cyclic;
  } else {
    built.spectrum.cosine_power = std::make_shared<Vector>(CosinePower(*cyclic, geometry, padded));
  }

  // The spectrum needs the cyclic convolution, but a short kernel's products are faster without it.
  const Index planes = info.is_complex ? 2 : 1;
  const bool margin_is_small = EntriesOf(geometry.extended) <= 2 * EntriesOf(padded);
  if (const OperatorPtr direct =
          margin_is_small ? MakeDirectConvolution(kernel, geometry.extended) : nullptr) {
    built.op = OnExtendedImage(direct, geometry.extended, geometry, spec.boundary, planes);
  } else if (!periodic) {
    built.op = OnExtendedImage(cyclic, padded, geometry, spec.boundary, planes);
  }
  if (!info.is_complex)
    built.op = std::make_shared<RealBlur>(built.op, geometry, kernel, spec.boundary);
  return built;
}

}  // namespace pursuit
