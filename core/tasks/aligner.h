// The search for a gallery's frame in a picture, by iterated linearisation from coarse to fine.
//
// Each step samples the picture under the present transform as b, with Jacobian J, and minimises
// ‖e‖₁ subject to b + JΔ = Aw + e over w and the transform's change Δ.

#ifndef PURSUIT_CORE_TASKS_ALIGNER_H_
#define PURSUIT_CORE_TASKS_ALIGNER_H_

#include <span>
#include <vector>

#include "core/driver/driver.h"
#include "core/linalg/matrix.h"
#include "core/tasks/align.h"
#include "core/tasks/picture.h"
#include "core/tasks/task_solver.h"

namespace pursuit {

// The points of the gallery's frame that are compared, at each level.
struct Frame {
  struct Level {
    double spacing;
    std::vector<Point> points;  // From the frame's centre.
  };

  Frame(Index rows, Index columns);

  // From the centre to a corner, in pixels.
  double radius() const { return std::abs(shape.centre()); }

  PictureView shape;          // Without pixels.
  std::vector<Level> levels;  // The coarsest first.
};

// For each level, an orthonormal basis of what pictures of one thing look like there.
using Appearance = std::vector<Matrix>;

// Of many pictures, it takes the most independent few, or they would explain any transform.
Appearance LearnAppearance(const Frame& frame, std::span<const View> pictures);

// Checks a search in a picture of `image`'s size. `field` names the gallery.
absl::Status CheckSearch(const PictureView& frame, std::string_view field, const PictureView& image,
                         const std::optional<Placement>& start);

// An upper estimate of what a Frame, an Aligner and the Appearances of `pictures` in all take.
Index SearchBytes(const PictureView& frame, Index pictures, const PictureView& image,
                  const TaskSolver& solver);

class Aligner {
 public:
  // The frame, the image and the solver must outlive it.
  Aligner(const Frame& frame, const PictureView& image, const std::optional<Placement>& start,
          const TaskSolver& solver);

  // Follows every candidate through the coarsest level, and fewer and fewer from there. Gives the
  // alignment to the one that fits best.
  Alignment Search(std::span<const Appearance> candidates);

  // The image's pixels in the frame.
  void Cut(const Placement& placement, Span out) const;

 private:
  // Frame point p lies at centre + turn·p.
  struct Pose {
    Point centre;
    Point turn;
  };

  struct Attempt {
    const Appearance* appearance;
    Pose pose;
    // Multiplies the misfit when attempts are compared.
    double handicap = 1;
    double misfit = 1;
    const char* failure = nullptr;
    // The attempt cannot go on.
    bool lost = false;
  };

  // A change of the centre, and of the logarithm of the turn.
  struct Move {
    Point shift;
    Point twist;
  };

  // The picture's values at some points of the frame, and their Jacobian in the pose.
  struct Linearisation {
    Vector b;
    Matrix J;
  };

  // At most `most` of the best attempts, the best first. Of those that put one appearance within
  // `spacing` pixels of each other, only the best is kept.
  std::vector<Attempt> Shortlist(std::vector<Attempt> attempts, std::size_t most,
                                 double spacing) const;
  void Refine(Index level, const SmoothPicture& image, Attempt& attempt);
  // At the points that `seen` lists.
  Linearisation Linearise(const SmoothPicture& image, const Pose& pose,
                          std::span<const Point> points, std::span<const Index> seen) const;
  // Solves one linearised problem. Sets the attempt's misfit, and any failure.
  Move Step(Index level, const SmoothPicture& image, Attempt& attempt);
  // Minimises ‖e‖₁ subject to Ne = Nb.
  Answer SparseError(const Operator& N, View b);

  const Frame& frame_;
  const PictureView image_;
  const TaskSolver& solver_;
  const Context context_;
  Driver driver_{context_};
  Pose start_;
  Index steps_ = 0;
  Index iterations_ = 0;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_TASKS_ALIGNER_H_
