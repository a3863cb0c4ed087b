#include "client/formats/zip.h"

#include <zip.h>

#include <algorithm>

namespace pursuit::formats {

bool LooksLikeZip(std::string_view bytes) {
  return bytes.starts_with("PK\3\4") || bytes.starts_with("PK\5\6");
}

Zip::Zip(const Input& input) : input_(input), zip_(nullptr, zip_discard) {
  if (!input.path.empty()) {
    zip_.reset(zip_open(input.path.c_str(), ZIP_RDONLY, nullptr));
  } else if (zip_source_t* source =
                 zip_source_buffer_create(input.bytes.data(), input.bytes.size(), 0, nullptr)) {
    zip_.reset(zip_open_from_source(source, ZIP_RDONLY, nullptr));
    if (!zip_) zip_source_free(source);
  }
  if (!zip_) Fail("the zip archive is damaged or cut short");
}

std::vector<std::string> Zip::Names() const {
  std::vector<std::string> names;
  for (zip_int64_t i = 0; i < zip_get_num_entries(zip_.get(), 0); ++i) {
    if (const char* name = zip_get_name(zip_.get(), i, 0)) names.emplace_back(name);
  }
  return names;
}

Zip::Member::Member(const Zip& archive, const std::string& name)
    : name_(name), file_(zip_fopen(archive.zip_.get(), name.c_str(), 0), zip_fclose) {
  zip_stat_t status;
  if (!file_ || zip_stat(archive.zip_.get(), name.c_str(), 0, &status) != 0) {
    Fail("cannot open its member ", name, ": ", zip_strerror(archive.zip_.get()));
  }
  size_ = static_cast<Index>(std::min<zip_uint64_t>(status.size, Index{1} << 62));
  archive.input_.CheckInflatesTo(size_);
}

std::string_view Zip::Member::Next(size_t count) {
  buffer_.resize(count);
  const zip_int64_t got = zip_fread(file_.get(), buffer_.data(), count);
  if (got < 0) Fail("its member ", name_, " is damaged: ", zip_file_strerror(file_.get()));
  done_ += got;
  if (done_ > size_) Fail("its member ", name_, " unpacks past the ", size_, " bytes it claims");
  return {buffer_.data(), static_cast<size_t>(got)};
}

void Zip::Member::Finish() {
  while (!Next(1 << 16).empty()) continue;
}

}  // namespace pursuit::formats
