// What matio does for MATLAB's .mat: it reads version 4, and writes versions 5 and 7.3.

#include <matio.h>

#include <filesystem>
#include <memory>
#include <mutex>

#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/hdf5_lock.h"
#include "client/formats/sparse.h"

namespace pursuit::formats {
namespace {

using MatFile = std::unique_ptr<mat_t, decltype(&Mat_Close)>;
using Variable = std::unique_ptr<matvar_t, decltype(&Mat_VarFree)>;

constexpr size_t kHeaderBytes = 128;

// One use of matio, whose log is global.
class Session {
 public:
  Session() : lock_(Hdf5Mutex()) {
    error_.clear();
    Mat_LogInitFunc("pursuit", [](int level, char* message) {
      if (level <= MATIO_LOG_LEVEL_CRITICAL && error_.empty()) error_ = message;
    });
  }

  void Forget() const { error_.clear(); }

  // matio logs some faults and then goes on with whatever it has.
  void Check(bool good, const char* what) const {
    if (!good || !error_.empty()) Fail(what, error_.empty() ? "" : ": ", error_);
  }

 private:
  static inline std::string error_;
  std::lock_guard<std::mutex> lock_;
};

NumberType TypeOf(const matvar_t& variable) {
  const int bytes = static_cast<int>(Mat_SizeOf(variable.data_type));
  switch (variable.data_type) {
    case MAT_T_DOUBLE:
    case MAT_T_SINGLE:
      return {'f', bytes};
    case MAT_T_INT8:
    case MAT_T_INT16:
    case MAT_T_INT32:
    case MAT_T_INT64:
      return {'i', bytes};
    default:
      return {'u', bytes};
  }
}

// Decodes the `count` column-major entries at `data`, whose parts MATLAB keeps apart.
Tensor Decode(const matvar_t& variable, const void* data, const Shape& shape, Index count) {
  Tensor tensor{.shape = shape, .is_complex = variable.isComplex != 0};
  if (count == 0) return tensor;
  const NumberType type = TypeOf(variable);
  const Decoder decode = DecoderFor(type);
  const auto* split = static_cast<const mat_complex_split_t*>(data);
  const int width = tensor.width();
  tensor.values.resize(count * width);
  for (int part = 0; part < width; ++part) {
    const void* from = !tensor.is_complex ? data : part == 0 ? split->Re : split->Im;
    ForEachColumnMajorRun(shape, [&](Index first, Index offset, Index length, Index stride) {
      decode(static_cast<const char*>(from) + first * type.bytes, length,
             &tensor.values[offset * width + part], stride * width);
    });
  }
  return tensor;
}

Tensor DecodeSparse(const matvar_t& variable, const Shape& shape, const Input& input) {
  const auto& sparse = *static_cast<const mat_sparse_t*>(variable.data);
  const Index stored = sparse.data == nullptr ? 0 : std::min(sparse.ndata, sparse.nir);
  if (shape.size() != 2) Fail("the sparse matrix is damaged");
  return FromCompressed({sparse.jc, sparse.jc + sparse.njc}, {sparse.ir, sparse.ir + stored},
                        Decode(variable, sparse.data, {stored}, stored), /*by_columns=*/true)
      .Build(shape[0], shape[1], input);
}

}  // namespace

bool LooksLikeMat4(std::string_view bytes) {
  // Version 4 has no signature: it starts with a type, two sides, a flag and a name's length.
  if (bytes.size() < 22) return false;
  const bool big_endian = Unsigned32(bytes, 0, false) >= 1000;
  const Index type = Unsigned32(bytes, 0, big_endian) - (big_endian ? 1000 : 0);
  const Index name_length = Unsigned32(bytes, 16, big_endian);
  return type >= 0 && type <= 52 && Unsigned32(bytes, 12, big_endian) <= 1 && name_length >= 2 &&
         name_length <= 256;
}

Tensor ReadMat4(const Input& input) {
  constexpr const char* kDamaged = "the .mat file is damaged or cut short";
  const Session session;
  const InputPath path(input);
  const MatFile file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  session.Check(file != nullptr, kDamaged);

  std::vector<std::string> names;
  while (const Variable next{Mat_VarReadNextInfo(file.get()), Mat_VarFree}) {
    if (next->name != nullptr && *next->name != '\0') names.emplace_back(next->name);
  }
  // A listing that broke off cannot show that a variable is the only one.
  if (input.variable.empty() && names.size() == 1) session.Check(true, kDamaged);
  const std::string name = input.ChooseVariable(names);
  // A variable that is not wanted may be of a class that matio complains of.
  session.Forget();
  Variable variable(Mat_VarReadInfo(file.get(), name.c_str()), Mat_VarFree);
  session.Check(variable && variable->dims != nullptr && variable->rank > 0, kDamaged);
  const bool sparse = variable->class_type == MAT_C_SPARSE;
  if (!sparse && (variable->class_type < MAT_C_DOUBLE || variable->class_type > MAT_C_UINT64)) {
    Fail("its variable ", name, " is not a numeric array");
  }
  const Shape claimed(variable->dims, variable->dims + variable->rank);
  const Index count = sparse ? 0 : input.CountEntries(claimed, variable->isComplex != 0);
  input.CheckInflatesTo(count);

  variable.reset(Mat_VarRead(file.get(), name.c_str()));
  session.Check(variable && variable->data != nullptr, kDamaged);
  const Shape shape(variable->dims, variable->dims + variable->rank);
  if (sparse) return DecodeSparse(*variable, shape, input);
  session.Check(variable->nbytes >= count * Mat_SizeOf(variable->data_type), kDamaged);
  return Decode(*variable, variable->data, shape, count);
}

void WriteMat(const Output& output, const TensorView& tensor) {
  const int width = tensor.width();
  const Index count = std::ssize(tensor.values) / width;
  std::vector<double> parts(tensor.values.size());
  ForEachColumnMajorRun(tensor.shape, [&](Index first, Index offset, Index length, Index stride) {
    for (int part = 0; part < width; ++part) {
      for (Index i = 0; i < length; ++i) {
        parts[part * count + first + i] = tensor.values[(offset + i * stride) * width + part];
      }
    }
  });
  std::vector<size_t> sides(tensor.shape.begin(), tensor.shape.end());
  if (sides.size() == 1) sides.push_back(1);
  mat_complex_split_t split{parts.data(), parts.data() + count};

  const Session session;
  AtomicFile draft(output.path);
  // A variable of version 5 holds under 2 GiB.
  const bool large = AsBytes(parts).size() > 2'000'000'000;
  MatFile file(Mat_CreateVer(draft.draft_path(), nullptr, large ? MAT_FT_MAT73 : MAT_FT_MAT5),
               Mat_Close);
  const Variable variable(
      Mat_VarCreate(output.variable.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE,
                    static_cast<int>(sides.size()), sides.data(),
                    tensor.is_complex ? static_cast<void*>(&split) : parts.data(),
                    MAT_F_DONT_COPY_DATA | (tensor.is_complex ? MAT_F_COMPLEX : 0)),
      Mat_VarFree);
  session.Check(file && variable &&
                    Mat_VarWrite(file.get(), variable.get(), MAT_COMPRESSION_NONE) == 0 &&
                    Mat_Close(file.release()) == 0,
                "cannot write it");
  // matio does not notice a full disk.
  if (std::filesystem::file_size(draft.draft_path()) < kHeaderBytes + AsBytes(parts).size()) {
    Fail("cannot write it: the disk is full");
  }
  draft.Commit();
}

}  // namespace pursuit::formats
