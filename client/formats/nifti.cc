// NIfTI-1 and NIfTI-2 in a single file. Their library reads and makes the headers. Axes are i, j, k
// and so on, as in NiBabel.

#include <nifti2_io.h>
#include <zlib.h>

#include <cstring>
#include <memory>

#include "client/formats/binary.h"
#include "client/formats/file.h"

namespace pursuit::formats {
namespace {

using namespace std::string_view_literals;
using Image = std::unique_ptr<nifti_image, decltype(&nifti_image_free)>;

constexpr Index kMostAxes = 7;
// Between a header and its data: they say that it has no extensions.
constexpr std::string_view kNoExtensions = "\0\0\0\0"sv;

struct Type {
  int code;
  NumberType part;
  bool is_complex = false;
};

constexpr Type kTypes[] = {
    {DT_UINT8, {'u', 1}},
    {DT_UINT16, {'u', 2}},
    {DT_UINT32, {'u', 4}},
    {DT_UINT64, {'u', 8}},
    {DT_INT8, {'i', 1}},
    {DT_INT16, {'i', 2}},
    {DT_INT32, {'i', 4}},
    {DT_INT64, {'i', 8}},
    {DT_FLOAT32, {'f', 4}},
    {DT_FLOAT64, {'f', 8}},
    {DT_COMPLEX64, {'f', 4}, true},
    {DT_COMPLEX128, {'f', 8}, true},
};

// 1, 2, or 0 for any other file.
int VersionOf(std::string_view bytes) {
  if (bytes.size() >= sizeof(nifti_1_header) && bytes.substr(344, 4) == "n+1\0"sv) return 1;
  return bytes.size() >= sizeof(nifti_2_header) && bytes.substr(4, 4) == "n+2\0"sv ? 2 : 0;
}

bool IsSwapped(std::string_view bytes) {
  const Index size = Unsigned32(bytes, 0, false);
  return size != sizeof(nifti_1_header) && size != sizeof(nifti_2_header);
}

// The library prints its complaints about a header, and trusts its sides, so they are checked here.
template <class Header>
Header CheckedHeader(std::string_view bytes) {
  Header header;
  bytes.copy(reinterpret_cast<char*>(&header), sizeof header);
  if (IsSwapped(bytes)) swap_nifti_header(&header, VersionOf(bytes));
  if (header.sizeof_hdr != sizeof header || header.dim[0] < 1 || header.dim[0] > kMostAxes ||
      !(header.vox_offset >= 0 && static_cast<double>(header.vox_offset) < 0x1p50)) {
    Fail("its NIfTI header is damaged");
  }
  double entries = 1;
  for (int axis = 1; axis <= header.dim[0]; ++axis) {
    entries *= static_cast<double>(header.dim[axis]);
    if (!(entries >= 1 && entries < 0x1p50))
      Fail("its axis ", axis, " has length ", header.dim[axis]);
  }
  if (std::ranges::count(kTypes, header.datatype, &Type::code) == 0) {
    Fail("its NIfTI data type is ", header.datatype,
         ", but only real and complex numbers are read");
  }
  return header;
}

Image ParseHeader(std::string_view bytes) {
  Image image(VersionOf(bytes) == 1
                  ? nifti_convert_n1hdr2nim(CheckedHeader<nifti_1_header>(bytes), nullptr)
                  : nifti_convert_n2hdr2nim(CheckedHeader<nifti_2_header>(bytes), nullptr),
              nifti_image_free);
  if (!image) Fail("its NIfTI header is damaged");
  return image;
}

// The standard puts the data no earlier than after the header and kNoExtensions. The library takes
// an offset of 0 for the header's end, and cuts a large one to 32 bits.
template <class Header>
Index StartOfData(std::string_view bytes) {
  return std::max<Index>(static_cast<Index>(CheckedHeader<Header>(bytes).vox_offset),
                         sizeof(Header) + kNoExtensions.size());
}

// Without the sides of 1 at the end.
Shape ShapeOf(const nifti_image& image) {
  Shape shape(image.dim + 1, image.dim + 1 + image.dim[0]);
  while (shape.size() > 1 && shape.back() == 1) shape.pop_back();
  return shape;
}

Shape SpaceOf(Shape shape) {
  shape.resize(3, 1);
  return shape;
}

void CopyGeometry(const nifti_image& from, nifti_image& to) {
  for (const auto member :
       {&nifti_image::dx, &nifti_image::dy, &nifti_image::dz, &nifti_image::dt,
        &nifti_image::toffset, &nifti_image::qfac, &nifti_image::quatern_b, &nifti_image::quatern_c,
        &nifti_image::quatern_d, &nifti_image::qoffset_x, &nifti_image::qoffset_y,
        &nifti_image::qoffset_z}) {
    to.*member = from.*member;
  }
  for (const auto member : {&nifti_image::qform_code, &nifti_image::sform_code,
                            &nifti_image::xyz_units, &nifti_image::time_units}) {
    to.*member = from.*member;
  }
  to.sto_xyz = from.sto_xyz;
}

template <class Header>
std::string HeaderBytes(nifti_image& image, int (*convert)(const nifti_image*, Header*)) {
  Header header;
  image.iname_offset = sizeof header + kNoExtensions.size();
  if (convert(&image, &header) != 0) Fail("its NIfTI header could not be made");
  return Join(std::string_view(reinterpret_cast<const char*>(&header), sizeof header),
              kNoExtensions);
}

std::string MakeHeader(const Output& output, const TensorView& tensor) {
  if (std::ssize(tensor.shape) > kMostAxes) Fail("NIfTI holds at most ", kMostAxes, " axes");
  Shape dims = tensor.shape;
  dims.insert(dims.begin(), std::ssize(dims));
  dims.resize(1 + kMostAxes, 1);
  const Image image(
      nifti_make_new_nim(dims.data(), tensor.is_complex ? DT_COMPLEX128 : DT_FLOAT64, 0),
      nifti_image_free);
  if (!image) Fail("its NIfTI header could not be made");
  bool kept = false;
  for (const std::string& header : output.options.nifti_headers) {
    const Image source = ParseHeader(header);
    if (kept || SpaceOf(ShapeOf(*source)) != SpaceOf(tensor.shape)) continue;
    CopyGeometry(*source, *image);
    kept = true;
  }
  if (!kept && !output.options.nifti_headers.empty()) {
    output.Note("it has no geometry, since no NIfTI input has its first three sides");
  }
  if (std::ranges::max(tensor.shape) <= std::numeric_limits<short>::max()) {
    image->nifti_type = NIFTI_FTYPE_NIFTI1_1;
    return HeaderBytes(*image, nifti_convert_nim2n1hdr);
  }
  image->nifti_type = NIFTI_FTYPE_NIFTI2_1;
  std::string header = HeaderBytes(*image, nifti_convert_nim2n2hdr);
  // The library leaves out the signature's last four bytes.
  return header.replace(8, 4, "\r\n\x1a\n");
}

}  // namespace

bool LooksLikeNifti(std::string_view bytes) {
  if (VersionOf(bytes) == 0) return false;
  const Index size = Unsigned32(bytes, 0, IsSwapped(bytes));
  return size == sizeof(nifti_1_header) || size == sizeof(nifti_2_header);
}

Tensor ReadNifti(const Input& input) {
  const Image image = ParseHeader(input.bytes);
  Type type = *std::ranges::find(kTypes, image->datatype, &Type::code);
  type.part.big_endian = IsSwapped(input.bytes);
  Tensor tensor{.shape = ShapeOf(*image),
                .is_complex = type.is_complex,
                .nifti_header = std::string(input.bytes.substr(0, sizeof(nifti_2_header)))};
  const Index count = input.CountEntries(tensor.shape, tensor.is_complex) * tensor.width();
  const Index start = VersionOf(input.bytes) == 1 ? StartOfData<nifti_1_header>(input.bytes)
                                                  : StartOfData<nifti_2_header>(input.bytes);
  const Index end = start + count * type.part.bytes;
  if (end > std::ssize(input.bytes)) {
    Fail("an array of ", Describe(tensor.shape), " needs ", end, " bytes, but it has ",
         input.bytes.size());
  }
  tensor.values.resize(count);
  DecoderFor(type.part)(&input.bytes[start], count, tensor.values.data(), 1);
  // A slope of 0 means that there is no scaling.
  if (image->scl_slope != 0) {
    for (double& value : tensor.values) value = value * image->scl_slope + image->scl_inter;
    if (tensor.is_complex && image->scl_inter != 0) {
      input.Note("added scl_inter to the real and the imaginary parts, as the standard says. ",
                 "NiBabel adds it to the real part only");
    }
  }
  ToRowMajor(tensor);
  return tensor;
}

void WriteNifti(const Output& output, const TensorView& tensor) {
  const std::string header = MakeHeader(output, tensor);
  std::vector<int> reversed;
  for (int axis = static_cast<int>(tensor.shape.size()); axis-- > 0;) reversed.push_back(axis);
  const Tensor stored = Transposed(tensor, reversed);
  const std::string_view parts[] = {header, AsBytes(stored.values)};
  AtomicFile file(output.path);
  if (output.path.ends_with('z') || output.path.ends_with('Z')) {
    gzFile packed = gzopen(file.draft_path(), "wb1");
    bool written = packed != nullptr;
    for (const std::string_view part : parts)
      written = written && gzfwrite(part.data(), 1, part.size(), packed) == part.size();
    if (gzclose(packed) != Z_OK || !written) Fail("cannot write it: ", std::strerror(errno));
  } else {
    for (const std::string_view part : parts) file.Append(part);
  }
  file.Commit();
}

}  // namespace pursuit::formats
