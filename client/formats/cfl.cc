// BART's pair of files: NAME.hdr lists the sides, and NAME.cfl holds column-major complex float32.

#include <filesystem>

#include "absl/strings/str_join.h"
#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

std::string HeaderPath(std::filesystem::path data) {
  if (data.extension() == ".gz") data.replace_extension();
  return data.replace_extension(".hdr");
}

// BART lists up to 16 sides, most of them 1. Those at the end are dropped.
Shape ReadSides(const std::string& path, Index max_bytes) try {
  const FileBytes file(path, max_bytes);
  for (Lines lines(file.bytes()); lines.Next();) {
    if (Trim(lines.text()) != "# Dimensions" || !lines.Next()) continue;
    Shape shape;
    std::string_view rest = Trim(lines.text());
    if (rest.empty()) break;
    for (std::string_view word; !(word = TakeWord(rest)).empty();) {
      const std::optional<Index> side = ParseInteger(word);
      if (!side) lines.Fail(Quote(word), " is not a size");
      shape.push_back(*side);
    }
    while (shape.size() > 1 && shape.back() == 1) shape.pop_back();
    return shape;
  }
  Fail("it lists no sizes after a line \"# Dimensions\"");
} catch (const FormatError& error) {
  Fail("its header ", path, ": ", error.what());
}

}  // namespace

Tensor ReadCfl(const Input& input) {
  Tensor tensor{.bart_sides = ReadSides(HeaderPath(input.name), input.options.max_bytes)};
  tensor.shape = tensor.bart_sides;
  std::erase(tensor.shape, 1);
  if (tensor.shape.empty()) tensor.shape = {1};
  const Index count = input.CountEntries(tensor.shape, /*is_complex=*/true);
  if (count * 8 != std::ssize(input.bytes)) {
    Fail("an array of ", Describe(tensor.shape), " needs ", count * 8, " bytes, but it has ",
         input.bytes.size());
  }
  const auto* numbers = reinterpret_cast<const float*>(input.bytes.data());
  // The format has no real type, so an array is taken as real if every imaginary part is 0.
  for (Index i = 0; i < count && !tensor.is_complex; ++i) {
    tensor.is_complex = numbers[2 * i + 1] != 0;
  }
  const int width = tensor.width();
  tensor.values.resize(count * width);
  ForEachColumnMajorRun(tensor.shape, [&](Index first, Index offset, Index length, Index stride) {
    for (Index i = 0; i < length; ++i) {
      std::copy_n(numbers + 2 * (first + i), width, &tensor.values[(offset + i * stride) * width]);
    }
  });
  return tensor;
}

void WriteCfl(const Output& output, const TensorView& tensor) {
  Shape sides = tensor.shape;
  Tensor arranged;
  if (const std::vector<int>& axes = output.options.bart_axes; axes.size() == sides.size()) {
    sides.assign(std::ranges::max(axes) + 1, 1);
    std::vector<int> order;
    for (int axis = 0; axis < std::ssize(sides); ++axis) {
      const auto found = std::ranges::find(axes, axis);
      if (found != axes.end()) sides[axis] = tensor.shape[order.emplace_back(found - axes.begin())];
    }
    arranged = Transposed(tensor, order);
  }
  const TensorView stored = arranged.shape.empty() ? tensor : arranged.view();
  const int width = stored.width();
  std::vector<float> numbers(stored.values.size() / width * 2);
  bool rounded = false;
  ForEachColumnMajorRun(stored.shape, [&](Index first, Index offset, Index length, Index stride) {
    for (Index i = 0; i < length; ++i) {
      for (int part = 0; part < width; ++part) {
        const double value = stored.values[(offset + i * stride) * width + part];
        rounded |= (numbers[2 * (first + i) + part] = static_cast<float>(value)) != value;
      }
    }
  });
  // BART's reader for MATLAB needs two sides at least, and its writer lists five.
  sides.resize(std::max<size_t>(sides.size(), 5), 1);
  AtomicFile data(output.path), header(HeaderPath(output.path));
  data.Append(AsBytes(numbers));
  header.Append(Join("# Dimensions\n", absl::StrJoin(sides, " "), "\n"));
  data.Commit();
  header.Commit();
  if (rounded) output.Note("rounded to float32, the only type of .cfl. A .npy keeps every digit");
}

}  // namespace pursuit::formats
