// Cartesian MRI with several coils: for each, the marked frequencies of its map times the image.

#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"

namespace pursuit {
namespace {

using Triple = PaddedFourier::Triple;

class CoilFourier final : public Operator {
 public:
  // `marks` covers the frames of one coil. `order` gets the place in it of each of their samples.
  CoilFourier(const Array& coils, const Grid& space, const std::vector<bool>& marks,
              Positions& order)
      : Operator(2 * coils.shape[0] * std::ranges::count(marks, true), 2 * std::ssize(marks)),
        maps_(coils),
        pixels_(space.size()),
        sides_(PaddedFourier::ThreeAxes(space.lengths())),
        fourier_(space.lengths(), space.lengths()),
        marks_(marks) {
    for (Index frame = 0; frame < cols() / 2 / pixels_; ++frame) {
      starts_.push_back(std::ssize(order));
      ForEachFrequency([&](const Triple& k) {
        const Index entry = frame * pixels_ + EntryOf(k);
        if (!marks[entry]) return;
        places_.push_back(fourier_.places(0)[k[0]] + fourier_.places(1)[k[1]] + k[2]);
        order.push_back(static_cast<Position>(entry));
      });
    }
    starts_.push_back(std::ssize(order));
  }

  double scale() const { return maps_.scale(); }
  double Cost() const override { return 40 * static_cast<double>(cols() * maps_.count()); }

 private:
  Index frames() const { return std::ssize(starts_) - 1; }
  double gain() const { return 1 / std::sqrt(static_cast<double>(pixels_)); }

  template <typename Visit>
  void ForEachFrequency(Visit visit) const {
    for (Triple k{}; k[0] < sides_[0]; ++k[0]) {
      for (k[1] = 0; k[1] < sides_[1]; ++k[1]) {
        for (k[2] = 0; k[2] < sides_[2]; ++k[2]) visit(k);
      }
    }
  }

  // Of a frequency, in a centred frame.
  Index EntryOf(const Triple& k) const {
    Index entry = 0;
    for (int a = 0; a < 3; ++a) {
      const Index shifted = k[a] + sides_[a] / 2;
      entry = entry * sides_[a] + (shifted < sides_[a] ? shifted : shifted - sides_[a]);
    }
    return entry;
  }

  void DoApply(View x, Span y) const override {
    const auto spectrum = PlanesOf(fourier_.spectrum());
    const double factor = gain();
    for (Index coil = 0; coil < maps_.count(); ++coil) {
      const auto samples = PlanesOf(y, coil, starts_.back());
      for (Index frame = 0; frame < frames(); ++frame) {
        fourier_.Forward(PlanesOf(x, frame, pixels_), maps_[coil]);
        for (Index i = starts_[frame]; i < starts_[frame + 1]; ++i) {
          samples.re[i] = factor * spectrum.re[places_[i]];
          samples.im[i] = factor * spectrum.im[places_[i]];
        }
      }
    }
  }

  void DoAdjoint(View y, Span x) const override {
    const auto spectrum = PlanesOf(fourier_.spectrum());
    const double factor = gain();
    Fill(0, x);
    for (Index coil = 0; coil < maps_.count(); ++coil) {
      const auto samples = PlanesOf(y, coil, starts_.back());
      for (Index frame = 0; frame < frames(); ++frame) {
        Fill(0, fourier_.spectrum());
        for (Index i = starts_[frame]; i < starts_[frame + 1]; ++i) {
          spectrum.re[places_[i]] = factor * samples.re[i];
          spectrum.im[places_[i]] = factor * samples.im[i];
        }
        fourier_.AddAdjoint(maps_[coil], PlanesOf(x, frame, pixels_));
      }
    }
  }

  // Most masks hold whole lines, along which A*A needs no transform.
  PaddedFourier::Filter FilterOf(Index frame) const {
    const auto marked = [&](const Triple& k) { return marks_[frame * pixels_ + EntryOf(k)]; };
    std::array<bool, 3> varies{};
    ForEachFrequency([&](const Triple& k) {
      for (int a = 0; a < 3; ++a) {
        Triple first = k;
        first[a] = 0;
        varies[a] = varies[a] || marked(k) != marked(first);
      }
    });
    const double value = 1 / static_cast<double>(pixels_);
    return fourier_.MakeFilter(varies, [&](const Triple& k) { return marked(k) ? value : 0; });
  }

  void DoNormal(View x, Span out, Vector& /*scratch*/) const override {
    Fill(0, out);
    for (Index frame = 0; frame < frames(); ++frame) {
      if (frame == std::ssize(filters_)) filters_.push_back(FilterOf(frame));
      for (Index coil = 0; coil < maps_.count(); ++coil) {
        fourier_.AddFiltered(PlanesOf(x, frame, pixels_), maps_[coil], filters_[frame],
                             PlanesOf(out, frame, pixels_));
      }
    }
  }

  CoilMaps maps_;
  Index pixels_;
  Triple sides_;
  mutable PaddedFourier fourier_;
  std::vector<bool> marks_;
  // Where each sample lies in the spectrum, and where each frame's samples start.
  List<Index> places_;
  std::vector<Index> starts_;
  mutable std::vector<PaddedFourier::Filter> filters_;
};

// With leading sides of 1, to have this many axes.
Array WithAxes(Array array, std::size_t axes) {
  array.shape.insert(array.shape.begin(), axes - array.shape.size(), 1);
  return array;
}

}  // namespace

absl::StatusOr<OperatorInfo> DescribeCoilFourier(const FourierSpec& spec,
                                                 const DescribeContext& context) {
  const std::string field = "operator.fourier.coils";
  PURSUIT_RETURN_IF_ERROR(CheckShape(spec.mask, "operator.fourier.mask"));
  PURSUIT_RETURN_IF_ERROR(CheckShape(spec.coils, field));
  const std::size_t axes = spec.coils.shape.size() - 1;
  const auto without_frames = [axes](const Shape& shape) {
    return Shape(shape.begin() + (shape.size() == axes + 1), shape.end());
  };
  PURSUIT_RETURN_IF_ERROR(CheckCoils(spec.coils, without_frames(spec.mask.shape), true, field));
  Shape shape = spec.shape;
  if (shape.empty()) {
    shape = spec.coils.shape;
    shape[0] = spec.mask.shape[0];
    if (spec.mask.shape.size() == axes) shape.erase(shape.begin());
  }
  const Shape map(spec.coils.shape.begin() + 1, spec.coils.shape.end());
  if (without_frames(shape) != map || shape.size() < spec.mask.shape.size()) {
    return Invalid(
        "operator.fourier.shape is %s, but it must be that of a coil's map, %s, after the frames "
        "if there are any",
        ShapeText(shape), ShapeText(map));
  }
  absl::StatusOr<OperatorInfo> info =
      Describe(FourierSpec{WithAxes(spec.mask, shape.size()), shape}, {context.limits});
  if (!info.ok()) return info;
  Shape& output = info->output_shape;
  output.insert(output.begin(), spec.coils.shape[0]);
  PURSUIT_RETURN_IF_ERROR(CheckLength(EntriesOf(output), field + "' output", context.limits));
  PURSUIT_RETURN_IF_ERROR(CheckCoilsComeFirst(output, context, field));
  info->mask = BroadcastMask(WithAxes(spec.mask, output.size()), output);
  info->measurements *= output[0];
  info->orthonormal_rows = info->orthonormal_columns = false;
  info->bytes += 16 * spec.coils.size() + 4 * info->measurements + 32 * EntriesOf(map);
  if (context.data != nullptr) {
    if (auto note = NoteOnCoilAxis(*context.data)) info->notes.push_back(*std::move(note));
    if (auto note = NoteOnCorner(*context.data, std::ssize(output) - axes, axes))
      info->notes.push_back(*std::move(note));
  }
  return info;
}

BuiltOperator BuildCoilFourier(const FourierSpec& spec, const OperatorInfo& info) {
  const Index size = EntriesOf(info.input_shape);
  const BroadcastMask mask(WithAxes(spec.mask, info.input_shape.size()), info.input_shape);
  std::vector<bool> marks(size);
  for (Index i = 0; i < size; ++i) marks[i] = mask[i];
  const Grid space(Shape(spec.coils.shape.begin() + 1, spec.coils.shape.end()));
  Positions order;
  const auto op = std::make_shared<CoilFourier>(spec.coils, space, marks, order);
  const Index each = std::ssize(order);
  order.resize(each * spec.coils.shape[0]);
  for (Index i = each; i < std::ssize(order); ++i)
    order[i] = static_cast<Position>(order[i - each] + size);
  return {.op = op,
          .output_order = std::move(order),
          .scale = op->scale(),
          .spectrum = {.grid = Grid(info.input_shape), .nearly_circulant = true}};
}

}  // namespace pursuit
