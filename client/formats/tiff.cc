// TIFF: which directories hold the picture or the stack, and how many pages each has.

#include <algorithm>
#include <set>

#include "client/formats/file.h"
#include "client/formats/picture.h"
#include "client/formats/text.h"
#include "client/formats/tiff_file.h"

namespace pursuit::formats {
namespace {

// MetaMorph's tag, which has an entry for each page of its stack.
constexpr ttag_t kMetaMorphPlanes = 33629;

// Whether the current directory is a thumbnail, a level of a pyramid or a transparency mask.
bool IsAuxiliary(const Tiff& tiff) {
  const auto kind = tiff.Field<std::uint32_t>(TIFFTAG_SUBFILETYPE);
  return (kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) != 0;
}

struct Directory {
  toff_t offset;
  Shape size;
  Index pages;
};

Directory CurrentDirectory(const Tiff& tiff) {
  return {TIFFCurrentDirOffset(tiff.get()), PageSize(tiff),
          tiff.Field<std::uint32_t>(TIFFTAG_IMAGEDEPTH, 1)};
}

void MoveTo(const Tiff& tiff, toff_t offset) {
  if (TIFFCurrentDirOffset(tiff.get()) == offset) return;
  tiff.Check(TIFFSetSubDirectory(tiff.get(), offset) == 1);
}

// The directories of the full-size pictures. One may hang below its thumbnail, as a SubIFD.
std::vector<Directory> ListDirectories(const Tiff& tiff, const Input& input) {
  const Directory first = CurrentDirectory(tiff);
  // For each directory of the main chain, itself or else its children.
  std::vector<toff_t> candidates;
  for (bool more = true; more;) {
    std::uint16_t count = 0;
    const toff_t* children = nullptr;
    if (!IsAuxiliary(tiff)) {
      candidates.push_back(TIFFCurrentDirOffset(tiff.get()));
    } else if (TIFFGetField(tiff.get(), TIFFTAG_SUBIFD, &count, &children) == 1) {
      candidates.insert(candidates.end(), children, children + count);
    }
    more = TIFFLastDirectory(tiff.get()) == 0;
    if (more) tiff.Check(TIFFReadDirectory(tiff.get()) == 1);
  }
  std::vector<Directory> found;
  std::set<toff_t> seen;
  for (const toff_t offset : candidates) {
    if (!seen.insert(offset).second) continue;
    MoveTo(tiff, offset);
    if (!IsAuxiliary(tiff)) found.push_back(CurrentDirectory(tiff));
  }
  if (!found.empty()) return found;
  input.Note("read its first picture, though the file marks all of them as reduced copies");
  return {first};
}

// The number on ImageJ's line `key`=N, or 1.
Index ImageJCount(std::string_view description, std::string_view key) {
  for (Lines lines(description); description.starts_with("ImageJ=") && lines.Next();) {
    std::string_view rest = lines.text();
    if (TakeWord(rest, "=") == key) return ParseInteger(TakeWord(rest, "= ")).value_or(1);
  }
  return 1;
}

// The sides in the notes that tifffile writes, or none.
Shape StatedShape(std::string_view description) {
  constexpr std::string_view kShape = "\"shape\": [";
  const size_t at = description.find(kShape);
  std::string_view sides = at == description.npos ? "" : description.substr(at + kShape.size());
  sides = sides.substr(0, sides.find(']'));
  Shape shape;
  while (const auto side = ParseInteger(TakeWord(sides, ", "))) shape.push_back(*side);
  return shape;
}

// The first value of an attribute in OME's XML, or nothing.
std::string_view OmeAttribute(std::string_view description, std::string_view name) {
  const size_t at = description.find(Join(" ", name, "="));
  if (at == description.npos || description.find("<OME") == description.npos) return "";
  description.remove_prefix(at + name.size() + 2);
  return TakeWord(description, "\"'");
}

// Pages that run over two axes, such as slices and channels, are no volume.
void NoteAxesOfPages(const Tiff& tiff, const Input& input) {
  const std::string_view description = tiff.Field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  const Index samples = tiff.Field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
  const auto count = [&](std::string_view key) { return ImageJCount(description, key); };
  const auto size = [&](std::string_view axis) {
    return ParseInteger(OmeAttribute(description, axis)).value_or(1);
  };
  const auto long_sides = [](const Shape& shape) {
    return std::ranges::count_if(shape, [](Index side) { return side > 1; });
  };
  if (long_sides({count("channels"), count("slices"), count("frames")}) > 1) {
    input.Note("read ImageJ's ", count("frames"), " frames of ", count("slices"), " slices of ",
               count("channels"), " channels as one run of pages, in that order");
  } else if (long_sides({size("SizeT"), size("SizeZ")}) + (size("SizeC") > samples) > 1) {
    input.Note("read OME's ", size("SizeT"), " times, ", size("SizeZ"), " slices and ",
               size("SizeC"), " channels as one run of pages, in the order ",
               Quote(OmeAttribute(description, "DimensionOrder")), ", the fastest first");
  } else if (const Shape shape = StatedShape(description);
             long_sides(shape) > long_sides(PageSize(tiff)) + (samples > 1) + 1) {
    input.Note("read the first axes of its array of ", Describe(shape), " as one run of pages");
  }
}

// The pages that the current directory's notes claim for the whole file, or 1. ImageJ, tifffile
// and MetaMorph may all write a stack with a single directory.
Index ClaimedPages(const Tiff& tiff, const Input& input) {
  if (const TIFFField* field = TIFFFindField(tiff.get(), kMetaMorphPlanes, TIFF_ANY)) {
    std::uint32_t count = 0;
    const void* entries = nullptr;
    if (TIFFFieldReadCount(field) == TIFF_VARIABLE2 &&
        TIFFGetField(tiff.get(), kMetaMorphPlanes, &count, &entries) == 1) {
      return count;
    }
  }
  const std::string_view description = tiff.Field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  if (const Shape shape = StatedShape(description);
      !shape.empty() && description.find("\"truncated\": true") != description.npos) {
    Shape page = PageSize(tiff);
    page.push_back(tiff.Field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL));
    return input.CountEntries(shape, /*is_complex=*/false) /
           input.CountEntries(page, /*is_complex=*/false);
  }
  return ImageJCount(description, "images");
}

// Whether more pages could follow the current directory's. A program that saves one page of a
// stack may keep the notes that claim the others.
bool HasRoomForMore(const Tiff& tiff, const Input& input) {
  const size_t start = std::min<size_t>(TIFFGetStrileOffset(tiff.get(), 0), input.bytes.size());
  const size_t row_bytes = std::max<size_t>(TIFFScanlineSize64(tiff.get()), 1);
  return tiff.Field<std::uint16_t>(TIFFTAG_COMPRESSION) == COMPRESSION_NONE &&
         static_cast<Index>((input.bytes.size() - start) / row_bytes) >= 2 * PageSize(tiff)[0];
}

// A palette whose colours are all grey makes a grey page, but the next may be coloured.
void MakeColour(Tensor& stack) {
  if (stack.colour) return;
  std::vector<double>& values = stack.values;
  values.resize(3 * values.size());
  for (size_t i = values.size(); i-- > 0;) values[i] = values[i / 3];
  stack.shape.push_back(3);
  stack.colour = true;
}

// Fails unless all have one size.
Index CountPages(const std::vector<Directory>& directories) {
  const Shape& size = directories[0].size;
  Index pages = 0;
  for (const Directory& directory : directories) {
    if (directory.size != size) {
      Fail("page ", pages + 1, " is ", Describe(directory.size), ", but page 1 is ",
           Describe(size));
    }
    pages += directory.pages;
  }
  return pages;
}

// The `pages` pages of all the directories, along the first axis.
Tensor ReadStack(const Tiff& tiff, const std::vector<Directory>& directories, Index pages,
                 const Input& input) {
  const Shape& size = directories[0].size;
  // What holds for the first directory is not said again for the others.
  ReadOptions quiet = input.options;
  quiet.note = nullptr;
  const Input later{input.bytes, input.name, "", "", quiet};
  input.CountEntries({pages, size[0], size[1]}, /*is_complex=*/false);
  Tensor stack;
  for (const Directory& directory : directories) {
    MoveTo(tiff, directory.offset);
    Tensor part = ReadTiffPages(tiff, directory.pages, stack.shape.empty() ? input : later);
    if (stack.shape.empty()) {
      stack = std::move(part);
      stack.shape[0] = pages;
      stack.values.reserve(input.CountEntries(stack.shape, /*is_complex=*/false));
      continue;
    }
    if (stack.colour != part.colour) {
      input.CountEntries({pages, size[0], size[1], 3}, /*is_complex=*/false);
      MakeColour(stack.colour ? part : stack);
    }
    stack.bit_depth = std::max(stack.bit_depth, part.bit_depth);
    stack.values.insert(stack.values.end(), part.values.begin(), part.values.end());
  }
  return stack;
}

}  // namespace

Tensor ReadTiff(const Input& input) {
  const InputPath path(input);
  const Tiff tiff(path.c_str(), "rm");
  NoteAxesOfPages(tiff, input);
  const Index claimed = ClaimedPages(tiff, input);
  std::vector<Directory> directories = ListDirectories(tiff, input);
  MoveTo(tiff, directories[0].offset);
  if (directories.size() == 1 && HasRoomForMore(tiff, input)) {
    directories[0].pages = std::max(directories[0].pages, claimed);
  }
  const Index pages = CountPages(directories);
  if (pages < claimed)
    input.Note("it claims ", claimed, " pages, but only ", pages, " could be found");

  Tensor stack = ReadStack(tiff, directories, pages, input);
  stack.pages = pages > 1;
  if (!stack.pages) stack.shape.erase(stack.shape.begin());
  return stack;
}

void WriteTiff(const Output& output, const TensorView& tensor) {
  const int bit_depth = output.options.bit_depth == 0 ? 32 : output.options.bit_depth;
  Raster raster = Rasterise(tensor, bit_depth, RasterFormat::kTiff, output);
  AtomicFile draft(output.path);
  {
    // Past 4 GiB it has to be a BigTIFF.
    const Tiff tiff(draft.draft_path(), raster.bytes.size() < 4'000'000'000 ? "w" : "w8");
    const auto set = [&](ttag_t tag, std::uint32_t value) { TIFFSetField(tiff.get(), tag, value); };
    char* samples = raster.bytes.data();
    for (Index page = 0; page < raster.pages; ++page) {
      set(TIFFTAG_IMAGELENGTH, raster.rows);
      set(TIFFTAG_IMAGEWIDTH, raster.columns);
      set(TIFFTAG_SAMPLESPERPIXEL, raster.channels);
      set(TIFFTAG_BITSPERSAMPLE, bit_depth);
      set(TIFFTAG_SAMPLEFORMAT, bit_depth > 16 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
      set(TIFFTAG_PHOTOMETRIC, raster.channels == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
      set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
      set(TIFFTAG_ROWSPERSTRIP, TIFFDefaultStripSize(tiff.get(), 0));
      for (Index row = 0; row < raster.rows; ++row, samples += raster.row_bytes()) {
        tiff.Check(TIFFWriteScanline(tiff.get(), samples, row, 0) == 1);
      }
      tiff.Check(TIFFWriteDirectory(tiff.get()) == 1);
    }
  }
  draft.Commit();
}

}  // namespace pursuit::formats
