#include "client/formats/hdf5_file.h"

#include <algorithm>
#include <climits>
#include <cstdlib>
#include <filesystem>
#include <functional>
#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace pursuit::formats::hdf5 {
namespace {

namespace fs = std::filesystem;

// The innermost reason for which the library's last call failed, or nothing.
std::string LastError() {
  std::string reason;
  const auto keep = [](unsigned depth, const H5E_error2_t* error, void* text) {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(text) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep, &reason);
  return reason;
}

// Calls a function of the library that copies a name, as snprintf would.
template <class Getter>
std::string NameFrom(Getter get) {
  const ssize_t length = get(nullptr, 0);
  Check(length >= 0);
  std::string name(length, '\0');
  get(name.data(), name.size() + 1);
  return name;
}

// Where the library looks for a source of a virtual dataset, in its order.
fs::path FindSource(const fs::path& source, const fs::path& owner) {
  if (source == ".") return owner;
  std::error_code ignored;
  if (source.is_absolute() && fs::exists(source, ignored)) return source;
  const char* prefixes = std::getenv("HDF5_VDS_PREFIX");
  std::vector<std::string> folders =
      absl::StrSplit(prefixes == nullptr ? "" : prefixes, ':', absl::SkipEmpty());
  folders.insert(folders.end(),
                 {owner.parent_path(), ".", fs::weakly_canonical(owner, ignored).parent_path()});
  for (const std::string& folder : folders) {
    fs::path path = folder / (source.is_absolute() ? source.filename() : source);
    if (fs::exists(path, ignored)) return path;
  }
  Fail("the dataset is virtual, and its source ", source.string(), " is missing");
}

// Whether the source has the `count` entries that `wanted` selects. Past its end, the library reads
// whatever follows in the file.
bool Covers(hid_t source, hid_t wanted, Index count) {
  const Handle space(H5Dget_space(source));
  if (H5Sget_select_type(wanted) == H5S_SEL_ALL) {
    return H5Sget_simple_extent_npoints(*space) == count;
  }
  hsize_t sides[H5S_MAX_RANK], first[H5S_MAX_RANK], last[H5S_MAX_RANK];
  const int rank = H5Sget_simple_extent_dims(*space, sides, nullptr);
  Check(rank >= 0 && H5Sget_select_bounds(wanted, first, last) >= 0);
  return rank == H5Sget_simple_extent_ndims(wanted) &&
         std::equal(last, last + rank, sides, std::less());
}

// The library reads the fill value, and reports no error, where a source cannot be opened.
// `open` holds the datasets that lead here.
void CheckSources(hid_t dataset, std::set<std::string>& open, const Input& input) {
  const Handle layout(H5Dget_create_plist(dataset));
  if (H5Pget_layout(*layout) != H5D_VIRTUAL) return;
  const std::string owner =
      NameFrom([&](char* to, size_t size) { return H5Fget_name(dataset, to, size); });
  size_t sources = 0;
  Check(H5Pget_virtual_count(*layout, &sources) >= 0);
  const Index entries = H5Sget_simple_extent_npoints(*Handle(H5Dget_space(dataset)));
  Index unmapped = entries;
  for (size_t i = 0; i < sources; ++i) {
    std::string file = NameFrom(
        [&](char* to, size_t size) { return H5Pget_virtual_filename(*layout, i, to, size); });
    std::string name = NameFrom(
        [&](char* to, size_t size) { return H5Pget_virtual_dsetname(*layout, i, to, size); });
    const Index mapped = H5Sget_select_npoints(*Handle(H5Pget_virtual_vspace(*layout, i)));
    // A mapping with no end reaches as far as its sources do.
    unmapped = mapped < 0 ? 0 : unmapped - std::min(mapped, unmapped);
    for (std::string* text : {&file, &name}) absl::StrReplaceAll({{"%%", "%"}, {"%b", "0"}}, text);
    const std::string path = FindSource(file, owner);
    const hid_t source_file = H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT);
    if (source_file < 0 && file != ".") {
      Fail("the dataset is virtual, and its source ", path, " cannot be opened: ", LastError());
    }
    const Handle holder(source_file < 0 ? H5Iget_file_id(dataset) : source_file);
    const hid_t source = H5Dopen(*holder, name.c_str(), H5P_DEFAULT);
    if (source < 0) Fail("the dataset is virtual, and its source ", path, " has no dataset ", name);
    const Handle checked(source);
    if (mapped > 0 && !Covers(source, *Handle(H5Pget_virtual_srcspace(*layout, i)), mapped)) {
      Fail("the dataset is virtual, and its source ", path, ":", name,
           " is cut short, or has another shape than was mapped");
    }
    const auto [place, is_new] = open.insert(Join(fs::canonical(path).string(), ":", name));
    if (!is_new) Fail("the dataset is virtual, and is its own source");
    CheckSources(*checked, open, input);
    open.erase(place);
  }
  if (unmapped > 0) {
    input.Note(unmapped, " of the virtual dataset's ", entries,
               " entries have no source, and were read as its fill value");
  }
}

// The library reads zeros, and reports no error, past the end of a raw file that holds the data.
void CheckExternalFiles(hid_t dataset, hid_t layout, Index count) {
  std::uintmax_t left = count * H5Tget_size(*Handle(H5Dget_type(dataset)));
  for (int i = 0; i < H5Pget_external_count(layout) && left > 0; ++i) {
    char name[PATH_MAX] = {};
    off_t offset = 0;
    hsize_t bytes = 0;
    Check(H5Pget_external(layout, i, sizeof name - 1, name, &offset, &bytes) >= 0);
    bytes = std::min<std::uintmax_t>(bytes, left);
    left -= bytes;
    // A file that is not here is the library's to find, or to refuse.
    std::error_code missing;
    const std::uintmax_t size = fs::file_size(name, missing);
    if (!missing && size < offset + bytes) {
      Fail("the dataset's numbers are in ", name, ", which is cut short: it has ", size,
           " bytes of ", offset + bytes);
    }
  }
}

// The library reads the fill value for the chunks that a writer did not reach.
void NoteMissingChunks(hid_t dataset, hid_t layout, const Input& input) {
  const Handle space(H5Dget_space(dataset));
  hsize_t sides[H5S_MAX_RANK], chunk[H5S_MAX_RANK], all = 1, written = 0;
  const int rank = H5Sget_simple_extent_dims(*space, sides, nullptr);
  Check(H5Pget_chunk(layout, H5S_MAX_RANK, chunk) == rank &&
        H5Dget_num_chunks(dataset, *space, &written) >= 0);
  for (int axis = 0; axis < rank; ++axis) {
    all *= (sides[axis] - 1) / std::max<hsize_t>(chunk[axis], 1) + 1;
  }
  if (written >= all) return;
  input.Note(all - written, " of the dataset's ", all,
             " chunks were never written, and were read as its fill value");
}

void CheckStorage(hid_t dataset, Index count, const Input& input) {
  const Handle layout(H5Dget_create_plist(dataset));
  if (H5Pget_layout(*layout) == H5D_VIRTUAL) {
    std::set<std::string> open;
    return CheckSources(dataset, open, input);
  }
  if (H5Pget_external_count(*layout) > 0) return CheckExternalFiles(dataset, *layout, count);
  input.CheckInflatesTo(count);
  if (H5Dget_storage_size(dataset) == 0) {
    input.Note("nothing was written to the dataset, so it was read as its fill value");
  } else if (H5Pget_layout(*layout) == H5D_CHUNKED) {
    NoteMissingChunks(dataset, *layout, input);
  }
}

// For a dataset that could not be read. The library blames its search for a plug-in.
void RefuseUnknownFilters(hid_t dataset) {
  const Handle layout(H5Dget_create_plist(dataset));
  for (int i = 0; i < H5Pget_nfilters(*layout); ++i) {
    char name[64] = {};
    const H5Z_filter_t filter =
        H5Pget_filter2(*layout, i, nullptr, nullptr, nullptr, sizeof name - 1, name, nullptr);
    if (H5Zfilter_avail(filter) > 0) continue;
    Fail("the dataset is packed by filter ", filter, ", ", Quote(name), ", which HDF5 lacks here. ",
         "Save it with gzip, or set HDF5_PLUGIN_PATH to the folder of that filter's plug-in");
  }
}

// The type that reads a compound of a real and an imaginary part as a pair of doubles.
Handle ComplexTypeFor(hid_t stored) {
  constexpr std::pair<const char*, const char*> kParts[] = {
      {"real", "imag"}, {"r", "i"}, {"re", "im"}, {"Re", "Im"}};
  for (const auto& [real, imaginary] : kParts) {
    if (H5Tget_nmembers(stored) != 2 || H5Tget_member_index(stored, real) < 0 ||
        H5Tget_member_index(stored, imaginary) < 0) {
      continue;
    }
    Handle pair(H5Tcreate(H5T_COMPOUND, 16));
    H5Tinsert(*pair, real, 0, H5T_NATIVE_DOUBLE);
    H5Tinsert(*pair, imaginary, 8, H5T_NATIVE_DOUBLE);
    return pair;
  }
  Fail("the variable is not a numeric array, but has records. Save one field on its own");
}

}  // namespace

void Check(bool good) {
  if (good) return;
  const std::string reason = LastError();
  Fail("the HDF5 data is damaged, cut short, or packed by an unknown filter",
       reason.empty() ? "" : ": ", reason);
}

Handle OpenFile(const char* path, const Input& input) {
  H5Eset_auto(H5E_DEFAULT, nullptr, nullptr);
  const Handle unlocked(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_file_locking(*unlocked, /*use_file_locking=*/false, /*ignore_when_disabled=*/true);
  hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
  if (file >= 0) return Handle(file);
  const std::string reason = LastError();
  // A writer holds a lock. In the newer layouts it also sets a flag in the file.
  if (!absl::StrContains(reason, "lock file") && !absl::StrContains(reason, "open for write")) {
    Check(false);
  }
  for (const unsigned mode : {H5F_ACC_RDONLY, H5F_ACC_SWMR_READ}) {
    file = H5Fopen(path, mode, *unlocked);
    if (file < 0) continue;
    input.Note("another program has it open for writing, so it was read as last flushed");
    return Handle(file);
  }
  Fail("another program has it open for writing: close it there. If that program has ended, ",
       "run h5clear -s on the file");
}

Tensor ReadDataset(hid_t dataset, const Input& input) {
  const Handle type(H5Dget_type(dataset)), space(H5Dget_space(dataset));
  hsize_t sides[H5S_MAX_RANK] = {1};
  const int rank = H5Sget_simple_extent_dims(*space, sides, nullptr);
  const H5T_class_t kind = H5Tget_class(*type);
  Tensor tensor{.shape = Shape(sides, sides + std::max(rank, 1)),
                .is_complex = kind == H5T_COMPOUND};
  if (H5Sget_simple_extent_npoints(*space) == 0) return {.shape = {0}};

  const Handle wanted =
      tensor.is_complex ? ComplexTypeFor(*type) : Handle(H5Tcopy(H5T_NATIVE_DOUBLE));
  if (!tensor.is_complex && kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) {
    Fail("the variable is not a numeric array");
  }
  const Index count = input.CountEntries(tensor.shape, tensor.is_complex);
  CheckStorage(dataset, count, input);
  tensor.values.resize(count * tensor.width());
  try {
    Check(H5Dread(dataset, *wanted, H5S_ALL, H5S_ALL, H5P_DEFAULT, tensor.values.data()) >= 0);
  } catch (const FormatError&) {
    RefuseUnknownFilters(dataset);
    throw;
  }
  return tensor;
}

}  // namespace pursuit::formats::hdf5
