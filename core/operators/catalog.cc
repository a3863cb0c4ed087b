#include "core/operators/catalog.h"

#include "core/operators/algebra/composite.h"
#include "core/operators/checks.h"

namespace pursuit {
namespace {

absl::Status CheckTree(const OperatorSpec& spec, int depth, int& parts) {
  if (depth > kMostTreeDepth) {
    return Invalid(
        "operator is nested more than %d deep: give long products and sums as one list of parts",
        kMostTreeDepth);
  }
  if (++parts > kMostTreeParts) {
    return Invalid("operator has more than %d parts in all, which is the limit", kMostTreeParts);
  }
  return std::visit(
      [&](const auto& kind) {
        if constexpr (requires { kind.parts; }) {
          for (const OperatorPart& part : kind.parts)
            PURSUIT_RETURN_IF_ERROR(CheckTree(part.op, depth + 1, parts));
        }
        return absl::OkStatus();
      },
      spec);
}

}  // namespace

absl::StatusOr<OperatorInfo> DescribeOperator(const OperatorSpec& spec,
                                              const DescribeContext& context) {
  int parts = 0;
  PURSUIT_RETURN_IF_ERROR(CheckTree(spec, 1, parts));
  return std::visit([&](const auto& kind) { return Describe(kind, context); }, spec);
}

absl::StatusOr<BuiltOperator> BuildOperator(const OperatorSpec& spec, const OperatorInfo& info,
                                            SetupCache* cache) {
  return std::visit([&](const auto& kind) { return Build(kind, info, cache); }, spec);
}

void RestoreInputOrder(const OperatorInfo& info, BuiltOperator& built) {
  if (built.input_order.empty()) return;
  const OperatorPtr place =
      AdjointOf(Pick(EntriesOf(info.input_shape), std::exchange(built.input_order, {})));
  built.op = Compose(built.op, Repeat(place, info.is_complex ? 2 : 1));
  built.spectrum = {};
}

void RestoreOutputOrder(const OperatorInfo& info, BuiltOperator& built) {
  if (built.output_order.empty()) return;
  const OperatorPtr place =
      AdjointOf(Pick(EntriesOf(info.output_shape), std::exchange(built.output_order, {})));
  built.op = Compose(Repeat(place, info.is_complex ? 2 : 1), built.op);
  built.spectrum = {};
}

absl::StatusOr<Index> CountOperands(const Array& array, const OperatorInfo& info, const Shape& one,
                                    std::string_view field, std::string_view expectation) {
  const Index entries = EntriesOf(one);
  if (info.takes_flat && array.size() == entries * array.shape.back()) return array.shape.back();
  if (info.takes_flat && array.size() == entries) return 1;
  return CountInBatch(array, one, field, expectation);
}

}  // namespace pursuit
