#include "server/mpi/blocks.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "core/kernels/arithmetic.h"
#include "core/operators/matrices/dense.h"
#include "pursuit/v1/array.pb.h"
#include "server/base/status.h"
#include "server/base/text.h"
#include "server/jobs/guarded.h"
#include "server/store/open.h"

namespace pursuit::server {
namespace {

Index PlanesOf(const Order& place) { return place.type == v1::ELEMENT_TYPE_COMPLEX128 ? 2 : 1; }

Vector Work(const Operator& A, const Order& order, View given) {
  const Index size = std::ssize(given);
  Vector out;
  if (order.kind == Order::kApply) {
    A.Apply(given, out = Vector::Uninitialized(size / A.cols() * A.rows()));
  } else if (order.kind == Order::kAdjoint) {
    A.Adjoint(given, out = Vector::Uninitialized(size / A.rows() * A.cols()));
  } else if (order.kind == Order::kColumns) {
    out = Vector::Uninitialized(size * A.rows());
    A.Columns(Positions(given.begin(), given.end()), {out, A.rows()});
  } else if (order.kind == Order::kRows) {
    out = Vector::Uninitialized(order.count * A.cols());
    A.Rows(order.first, {out, A.cols()});
  } else {
    const LineNorms lengths = A.MeasureNorms(given);
    out = Vector::Uninitialized(A.rows() + A.cols());
    Copy(lengths.rows, out);
    Copy(lengths.columns, Span(out).subspan(A.rows()));
  }
  return out;
}

}  // namespace

std::string PlaceOf(const std::string& tenant, const std::string& name) {
  return absl::StrCat(name, " ", tenant);
}

Letter MakeRequest(const Order& order, Vector values, std::string text) {
  return {std::bit_cast<decltype(Letter::numbers)>(order), std::move(values), std::move(text)};
}

absl::Status StatusOf(const Letter& reply) {
  return {static_cast<absl::StatusCode>(reply.numbers[0]), reply.text};
}

int Blocks::ThreadsOf(const Letter& request) {
  return std::min(static_cast<int>(std::bit_cast<Order>(request.numbers).threads),
                  AvailableCores());
}

Letter Blocks::Answer(const Letter& request) {
  absl::StatusOr<Vector> values =
      Guarded([&] { return Carry(std::bit_cast<Order>(request.numbers), request); });
  if (values.ok()) return {.values = *std::move(values)};
  return {.numbers = {values.status().raw_code()}, .text = std::string(values.status().message())};
}

absl::StatusOr<Vector> Blocks::Carry(const Order& order, const Letter& request) {
  if (order.kind == Order::kBegin) {
    PURSUIT_TRY(Begin(order, request.text));
    return Vector();
  }
  if (order.kind == Order::kDrop) {
    blocks_.erase(order.matrix);
    return Vector();
  }
  Block& block = blocks_.at(order.matrix);
  if (order.kind == Order::kRead) return Read(order, block);
  if (order.kind != Order::kFinish) return Work(*block.A, order, request.values);

  block.reader = nullptr;
  if (const double divisor = request.values[0]; divisor != 1) {
    for (double& value : *block.values) value /= divisor;
  }
  block.A = MakeDense(Array{{block.place.rows, block.place.count},
                            PlanesOf(block.place) == 2,
                            *block.values,
                            block.values});
  return Vector();
}

absl::Status Blocks::Begin(const Order& order, const std::string& place) {
  const Index doubles = order.rows * order.count * PlanesOf(order);
  // Rank 0 has admitted the block, but this rank's machine may be a smaller one.
  if (8 * doubles > config_.max_memory_bytes) {
    return OverLimit(config_, "--max-memory", "its block needs ", FormatBytes(8 * doubles),
                     " of memory, over its limit of ", FormatBytes(config_.max_memory_bytes));
  }
  PURSUIT_TRY_ASSIGN(auto reader, OpenArrayReader(config_));
  const std::size_t space = place.find(' ');
  blocks_[order.matrix] = {order, place.substr(space + 1), place.substr(0, space),
                           std::move(reader),
                           std::make_shared<Vector>(Vector::Uninitialized(doubles))};
  return absl::OkStatus();
}

absl::StatusOr<Vector> Blocks::Read(const Order& order, Block& block) {
  const Order& place = block.place;
  const Index planes = PlanesOf(place);
  const Index width = planes * place.count;
  const Span rows = Span(*block.values).subspan(order.first * width, order.count * width);
  PURSUIT_TRY(
      block.reader->ReadArray(block.tenant, block.name,
                              {.offset = 8 * planes * (order.first * place.columns + place.first),
                               .length = 8 * width,
                               .stride = 8 * planes * place.columns,
                               .count = order.count},
                              reinterpret_cast<char*>(rows.data())));
  if (place.type == v1::ELEMENT_TYPE_INT64) {
    for (double& value : rows) value = static_cast<double>(std::bit_cast<Index>(value));
  }
  const double largest = CheckedMaxAbs(rows);
  if (!std::isnan(largest)) return Vector(1, largest);
  const auto bad = std::ranges::find_if(rows, [](double value) { return !std::isfinite(value); });
  const Index at = bad - rows.begin();
  return Invalid("operator.dense.matrix[", order.first + at / width, ", ",
                 place.first + at % width / planes, "] is ", std::isnan(*bad) ? "NaN" : "infinite",
                 ", but every entry must be finite");
}

}  // namespace pursuit::server
