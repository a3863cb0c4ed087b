#include "core/tasks/aligner.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <utility>

#include "core/driver/driver.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"
#include "core/kernels/memory_meter.h"
#include "core/operators/checks.h"
#include "core/tasks/elimination.h"

namespace pursuit {
namespace {

constexpr double kRadiansInDegree = std::numbers::pi / 180;
constexpr Index kParameters = 4;
constexpr Index kShortestSide = 8;

// The points of the finest and of the coarsest level.
constexpr Index kMostPoints = 16384;
constexpr Index kFewestPoints = 120;
// A basis has at most this many pictures, and one for so many points.
constexpr Index kLargestBasis = 64;
constexpr Index kPointsForPicture = 8;

// The rest were tuned on faces of 64×56 pixels with a tenth hidden.
constexpr int kMostSteps = 30;  // At each level.
// A level ends once no point moves by more than this, in units of its spacing.
constexpr double kAtRest = 0.05;
// No point moves by more than this in a step, where the linearisation says nothing.
constexpr double kLongestMove = 3;
// A search reaches about this far, so a single candidate is also tried this far to each side.
constexpr double kOtherTurnDegrees = 25;
constexpr double kOtherTurnHandicap = 1.1;
// The search is lost beyond this factor from the first scale.
constexpr double kScaleRange = 2;
// Attempts that go on from a level: at most this many, and within this factor of the best.
constexpr std::size_t kShortlist = 5;
constexpr double kShortlistRange = 1.5;

Index PointsAlong(Index length, Index spacing) { return std::max<Index>(1, length / spacing); }

Index PointsIn(const PictureView& frame, Index spacing) {
  return PointsAlong(frame.rows, spacing) * PointsAlong(frame.columns, spacing);
}

Point TurnOf(const Placement& placement) {
  return std::polar(placement.scale, std::remainder(placement.degrees, 360) * kRadiansInDegree);
}

// Spans the `most` samples that are most independent.
Matrix LeadingBasis(Matrix samples, Index most) {
  constexpr double kIndependence = 1e-6;
  for (Index j = 0; j < samples.cols(); ++j) {
    const double length = Norm2(Column(samples, j));
    if (length > 0) Scale(1 / length, Column(samples, j), Column(samples, j));
  }
  const PivotedQr qr(std::move(samples), kIndependence);
  return qr.Basis(std::min(most, qr.rank()));
}

}  // namespace

Frame::Frame(Index rows, Index columns) : shape{{}, rows, columns} {
  Index spacing = 1;
  while (PointsIn(shape, spacing) > kMostPoints) spacing *= 2;
  do {
    const PictureView grid{{}, PointsAlong(rows, spacing), PointsAlong(columns, spacing)};
    Level level{static_cast<double>(spacing)};
    for (Index i = 0; i < grid.rows; ++i) {
      for (Index j = 0; j < grid.columns; ++j) {
        const Point place(static_cast<double>(j), static_cast<double>(i));
        level.points.push_back(level.spacing * (place - grid.centre()));
      }
    }
    levels.insert(levels.begin(), std::move(level));
    spacing *= 2;
  } while (PointsIn(shape, spacing) >= kFewestPoints &&
           std::min(rows, columns) >= spacing * kShortestSide / 2);
}

Appearance LearnAppearance(const Frame& frame, std::span<const View> pictures) {
  Appearance appearance;
  for (const Frame::Level& level : frame.levels) {
    Matrix samples = Matrix::Zero(std::ssize(level.points), std::ssize(pictures));
    for (Index j = 0; j < samples.cols() && !Interrupted(); ++j) {
      const SmoothPicture picture({pictures[j], frame.shape.rows, frame.shape.columns},
                                  level.spacing);
      for (Index i = 0; i < samples.rows(); ++i) {
        samples(i, j) = picture.At(frame.shape.centre() + level.points[i]);
      }
    }
    const Index most = std::min(kLargestBasis, samples.rows() / kPointsForPicture);
    appearance.push_back(LeadingBasis(std::move(samples), most));
  }
  return appearance;
}

absl::Status CheckSearch(const PictureView& frame, std::string_view field, const PictureView& image,
                         const std::optional<Placement>& start) {
  if (std::min(frame.rows, frame.columns) < kShortestSide) {
    return Invalid("%s has pictures of %dx%d, but alignment needs at least %d pixels each way",
                   std::string(field), frame.rows, frame.columns, kShortestSide);
  }
  if (!start) return absl::OkStatus();
  for (const auto& [name, value] :
       {std::pair("x", start->x), std::pair("y", start->y), std::pair("degrees", start->degrees)}) {
    if (!std::isfinite(value)) return Invalid("start.%s is %g, but it must be finite", name, value);
  }
  if (!(start->scale >= 1e-3 && start->scale <= 1e6)) {
    return Invalid("start.scale is %g, but it must be from 0.001 to 1e6", start->scale);
  }
  const Point centre = Point(start->x, start->y) + TurnOf(*start) * frame.centre();
  if (image.Contains(centre)) return absl::OkStatus();
  return Invalid(
      "start puts the frame's centre at column %g and row %g, but it must lie in the picture, of "
      "%d columns and %d rows",
      centre.real(), centre.imag(), image.columns, image.rows);
}

Index SearchBytes(const PictureView& frame, Index pictures, const PictureView& image,
                  const TaskSolver& solver) {
  const Index pixels = frame.rows * frame.columns;
  const Index points = std::min(pixels, kMostPoints);
  const RunSettings& settings = solver.settings;
  const MethodMemory method =
      settings.method->memory({points, points, true, false, settings.memory_budget});
  return 8 * (3 * (pixels + image.rows * image.columns) +
              points * (3 * pictures + kLargestBasis + 32)) +
         method.each + method.shared + MemoryMeter::kFixedBytes;
}

Aligner::Aligner(const Frame& frame, const PictureView& image,
                 const std::optional<Placement>& start, const TaskSolver& solver)
    : frame_(frame), image_(image), solver_(solver), start_{image.centre(), 1} {
  if (!start) return;
  start_.turn = TurnOf(*start);
  start_.centre = Point(start->x, start->y) + start_.turn * frame.shape.centre();
}

Alignment Aligner::Search(std::span<const Appearance> candidates) {
  std::vector<Attempt> attempts;
  for (const Appearance& appearance : candidates) {
    attempts.push_back({&appearance, start_});
    if (candidates.size() > 1) continue;
    for (const double degrees : {-kOtherTurnDegrees, kOtherTurnDegrees}) {
      const Point turn = start_.turn * std::polar(1.0, degrees * kRadiansInDegree);
      attempts.push_back({&appearance, {start_.centre, turn}, kOtherTurnHandicap});
    }
  }
  const Index levels = std::ssize(frame_.levels);
  for (Index level = 0; level < levels; ++level) {
    const double spacing = frame_.levels[level].spacing * std::abs(start_.turn);
    const SmoothPicture image(image_, spacing);
    for (Attempt& attempt : attempts) Refine(level, image, attempt);

    // The finest level only sharpens the best attempt, unless the choice has had just one level.
    const std::size_t most = level > 0 && level + 2 == levels ? 1 : kShortlist;
    attempts = Shortlist(std::move(attempts), most, spacing);
  }
  const Attempt& best = attempts.front();
  const Point corner = best.pose.centre - best.pose.turn * frame_.shape.centre();
  return {{corner.real(), corner.imag(), std::abs(best.pose.turn),
           std::arg(best.pose.turn) / kRadiansInDegree},
          best.failure == nullptr ? "" : best.failure,
          best.misfit,
          steps_,
          iterations_};
}

std::vector<Aligner::Attempt> Aligner::Shortlist(std::vector<Attempt> attempts, std::size_t most,
                                                 double spacing) const {
  const auto score = [](const Attempt& one) {
    return one.lost ? std::numeric_limits<double>::infinity() : one.handicap * one.misfit;
  };
  std::ranges::stable_sort(attempts, {}, score);
  const double radius = frame_.radius();
  std::vector<Attempt> kept = {attempts.front()};
  for (const Attempt& attempt : attempts) {
    if (kept.size() == most || !(score(attempt) < kShortlistRange * score(kept.front()))) break;
    const auto repeats = [&](const Attempt& other) {
      return other.appearance == attempt.appearance &&
             std::abs(other.pose.centre - attempt.pose.centre) +
                     radius * std::abs(other.pose.turn - attempt.pose.turn) <
                 spacing;
    };
    if (std::ranges::none_of(kept, repeats)) kept.push_back(attempt);
  }
  return kept;
}

void Aligner::Refine(Index level, const SmoothPicture& image, Attempt& attempt) {
  const double spacing = frame_.levels[level].spacing;
  const double radius = frame_.radius();
  Move last;
  double damping = 1;
  for (int step = 0; step < kMostSteps && !attempt.lost; ++step) {
    const Move move = Step(level, image, attempt);
    if (attempt.lost) return;
    // ‖e‖₁ has corners, across which full steps would go back and forth for ever.
    const Point agreement =
        move.shift * std::conj(last.shift) + radius * radius * move.twist * std::conj(last.twist);
    damping = agreement.real() < 0 ? damping / 2 : std::min(1.0, 1.25 * damping);
    last = move;
    const double length = (std::abs(move.shift) + radius * std::abs(move.twist)) / spacing;
    const double share = std::min(damping, kLongestMove / length);
    Pose& pose = attempt.pose;
    pose.centre += share * move.shift * pose.turn;
    pose.turn *= std::exp(share * move.twist);
    if (std::abs(std::log(std::abs(pose.turn / start_.turn))) > std::log(kScaleRange)) {
      attempt.failure = "the scale ran away from the start";
      attempt.lost = true;
    } else if (share * length < kAtRest) {
      return;
    }
  }
  if (attempt.failure == nullptr) attempt.failure = "the frame was still moving at the last step";
}

Aligner::Linearisation Aligner::Linearise(const SmoothPicture& image, const Pose& pose,
                                          std::span<const Point> points,
                                          std::span<const Index> seen) const {
  // Each parameter's unit moves the frame's corner by one of the gallery's pixels.
  const double radius = frame_.radius();
  const Index m = std::ssize(seen);
  Vector b(m);
  Matrix J = Matrix::Zero(m, kParameters);
  for (Index i = 0; i < m; ++i) {
    const Point point = points[seen[i]];
    const Point place = pose.centre + pose.turn * point;
    const Point shift = image.Gradient(place) * std::conj(pose.turn);
    const Point twist = shift * std::conj(point) / radius;
    b[i] = image.At(place);
    J(i, 0) = shift.real();
    J(i, 1) = shift.imag();
    J(i, 2) = twist.real();
    J(i, 3) = twist.imag();
  }
  return {std::move(b), std::move(J)};
}

Aligner::Move Aligner::Step(Index level, const SmoothPicture& image, Attempt& attempt) {
  const auto lose = [&attempt](const char* why) {
    attempt.failure = why;
    attempt.lost = true;
    return Move();
  };
  const auto interrupted = [&] {
    return lose(Cancelled() ? "it was cancelled" : "the time limit was reached");
  };
  if (Interrupted()) return interrupted();

  // Points beyond the picture's edge say nothing, and are left out.
  const std::vector<Point>& points = frame_.levels[level].points;
  const Pose& pose = attempt.pose;
  std::vector<Index> seen;
  for (Index i = 0; i < std::ssize(points); ++i) {
    if (image_.Contains(pose.centre + pose.turn * points[i])) seen.push_back(i);
  }
  if (2 * seen.size() < points.size()) return lose("over half of the frame is outside the picture");

  const Index m = std::ssize(seen);
  auto [b, J] = Linearise(image, pose, points, seen);
  constexpr const char* kNoDetail = "the picture has too little detail to determine the transform";
  const double length = Norm2(b);
  if (!(length > 1e-100)) return lose(kNoDetail);
  Scale(1 / length, b, b);

  const Matrix& basis = (*attempt.appearance)[level];
  Matrix columns(m, basis.cols() + kParameters);
  columns.leftCols(basis.cols()) = basis(seen, Eigen::all);
  for (Index j = 0; j < kParameters; ++j) {
    // Minus the Jacobian of b/‖b‖. With that of b itself, the frame would flee into the dark.
    Combine(-1 / length, Column(J, j), Dot(b, Column(J, j)) / length, b,
            Column(columns, basis.cols() + j));
  }
  constexpr double kIndependence = 1e-9;
  const PivotedQr B(columns, kIndependence);
  if (B.rank() < columns.cols() &&
      B.rank() < PivotedQr(columns.leftCols(basis.cols()), kIndependence).rank() + kParameters) {
    // A coarse level may have smoothed away what a finer one can use.
    attempt.failure = kNoDetail;
    return {};
  }
  const Answer error = SparseError(*MakeComplement(B), b);
  if (Interrupted()) return interrupted();
  Vector explained(m);
  Subtract(b, error.x, explained);
  const Vector w = B.Solve(explained);
  attempt.misfit = SumAbs(error.x) / SumAbs(b);
  attempt.failure =
      MetRule(error.outcome.status) ? nullptr : "the last linearised problem was not solved";
  const View change = View(w).last(kParameters);
  return {{change[0], change[1]}, Point(change[2], change[3]) / frame_.radius()};
}

Answer Aligner::SparseError(const Operator& N, View b) {
  ++steps_;
  Vector outside(N.rows());
  N.Apply(b, outside);
  const double unit = MaxAbs(outside);
  // b has unit length, so this is rounding.
  if (unit < 1e-14) return {{SolveStatus::kSolved}, Vector(N.cols())};
  Scale(1 / unit, outside, outside);
  const std::array instances = {solver_.Pose(N, std::move(outside))};
  std::array<Answer, 1> answers;
  driver_.Solve(instances, solver_.settings, answers);
  iterations_ += answers[0].outcome.stats.iteration;
  Scale(unit, answers[0].x, answers[0].x);
  return std::move(answers[0]);
}

void Aligner::Cut(const Placement& placement, Span out) const {
  const SmoothPicture image(image_, placement.scale);
  const Point turn = TurnOf(placement);
  const Index columns = frame_.shape.columns;
  for (Index i = 0; i < frame_.shape.rows; ++i) {
    for (Index j = 0; j < columns; ++j) {
      const Point pixel(static_cast<double>(j), static_cast<double>(i));
      out[i * columns + j] =
          image.magnitude() * image.At(Point(placement.x, placement.y) + turn * pixel);
    }
  }
}

}  // namespace pursuit
