// HDF5, which MATLAB's version 7.3 is too. matio misreads the 7.3 files that Python writes, and
// stops listing a file at the first variable that it does not know.

#include <hdf5.h>

#include <algorithm>

#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/sparse.h"

namespace pursuit::formats {
namespace {

void Check(bool good) {
  if (!good) Fail("the HDF5 data is damaged, cut short, or packed by an unknown filter");
}

// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(id) { Check(id >= 0); }
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }

  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

std::vector<std::string> NamesIn(hid_t group) {
  std::vector<std::string> names;
  const auto add = [](hid_t, const char* name, const H5L_info_t*, void* list) {
    // MATLAB keeps the contents of cells under #refs#.
    if (*name != '#') static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  Check(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, add, &names) >= 0);
  return names;
}

Index CountOf(hid_t attribute) {
  return H5Sget_simple_extent_npoints(*Handle(H5Aget_space(attribute)));
}

// Empty if it is not stated.
std::string MatlabClassOf(hid_t object) {
  if (H5Aexists(object, "MATLAB_class") <= 0) return "";
  const Handle attribute(H5Aopen(object, "MATLAB_class", H5P_DEFAULT)),
      type(H5Aget_type(*attribute));
  Check(H5Tget_class(*type) == H5T_STRING && CountOf(*attribute) == 1 && H5Tget_size(*type) < 256);
  char fixed[256] = {}, *allocated = nullptr;
  const bool variable = H5Tis_variable_str(*type) > 0;
  Check(H5Aread(*attribute, *type, variable ? static_cast<void*>(&allocated) : fixed) >= 0);
  std::string name = allocated != nullptr ? allocated : fixed;
  H5free_memory(allocated);
  return name;
}

// With `matlab`, the axes are stored in reverse.
Tensor ReadDataset(hid_t dataset, bool matlab, const Input& input) {
  const Handle type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
  hsize_t sides[H5S_MAX_RANK] = {1};
  const int rank = H5Sget_simple_extent_dims(*space, sides, nullptr);
  const H5T_class_t kind = H5Tget_class(*type);
  Tensor tensor{.shape = Shape(sides, sides + std::max(rank, 1)),
                .is_complex = kind == H5T_COMPOUND};
  if (H5Aexists(dataset, "MATLAB_empty") > 0) Fail("the array is empty");
  if (H5Sget_simple_extent_npoints(*space) == 0) return {.shape = {0}};

  const Handle wanted(tensor.is_complex ? H5Tcreate(H5T_COMPOUND, 16) : H5Tcopy(H5T_NATIVE_DOUBLE));
  const auto has = [&](const char* part) { return H5Tget_member_index(*type, part) >= 0; };
  if (tensor.is_complex && ((has("real") && has("imag")) || (has("r") && has("i")))) {
    H5Tinsert(*wanted, has("real") ? "real" : "r", 0, H5T_NATIVE_DOUBLE);
    H5Tinsert(*wanted, has("real") ? "imag" : "i", 8, H5T_NATIVE_DOUBLE);
  } else if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) {
    Fail("the variable is not a numeric array");
  }
  const Index count = input.CountEntries(tensor.shape, tensor.is_complex);
  input.CheckInflatesTo(count);
  tensor.values.resize(count * tensor.width());
  Check(H5Dread(dataset, *wanted, H5S_ALL, H5S_ALL, H5P_DEFAULT, tensor.values.data()) >= 0);
  if (!matlab) return tensor;
  std::reverse(tensor.shape.begin(), tensor.shape.end());
  ToRowMajor(tensor);
  return tensor;
}

Tensor ReadSparse(hid_t group, const Input& input) {
  const Handle attribute(H5Aopen(group, "MATLAB_sparse", H5P_DEFAULT));
  Index rows = 0;
  Check(CountOf(*attribute) == 1 && H5Aread(*attribute, H5T_NATIVE_INT64, &rows) >= 0);
  // A matrix of zeros has only its column starts.
  const auto part = [&](const char* name) {
    if (H5Lexists(group, name, H5P_DEFAULT) <= 0) return Tensor{.shape = {0}};
    return ReadDataset(*Handle(H5Dopen(group, name, H5P_DEFAULT)), /*matlab=*/false, input);
  };
  const std::vector<Index> starts = ToIndices(part("jc"));
  Tensor data = part("data");
  data.shape = {std::ssize(data.values) / data.width()};
  return FromCompressed(starts, ToIndices(part("ir")), data, /*by_columns=*/true)
      .Build(rows, std::ssize(starts) - 1, input);
}

}  // namespace

Tensor ReadHdf5(const Input& input) {
  const std::lock_guard lock(Hdf5Mutex());
  H5Eset_auto(H5E_DEFAULT, nullptr, nullptr);
  const InputPath path(input);
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  // A path such as "group/A" reaches into a group or a struct.
  const bool nested = input.variable.find('/') != std::string::npos &&
                      H5Oexists_by_name(*file, input.variable.c_str(), H5P_DEFAULT) > 0;
  const std::string name = nested ? input.variable : input.ChooseVariable(NamesIn(*file));
  const Handle object(H5Oopen(*file, name.c_str(), H5P_DEFAULT));
  if (H5Iget_type(*object) == H5I_GROUP) {
    if (H5Aexists(*object, "MATLAB_sparse") > 0) return ReadSparse(*object, input);
    const std::vector<std::string> members = NamesIn(*object);
    Fail(name, " is a struct or a group. Pick a member, as in ", input.name, ":", name, "/",
         members.empty() ? "NAME" : members[0]);
  }
  // Text and objects are stored as integers too.
  const std::string kind = MatlabClassOf(*object);
  if (!kind.empty() && kind != "double" && kind != "single" && kind != "logical" &&
      !kind.starts_with("int") && !kind.starts_with("uint")) {
    Fail("its variable ", name, " is not a numeric array");
  }
  return ReadDataset(*object, LooksLikeMat(input.bytes), input);
}

std::mutex& Hdf5Mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace pursuit::formats
