#include "core/functions/losses/loss.h"

#include <algorithm>

namespace pursuit {
namespace {

using enum LossEntry::Data;

constexpr LossEntry kLosses[] = {
    {LossKind::kSquared, "squared", kReal, nullptr},
    {LossKind::kLogistic, "logistic", kLabels, MakeLogistic},
    {LossKind::kPoisson, "poisson", kCounts, MakePoisson},
    {LossKind::kCounts, "counts", kCounts, MakeCounts},
    {LossKind::kHuber, "huber", kReal, MakeHuber, "threshold", {1e-60, 1e60}},
    {LossKind::kQuantile, "quantile", kReal, MakeQuantile, "quantile", {0, 1}},
};

}  // namespace

const LossEntry& LossOf(LossKind kind) {
  return *std::ranges::find(kLosses, kind, &LossEntry::kind);
}

}  // namespace pursuit
