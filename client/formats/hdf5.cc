// The variables of an HDF5 file: plain datasets, and those of MATLAB's version 7.3 and of Octave,
// which both store their axes in reverse. matio misreads the 7.3 files that Python writes, and
// stops listing a file at the first variable that it does not know.

#include <algorithm>

#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/formats/binary.h"
#include "client/formats/file.h"
#include "client/formats/hdf5_file.h"
#include "client/formats/hdf5_lock.h"
#include "client/formats/sparse.h"

namespace pursuit::formats {
namespace {

using hdf5::Check;
using hdf5::Handle;
using hdf5::ReadDataset;

bool IsGroup(hid_t object) { return H5Iget_type(object) == H5I_GROUP; }
bool HasAttribute(hid_t object, const char* name) { return H5Aexists(object, name) > 0; }
bool HasMember(hid_t object, const char* name) {
  return IsGroup(object) && H5Lexists(object, name, H5P_DEFAULT) > 0;
}

Handle Open(hid_t group, const char* name) {
  H5L_info_t link{};
  const bool points =
      H5Lget_info(group, name, &link, H5P_DEFAULT) >= 0 && link.type != H5L_TYPE_HARD;
  const hid_t object = H5Oopen(group, name, H5P_DEFAULT);
  if (object < 0 && points) {
    Fail(name, " is a link to ", link.type == H5L_TYPE_SOFT ? "an object" : "another file",
         ", and its target is missing or cannot be opened");
  }
  return Handle(object);
}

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

// Reads an attribute or a dataset that holds a single value.
void ReadSingle(hid_t holder, hid_t type, void* value) {
  const bool attribute = H5Iget_type(holder) == H5I_ATTR;
  const Handle space(attribute ? H5Aget_space(holder) : H5Dget_space(holder));
  Check(H5Sget_simple_extent_npoints(*space) == 1);
  Check((attribute ? H5Aread(holder, type, value)
                   : H5Dread(holder, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, value)) >= 0);
}

Index IntegerIn(const Handle& holder) {
  Index value = 0;
  ReadSingle(*holder, H5T_NATIVE_INT64, &value);
  return value;
}

std::string WordIn(const Handle& holder) {
  const Handle type(H5Iget_type(*holder) == H5I_ATTR ? H5Aget_type(*holder) : H5Dget_type(*holder));
  Check(H5Tget_class(*type) == H5T_STRING && H5Tget_size(*type) < 256);
  char fixed[256] = {}, *allocated = nullptr;
  const bool variable = H5Tis_variable_str(*type) > 0;
  ReadSingle(*holder, *type, variable ? static_cast<void*>(&allocated) : fixed);
  std::string word = allocated != nullptr ? allocated : fixed;
  H5free_memory(allocated);
  return word;
}

Handle Attribute(hid_t object, const char* name) {
  return Handle(H5Aopen(object, name, H5P_DEFAULT));
}

struct Variable {
  Handle object;
  std::string path;
  // What Octave calls its type, or empty if Octave did not write it.
  std::string octave_type;
};

// Octave wraps each variable in a group, with the members "type" and "value".
Variable Enter(const Variable& group, const std::string& name) {
  Variable member{Open(*group.object, name.c_str()),
                  group.path.empty() ? name : Join(group.path, "/", name)};
  const hid_t wrapper = *member.object;
  if (!HasAttribute(wrapper, "OCTAVE_NEW_FORMAT")) return member;
  member.octave_type = WordIn(Open(wrapper, "type"));
  if (HasAttribute(wrapper, "OCTAVE_EMPTY_MATRIX")) Fail("the array is empty");
  member.object = Open(wrapper, "value");
  return member;
}

// Fails for a group, and lists its members. `wanted` is the one that it lacks, if any.
[[noreturn]] void FailInGroup(const Variable& group, const std::string& wanted,
                              const Input& input) {
  const std::vector<std::string> members = NamesIn(*group.object);
  if (members.empty()) Fail(group.path, " is a struct or a group with no members");
  Fail(group.path, wanted.empty() ? " is a struct or a group" : " has no member " + Quote(wanted),
       ". Pick one of ", absl::StrJoin(members, ", "), ", as in ", input.name, ":", group.path, "/",
       members[0]);
}

// A path such as "group/A" reaches into a group or a struct.
Variable Find(hid_t file, const Input& input) {
  const std::vector<std::string> path = absl::StrSplit(input.variable, '/', absl::SkipEmpty());
  Variable found{Open(file, "/")};
  const bool named = !path.empty() && HasMember(*found.object, path[0].c_str());
  found = Enter(found, named ? path[0] : input.ChooseVariable(NamesIn(file), path));
  for (size_t depth = 1; depth < path.size(); ++depth) {
    const std::string& name = path[depth];
    if (HasMember(*found.object, name.c_str())) {
      found = Enter(found, name);
    } else if (name != "value" || found.octave_type.empty()) {
      if (IsGroup(*found.object)) FailInGroup(found, name, input);
      Fail(found.path, " is not a group, so leave out /", name);
    }
  }
  return found;
}

// Compressed columns, in the members of `group` that are named, and in "data".
Tensor ReadSparse(hid_t group, Index rows, const char* starts_name, const char* rows_name,
                  const Input& input) {
  // A matrix of zeros has only its column starts.
  const auto part = [&](const char* name) {
    return HasMember(group, name) ? ReadDataset(*Open(group, name), input) : Tensor{.shape = {0}};
  };
  const std::vector<Index> starts = ToIndices(part(starts_name));
  Tensor data = part("data");
  data.shape = {std::ssize(data.values) / data.width()};
  return FromCompressed(starts, ToIndices(part(rows_name)), data, /*by_columns=*/true)
      .Build(rows, std::ssize(starts) - 1, input);
}

// Octave stores 1:n as its ends and its step.
Tensor ReadRange(hid_t dataset, const Input& input) {
  double range[3] = {};
  const Handle type(H5Tcreate(H5T_COMPOUND, sizeof range));
  size_t offset = 0;
  for (const char* part : {"base", "increment", "limit"}) {
    H5Tinsert(*type, part, sizeof(double) * offset++, H5T_NATIVE_DOUBLE);
  }
  ReadSingle(dataset, *type, range);
  const auto [base, step, limit] = range;
  Tensor row{.shape = {1, IntegerIn(Attribute(dataset, "OCTAVE_RANGE_NELEM"))}};
  row.values.resize(input.CountEntries(row.shape, /*is_complex=*/false));
  for (Index i = 0; i < row.shape[1]; ++i) {
    const double value = base + static_cast<double>(i) * step;
    row.values[i] = step > 0 ? std::min(value, limit) : std::max(value, limit);
  }
  return row;
}

// Text and objects are stored as integers too.
bool IsNumeric(const Variable& variable) {
  if (const std::string& type = variable.octave_type; !type.empty()) {
    return type == "bool" || type.ends_with("matrix") || type.ends_with("scalar");
  }
  if (!HasAttribute(*variable.object, "MATLAB_class")) return true;
  const std::string kind = WordIn(Attribute(*variable.object, "MATLAB_class"));
  return kind == "double" || kind == "single" || kind == "logical" || kind.starts_with("int") ||
         kind.starts_with("uint");
}

Tensor ReadVariable(const Input& input, bool matlab) {
  const std::lock_guard lock(Hdf5Mutex());
  const InputPath path(input);
  const Handle file = hdf5::OpenFile(path.c_str(), input);
  const Variable variable = Find(*file, input);
  const hid_t object = *variable.object;
  const std::string& octave_type = variable.octave_type;
  if (HasAttribute(object, "MATLAB_sparse")) {
    return ReadSparse(object, IntegerIn(Attribute(object, "MATLAB_sparse")), "jc", "ir", input);
  }
  if (octave_type.starts_with("sparse")) {
    return ReadSparse(object, IntegerIn(Open(object, "nr")), "cidx", "ridx", input);
  }
  if (octave_type.ends_with("range")) return ReadRange(object, input);
  if (IsGroup(object)) FailInGroup(variable, "", input);
  if (!IsNumeric(variable)) Fail("its variable ", variable.path, " is not a numeric array");
  if (HasAttribute(object, "MATLAB_empty")) Fail("the array is empty");
  // NetCDF's conventions, by which the stored numbers are not the values.
  for (const char* name : {"scale_factor", "add_offset", "missing_value", "_FillValue"}) {
    if (HasAttribute(object, name)) input.Note("read the numbers as stored, and ignored ", name);
  }
  Tensor tensor = ReadDataset(object, input);
  if (matlab || !octave_type.empty()) {
    std::ranges::reverse(tensor.shape);
    ToRowMajor(tensor);
  }
  return tensor;
}

}  // namespace

bool LooksLikeHdf5(std::string_view bytes) {
  // A block for the user's own header may come first, of 512 bytes times a power of two.
  for (size_t offset = 0; offset < bytes.size(); offset = std::max<size_t>(512, 2 * offset)) {
    if (bytes.substr(offset).starts_with("\x89HDF\r\n\x1a\n")) return true;
  }
  return bytes.starts_with("\x89HDF");
}

Tensor ReadHdf5(const Input& input) { return ReadVariable(input, /*matlab=*/false); }
Tensor ReadMat73(const Input& input) { return ReadVariable(input, /*matlab=*/true); }

}  // namespace pursuit::formats
