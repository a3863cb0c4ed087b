#include "client/cli/alignment.h"

#include "absl/strings/str_format.h"
#include "client/cli/problem_flags.h"

namespace pursuit::cli {

FlagGroup PictureSolverFlags(const std::string& tolerance_help) {
  FlagGroup group = BasicOptionFlags();
  for (Flag& flag : group.flags) {
    if (flag.name == "--tol") flag.help = tolerance_help;
  }
  return group;
}

Flag StartFlag() {
  return {"--start", "X,Y,SCALE,DEGREES",
          "The initial alignment: the column and row of the gallery's first pixel in the picture, "
          "its scale and its clockwise rotation. Default: centred, at scale 1, upright.",
          "start"};
}

v1::Placement ReadStart(Arguments& flags) {
  const std::vector<double> numbers = flags.Reals("--start", ',').value_or(std::vector<double>());
  if (numbers.size() != 4) flags.RefuseValue("--start", "X,Y,SCALE,DEGREES, such as 14,16,1,0");
  v1::Placement start;
  start.set_x(numbers[0]);
  start.set_y(numbers[1]);
  start.set_scale(numbers[2]);
  start.set_degrees(numbers[3]);
  return start;
}

Json JsonOf(const v1::Alignment& alignment) {
  const v1::Placement& placement = alignment.placement();
  return Json()
      .Set("x", placement.x())
      .Set("y", placement.y())
      .Set("scale", placement.scale())
      .Set("degrees", placement.degrees())
      .Set("converged", alignment.converged())
      .Set("failure", alignment.converged() ? Json(nullptr) : Json(alignment.failure()))
      .Set("misfit", alignment.misfit())
      .Set("steps", alignment.steps())
      .Set("iterations", alignment.iterations());
}

std::string Describe(const v1::Placement& placement) {
  return absl::StrFormat("%.2f,%.2f,%.4f,%.2f", placement.x(), placement.y(), placement.scale(),
                         placement.degrees());
}

}  // namespace pursuit::cli
