#include "core/tasks/coil_centre.h"

#include <algorithm>
#include <cmath>

#include "core/kernels/arithmetic.h"
#include "core/linalg/conjugate_gradients.h"
#include "core/operators/checks.h"
#include "core/operators/instruments/coils.h"

namespace pursuit {
namespace {

// Off the grid, a cell counts as sampled if a point lies within this many cells of it.
constexpr double kNear = 0.75;
// Points this many cells beyond the centre are fitted with it.
constexpr Index kRim = 4;

// The entries of a box of these sides around the centre of an array.
std::vector<Index> Box(const Shape& sides, const Shape& shape) {
  return JoinAxes(sides, Index{0}, [&](int a, Index k) {
    return (shape[a] / 2 - sides[a] / 2 + k) * AxisOf(shape, a).inner;
  });
}

Shape Clipped(Shape shape, Index most) {
  for (Index& side : shape) side = std::min(side, most);
  return shape;
}

// Each coil's box from a row of complex arrays of `shape`.
Array Cut(View values, const Shape& sides, const Shape& shape) {
  const Index coils = std::ssize(values) / (2 * EntriesOf(shape));
  const std::vector<Index> box = Box(sides, shape);
  std::vector<double> cut;
  for (Index c = 0; c < coils; ++c) {
    for (const Index i : box) {
      const View pair = Part(values, c * EntriesOf(shape) + i, 2);
      cut.insert(cut.end(), pair.begin(), pair.end());
    }
  }
  Shape all = sides;
  all.insert(all.begin(), coils);
  return Array::Own(all, std::move(cut), true);
}

bool IsWideEnough(const Shape& sides, const Shape& space) {
  return Clipped(sides, kNarrowestCentre) == Clipped(space, kNarrowestCentre);
}

absl::Status TooSparse(const Shape& found, const Shape& space) {
  return Invalid(
      "kspace is fully sampled only in a centre of %s, but estimating the coils needs at least %s, "
      "and 20 on each side is better: give the coils' maps, or estimate them from a calibration "
      "scan",
      ShapeText(found), ShapeText(Clipped(space, kNarrowestCentre)));
}

// Part 0 of an entry is its real part, and part 1 its imaginary part.
double PartOf(const Array& array, Index entry, Index part) {
  return array.is_complex ? array.values[2 * entry + part] : part == 0 ? array.values[entry] : 0;
}

// Grows a box around the centre of `counts`, an axis at a time, while every count in it is above 0.
// Its sides are 0 if the centre itself has no sample.
Shape WidestSampledBox(View counts, const Shape& shape) {
  const auto is_full = [&](const Shape& sides) {
    return std::ranges::all_of(Box(sides, shape), [&](Index i) { return counts[i] > 0; });
  };
  Shape sides(shape.size(), 1);
  if (!is_full(sides)) return Shape(shape.size(), 0);
  for (Index round = 1; round < std::ranges::max(shape); ++round) {
    for (std::size_t a = 0; a < sides.size(); ++a) {
      if (sides[a] == shape[a]) continue;
      ++sides[a];
      if (!is_full(sides)) --sides[a];
    }
  }
  return sides;
}

// The side of the box around the widest ball whose cells all have a point near them. `points` are
// in cycles a pixel of `grid`.
Index SampledWidth(View points, const Shape& grid) {
  const Index axes = std::ssize(grid);
  std::vector<bool> sampled(EntriesOf(grid));
  for (Index i = 0; i < std::ssize(points) / axes; ++i) {
    for (Index corner = 0; corner < 1 << axes; ++corner) {
      Index entry = 0;
      double distance = 0;
      for (Index a = 0; a < axes; ++a) {
        const double place = points[i * axes + a] * grid[a];
        const Index cell = static_cast<Index>(std::floor(place)) + (corner >> a & 1);
        distance += (place - cell) * (place - cell);
        entry = entry * grid[a] + (cell + grid[a] + grid[a] / 2) % grid[a];
      }
      if (distance <= kNear * kNear) sampled[entry] = true;
    }
  }
  const std::vector<Index> squares = JoinAxes(
      grid, Index{0}, [&](int a, Index k) { return (k - grid[a] / 2) * (k - grid[a] / 2); });
  Index nearest = kWidestCentre * kWidestCentre;
  for (Index i = 0; i < std::ssize(squares); ++i) {
    if (!sampled[i]) nearest = std::min(nearest, squares[i]);
  }
  return static_cast<Index>(2 * std::sqrt(nearest));
}

// The x that fits b best. Stopping early leaves alone what the points barely determine.
Vector FitImage(const Operator& A, View b) {
  Vector x(A.cols());
  Vector residual = Vector::Uninitialized(A.cols());
  Vector scratch;
  A.Adjoint(b, residual);
  const auto move = [&](double length, View direction) {
    AddScaled(length, direction, x);
    return true;
  };
  ConjugateGradients().Solve([&](View in, Span out) { A.Normal(in, out, scratch); }, move,
                             {1e-5, 50}, residual);
  return x;
}

}  // namespace

absl::StatusOr<Array> CentreOnGrid(const CoilTask& task, const Shape& space,
                                   const BroadcastMask& mask) {
  const Array& kspace = task.kspace;
  const Index coils = kspace.shape[0];
  const Index each = kspace.size() / coils;
  const Shape widest = Clipped(space, task.calibration);
  const std::vector<Index> box = Box(widest, space);
  const Index size = std::ssize(box);
  std::vector<double> means(2 * coils * size);
  std::vector<double> counts(size);
  for (Index frame = 0; frame < each; frame += EntriesOf(space)) {
    for (Index i = 0; i < size; ++i) {
      // j runs over the coils' real and imaginary parts.
      const auto sample = [&](Index j) {
        return PartOf(kspace, j / 2 * each + frame + box[i], j % 2);
      };
      bool seen = mask.present() && mask[frame + box[i]];
      for (Index j = 0; !mask.present() && j < 2 * coils; ++j) seen = seen || sample(j) != 0;
      if (!seen) continue;
      ++counts[i];
      for (Index j = 0; j < 2 * coils; ++j) {
        double& mean = means[2 * (j / 2 * size + i) + j % 2];
        mean += (sample(j) - mean) / counts[i];
      }
    }
  }
  const Shape sides = WidestSampledBox(counts, widest);
  if (!IsWideEnough(sides, space)) return TooSparse(sides, space);
  return Cut(means, sides, widest);
}

absl::StatusOr<Array> CentreOffGrid(const CoilTask& task, const Shape& space) {
  const Index axes = std::ssize(space);
  const Index coils = task.kspace.shape[0];
  const Index each = task.kspace.size() / coils;
  const Shape grid = Clipped(space, task.calibration + 2 * kRim);
  std::vector<Index> chosen;
  std::vector<double> points;
  for (Index i = 0; i < each; ++i) {
    const View point = Part(task.points.values, i % (task.points.size() / axes), axes);
    for (Index a = 0; a < axes; ++a) points.push_back(point[a] * space[a] / grid[a]);
    if (MaxAbs(View(points).last(axes)) <= 0.5) chosen.push_back(i);
    points.resize(chosen.size() * axes);
  }
  const Shape sides = Clipped(space, std::min(task.calibration, SampledWidth(points, grid)));
  if (chosen.empty() || !IsWideEnough(sides, space)) return TooSparse(sides, space);

  const Index count = std::ssize(chosen);
  const NufftSpec spec{Array::Own({count, axes}, std::move(points)), grid};
  const absl::StatusOr<OperatorInfo> info = Describe(spec, {});
  if (!info.ok()) return info.status();
  const absl::StatusOr<BuiltOperator> built = Build(spec, *info, nullptr);
  if (!built.ok()) return built.status();
  const double unit = MaxAbs(task.kspace.values);
  PaddedFourier fourier(grid, grid);
  const std::vector<Index> centred = JoinAxes(grid, Index{0}, [&](int a, Index k) {
    return fourier.places(static_cast<int>(3 - axes) + a)[(k + grid[a] - grid[a] / 2) % grid[a]];
  });
  const auto spectrum = PlanesOf(fourier.spectrum());
  std::vector<double> spectra;
  Vector b(2 * count);
  for (Index c = 0; c < coils; ++c) {
    for (Index i = 0; i < b.size(); ++i)
      b[i] = PartOf(task.kspace, c * each + chosen[i % count], i / count) / unit;
    fourier.Forward(PlanesOf(View(FitImage(*built->op, b))), {});
    for (const Index i : centred) spectra.insert(spectra.end(), {spectrum.re[i], spectrum.im[i]});
  }
  return Cut(spectra, sides, grid);
}

Index CentreBytes(const CoilTask& task, const Shape& space) {
  const Index coils = task.kspace.shape[0];
  const Index centre = EntriesOf(Clipped(space, task.calibration + 2 * kRim));
  const Index points = task.points.present() ? task.kspace.size() / coils : 0;
  return (64 * coils + 1024) * centre + 512 * points;
}

}  // namespace pursuit
