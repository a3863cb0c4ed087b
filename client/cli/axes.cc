#include "client/cli/axes.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "client/cli/bart_axes.h"
#include "client/cli/image_flags.h"
#include "client/cli/scanner_flags.h"

namespace pursuit::cli {
namespace {

using formats::Index;
using formats::Shape;
using formats::Tensor;

Index Product(const Shape& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
}

// Transposes a matrix with `rows` rows, whose entries are `width` doubles each.
std::vector<double> Transpose(std::span<const double> values, Index rows, int width) {
  const Index columns = std::ssize(values) / width / rows;
  std::vector<double> result(values.size());
  for (Index row = 0; row < rows; ++row) {
    for (Index column = 0; column < columns; ++column) {
      std::copy_n(&values[(row * columns + column) * width], width,
                  &result[(column * rows + row) * width]);
    }
  }
  return result;
}

// What the file of a flag held, if the flag names one that has been read.
const Tensor* OutlineOf(const Invocation& run, const std::string& flag) {
  return run.Outline(run.flags.Peek(flag).value_or(""));
}

// Whether any part of a tree, or any array that it holds, states a shape of three axes or more.
bool StatesThreeAxes(const google::protobuf::Message& message) {
  const auto& reflection = *message.GetReflection();
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  return std::ranges::any_of(fields, [&](const auto* field) {
    const int count = field->is_repeated() ? reflection.FieldSize(message, field) : 0;
    if (field->message_type() == nullptr) return field->name() == "shape" && count >= 3;
    for (int i = 0; i < count; ++i) {
      if (StatesThreeAxes(reflection.GetRepeatedMessage(message, field, i))) return true;
    }
    return !field->is_repeated() && StatesThreeAxes(reflection.GetMessage(message, field));
  });
}

// `operand` is the file of what the operator is applied to.
bool HasThreeAxes(const Invocation& run, const v1::Operator& op, const std::string& operand) {
  const auto lists_three = [&](const char* flag) {
    const std::string text = run.flags.Peek(flag).value_or("");
    // A named kernel's sizes follow a colon.
    return std::ranges::count(text.substr(text.find(':') + 1), 'x') >= 2;
  };
  if (lists_three("--shape")) return true;
  if (run.flags.Given("--operator-file")) {
    return StatesThreeAxes(op) || run.HasVolumeBesides(operand);
  }
  if (OutlineOf(run, "--kernel") == nullptr && lists_three("--kernel")) return true;
  return std::ranges::any_of(std::array{"--mask", "--kernel"}, [&](const char* flag) {
    const Tensor* file = OutlineOf(run, flag);
    return file != nullptr && file->shape.size() - file->colour >= 3;
  });
}

bool TakesVectors(const v1::Operator& op) {
  return op.has_dense() || op.has_sparse() || op.has_transform() || op.has_sample();
}

// For an operator that takes vectors. 0 for a matrix that was uploaded earlier.
Index SignalLength(const Invocation& run, const v1::Operator& op) {
  if (const Tensor* matrix = OutlineOf(run, "--matrix")) return matrix->shape.back();
  return std::max(op.transform().n(), op.sample().n());
}

// `one` is the shape of one problem of the batch.
void MovePagesLast(const PageBatch& batch, Shape one, Tensor& tensor) {
  tensor.values = Transpose(tensor.values, batch.pages, tensor.width());
  tensor.shape = std::move(one);
  tensor.shape.push_back(batch.colours * batch.pages);
}

// Makes a batch of the pages, unless the operator takes them all at once.
void ArrangePages(Invocation& run, Operand operand, const v1::Operator& op, Tensor& stack,
                  const std::string& source) {
  if (HasThreeAxes(run, op, source)) return;
  PageBatch batch{.pages = stack.shape[0], .colours = stack.colour ? 3 : 1};
  Shape one = {stack.shape[1], stack.shape[2]};
  if (TakesVectors(op)) one = {Product(one)};
  if (TakesVectors(op) && operand == Operand::kSignal) {
    const Index length = SignalLength(run, op);
    // The operator may take all three colours of a page as one signal.
    if (length == one[0] * batch.colours) {
      one = {length};
      batch.colours = 1;
    }
    if (length != one[0]) return;
  }
  run.console.Say(absl::StrCat(source, ": took its ", batch.pages, " pages as a batch"));
  MovePagesLast(batch, one, stack);
  run.page_batch = batch;
}

Index SideOf(const Shape& sides, size_t axis) { return axis < sides.size() ? sides[axis] : 1; }

// The sides of a BART pattern on the axes that BART data uses. Nothing if it uses others.
std::optional<Shape> OnBartAxes(const Shape& pattern, const Shape& data) {
  Shape shape;
  // A pattern that varies along the first axis alone is still an image's.
  for (size_t axis = 0; axis < std::max<size_t>(pattern.size(), 2); ++axis) {
    if (SideOf(data, axis) != 1) {
      shape.push_back(SideOf(pattern, axis));
    } else if (SideOf(pattern, axis) != 1) {
      return std::nullopt;
    }
  }
  if (shape.empty()) return std::nullopt;
  return shape;
}

// A BART mask with as many of its first sides of 1 as let it cover the first axes of other data.
std::optional<Shape> Covering(Shape mask, const Shape& data) {
  const auto covers = [](Index side, Index other) { return side == 1 || side == other; };
  for (;; mask.erase(mask.begin())) {
    if (mask.size() <= data.size() && std::equal(mask.begin(), mask.end(), data.begin(), covers)) {
      return mask;
    }
    if (mask[0] != 1) return std::nullopt;
  }
}

// Reading a BART file drops its sides of 1. If the operator's mask or kernel needs some of them to
// line up with `data`, which has the shape in which it is sent, sends that file again with them.
void RestoreSidesOfOne(Invocation& run, const Tensor& data, v1::Operator& op) {
  const std::string flag = op.has_blur() ? "--kernel" : "--mask";
  const Tensor* outline = OutlineOf(run, flag);
  if (outline == nullptr || outline->bart_sides.empty()) return;
  const std::string source = *run.flags.Peek(flag);
  const Shape sides = outline->bart_sides;
  if (!op.has_mask() && std::ssize(sides) > kBartSpaceAxes) {
    Refuse(source, ": it varies along BART's axis ", sides.size() - 1, ", but ", flag,
           " may vary only in space, which is axes 0 to 2: solve each part on its own");
  }
  std::optional<Shape> shape;
  if (!data.bart_sides.empty()) {
    shape = OnBartAxes(sides, data.bart_sides);
    if (shape && op.has_fourier() && std::ssize(sides) < kBartSpaceAxes &&
        SideOf(data.bart_sides, 2) > 1) {
      run.console.Say(
          absl::StrCat("took BART's axis 2 as a batch, since ", source, " does not vary along it"));
    }
  } else if (!op.has_blur()) {
    // Without the pages of a batch, which are no axis of the image.
    shape = Covering(sides, {data.shape.begin(), data.shape.end() - run.page_batch.has_value()});
  }
  if (!shape || shape == outline->shape) return;
  if (const auto stated = run.flags.Peek("--shape"); stated && stated->find('x') == stated->npos) {
    return;
  }
  Tensor pattern = run.Load(source);
  pattern.shape = *std::move(shape);
  const v1::Array array = run.Send(pattern, source);
  if (op.has_blur()) *op.mutable_blur()->mutable_kernel() = array;
  if (op.has_mask()) *op.mutable_mask()->mutable_mask() = array;
  if (op.has_fourier()) *op.mutable_fourier()->mutable_mask() = array;
}

}  // namespace

v1::Array SendOperand(Invocation& run, const std::string& flag, Operand operand, v1::Operator& op) {
  if (IsMriScan(run)) return SendScan(run, flag, operand, op);
  run.flags.Require(flag);
  const std::string source = *run.flags.Text(flag);
  if (UploadName(source)) return run.SendFile(flag);
  Tensor data =
      run.Load(source, operand == Operand::kSignal ? Content::kValues : ContentOfMeasurements(op));
  if (data.pages) ArrangePages(run, operand, op, data, source);
  RestoreSidesOfOne(run, data, op);
  return run.Send(data, source);
}

v1::Array SendGuess(Invocation& run, const std::string& flag) {
  const std::string source = *run.flags.Text(flag);
  if (!run.page_batch || UploadName(source)) return run.SendFile(flag);
  const PageBatch& batch = *run.page_batch;
  Tensor guess = run.Load(source);
  const bool colour = batch.colours > 1;
  if (guess.shape.size() < 2U + colour || guess.shape[0] != batch.pages ||
      (colour && guess.shape.back() != batch.colours)) {
    Refuse(source, ": it is ", formats::Describe(guess.shape), ", but ", flag, " needs the ",
           batch.pages, " pages first", colour ? " and the colours last" : "",
           ", as a result has them");
  }
  MovePagesLast(batch, {guess.shape.begin() + 1, guess.shape.end() - colour}, guess);
  return run.Send(guess, source);
}

v1::Array WithPagesFirst(const Invocation& run, v1::Array array) {
  if (!run.page_batch) return array;
  const auto [pages, colours] = *run.page_batch;
  const formats::TensorView view = ViewOf(array);
  // The weights of a joint problem have no axis for the batch.
  if (view.shape.size() < 2 || view.shape.back() != pages * colours) return array;
  const std::vector<double> values =
      Transpose(view.values, Product(view.shape) / pages, view.width());
  array.set_data(values.data(), values.size() * sizeof(double));
  array.clear_shape();
  array.add_shape(pages);
  array.mutable_shape()->Add(view.shape.begin(), view.shape.end() - 1);
  if (colours > 1) array.add_shape(colours);
  return array;
}

v1::Result WithPagesFirst(const Invocation& run, v1::Result result) {
  const auto move = [&](v1::Array* array) { *array = WithPagesFirst(run, std::move(*array)); };
  if (result.has_x()) move(result.mutable_x());
  if (result.has_y()) move(result.mutable_y());
  if (result.has_field()) move(result.mutable_field());
  if (result.has_debiased()) move(result.mutable_debiased());
  if (result.has_weights()) move(result.mutable_weights());
  return result;
}

}  // namespace pursuit::cli
