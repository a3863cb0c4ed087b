// NumPy's .npz: a zip archive of .npy files. SciPy stores a sparse matrix as one.

#include <algorithm>

#include "client/formats/npy.h"
#include "client/formats/sparse.h"
#include "client/formats/zip.h"

namespace pursuit::formats {
namespace {

class Archive {
 public:
  explicit Archive(const Input& input) : input_(input), zip_(input) {}

  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (const std::string& name : zip_.Names()) {
      if (name.ends_with(".npy")) names.push_back(name.substr(0, name.size() - 4));
    }
    return names;
  }

  Tensor Array(const std::string& name) const {
    Zip::Member member(zip_, name + ".npy");
    Tensor array =
        ReadNpyStream([&](size_t count) { return member.Next(count); }, member.size(), input_);
    member.Finish();
    return array;
  }

  std::vector<Index> Indices(const std::string& name) const { return ToIndices(Array(name)); }

  // The three letters that name SciPy's layout, stored as bytes or as UTF-32.
  std::string SparseLayout() const {
    Zip::Member member(zip_, "format.npy");
    std::string text(member.Next(1024));
    std::erase(text, '\0');
    return text.substr(text.rfind('\n') + 1);
  }

 private:
  const Input& input_;
  const Zip zip_;
};

void Require(bool consistent) {
  if (!consistent) Fail("the parts of the sparse matrix do not fit together");
}

Tensor ReadSparse(const Archive& archive, const Input& input) {
  const std::string layout = archive.SparseLayout();
  const std::vector<Index> shape = archive.Indices("shape");
  Require(shape.size() == 2);
  const Tensor data = archive.Array("data");
  SparseBuilder builder(data.is_complex);
  if (layout == "csr" || layout == "csc" || layout == "bsr") {
    builder = FromCompressed(archive.Indices("indptr"), archive.Indices("indices"), data,
                             layout == "csc");
  } else if (layout == "coo") {
    const std::vector<Index> rows = archive.Indices("row"), columns = archive.Indices("col");
    Require(rows.size() == columns.size() && data.shape == Shape{std::ssize(rows)});
    for (Index k = 0; k < std::ssize(rows); ++k) builder.Add(rows[k], columns[k], EntryOf(data, k));
  } else if (layout == "dia") {
    const std::vector<Index> offsets = archive.Indices("offsets");
    Require(data.shape.size() == 2 && data.shape[0] == std::ssize(offsets));
    for (Index k = 0; k < std::ssize(data.values) / data.width(); ++k) {
      const Index column = k % data.shape[1], row = column - offsets[k / data.shape[1]];
      if (row >= 0 && row < shape[0] && column < shape[1]) {
        builder.Add(row, column, EntryOf(data, k));
      }
    }
  } else {
    Fail("SciPy's sparse layout ", Quote(layout), " is not supported: save it as CSR");
  }
  return std::move(builder).Build(shape[0], shape[1], input);
}

}  // namespace

Tensor ReadNpz(const Input& input) {
  const Archive archive(input);
  const std::vector<std::string> names = archive.Names();
  if (names.empty())
    Fail("it is a zip archive, but neither .npz nor .xlsx: unpack it, or save it as one of those");
  const auto has = [&](const char* name) { return std::count(names.begin(), names.end(), name); };
  if (input.variable.empty() && has("format") && has("shape") && has("data")) {
    return ReadSparse(archive, input);
  }
  return archive.Array(input.ChooseVariable(names));
}

}  // namespace pursuit::formats
