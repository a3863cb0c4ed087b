#include "core/solvers/methods.h"

#include <algorithm>
#include <functional>

#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "core/functions/losses/loss.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

using enum ModelKind;

constexpr const char* kFeatureNames[] = {"complex",         "nonneg",        "weights",
                                         "zero weights",    "groups",        "elastic net",
                                         "analysis priors", "smooth losses", "quantile loss"};

constexpr unsigned kRealWeighted = kNonneg | kWeights | kZeroWeights;
constexpr unsigned kAnyNorm = kRealWeighted | kComplexData | kGroups;
constexpr unsigned kAnyPenalty = kAnyNorm | kElasticNet;
constexpr unsigned kAnyLoss = kSmoothLosses | kLossesWithKinks;

std::vector<MethodEntry> MakeTable() {
  const std::vector<ModelKind> all = {kBp, kBpdn, kLasso, kL1L1, kBpL1, kL1Ball};
  const std::vector<ModelKind> yall1 = {kBp, kBpdn, kLasso, kL1L1};
  return {
      {"auto", "Chooses and combines methods for the problem", all,
       kAnyPenalty | kDualField | kAnyLoss, MakeAuto, AutoMemory, true},
      {"restarted", "Anchored Douglas-Rachford splitting with restarts and an adaptive step", all,
       kAnyPenalty | kAnyLoss, MakeRestarted, RestartedMemory, true},
      {"newton", "Augmented Lagrangian with semismooth Newton steps on the support", all,
       kAnyPenalty | kAnyLoss, MakeNewton, Vectors<9, 10>},
      {"working-set",
       "Coordinate descent and Newton steps on a growing set of columns",
       {kLasso},
       kRealWeighted | kElasticNet,
       MakeWorkingSet,
       Vectors<3, 3>,
       true},
      {"homotopy",
       "Follows the lasso's path exactly, one column at a time",
       {kBp, kBpdn, kLasso, kL1Ball},
       kRealWeighted,
       MakeHomotopy,
       Vectors<4, 4>},
      {"primal-dual", "Preconditioned primal-dual steps, for images", all,
       kAnyPenalty | kDualField | kAnyLoss, MakePrimalDual, Vectors<5, 2>},
      {"csalsa",
       "Constrained split augmented Lagrangian shrinkage (Afonso et al.)",
       {kBp, kBpdn},
       kRealWeighted | kComplexData | kDualField,
       MakeCsalsa,
       Vectors<5, 2>},
      {"salsa",
       "Split augmented Lagrangian shrinkage (Afonso et al.)",
       {kLasso},
       kRealWeighted | kComplexData | kDualField,
       MakeSalsa,
       Vectors<5, 2>},
      {"padm", "Primal alternating directions (Yang and Zhang)", yall1, kAnyNorm, MakePadm,
       Vectors<2, 5>},
      {"dadm", "Dual alternating directions (Yang and Zhang)", yall1, kAnyNorm, MakeDadm,
       Vectors<4, 4>},
      {"proximity",
       "Fixed-point proximity algorithm (Chen, Shen, Suter and Xu)",
       {kBp, kBpdn},
       kAnyPenalty,
       MakeProximity,
       Vectors<3, 3>},
      {"pdipa", "Primal-dual interior point", {kBp}, kRealWeighted, MakePdipa, PdipaMemory},
      {"gpsr",
       "Gradient projection with Barzilai-Borwein steps",
       {kLasso},
       kRealWeighted | kElasticNet,
       MakeGpsr,
       Vectors<5, 5>},
      {"l1ls",
       "Truncated Newton interior point, with preconditioned conjugate gradients",
       {kLasso},
       kRealWeighted | kElasticNet,
       MakeL1ls,
       Vectors<14, 6>},
      {"sparsa",
       "Iterative shrinkage with Barzilai-Borwein steps and continuation",
       {kLasso},
       kAnyPenalty,
       MakeSparsa,
       Vectors<5, 5>},
      {"fista",
       "Accelerated proximal gradient with continuation and backtracking",
       {kLasso},
       kAnyPenalty,
       MakeFista,
       Vectors<6, 7>},
      {"palm",
       "Primal augmented Lagrangian, with accelerated inner steps",
       {kBp},
       kAnyPenalty,
       MakePalm,
       Vectors<6, 8>},
      {"dalm",
       "Dual augmented Lagrangian, with an exact solve",
       {kBp},
       kAnyPenalty,
       MakeDalm,
       Vectors<4, 2>,
       true},
  };
}

unsigned FeaturesOf(const Problem& problem, const ProblemInfo& info, const Options& options) {
  const PriorSpec& prior = problem.prior;
  unsigned features = 0;
  if (info.is_complex) features |= kComplexData;
  if (info.nonneg || prior.nonneg) features |= kNonneg;
  if (prior.weights.present() || prior.weight != 1 || options.reweight > 0) features |= kWeights;
  if (std::ranges::count(prior.weights.values, 0.0) > 0) features |= kZeroWeights;
  if (!prior.groups.empty() || (info.joint && info.columns > 1)) features |= kGroups;
  if (prior.ridge > 0) features |= kElasticNet;
  if (!info.is_separable) features |= kDualField;
  const LossSpec& loss = problem.model.loss;
  if (const auto make = LossOf(loss.kind).make)
    features |= make(loss.parameter.value_or(0))->is_smooth() ? kSmoothLosses : kLossesWithKinks;
  return features;
}

std::string NamesWhere(const std::function<bool(const MethodEntry&)>& wanted) {
  std::vector<std::string> names;
  for (const MethodEntry& entry : MethodTable()) {
    if (wanted(entry)) names.emplace_back(entry.name);
  }
  return absl::StrJoin(names, ", ");
}

}  // namespace

std::span<const MethodEntry> MethodTable() {
  static const auto* const kTable = new std::vector<MethodEntry>(MakeTable());
  return *kTable;
}

std::vector<std::string> FeatureNames(unsigned features) {
  std::vector<std::string> names;
  for (unsigned bit = 0; bit < std::size(kFeatureNames); ++bit) {
    if ((features >> bit & 1U) != 0) names.emplace_back(kFeatureNames[bit]);
  }
  return names;
}

InstanceSizes SizesOf(const ProblemInfo& info, Index memory_budget) {
  const Index signal = EntriesOf(info.signal_shape) * info.planes();
  return {
      .m = info.op.measurements * info.planes(),
      .n = info.has_frame_synthesis() ? info.bands * signal : signal,
      .orthonormal_rows = info.op.orthonormal_rows,
      .is_matrix = info.op.is_matrix,
      .memory_budget = memory_budget,
      .has_spectrum = info.op.has_spectrum,
      .has_frame_synthesis = info.has_frame_synthesis(),
      .is_separable = info.is_separable,
      .is_separable_but_for_bounds = info.has_bounds && (info.has_synthesis || !info.is_redundant),
      .has_loss = info.has_loss};
}

absl::StatusOr<const MethodEntry*> ChooseMethod(const Problem& problem, const ProblemInfo& info,
                                                const Options& options) {
  const std::span<const MethodEntry> table = MethodTable();
  const auto entry = std::ranges::find_if(
      table, [&](const MethodEntry& candidate) { return options.algorithm == candidate.name; });
  if (entry == table.end()) {
    return Invalid("options.algorithm is \"%s\", but it must be one of %s",
                   absl::CHexEscape(options.algorithm.substr(0, 64)),
                   NamesWhere([](const MethodEntry&) { return true; }));
  }
  const ModelKind model = problem.model.kind;
  const unsigned needed = FeaturesOf(problem, info, options);
  const auto serves = [&](const MethodEntry& candidate) {
    return std::ranges::count(candidate.models, model) > 0 && (needed & ~candidate.features) == 0;
  };
  if (serves(*entry)) return &*entry;
  if (std::ranges::count(entry->models, model) == 0) {
    const auto name = [](std::string* out, ModelKind kind) { out->append(ModelName(kind)); };
    return Invalid("options.algorithm %s solves %s, not %s. For this problem use %s", entry->name,
                   absl::StrJoin(entry->models, ", ", name), ModelName(model), NamesWhere(serves));
  }
  std::string lacking = absl::StrJoin(FeatureNames(needed & ~entry->features), ", ");
  if ((needed & ~entry->features & kDualField) != 0 && info.has_bounds) lacking += " or bounds";
  const std::string served = absl::StrJoin(FeatureNames(entry->features), ", ");
  return Invalid(
      "options.algorithm %s does not support %s (it supports %s). For this problem use %s",
      entry->name, lacking, served.empty() ? "only real data under plain l1" : served,
      NamesWhere(serves));
}

}  // namespace pursuit
