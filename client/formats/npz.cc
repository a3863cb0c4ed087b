// NumPy's .npz: a zip archive of .npy files. SciPy stores a sparse matrix as one.

#include <zip.h>

#include <algorithm>
#include <memory>

#include "client/formats/npy.h"
#include "client/formats/sparse.h"

namespace pursuit::formats {
namespace {

class Archive {
 public:
  explicit Archive(const Input& input) : input_(input) {
    zip_t* zip = nullptr;
    if (!input.path.empty()) {
      zip = zip_open(input.path.c_str(), ZIP_RDONLY, nullptr);
    } else if (zip_source_t* source =
                   zip_source_buffer_create(input.bytes.data(), input.bytes.size(), 0, nullptr)) {
      zip = zip_open_from_source(source, ZIP_RDONLY, nullptr);
      if (zip == nullptr) zip_source_free(source);
    }
    if (zip == nullptr) Fail("the zip archive is damaged or cut short");
    zip_.reset(zip);
  }

  std::vector<std::string> Names() const {
    std::vector<std::string> names;
    for (zip_int64_t i = 0; i < zip_get_num_entries(zip_.get(), 0); ++i) {
      const char* text = zip_get_name(zip_.get(), i, 0);
      const std::string_view name = text == nullptr ? "" : text;
      if (name.ends_with(".npy")) names.emplace_back(name.substr(0, name.size() - 4));
    }
    return names;
  }

  template <class Reader>
  auto WithMember(const std::string& name, Reader read) const {
    const std::string member = name + ".npy";
    const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file(
        zip_fopen(zip_.get(), member.c_str(), 0), zip_fclose);
    zip_stat_t status;
    if (!file || zip_stat(zip_.get(), member.c_str(), 0, &status) != 0) {
      Fail("cannot open its member ", member, ": ", zip_strerror(zip_.get()));
    }
    const auto size = static_cast<Index>(std::min<zip_uint64_t>(status.size, Index{1} << 62));
    input_.CheckInflatesTo(size);
    std::string buffer;
    const NextBytes next = [&](size_t count) {
      buffer.resize(count);
      const zip_int64_t got = zip_fread(file.get(), buffer.data(), count);
      if (got < 0) Fail("its member ", member, " is damaged: ", zip_file_strerror(file.get()));
      return std::string_view(buffer.data(), got);
    };
    auto result = read(next, size);
    while (!next(1 << 16).empty()) continue;  // The checksum is compared at the end.
    return result;
  }

  Tensor Array(const std::string& name) const {
    return WithMember(
        name, [&](const NextBytes& next, Index size) { return ReadNpyStream(next, size, input_); });
  }

  std::vector<Index> Indices(const std::string& name) const { return ToIndices(Array(name)); }

  // The three letters that name SciPy's layout, stored as bytes or as UTF-32.
  std::string SparseLayout() const {
    return WithMember("format", [](const NextBytes& next, Index) {
      std::string text(next(1024));
      std::erase(text, '\0');
      return text.substr(text.rfind('\n') + 1);
    });
  }

 private:
  const Input& input_;
  std::unique_ptr<zip_t, decltype(&zip_discard)> zip_{nullptr, zip_discard};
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
  if (names.empty()) Fail("it is a zip archive with no .npy arrays. Save a workbook as CSV");
  const auto has = [&](const char* name) { return std::count(names.begin(), names.end(), name); };
  if (input.variable.empty() && has("format") && has("shape") && has("data")) {
    return ReadSparse(archive, input);
  }
  return archive.Array(input.ChooseVariable(names));
}

}  // namespace pursuit::formats
