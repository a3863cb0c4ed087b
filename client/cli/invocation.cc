#include "client/cli/invocation.h"

#include <algorithm>
#include <utility>

#include "absl/strings/strip.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {

FlagGroup ReportFlags() {
  return {"Report",
          {{"--json", "", "Print one JSON object on standard output."},
           {"--quiet", "", "Show no progress."}}};
}

Invocation::Invocation(Arguments& arguments, EmbeddedStarter start_embedded)
    : flags(arguments),
      console(flags.Switch("--quiet")),
      start_embedded_(std::move(start_embedded)),
      json_(flags.Switch("--json")),
      server_(ReadServer(flags)) {
  if (!server_) return;
  server_->on_disconnect = [this](const absl::Status& status) {
    console.Say(absl::StrCat(status.message(), ". Reconnecting"));
  };
}

const client::Client& Invocation::Service() {
  if (!client_ && server_) client_ = Take(client::Client::Connect(*server_));
  if (!client_) {
    embedded_ = Take(start_embedded_());
    client_ = client::Client::Embedded(embedded_.channel);
  }
  return *client_;
}

const client::Client& Invocation::Ready() {
  flags.RefuseUnread();
  return Service();
}

void Invocation::RequireServer() const {
  if (server_) return;
  Refuse("--server HOST:PORT is needed, since only a pursuit-server keeps jobs and arrays");
}

formats::ReadOptions Invocation::OptionsFor(const std::string& source) {
  if (source.substr(0, source.find(':')) == formats::kStandardStream &&
      std::exchange(standard_input_read_, true)) {
    Refuse("two files are named -, but standard input can be read only once");
  }
  return {.text = ReadTextOptions(flags, source),
          .note = [this](const std::string& note) { console.Say(note); }};
}

formats::Tensor Invocation::Load(const std::string& source, Content content) {
  formats::ReadOptions options = OptionsFor(source);
  options.matrix = content == Content::kMatrix;
  if (options.matrix && source == flags.Peek("--matrix")) options.columns = ReadColumnChoice(flags);
  options.text.allow_nonfinite = content == Content::kWithHoles;
  formats::Tensor tensor = Take(formats::Read(source, options));
  if (!tensor.nifti_header.empty())
    nifti_headers.insert(nifti_headers.begin(), tensor.nifti_header);
  outlines_[source] = {.shape = tensor.shape,
                       .bit_depth = tensor.bit_depth,
                       .colour = tensor.colour,
                       .pages = tensor.pages,
                       .bart_sides = tensor.bart_sides,
                       .column_names = tensor.column_names,
                       .columns_chosen = tensor.columns_chosen};
  return tensor;
}

std::optional<formats::MappedMatrix> Invocation::Map(const std::string& source) {
  // The flags for text count as read, and are checked, as they are for any file.
  ReadTextOptions(flags, source);
  // An older server takes a matrix only by rows.
  std::optional<formats::MappedMatrix> matrix = formats::MapMatrix(source, !server_);
  if (matrix) outlines_[source] = {.shape = matrix->shape};
  return matrix;
}

formats::Labels Invocation::LoadLabels(const std::string& source) {
  return Take(formats::ReadLabels(source, OptionsFor(source)));
}

const formats::Tensor* Invocation::Outline(const std::string& source) const {
  const auto found = outlines_.find(source);
  return found == outlines_.end() ? nullptr : &found->second;
}

int Invocation::picture_depth() const {
  int depth = 0;
  for (const auto& [source, file] : outlines_) depth = std::max(depth, file.bit_depth);
  return depth;
}

bool Invocation::has_pages() const {
  return std::ranges::any_of(outlines_, [](const auto& file) { return file.second.pages; });
}

bool Invocation::HasVolumeBesides(const std::string& source) const {
  return std::ranges::any_of(outlines_, [&](const auto& file) {
    return file.first != source && file.second.shape.size() - file.second.colour >= 3;
  });
}

client::TransferCallback Invocation::TransferProgress(const std::string& label) {
  return [this, label](std::int64_t done, std::int64_t total) {
    console.Progress(
        static_cast<double>(done) / total,
        absl::StrCat("sent ", FormatBytes(done), " of ", FormatBytes(total), ": ", label));
  };
}

v1::Array Invocation::Send(const client::ArrayView& array, const std::string& label) {
  return Take(Service().Send(array, TransferProgress(label)));
}

v1::Array Invocation::Send(const formats::Tensor& dense, const std::string& label) {
  return Send(ViewOf(dense), label);
}

v1::DenseOperator Invocation::Send(const formats::MappedMatrix& matrix, const std::string& label) {
  v1::DenseOperator dense;
  if (server_) {
    *dense.mutable_matrix() = Send(ViewOf(matrix), label);
  } else {
    Service();
    dense.mutable_matrix()->set_upload(embedded_.lend(matrix));
    dense.set_by_columns(matrix.by_columns);
  }
  return dense;
}

v1::Array Invocation::SendFile(const std::string& flag, Content content) {
  flags.Require(flag);
  return SendSource(*flags.Text(flag), content);
}

v1::Array Invocation::SendSource(const std::string& source, Content content) {
  const std::optional<std::string> name = UploadName(source);
  if (!name) return Send(Load(source, content), source);
  RequireServer();
  v1::Array reference;
  reference.set_upload(*name);
  return reference;
}

void Invocation::Report(const Json& json, const Table& table) {
  if (json_) {
    console.PrintJson(json);
  } else {
    console.Print(table);
  }
}

std::optional<std::string> UploadName(const std::string& text) {
  absl::string_view name = text;
  if (!absl::ConsumePrefix(&name, "upload:") || !IsUtf8(text)) return std::nullopt;
  return std::string(name);
}

client::ArrayView ViewOf(const formats::Tensor& tensor) {
  // The stored entries of a sparse matrix are a vector.
  client::ArrayView view = client::View(
      tensor.values,
      tensor.sparse ? client::Shape{std::ssize(tensor.sparse->column_indices)} : tensor.shape);
  if (tensor.is_complex) view.type = v1::ELEMENT_TYPE_COMPLEX128;
  return view;
}

client::ArrayView ViewOf(const formats::MappedMatrix& matrix) {
  client::Shape shape = matrix.shape;
  if (matrix.by_columns) std::ranges::reverse(shape);
  return {matrix.is_complex ? v1::ELEMENT_TYPE_COMPLEX128 : v1::ELEMENT_TYPE_FLOAT64, shape,
          matrix.bytes};
}

formats::TensorView ViewOf(const v1::Array& array) {
  return {{array.shape().begin(), array.shape().end()},
          array.type() == v1::ELEMENT_TYPE_COMPLEX128,
          client::Doubles(array)};
}

}  // namespace pursuit::cli
