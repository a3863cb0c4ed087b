// Operators made of the caller's other operators. Each works out what it offers from its parts.

#include <cmath>

#include "absl/strings/strip.h"
#include "core/operators/algebra/along.h"
#include "core/operators/algebra/blocks.h"
#include "core/operators/algebra/composite.h"
#include "core/operators/catalog.h"
#include "core/operators/checks.h"
#include "core/operators/matrices/diagonal.h"

namespace pursuit {
namespace {

using Parts = std::vector<OperatorPart>;
using Infos = std::vector<OperatorInfo>;

Index Rows(const OperatorInfo& info) { return EntriesOf(info.output_shape); }
Index Columns(const OperatorInfo& info) { return EntriesOf(info.input_shape); }
Index Planes(const OperatorInfo& info) { return info.is_complex ? 2 : 1; }

bool VanishesOff(const BroadcastMask& mask, const Array& data) {
  const Index each = std::ssize(data.values) / mask.size();
  for (Index i = 0; i < each * mask.size(); ++i) {
    if (data.values[i] != 0 && !mask[i / each]) return false;
  }
  return true;
}

// A node with its parts described, and what follows from them for every kind of node. The first
// part's output is the node's own if `first_is_output`.
absl::StatusOr<OperatorInfo> DescribeParts(const Parts& parts, const char* name, bool only_one,
                                           bool first_is_output, const DescribeContext& context) {
  if (parts.empty() || (only_one && parts.size() > 1)) {
    return Invalid("operator.%s.parts has %d entries, but it needs %s one", name, parts.size(),
                   only_one ? "exactly" : "at least");
  }
  OperatorInfo node{
      .orthonormal_rows = true, .orthonormal_columns = true, .is_matrix = true, .takes_flat = true};
  for (const OperatorPart& part : parts) {
    const DescribeContext inner{
        .limits = context.limits,
        .data = first_is_output && node.parts.empty() ? context.data : nullptr,
        .keep_zero_rows = context.keep_zero_rows};
    absl::StatusOr<OperatorInfo> info = DescribeOperator(part.op, inner);
    if (!info.ok()) {
      absl::string_view message = info.status().message();
      const char* colon = absl::ConsumePrefix(&message, "operator") ? "" : ": ";
      return absl::Status(info.status().code(), absl::StrFormat("operator.%s.parts[%d]%s%s", name,
                                                                node.parts.size(), colon, message));
    }
    // A mask is a diagonal of 0 and 1. Only where b is zero too can its zero rows be left out.
    if (info->mask.present() && info->measurements < Rows(*info) &&
        (inner.data == nullptr || inner.keep_zero_rows || !VanishesOff(info->mask, *inner.data))) {
      info->measurements = Rows(*info);
      info->orthonormal_rows = info->has_spectrum = false;
    }
    node.is_complex = node.is_complex || info->is_complex;
    node.orthonormal_rows = node.orthonormal_rows && info->orthonormal_rows;
    node.orthonormal_columns = node.orthonormal_columns && info->orthonormal_columns;
    node.is_matrix = node.is_matrix && info->is_matrix;
    node.bytes += info->bytes + 4 * (Rows(*info) + Columns(*info));
    node.notes.insert(node.notes.end(), info->notes.begin(), info->notes.end());
    node.parts.push_back(*std::move(info));
  }
  node.input_shape = node.parts.front().input_shape;
  node.output_shape = node.parts.front().output_shape;
  node.measurements = node.parts.front().measurements;
  return node;
}

absl::Status Misfit(const char* name, const Infos& parts, std::size_t i, std::size_t j,
                    const char* rule) {
  return Invalid("operator.%s.parts[%d] is %dx%d and parts[%d] is %dx%d, but %s", name, i,
                 Rows(parts[i]), Columns(parts[i]), j, Rows(parts[j]), Columns(parts[j]), rule);
}

// Sets the shapes of a node, all of whose rows are measured, and checks their sizes.
absl::StatusOr<OperatorInfo> Shaped(OperatorInfo node, Shape input, Shape output, const char* name,
                                    const Limits& limits) {
  node.input_shape = std::move(input);
  node.output_shape = std::move(output);
  node.measurements = Rows(node);
  PURSUIT_RETURN_IF_ERROR(CheckLength(std::max(Rows(node), Columns(node)),
                                      absl::StrFormat("operator.%s's side", name), limits));
  return node;
}

// Builds the parts, and makes real ones complex if the node is. With `outer_orders` the first keeps
// its order of rows, and the last its order of columns. All else is in the caller's order.
absl::StatusOr<std::vector<BuiltOperator>> BuildParts(const Parts& parts, const OperatorInfo& node,
                                                      bool outer_orders, SetupCache* cache) {
  std::vector<BuiltOperator> all;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    const OperatorInfo& info = node.parts[k];
    absl::StatusOr<BuiltOperator> built = BuildOperator(parts[k].op, info, cache);
    if (!built.ok()) return built.status();
    if (!outer_orders || k + 1 < parts.size()) RestoreInputOrder(info, *built);
    if (!outer_orders || k > 0 || built->op->rows() < Planes(info) * info.measurements) {
      RestoreOutputOrder(info, *built);
    }
    if (info.is_complex != node.is_complex) {
      built->op = Repeat(built->op, 2);
      built->spectrum = {};
    }
    all.push_back(*std::move(built));
  }
  return all;
}

// A scale is not part of any product, so nothing else would notice that it left float64.
absl::StatusOr<BuiltOperator> CheckScale(BuiltOperator built) {
  if (std::isnormal(built.scale)) return built;
  return Invalid(
      "operator has factors whose product leaves the range of float64: change their units");
}

// Puts each part below the one before if `down`, and to its right if `across`. With neither, the
// parts are added up.
absl::StatusOr<BuiltOperator> BuildBlocks(const Parts& parts, const OperatorInfo& node, bool down,
                                          bool across, SetupCache* cache) {
  const absl::StatusOr<std::vector<BuiltOperator>> built = BuildParts(parts, node, false, cache);
  if (!built.ok()) return built.status();
  // With this scale, orthonormal rows side by side stay orthonormal, as do columns in a pile.
  double scale = 0;
  for (const BuiltOperator& part : *built) {
    scale = down == across ? std::max(scale, part.scale) : std::hypot(scale, part.scale);
  }
  std::vector<Block> blocks;
  Index row = 0;
  Index column = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    blocks.push_back({(*built)[k].op, (*built)[k].scale / scale, row, column});
    row += down ? Rows(node.parts[k]) : 0;
    column += across ? Columns(node.parts[k]) : 0;
  }
  return CheckScale({.op = SumOfBlocks(std::move(blocks), Planes(node)), .scale = scale});
}

}  // namespace

absl::StatusOr<OperatorInfo> Describe(const ProductSpec& spec, const DescribeContext& context) {
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "product", false, true, context);
  if (!node.ok()) return node;
  const Infos& parts = node->parts;
  for (std::size_t k = 1; k < parts.size(); ++k) {
    if (Columns(parts[k - 1]) == Rows(parts[k])) continue;
    return Misfit("product", parts, k - 1, k,
                  "the first must have as many columns as the second has rows");
  }
  node->input_shape = parts.back().input_shape;
  node->is_matrix = node->is_matrix && parts.size() == 1;
  node->has_spectrum = parts[0].has_spectrum && parts.size() == 1;
  return node;
}

absl::StatusOr<BuiltOperator> Build(const ProductSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  absl::StatusOr<std::vector<BuiltOperator>> parts = BuildParts(spec.parts, info, true, cache);
  if (!parts.ok()) return parts.status();
  BuiltOperator product = std::move(parts->front());
  for (BuiltOperator& part : std::span(*parts).subspan(1)) {
    product = {Compose(product.op, part.op), std::move(part.input_order),
               std::move(product.output_order), product.scale * part.scale};
  }
  return CheckScale(std::move(product));
}

absl::StatusOr<OperatorInfo> Describe(const SumSpec& spec, const DescribeContext& context) {
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "sum", false, false, context);
  if (!node.ok()) return node;
  for (std::size_t k = 1; k < node->parts.size(); ++k) {
    if (Rows(node->parts[k]) != Rows(*node) || Columns(node->parts[k]) != Columns(*node)) {
      return Misfit("sum", node->parts, 0, k, "the parts of a sum must have the same size");
    }
    node->orthonormal_rows = node->orthonormal_columns = node->is_matrix = false;
  }
  return node;
}

absl::StatusOr<BuiltOperator> Build(const SumSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  return BuildBlocks(spec.parts, info, false, false, cache);
}

absl::StatusOr<OperatorInfo> Describe(const StackSpec& spec, const DescribeContext& context) {
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "stack", false, false, context);
  if (!node.ok()) return node;
  const bool down = spec.kind != StackKind::kHorizontal;
  const bool across = spec.kind != StackKind::kVertical;
  Index rows = Rows(*node);
  Index columns = Columns(*node);
  for (std::size_t k = 1; k < node->parts.size(); ++k) {
    const OperatorInfo& part = node->parts[k];
    if (!down && Rows(part) != rows) {
      return Misfit("stack", node->parts, 0, k,
                    "parts side by side must have the same number of rows");
    }
    if (!across && Columns(part) != columns) {
      return Misfit("stack", node->parts, 0, k,
                    "parts one above another must have the same number of columns");
    }
    rows += down ? Rows(part) : 0;
    columns += across ? Columns(part) : 0;
    // Along a diagonal it depends on the parts' scales, which only building them tells.
    node->orthonormal_rows = node->orthonormal_rows && !down;
    node->orthonormal_columns = node->orthonormal_columns && !across;
  }
  return Shaped(*std::move(node), {columns}, {rows}, "stack", context.limits);
}

absl::StatusOr<BuiltOperator> Build(const StackSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  return BuildBlocks(spec.parts, info, spec.kind != StackKind::kHorizontal,
                     spec.kind != StackKind::kVertical, cache);
}

absl::StatusOr<OperatorInfo> Describe(const ScaledSpec& spec, const DescribeContext& context) {
  if (!std::isfinite(std::abs(spec.factor))) {
    return Invalid("operator.scaled.factor is %g%+gi, but it must be finite", spec.factor.real(),
                   spec.factor.imag());
  }
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "scaled", true, true, context);
  if (!node.ok()) return node;
  node->is_complex = node->is_complex || spec.factor.imag() != 0;
  node->has_spectrum =
      node->parts[0].has_spectrum && spec.factor.imag() == 0 && spec.factor.real() > 0;
  if (spec.factor.imag() != 0) node->is_matrix = false;
  if (spec.factor == 0.0) node->orthonormal_rows = node->orthonormal_columns = false;
  return node;
}

absl::StatusOr<BuiltOperator> Build(const ScaledSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  absl::StatusOr<std::vector<BuiltOperator>> parts = BuildParts(spec.parts, info, true, cache);
  if (!parts.ok()) return parts.status();
  BuiltOperator built = std::move(parts->front());
  const double size = std::abs(spec.factor);
  const std::complex<double> phase = size > 0 ? spec.factor / size : 0;
  if (size > 0) built.scale *= size;
  if (phase == 1.0) return CheckScale(std::move(built));
  const Index rows = built.op->rows() / 2;
  built.op =
      spec.factor.imag() == 0
          ? SumOfBlocks({{built.op, phase.real()}})
          : Compose(MakeDiagonal(Vector(rows, phase.real()), Vector(rows, phase.imag())), built.op);
  built.spectrum = {};
  built.id.clear();
  return CheckScale(std::move(built));
}

absl::StatusOr<OperatorInfo> Describe(const AdjointSpec& spec, const DescribeContext& context) {
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "adjoint", true, false, context);
  if (!node.ok()) return node;
  std::swap(node->orthonormal_rows, node->orthonormal_columns);
  return Shaped(*node, node->output_shape, node->input_shape, "adjoint", context.limits);
}

absl::StatusOr<BuiltOperator> Build(const AdjointSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  const absl::StatusOr<std::vector<BuiltOperator>> parts =
      BuildParts(spec.parts, info, false, cache);
  if (!parts.ok()) return parts.status();
  return BuiltOperator{.op = AdjointOf(parts->front().op), .scale = parts->front().scale};
}

absl::StatusOr<OperatorInfo> Describe(const AlongSpec& spec, const DescribeContext& context) {
  PURSUIT_RETURN_IF_ERROR(CheckSignalShape(spec.shape, "operator.along.shape", context.limits));
  const Index axes = std::ssize(spec.shape);
  if (spec.axis < -axes || spec.axis >= axes) {
    return Invalid("operator.along.axis is %d, but the shape %s has axes 0 to %d", spec.axis,
                   ShapeText(spec.shape), axes - 1);
  }
  absl::StatusOr<OperatorInfo> node = DescribeParts(spec.parts, "along", true, false, context);
  if (!node.ok()) return node;
  Shape output = spec.shape;
  Index& length = output[(spec.axis + axes) % axes];
  if (length != Columns(*node)) {
    return Invalid(
        "operator.along.parts[0] has %d columns, but axis %d of the shape %s has %d entries",
        Columns(*node), spec.axis, ShapeText(spec.shape), length);
  }
  length = Rows(*node);
  node->bytes += 1024 * (Rows(*node) + Columns(*node));
  node->is_matrix = false;
  return Shaped(*std::move(node), spec.shape, std::move(output), "along", context.limits);
}

absl::StatusOr<BuiltOperator> Build(const AlongSpec& spec, const OperatorInfo& info,
                                    SetupCache* cache) {
  const absl::StatusOr<std::vector<BuiltOperator>> parts =
      BuildParts(spec.parts, info, false, cache);
  if (!parts.ok()) return parts.status();
  const Index axes = std::ssize(spec.shape);
  const Axis axis = AxisOf(spec.shape, (spec.axis + axes) % axes);
  return BuiltOperator{.op = Along(parts->front().op, axis, Planes(info)),
                       .scale = parts->front().scale};
}

}  // namespace pursuit
