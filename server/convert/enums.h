// The API's enums beside the core's. A new kind takes one line here.

#ifndef PURSUIT_SERVER_CONVERT_ENUMS_H_
#define PURSUIT_SERVER_CONVERT_ENUMS_H_

#include <optional>
#include <utility>

#include "core/api/options.h"
#include "core/api/problem.h"
#include "core/api/solution.h"
#include "pursuit/v1/problem.pb.h"
#include "pursuit/v1/result.pb.h"

namespace pursuit::server {

inline constexpr std::pair<v1::TransformKind, TransformKind> kTransformKinds[] = {
    {v1::TRANSFORM_KIND_WHT, TransformKind::kWht},
    {v1::TRANSFORM_KIND_DCT, TransformKind::kDct},
    {v1::TRANSFORM_KIND_DFT, TransformKind::kDft},
};

inline constexpr std::pair<v1::PriorKind, PriorKind> kPriorKinds[] = {
    {v1::PRIOR_KIND_L1, PriorKind::kL1},
    {v1::PRIOR_KIND_UNSPECIFIED, PriorKind::kL1},
    {v1::PRIOR_KIND_DCT, PriorKind::kDct},
    {v1::PRIOR_KIND_BASIS, PriorKind::kBasis},
    {v1::PRIOR_KIND_TV, PriorKind::kTv},
    {v1::PRIOR_KIND_HAAR, PriorKind::kHaar},
    {v1::PRIOR_KIND_DB4, PriorKind::kDb4},
    {v1::PRIOR_KIND_FRAME_ANALYSIS, PriorKind::kFrameAnalysis},
    {v1::PRIOR_KIND_FRAME_SYNTHESIS, PriorKind::kFrameSynthesis},
    {v1::PRIOR_KIND_TV_ANISO, PriorKind::kTvAniso},
};

inline constexpr std::pair<v1::StackKind, StackKind> kStackKinds[] = {
    {v1::STACK_KIND_HORIZONTAL, StackKind::kHorizontal},
    {v1::STACK_KIND_VERTICAL, StackKind::kVertical},
    {v1::STACK_KIND_DIAGONAL, StackKind::kDiagonal},
};

inline constexpr std::pair<v1::Boundary, Boundary> kBoundaries[] = {
    {v1::BOUNDARY_PERIODIC, Boundary::kPeriodic}, {v1::BOUNDARY_UNSPECIFIED, Boundary::kPeriodic},
    {v1::BOUNDARY_REFLECT, Boundary::kReflect},   {v1::BOUNDARY_REPLICATE, Boundary::kReplicate},
    {v1::BOUNDARY_ZERO, Boundary::kZero},
};

inline constexpr std::pair<v1::ModelKind, ModelKind> kModelKinds[] = {
    {v1::MODEL_KIND_BP, ModelKind::kBp},       {v1::MODEL_KIND_BPDN, ModelKind::kBpdn},
    {v1::MODEL_KIND_LASSO, ModelKind::kLasso}, {v1::MODEL_KIND_L1L1, ModelKind::kL1L1},
    {v1::MODEL_KIND_BP_L1, ModelKind::kBpL1},  {v1::MODEL_KIND_L1_BALL, ModelKind::kL1Ball},
};

inline constexpr std::pair<v1::LossKind, LossKind> kLossKinds[] = {
    {v1::LOSS_KIND_SQUARED, LossKind::kSquared},   {v1::LOSS_KIND_UNSPECIFIED, LossKind::kSquared},
    {v1::LOSS_KIND_LOGISTIC, LossKind::kLogistic}, {v1::LOSS_KIND_POISSON, LossKind::kPoisson},
    {v1::LOSS_KIND_COUNTS, LossKind::kCounts},     {v1::LOSS_KIND_HUBER, LossKind::kHuber},
    {v1::LOSS_KIND_QUANTILE, LossKind::kQuantile},
};

inline constexpr std::pair<v1::StopRule, StopRule> kStopRules[] = {
    {v1::STOP_RULE_GAP, StopRule::kGap},
    {v1::STOP_RULE_UNSPECIFIED, StopRule::kGap},
    {v1::STOP_RULE_RESIDUE, StopRule::kResidue},
    {v1::STOP_RULE_CHANGE, StopRule::kChange},
};

inline constexpr std::pair<v1::SolveStatus, SolveStatus> kSolveStatuses[] = {
    {v1::SOLVE_STATUS_SOLVED, SolveStatus::kSolved},
    {v1::SOLVE_STATUS_SMALL_CHANGE, SolveStatus::kSmallChange},
    {v1::SOLVE_STATUS_SMALL_RESIDUE, SolveStatus::kSmallResidue},
    {v1::SOLVE_STATUS_ITERATION_LIMIT, SolveStatus::kIterationLimit},
    {v1::SOLVE_STATUS_TIME_LIMIT, SolveStatus::kTimeLimit},
    {v1::SOLVE_STATUS_CANCELLED, SolveStatus::kCancelled},
    {v1::SOLVE_STATUS_INFEASIBLE, SolveStatus::kInfeasible},
    {v1::SOLVE_STATUS_NUMERICAL_ERROR, SolveStatus::kNumericalError},
};

template <typename Api, typename Core, int kSize>
std::optional<Core> ToCore(const std::pair<Api, Core> (&table)[kSize], Api value) {
  for (const auto& [api, core] : table) {
    if (api == value) return core;
  }
  return std::nullopt;
}

template <typename Api, typename Core, int kSize>
Api ToApi(const std::pair<Api, Core> (&table)[kSize], Core value) {
  for (const auto& [api, core] : table) {
    if (core == value) return api;
  }
  return Api{};
}

}  // namespace pursuit::server

#endif  // PURSUIT_SERVER_CONVERT_ENUMS_H_
