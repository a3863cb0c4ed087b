// Integrals along parallel lines, by Joseph's method. A ray that runs more down than across meets
// each row once, and takes the value there by linear interpolation. Any other ray does the same
// with the columns. Both products resample whole lines, so no matrix is stored.

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/kernels/arithmetic.h"
#include "core/kernels/matrix_matrix.h"
#include "core/kernels/resampling.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

// Pixels times angles. A product cannot be cancelled, and one of this size takes minutes.
constexpr Index kMostWork = Index{1} << 38;

// Lines of one length, with zeros between them.
class Lines {
 public:
  Lines(Index count, Index length)
      : values_(count * (length + kLineMargin) + kLineMargin),
        columns_(&values_[kLineMargin], length, count, length + kLineMargin) {}

  MatrixSpan columns() const { return columns_; }
  Span operator[](Index i) const { return columns_.column(i); }

 private:
  Vector values_;
  MatrixSpan columns_;
};

// Entry j of line i falls on the detector origin + i·down + j·along. The lines are the image's
// rows, or its columns.
struct Angle {
  bool by_columns;
  double origin;
  double down;
  double along;
};

class Radon final : public Operator {
 public:
  Radon(View degrees, Index height, Index width, Index detectors, double center)
      : Operator(std::ssize(degrees) * detectors, height * width),
        rows_(height, width),
        columns_(width, height),
        sinogram_(std::ssize(degrees), detectors) {
    for (const double angle : degrees) {
      const double radians = std::remainder(angle, 360) * std::numbers::pi / 180;
      const double right = std::cos(radians);
      const double down = -std::sin(radians);
      const double origin = center - (right * (width - 1) + down * (height - 1)) / 2;
      angles_.push_back(std::abs(down) > std::abs(right) ? Angle{true, origin, right, down}
                                                         : Angle{false, origin, down, right});
    }
  }

  double Cost() const override { return 4.0 * static_cast<double>(cols() * count()); }

 private:
  Index count() const { return std::ssize(angles_); }
  const Lines& LinesOf(bool by_columns) const { return by_columns ? columns_ : rows_; }

  void DoApply(View x, Span y) const override {
    const MatrixView image(x, rows_.columns().rows);
    for (Index i = 0; i < image.cols; ++i) Copy(image.column(i), rows_[i]);
    CopyTransposed(image, columns_.columns());
    Fill(0, y);
    // A few angles take each line in turn, while it is in the cache.
    ForEachBand(count(), kShortestPiece, [&](Index begin, Index end) {
      for (Index i = 0; i < std::max(image.rows, image.cols); ++i) {
        for (Index a = begin; a < end; ++a) {
          const Angle& angle = angles_[a];
          const Lines& lines = LinesOf(angle.by_columns);
          if (i >= lines.columns().cols) continue;
          const double step = 1 / angle.along;
          const double start = -(angle.origin + i * angle.down) * step;
          AddResampled({start, step, std::abs(step), std::abs(step)}, lines[i],
                       Part(y, a, rows() / count()));
        }
      }
    });
  }

  void DoAdjoint(View y, Span x) const override {
    for (Index a = 0; a < count(); ++a) Copy(Part(y, a, rows() / count()), sinogram_[a]);
    for (const bool by_columns : {false, true}) {
      const Lines& lines = LinesOf(by_columns);
      ForEachBand(lines.columns().cols, kShortestPiece, [&](Index begin, Index end) {
        for (Index i = begin; i < end; ++i) Fill(0, lines[i]);
        for (Index a = 0; a < count(); ++a) {
          const Angle& angle = angles_[a];
          if (angle.by_columns != by_columns) continue;
          const double length = 1 / std::abs(angle.along);
          for (Index i = begin; i < end; ++i) {
            AddResampled({angle.origin + i * angle.down, angle.along, length, length * length},
                         sinogram_[a], lines[i]);
          }
        }
      });
    }
    const MatrixSpan image(x, rows_.columns().rows);
    CopyTransposed(columns_.columns(), image);
    for (Index i = 0; i < image.cols; ++i) AddScaled(1, rows_[i], image.column(i));
  }

  std::vector<Angle> angles_;
  // Scratch space.
  Lines rows_;
  Lines columns_;
  Lines sinogram_;
};

absl::Status CheckAngles(const Array& degrees) {
  PURSUIT_RETURN_IF_ERROR(CheckValues(degrees, "operator.radon.degrees"));
  if (degrees.is_complex || std::ranges::max(degrees.shape) != degrees.size()) {
    return Invalid("operator.radon.degrees is %s%s, but it must be a list of real angles",
                   degrees.is_complex ? "complex, " : "", ShapeText(degrees.shape));
  }
  const auto [least, most] = std::ranges::minmax(degrees.values);
  const bool whole =
      std::ranges::all_of(degrees.values, [](double v) { return v == std::rint(v); });
  if (whole || degrees.size() < 3 || most - least < 1 || std::max(-least, most) > 6.3)
    return absl::OkStatus();
  return Invalid(
      "operator.radon.degrees runs from %.4g to %.4g, which looks like radians: multiply by "
      "180/pi. If these are degrees, add 360 to each",
      least, most);
}

// How much the sums of a matrix's lines differ, relative to their size.
double Unevenness(const std::vector<double>& sums) {
  const auto [least, most] = std::ranges::minmax(sums);
  return (most - least) / std::max(-least, most);
}

// Every angle sees the same mass, but every detector does not.
bool LooksTransposed(const Array& square) {
  const Index side = square.shape[0];
  std::vector<double> rows(side);
  std::vector<double> columns(side);
  for (Index i = 0; i < side * side; ++i) {
    rows[i / side] += square.values[i];
    columns[i % side] += square.values[i];
  }
  return Unevenness(rows) > std::max(0.5, 10 * Unevenness(columns));
}

// Angles x detectors, after the slices if there are any. Detectors that the spec leaves open are
// counted in the sinogram, if the context has one.
absl::StatusOr<Shape> SinogramShape(const RadonSpec& spec, const DescribeContext& context) {
  const Index angles = spec.degrees.size();
  const std::size_t axis = spec.shape.size() - 2;  // Of the angles.
  const Shape& given = context.data != nullptr ? context.data->shape : context.data_shape;
  const bool is_alone = context.measurements > 0;  // And not a part of a tree.
  if (is_alone && (given.size() < axis + 2 || given[axis] != angles)) {
    return Invalid(
        "operator.radon.degrees has %d angles, but the sinogram has shape %s%s: it must be "
        "%sangles x detectors",
        angles, ShapeText(given),
        std::ranges::count(given, angles) > 0 ? ", and so is transposed" : "",
        axis > 0 ? "slices x " : "");
  }
  Index detectors = spec.detectors;
  if (detectors == 0) detectors = is_alone ? given[axis + 1] : spec.shape.back();
  PURSUIT_RETURN_IF_ERROR(CheckLength(detectors, "operator.radon.detectors", context.limits));
  Shape output = spec.shape;
  output[axis] = angles;
  output[axis + 1] = detectors;
  if (given != output && axis == 0 && given == Shape{detectors, angles} &&
      context.data != nullptr) {
    return Invalid("operator.radon gives angles x detectors, %s, but the sinogram is transposed",
                   ShapeText(output));
  }
  PURSUIT_RETURN_IF_ERROR(
      CheckLength(EntriesOf(output), "operator.radon's output", context.limits));
  return output;
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const RadonSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckAngles(spec.degrees));
  const Shape& shape = spec.shape;
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(shape, "operator.radon.shape", context.limits));
  if (shape.size() != 2 && shape.size() != 3) {
    return Invalid("operator.radon.shape is %s, but it must be rows x columns, or slices x those",
                   ShapeText(shape));
  }
  const absl::StatusOr<Shape> output = SinogramShape(spec, context);
  if (!output.ok()) return output.status();
  const Index angles = spec.degrees.size();
  const Index detectors = output->back();
  if (EntriesOf({EntriesOf(shape), angles}) > kMostWork) {
    return absl::ResourceExhaustedError(absl::StrFormat(
        "operator.radon has %d pixels and %d angles, whose product is over the limit of %d: take "
        "fewer slices at a time",
        EntriesOf(shape), angles, kMostWork));
  }
  const Index height = shape[shape.size() - 2];
  const Index width = shape.back();
  const Index reach = height + width;
  if (spec.center && !(*spec.center > -reach && *spec.center < detectors + reach)) {
    return Invalid(
        "operator.radon.center is %g, so no ray meets the image. It counts detectors from 0, and "
        "their middle is %g",
        *spec.center, (detectors - 1) / 2.0);
  }
  OperatorInfo info{.input_shape = shape,
                    .output_shape = *output,
                    .measurements = EntriesOf(*output),
                    .has_spectrum = true,
                    .bytes = 8 * (2 * height * width + angles * (detectors + 4) +
                                  kLineMargin * (reach + angles + 3)),
                    .is_image = true};
  if (context.data != nullptr && !context.data->is_complex && angles >= 16 &&
      context.data->shape == Shape{angles, angles} && LooksTransposed(*context.data)) {
    info.notes.emplace_back(
        "The sinogram looks transposed: its columns have equal sums, and its rows do not. Each row "
        "must hold one angle.");
  }
  return info;
}

absl::StatusOr<BuiltOperator> Build(const RadonSpec& spec, const OperatorInfo& info,
                                    SetupCache* /*cache*/) {
  const Shape& shape = info.input_shape;
  const Index detectors = info.output_shape.back();
  const auto slice =
      std::make_shared<Radon>(spec.degrees.values, shape[shape.size() - 2], shape.back(), detectors,
                              spec.center.value_or((detectors - 1) / 2.0));
  return BuiltOperator{.op = Repeat(slice, shape.size() == 3 ? shape[0] : 1),
                       .spectrum = {.grid = Grid(shape), .nearly_circulant = true}};
}

}  // namespace pursuit
