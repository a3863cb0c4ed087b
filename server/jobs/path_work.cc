// A path as a job. Its checkpoint is the points that are finished, and a summary of them.
//
// The core cross-validates a whole sequence of μ or nothing. But the error at one μ does not depend
// on the others, so a job takes the sequence in stretches, each with all its folds.

#include <algorithm>
#include <cmath>

#include "server/convert/path.h"
#include "server/jobs/odometer.h"
#include "server/jobs/work.h"

namespace pursuit::server {
namespace {

// Each stretch starts cold in each fold, and an interruption loses one stretch at most.
constexpr Index kMostStretches = 5;
constexpr Index kShortestStretch = 10;

class PathJob {
 public:
  PathJob(const CheckedPath& path, const Host& host)
      : path_(path),
        host_(host),
        points_(ResumedParts(host, v1::WatchJobResponse::kPathSummary)),
        summary_(TakeSummary()),
        odometer_({.iteration = summary_.iterations(),
                   .products = summary_.products(),
                   .seconds = summary_.seconds()}) {}

  absl::StatusOr<Snapshot> Run() {
    while (done() < count() && summary_.status() != v1::SOLVE_STATUS_TIME_LIMIT) {
      PURSUIT_TRY_ASSIGN(const bool whole, SolveStretch());
      if (!whole) return Take(/*interrupted=*/true);
    }
    if (summary_.status() == v1::SOLVE_STATUS_TIME_LIMIT) summary_.clear_validation();
    if (summary_.has_validation()) Choose(*summary_.mutable_validation());
    return Take(/*interrupted=*/false);
  }

 private:
  Index count() const { return path_.label.parts(); }
  Index done() const { return std::ssize(points_); }

  v1::PathSummary TakeSummary() {
    v1::PathSummary summary;
    if (!points_.empty()) {
      summary = points_.back().event.path_summary();
      points_.pop_back();
    }
    summary.set_tolerance(path_.label.tolerance());
    return summary;
  }

  PathTask NextStretch() const {
    const Index most = path_.folds == 0 ? count()
                                        : std::max(kShortestStretch,
                                                   (count() + kMostStretches - 1) / kMostStretches);
    const Index length = std::min(most, count() - done());
    PathTask task = path_.task;
    if (auto& limit = task.options.time_limit_seconds; limit && done() > 0) {
      limit = std::max(*limit - odometer_.seconds(), 1e-9);
    }
    if (length == count()) return task;
    const auto ratio = [&](Index k) {
      return std::pow(path_.min_ratio, static_cast<double>(k) / static_cast<double>(count() - 1));
    };
    // Only the core knows the first μ.
    if (!task.mu.present() && done() == 0) {
      task.count = length;
      task.min_ratio = ratio(length - 1);
      return task;
    }
    std::vector<double> mu;
    for (Index k = done(); k < done() + length; ++k) {
      mu.push_back(task.mu.present() ? task.mu.values[k]
                                     : points_[0].event.point().outcome().parameter() * ratio(k));
    }
    task.mu = Array::Own({length}, std::move(mu));
    task.count.reset();
    task.min_ratio.reset();
    return task;
  }

  // False if it was interrupted.
  absl::StatusOr<bool> SolveStretch() {
    const Index first = done();
    Parts unvalidated;
    const auto on_point = [&](PathPoint point) {
      if (point.outcome.status == SolveStatus::kCancelled) return;
      point.index += first;
      (path_.folds > 0 ? unvalidated : points_).push_back(ToPart(point));
      if (path_.folds == 0) Advance(point.outcome.status, point.outcome.stats.gap);
    };
    const auto on_progress = [&](const PathProgress& progress) {
      host_.context.on_progress(odometer_.Follow(progress));
    };
    PURSUIT_TRY_ASSIGN(const PathSummary stretch,
                       SolvePath(NextStretch(), {on_point, on_progress}, host_.context));
    odometer_.EndSolve();
    if (stretch.status == SolveStatus::kCancelled) return false;
    points_.insert(points_.end(), unvalidated.begin(), unvalidated.end());
    // This appends the errors.
    if (stretch.validation) {
      summary_.mutable_validation()->MergeFrom(ToPart(stretch).event.path_summary().validation());
    }
    for (const std::string& note : stretch.notes) {
      if (std::ranges::count(summary_.notes(), note) == 0) summary_.add_notes(note);
    }
    Advance(stretch.status, stretch.stats.gap);
    return true;
  }

  void Advance(SolveStatus status, double gap) {
    const v1::SolveStatus latest = ToApi(kSolveStatuses, status);
    // Points are missing after the time limit, which outranks all else.
    summary_.set_status(status == SolveStatus::kTimeLimit ? latest
                                                          : std::max(summary_.status(), latest));
    summary_.set_gap(std::max(summary_.gap(), gap));
    host_.on_advance(done());
    if (done() < count()) host_.offer_checkpoint([&] { return Take(/*interrupted=*/true); });
  }

  static void Choose(v1::CrossValidation& validation) {
    const auto& error = validation.error();
    const auto best =
        static_cast<int>(std::min_element(error.begin(), error.end()) - error.begin());
    int sparsest = 0;
    while (error[sparsest] > error[best] + validation.standard_error(best)) ++sparsest;
    validation.set_best_index(best);
    validation.set_sparsest_index(sparsest);
  }

  Snapshot Take(bool interrupted) {
    const IterationStats total = odometer_.Total(summary_.gap());
    summary_.set_iterations(total.iteration);
    summary_.set_products(total.products);
    summary_.set_seconds(total.seconds);
    Parts parts = points_;
    *parts.emplace_back().event.mutable_path_summary() = summary_;
    return {.status = interrupted ? v1::SOLVE_STATUS_CANCELLED : summary_.status(),
            .interrupted = interrupted,
            .stats = total,
            .packed = points_.empty() ? Pieces() : PackParts(parts)};
  }

  const CheckedPath& path_;
  const Host& host_;
  Parts points_;
  v1::PathSummary summary_;
  Odometer odometer_;
};

}  // namespace

absl::StatusOr<Work> PlanPathWork(Decoder& decoder, const v1::SolvePathRequest& request,
                                  const Config& config) {
  PURSUIT_TRY_ASSIGN(CheckedPath path, CheckPath(decoder, request, config));
  Work work{path.label, path.memory_bytes};
  work.run = [path = std::move(path)](const Host& host) { return PathJob(path, host).Run(); };
  return work;
}

}  // namespace pursuit::server
