#include "core/solvers/auto_choice.h"

#include <algorithm>
#include <utility>

#include "core/solvers/losses/proximal_newton.h"
#include "core/solvers/message_passing.h"
#include "core/solvers/methods.h"

namespace pursuit {
namespace {

// Beyond this many rows on a fast transform, a Newton step never repays its columns.
constexpr Index kMostImplicitRows = 4096;
// The homotopy has a step for each entry of the support, and the splitting takes a few hundred
// products whatever the support. Measured on Gaussian matrices, they break even near this rank.
constexpr Index kLargestHomotopyRank = 512;
// An interior point takes some twenty products of A* with A, which is worth it up to this size.
constexpr Index kMostInteriorColumns = 2048;
// A matrix is tall if it has this many rows for each column.
constexpr Index kTall = 2;

bool HomotopyIsAffordable(const InstanceSizes& sizes) {
  return sizes.is_matrix && std::min(sizes.m, sizes.n) <= kLargestHomotopyRank &&
         MostHomotopyBytes(sizes) <= sizes.memory_budget / 4;
}

bool InteriorPointIsAffordable(const InstanceSizes& sizes) {
  // The splitting is slow on a loss with a kink, so a small one is taken whatever its shape.
  const bool suits =
      sizes.m >= kTall * sizes.n || (sizes.has_loss && sizes.n <= kLargestHomotopyRank);
  return sizes.is_matrix && suits && sizes.n <= kMostInteriorColumns &&
         MostInteriorPointBytes(sizes) <= sizes.memory_budget / 4;
}

template <MakeMethod kLasso>
MethodPtr AsLassos(const Instance& instance, const MethodSetup& setup) {
  return MakePareto(instance, setup, kLasso);
}

}  // namespace

bool NewtonIsAffordable(const InstanceSizes& sizes) {
  return (sizes.is_matrix || sizes.m <= kMostImplicitRows) &&
         MostNewtonBytes(sizes) <= sizes.memory_budget / 4;
}

bool NeedsPrimalDual(const InstanceSizes& sizes) {
  return !sizes.is_separable ||
         (!sizes.orthonormal_rows && (sizes.has_spectrum || sizes.has_frame_synthesis));
}

Turn ChooseSplitting(const Instance& instance, const MethodSetup& setup,
                     const InstanceSizes& sizes) {
  if (NeedsPrimalDual(sizes)) return {"primal-dual", MakePrimalDual};
  return {"restarted", SuitsMessagePassing(instance, setup) ? MakeMessagePassing : MakeRestarted};
}

Turn ChooseOpener(const Instance& instance, const MethodSetup& setup, const InstanceSizes& sizes) {
  const Operator& A = instance.A;
  const Fit& fit = *instance.fit;
  const Penalty& penalty = instance.penalty();
  const bool matrix = sizes.is_separable && sizes.is_matrix;
  const bool scalar = penalty.norm().entrywise() != nullptr && !penalty.norm().layout().is_complex;
  const bool signed_groups = !scalar && penalty.norm().layout().nonneg;
  // The operator lists the entries of its columns, as a blur or a sparse matrix does.
  const bool local = sizes.is_separable && scalar && !sizes.orthonormal_rows &&
                     A.ColumnEntries(Transpose::kNo) > 0;
  const bool lasso = fit.is_quadratic() && !penalty.radius();
  const bool cold_and_alone = setup.x.empty() && !setup.in_batch;
  // The answer is that of a lasso, for a μ that has to be found.
  const bool on_path =
      (fit.is_ball() || penalty.radius()) && !penalty.has_ridge() && cold_and_alone;
  const bool absolute = fit.is_polyhedral() && !fit.is_constraint();
  const bool suits_interior_point =
      matrix && absolute && scalar && penalty.bounds_dual() && !penalty.norm().layout().nonneg &&
      (cold_and_alone || (sizes.has_loss && !setup.in_batch)) && InteriorPointIsAffordable(sizes) &&
      A.Cost() * kMostInteriorColumns >= static_cast<double>(sizes.m * sizes.n * sizes.n);

  // The first row that suits is taken.
  const std::pair<bool, Turn> table[] = {
      {SuitsProximalNewton(instance), {"proximal-newton", MakeProximalNewton, kFirstTurn}},
      {sizes.is_separable_but_for_bounds, {nullptr, MakeUnbounded, kMostSplittingSteps}},
      {(lasso || (fit.is_ball() && !fit.is_equality())) && IsDenoising(instance),
       {"proximal-map", AsLassos<MakeDenoising>, kFirstTurn}},
      {lasso && (local || (matrix && (scalar || !(signed_groups || setup.in_batch)))),
       {"working-set", MakeWorkingSet, kFirstTurn}},
      {matrix && lasso && !setup.in_batch && NewtonIsAffordable(sizes),
       {"newton", MakeNewton, kFirstTurn}},
      {matrix && on_path && scalar && HomotopyIsAffordable(sizes),
       {"homotopy", MakeHomotopy, 5 * std::min(sizes.m, sizes.n) + 50}},
      {on_path && !signed_groups && (matrix || (local && !fit.is_equality())),
       {"working-set", AsLassos<MakeWorkingSet>, kFirstTurn}},
      {suits_interior_point, {"interior-point", MakeInteriorPoint, kFirstTurn}},
  };
  for (const auto& [suits, turn] : table) {
    if (suits) return turn;
  }
  return {};
}

}  // namespace pursuit
