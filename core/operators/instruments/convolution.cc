#include "core/operators/instruments/convolution.h"

#include <limits>

#include "core/kernels/arithmetic.h"
#include "core/kernels/lines.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

// Measured on pictures of 256×256, where a pair of transforms costs about this many taps.
constexpr Index kMostDirectTaps = 160;

class CyclicConvolution final : public FourierForm {
 public:
  CyclicConvolution(Index size, ImageFourier fourier, Vector gain, Vector phases)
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
  void Turn(double sign, Span spectra) const {
    const Index size = fourier().frequencies();
    MultiplyComplex(Part(phases_, 0, size), Part(phases_, 1, size), sign, spectra);
  }

  Vector phases_;
};

// y[i] = Σ value·x[i + position] on a flat array, and 0 where that would pass its end.
class Stencil final : public Operator {
 public:
  Stencil(Index size, SparseVector taps) : Operator(size, size), taps_(std::move(taps)) {
    for (const SparseEntry& tap : taps_) reach_ = std::max<Index>(reach_, tap.position);
  }

  double Cost() const override { return static_cast<double>(rows() * (8 + std::ssize(taps_))) / 4; }

 private:
  void Mix(View in, Index direction, Index first, Index count, Span out) const {
    ForEachPiece(count, [&](Index begin, Index end) {
      std::vector<WeightedLine> lines;
      lines.reserve(taps_.size());
      for (const auto& [offset, weight] : taps_)
        lines.push_back({weight, in.data() + first + begin + direction * offset});
      MixLines(lines, end - begin, out.data() + first + begin);
    });
  }

  void DoApply(View x, Span y) const override {
    Mix(x, 1, 0, rows() - reach_, y);
    Fill(0, y.last(reach_));
  }

  void DoAdjoint(View y, Span x) const override {
    const Index valid = rows() - reach_;
    const Index inner = std::max(reach_, valid);
    if (inner > reach_) Mix(y, -1, reach_, inner - reach_, x);
    // Only some of the taps reach the two ends.
    for (const auto& [begin, end] : {std::pair<Index, Index>(0, reach_), {inner, rows()}}) {
      Fill(0, x.subspan(begin, end - begin));
      for (const auto& [offset, weight] : taps_) {
        const Index from = std::max<Index>(begin, offset);
        const Index count = std::min(end, valid + offset) - from;
        if (count > 0) AddScaled(weight, y.subspan(from - offset, count), x.subspan(from, count));
      }
    }
  }

  SparseVector taps_;
  Index reach_ = 0;
};

// One line of taps for each axis, if the kernel is their outer product to rounding.
std::vector<Vector> Separate(const Kernel& kernel) {
  const View values = kernel.values.values;
  const Index pivot =
      std::ranges::max_element(values, {}, [](double v) { return std::abs(v); }) - values.begin();
  std::vector<Vector> lines;
  for (Index a = 0; a < std::ssize(kernel.taps); ++a) {
    const Axis axis = AxisOf(kernel.taps, a);
    Vector& line = lines.emplace_back(axis.length);
    for (Index k = 0; k < axis.length; ++k)
      line[k] = values[pivot + (k - axis.Of(pivot)) * axis.inner] / (a == 0 ? 1 : values[pivot]);
  }
  std::vector<double> error = JoinAxes(
      kernel.taps, 1.0, [&](int a, Index k) { return lines[a][k]; }, std::multiplies());
  Subtract(error, values, error);
  if (SumAbs(error) > 8 * std::numeric_limits<double>::epsilon() * SumAbs(values)) lines.clear();
  return lines;
}

}  // namespace

std::shared_ptr<const FourierForm> MakeCyclicConvolution(const Kernel& kernel, const Shape& origin,
                                                         const Shape& shape) {
  const std::vector<Index> places = JoinAxes(kernel.taps, Index{0}, [&](int a, Index k) {
    return Wrap(k - origin[a], shape[a]) * AxisOf(shape, a).inner;
  });
  const Index parts = kernel.values.is_complex ? 2 : 1;
  const Index size = EntriesOf(shape);
  Vector wrapped(parts * size);
  for (Index i = 0; i < std::ssize(kernel.values.values); ++i)
    wrapped[i % parts * size + places[i / parts]] += kernel.values.values[i] / kernel.scale;

  ImageFourier fourier(Grid(shape), kernel.values.is_complex);
  Vector phases = fourier.Eigenvalues(wrapped);
  Vector gain = Vector::Uninitialized(fourier.frequencies());
  // An eigenvalue that is only rounding becomes zero. Its phase would be arbitrary, and would break
  // the symmetry of a real image's spectrum.
  constexpr double kRounding = 1e-15;
  for (Index i = 0; i < gain.size(); ++i) {
    double& re = phases[i];
    double& im = phases[gain.size() + i];
    const double modulus = std::sqrt(re * re + im * im);
    gain[i] = modulus > kRounding ? modulus : 0;
    re = modulus > kRounding ? re / modulus : 1;
    im = modulus > kRounding ? im / modulus : 0;
  }
  return std::make_shared<CyclicConvolution>(parts * size, std::move(fourier), std::move(gain),
                                             std::move(phases));
}

OperatorPtr MakeDirectConvolution(const Kernel& kernel, const Shape& shape) {
  if (kernel.values.is_complex) return nullptr;
  const auto offset = [&](int a, Index k) {
    return static_cast<Position>((kernel.taps[a] - 1 - k) * AxisOf(shape, a).inner);
  };
  OperatorPtr product;
  Index count = 0;
  const auto add = [&](std::span<const Position> offsets, View weights) {
    SparseVector taps;
    for (std::size_t k = 0; k < offsets.size(); ++k) {
      if (weights[k] != 0) taps.push_back({offsets[k], weights[k] / (product ? 1 : kernel.scale)});
    }
    count += std::ssize(taps);
    const OperatorPtr stencil = std::make_shared<Stencil>(EntriesOf(shape), std::move(taps));
    product = product ? Compose(stencil, product) : stencil;
  };
  const std::vector<Vector> lines = Separate(kernel);
  if (lines.empty()) add(JoinAxes(kernel.taps, Position{0}, offset), kernel.values.values);
  for (int a = 0; a < std::ssize(lines); ++a) {
    add(JoinAxes({kernel.taps[a]}, Position{0}, [&](int, Index k) { return offset(a, k); }),
        lines[a]);
  }
  return count <= kMostDirectTaps ? product : nullptr;
}

}  // namespace pursuit
