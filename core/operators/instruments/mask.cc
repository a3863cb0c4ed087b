// The entries that a mask marks: of an image itself, or of its centred Fourier transform.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <vector>

#include "core/kernels/arithmetic.h"
#include "core/kernels/pair.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"

namespace pursuit {
namespace {

absl::StatusOr<OperatorInfo> DescribeMask(const Array& mask, Shape shape, const char* name,
                                          const DescribeContext& context) {
  const std::string field = absl::StrFormat("operator.%s.mask", name);
  PURSUIT_RETURN_IF_ERROR(CheckValues(mask, field));
  if (mask.is_complex) return Invalid("%s is complex, but a mask must be real", field);
  const Index axes = std::ssize(mask.shape);
  if (axes > kMostAxes) {
    return Invalid("%s has shape %s, but it must have at most %d axes", field,
                   ShapeText(mask.shape), kMostAxes);
  }
  if (shape.empty()) {
    shape = mask.shape;
    for (Index a = 0; a < axes && std::ssize(context.data_shape) >= axes; ++a) {
      if (shape[a] == 1) shape[a] = context.data_shape[a];
    }
  }
  const auto fits = [](Index side, Index length) {
    return length >= 1 && (side == 1 || side == length);
  };
  if (!std::ranges::equal(mask.shape, shape, fits)) {
    return Invalid("%s has shape %s, but operator.%s.shape is %s: each side must be the same, or 1",
                   field, ShapeText(mask.shape), name, ShapeText(shape));
  }
  PURSUIT_RETURN_IF_ERROR(CheckLength(EntriesOf(shape), field + "'s size", context.limits));
  const BroadcastMask marks(mask, shape);
  const Index seen = marks.Count();
  if (seen == 0) return Invalid("%s is zero everywhere, but it must mark what was measured", field);
  return OperatorInfo{.input_shape = shape,
                      .output_shape = shape,
                      .measurements = seen,
                      .orthonormal_rows = true,
                      .orthonormal_columns = seen == marks.size(),
                      .bytes = 8 * seen + marks.size(),
                      .is_image = true,
                      .mask = marks};
}

// The centred transform differs from the plain one by a shift of the frequencies, which only moves
// the mask, and by a shift of the image, which turns each frequency by a phase.
class MaskedFourier final : public FourierForm {
 public:
  MaskedFourier(const ImageFourier& fourier, Positions bins, Vector gain)
      : FourierForm(2 * std::ssize(bins), 2 * fourier.grid().size(), fourier, std::move(gain)),
        bins_(std::move(bins)),
        phases_(Vector::Uninitialized(rows())) {
    const auto phase_along = [&](int a, Index k) {
      const Index length = fourier.grid().lengths()[a];
      const double angle = 2 * std::numbers::pi * (k * (length / 2) % length) / length;
      return Pair{std::cos(angle), std::sin(angle)};
    };
    const auto phases = fourier.JoinFrequencies(Pair{1}, phase_along, std::multiplies());
    for (Index i = 0; i < count(); ++i) SetPair(phases_.data(), i, phases[bins_[i]]);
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
  return DescribeMask(spec.mask, spec.shape, "mask", context);
}

absl::StatusOr<BuiltOperator> Build(const MaskSpec& /*spec*/, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  Positions seen;
  seen.reserve(info.measurements);
  for (Position i = 0; i < info.mask.size(); ++i) {
    if (info.mask[i]) seen.push_back(i);
  }
  return BuiltOperator{.op = Pick(info.mask.size(), seen), .output_order = seen};
}

absl::StatusOr<OperatorInfo> Describe(const FourierSpec& spec, const DescribeContext& context) {
  if (spec.coils.present()) return DescribeCoilFourier(spec, context);
  absl::StatusOr<OperatorInfo> info = DescribeMask(spec.mask, spec.shape, "fourier", context);
  if (!info.ok()) return info;
  if (context.data != nullptr) {
    if (auto note = NoteOnCorner(*context.data, 0, std::ssize(spec.mask.shape)))
      info->notes.push_back(*std::move(note));
  }
  info->is_complex = info->has_spectrum = true;
  info->bytes =
      25 * (info->mask.size() + info->measurements) + TransformBytes(info->input_shape, 2);
  return info;
}

absl::StatusOr<BuiltOperator> Build(const FourierSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  if (spec.coils.present()) return BuildCoilFourier(spec, info);
  const Grid grid(info.input_shape);
  const ImageFourier fourier(grid, true);
  const std::vector<Position> entries = fourier.JoinFrequencies(Position{0}, [&](int a, Index k) {
    const Axis axis = grid.axis(a);
    return static_cast<Position>((k + axis.length / 2) % axis.length * axis.inner);
  });
  // Reading the mask's doubles in that order would miss the cache at each one.
  std::vector<bool> marked(grid.size());
  for (Index i = 0; i < grid.size(); ++i) marked[i] = info.mask[i];
  BuiltOperator built;
  Positions bins;
  bins.reserve(info.measurements);
  built.output_order.reserve(info.measurements);
  Vector gain(grid.size());
  for (Position bin = 0; bin < grid.size(); ++bin) {
    if (!marked[entries[bin]]) continue;
    bins.push_back(bin);
    gain[bin] = 1;
    built.output_order.push_back(entries[bin]);
  }
  const auto form = std::make_shared<MaskedFourier>(fourier, std::move(bins), std::move(gain));
  built.op = form;
  built.spectrum = {grid, form};
  return built;
}

}  // namespace pursuit
