#include "client/cli/pictures.h"

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <set>

#include "absl/strings/ascii.h"

namespace pursuit::cli {
namespace {

namespace fs = std::filesystem;
using formats::Index;
using formats::Shape;
using formats::Tensor;

// Luma, by ITU-R BT.601.
void MakeGrey(Tensor& picture) {
  if (!picture.colour) return;
  std::vector<double>& values = picture.values;
  for (size_t i = 0; i < values.size() / 3; ++i) {
    values[i] = 0.299 * values[3 * i] + 0.587 * values[3 * i + 1] + 0.114 * values[3 * i + 2];
  }
  values.resize(values.size() / 3);
  picture.shape.pop_back();
  picture.colour = false;
}

// Resamples the middle axis of outer × from × inner values. A new sample is the mean over the
// stretch that it covers, widened to one old sample, which makes an enlargement linear.
std::vector<double> Resample(const std::vector<double>& values, Index from, Index to, Index inner) {
  const Index outer = std::ssize(values) / (from * inner);
  std::vector<double> result(outer * to * inner);
  const auto length = static_cast<double>(from);
  const double ratio = length / static_cast<double>(to), radius = std::max(ratio, 1.0) / 2;
  for (Index block = 0; block < outer; ++block) {
    for (Index k = 0; k < to; ++k) {
      const double centre = (static_cast<double>(k) + 0.5) * ratio;
      const double low = std::max(centre - radius, 0.0), high = std::min(centre + radius, length);
      for (auto old = static_cast<Index>(low); static_cast<double>(old) < high; ++old) {
        const auto edge = static_cast<double>(old);
        const double share = (std::min(high, edge + 1) - std::max(low, edge)) / (high - low);
        for (Index i = 0; i < inner; ++i) {
          result[(block * to + k) * inner + i] += share * values[(block * from + old) * inner + i];
        }
      }
    }
  }
  return result;
}

void CheckFits(double values, const std::string& source) {
  if (values * sizeof(double) <= static_cast<double>(formats::DefaultMaxBytes())) return;
  Refuse(source, ": the pictures would take ", FormatBytes(values * sizeof(double)),
         ", which is over half of the memory: make them smaller");
}

Tensor LoadGrey(Invocation& run, const std::string& source, const std::optional<Shape>& size) {
  Tensor stack = run.Load(source);
  MakeGrey(stack);
  if (!size) return stack;
  if (stack.is_complex || stack.shape.size() < 2 || stack.shape.size() > 3) {
    Refuse(source, ": it holds an array of ", formats::Describe(stack.shape),
           ", but only a real picture or a stack of them can be resized");
  }
  Index& rows = stack.shape[stack.shape.size() - 2];
  Index& columns = stack.shape.back();
  CheckFits(static_cast<double>(stack.shape.size() == 3 ? stack.shape[0] : 1) *
                static_cast<double>((*size)[0]) *
                static_cast<double>(std::max(columns, (*size)[1])),
            source);
  stack.values =
      Resample(Resample(stack.values, rows, (*size)[0], columns), columns, (*size)[1], 1);
  rows = (*size)[0];
  columns = (*size)[1];
  return stack;
}

// Formats that cannot be read count too, so that they are refused and not passed over.
bool IsPictureFile(const fs::path& path) {
  constexpr std::string_view kOthers[] = {".pnm", ".jpg", ".jpeg", ".jfif",
                                          ".gif", ".bmp", ".webp", ".heic"};
  return formats::IsPicture(path) ||
         std::ranges::count(kOthers, absl::AsciiStrToLower(path.extension().string())) > 0;
}

struct Listing {
  std::vector<fs::path> pictures;
  std::vector<fs::path> others;
  // The folders being listed, since a link may lead back to one.
  std::set<fs::path> open;
};

void List(const fs::path& folder, Listing& listing) {
  std::error_code error;
  const auto [identity, is_new] = listing.open.insert(fs::canonical(folder, error));
  if (!is_new) Refuse(folder.string(), ": it is a link to a folder that holds it");
  std::set<fs::path> entries;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    if (!name.starts_with('.') && name != "__MACOSX") entries.insert(entry->path());
  }
  if (error) Refuse(folder.string(), ": cannot list it: ", error.message());
  for (const fs::path& entry : entries) {
    const size_t before = listing.pictures.size();
    if (IsFolder(entry)) {
      List(entry, listing);
    } else if (IsPictureFile(entry)) {
      listing.pictures.push_back(entry);
    }
    if (listing.pictures.size() == before) listing.others.push_back(entry);
  }
  listing.open.erase(identity);
}

std::vector<fs::path> FindPictures(const std::string& folder, Console& console) {
  Listing listing;
  List(folder, listing);
  if (listing.pictures.empty()) Refuse(folder, ": it holds no PNG, JPEG, TIFF or PGM pictures");
  if (const size_t count = listing.others.size(); count > 0) {
    console.Say(absl::StrCat("skipped ", listing.others[0].string(),
                             count > 1 ? absl::StrCat(" and ", count - 1, " more") : "",
                             ": no PNG, JPEG, TIFF or PGM picture"));
  }
  return std::move(listing.pictures);
}

Tensor LoadFolder(Invocation& run, const std::string& folder, const PictureOptions& options,
                  Pictures& found) {
  const std::vector<fs::path> paths = FindPictures(folder, run.console);
  Tensor stack;
  for (const fs::path& path : paths) {
    const fs::path name = path.lexically_relative(folder);
    if (options.labelled && !name.has_parent_path()) {
      Refuse(path.string(), ": it has no label. Put it in a subfolder named for one");
    }
    const Tensor pages = LoadGrey(run, path, options.size);
    if (pages.is_complex || pages.shape.size() < 2 || pages.shape.size() > 3) {
      Refuse(path.string(), ": it is not a picture");
    }
    const Shape size(pages.shape.end() - 2, pages.shape.end());
    if (stack.shape.empty()) {
      stack.shape = size;
      CheckFits(static_cast<double>(size[0] * size[1] * std::ssize(paths)), folder);
      stack.values.reserve(size[0] * size[1] * paths.size());
    }
    if (size != stack.shape) {
      Refuse(path.string(), ": it is ", formats::Describe(size), ", but ", paths[0].string(),
             " is ", formats::Describe(stack.shape), ": ", options.remedy);
    }
    if (options.labelled && std::ranges::count(pages.values, 0.0) == std::ssize(pages.values)) {
      Refuse(path.string(), ": it is all black, so it shows nothing: leave it out");
    }
    stack.values.insert(stack.values.end(), pages.values.begin(), pages.values.end());
    const Index count = pages.shape.size() == 3 ? pages.shape[0] : 1;
    for (Index page = 1; page <= count; ++page) {
      found.names.push_back(name.string() + (count > 1 ? absl::StrCat(" page ", page) : ""));
      if (options.labelled) found.labels.push_back(*name.begin());
    }
    run.console.Progress(
        static_cast<double>(&path - paths.data() + 1) / static_cast<double>(paths.size()),
        "reading " + folder);
  }
  stack.shape.insert(stack.shape.begin(), std::ssize(found.names));
  return stack;
}

}  // namespace

bool IsFolder(const std::string& path) {
  std::error_code ignored;
  return fs::is_directory(path, ignored);
}

Pictures SendPictures(Invocation& run, const std::string& flag, const PictureOptions& options) {
  run.flags.Require(flag);
  const std::string source = run.flags.Text(flag).value_or("");
  // An upload is used as it is.
  if (UploadName(source)) return {run.SendFile(flag)};
  Pictures pictures;
  const Tensor stack = IsFolder(source) ? LoadFolder(run, source, options, pictures)
                                        : LoadGrey(run, source, options.size);
  pictures.array = run.Send(stack, source);
  pictures.shape = stack.shape;
  return pictures;
}

}  // namespace pursuit::cli
