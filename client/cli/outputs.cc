#include "client/cli/outputs.h"

#include <filesystem>
#include <random>

namespace pursuit::cli {
namespace {

namespace fs = std::filesystem;

// The file behind a destination, which may name a variable too.
fs::path Identity(const std::string& destination) {
  const size_t variable = destination.rfind(".mat:");
  const std::string path =
      variable == destination.npos ? destination : destination.substr(0, variable + 4);
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(path, ignored), ignored);
}

}  // namespace

Flag BitDepthFlag() {
  return {"--bit-depth", "8|16|32|64",
          "When writing a picture: the bits per sample. 32 and 64 are floating-point TIFF."};
}

Outputs::File* Outputs::Claim(const std::string& flag) {
  const std::optional<std::string> path = run_.flags.Text(flag);
  if (!path) return nullptr;
  for (const auto& [other, file] : files_) {
    if (Identity(file.path) == Identity(*path)) Refuse(other, " and ", flag, " name the same file");
  }
  if (*path == formats::kStandardStream) {
    if (run_.flags.Given("--json")) Refuse("--json and ", flag, " - both need standard output");
    run_.console.LeaveStandardOutput();
  }
  return &(files_[flag] = {*path});
}

void Outputs::ClaimArray(const std::string& flag, const std::string& variable) {
  File* file = Claim(flag);
  if (file == nullptr) return;
  file->options.variable = variable;
  file->options.note = [this](const std::string& note) { run_.console.Say(note); };
  if (formats::IsPicture(file->path)) {
    file->options.bit_depth = run_.flags.Integer("--bit-depth", 8, 64).value_or(0);
  }
  Check(formats::CheckWritable(file->path, file->options));
}

void Outputs::ClaimBytes(const std::string& flag) {
  if (const File* file = Claim(flag)) Check(formats::CheckPathWritable(file->path));
}

bool Outputs::NameRows(const std::string& flag, const std::vector<std::string>& names) {
  if (!files_.contains(flag) || !formats::IsTable(files_[flag].path)) return false;
  files_[flag].options.row_names = names;
  return true;
}

bool Outputs::Succeeded(const absl::Status& status) {
  if (!status.ok()) run_.console.Say(std::string(status.message()));
  failed_ |= !status.ok();
  return status.ok();
}

void Outputs::Write(const std::string& flag, const formats::TensorView& tensor) {
  if (!files_.contains(flag)) return;
  File& file = files_[flag];
  file.options.source_bit_depth = run_.picture_depth();
  file.options.pages = run_.has_pages();
  // After --shape, a row of x is no longer one coefficient.
  std::vector<std::string>& names = file.options.row_names;
  if (!names.empty() && std::ssize(names) != tensor.shape[0]) {
    run_.console.Say(flag + " has no names, since its rows are not the matrix's columns");
    names.clear();
  }
  file.options.bart_axes = run_.bart_axes[file.options.variable];
  file.options.nifti_headers = run_.nifti_headers;
  if (Succeeded(formats::Write(file.path, tensor, file.options))) return;
  std::error_code ignored;
  const std::string spare =
      fs::temp_directory_path(ignored) /
      absl::StrCat("pursuit-", file.options.variable, "-", std::random_device()(), ".npy");
  if (formats::Write(spare, tensor).ok()) run_.console.Say("saved it as " + spare + " instead");
}

void Outputs::WriteBytes(const std::string& flag, std::string_view bytes) {
  if (files_.contains(flag)) Succeeded(formats::WriteBytes(files_[flag].path, bytes));
}

}  // namespace pursuit::cli
