#include "client/cli/invocation.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <utility>

#include "absl/strings/strip.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

// A flag's value, or else that of an environment variable.
std::string Setting(Arguments& flags, const std::string& name, const char* variable) {
  const char* inherited = std::getenv(variable);
  return flags.Text(name).value_or(inherited == nullptr ? "" : inherited);
}

// A token is never a flag's own value, which other users could see in the list of processes.
std::string ReadToken(Arguments& flags) {
  const std::optional<std::string> path = flags.Text("--token-file");
  if (!path) return Setting(flags, "", "PURSUIT_TOKEN");
  std::ifstream file(*path);
  if (!file) Refuse(*path, ": cannot read it: ", std::strerror(errno));
  std::string token, more;
  if (!(file >> token) || file >> more) Refuse(*path, ": it must hold the token and nothing else");
  return std::string(absl::StripPrefix(token, "\xef\xbb\xbf"));
}

std::optional<client::ConnectOptions> ReadServer(Arguments& flags) {
  client::ConnectOptions options{.address = Setting(flags, "--server", "PURSUIT_SERVER")};
  if (options.address.empty() && !flags.Given("--server")) return std::nullopt;
  options.tls = flags.Switch("--tls");
  options.ca_file = Setting(flags, "--tls-ca", "PURSUIT_TLS_CA");
  options.cert_file = Setting(flags, "--tls-cert", "PURSUIT_TLS_CERT");
  options.key_file = Setting(flags, "--tls-key", "PURSUIT_TLS_KEY");
  options.server_name = flags.Text("--tls-server-name").value_or("");
  options.token = ReadToken(flags);
  options.insecure = flags.Switch("--insecure");
  options.reconnect_seconds = flags.Real("--reconnect").value_or(options.reconnect_seconds);
  if (options.reconnect_seconds < 0) flags.RefuseValue("--reconnect", "at least 0");
  return options;
}

// A value of the form FILE=VALUE is for that file alone.
formats::TextOptions ReadTextOptions(Arguments& all, const std::string& source) {
  Arguments flags;
  for (const Flag& flag : TextFlags().flags) {
    const std::optional<std::string> value = all.Peek(flag.name);
    if (!value) continue;
    const size_t equals = value->rfind('=');
    const std::string file = value->substr(0, equals);
    if (equals == std::string::npos || source == file || source.starts_with(file + ":")) {
      flags.Add(flag, all.Text(flag.name)->substr(equals + 1));
    }
  }
  const std::vector<std::pair<std::string, bool>> yes_or_no = {{"yes", true}, {"no", false}};
  return {
      .delimiter = flags.Choice<char>(
          "--delimiter",
          {{"comma", ','}, {"semicolon", ';'}, {"tab", '\t'}, {"space", ' '}, {"bar", '|'}}),
      .decimal_mark = flags.Choice<char>("--decimal", {{"point", '.'}, {"comma", ','}}),
      .header = flags.Choice("--header", yes_or_no),
      .row_names = flags.Choice("--row-names", yes_or_no),
      .skip_lines = flags.Integer("--skip-lines").value_or(0),
  };
}

}  // namespace

FlagGroup ReportFlags() {
  return {"Report",
          {{"--json", "", "Print one JSON object on standard output."},
           {"--quiet", "", "Show no progress."}}};
}

FlagGroup ServerFlags() {
  return {
      "Server",
      {{"--server", "HOST:PORT",
        "A running pursuit-server. Default: PURSUIT_SERVER, or else a service inside this "
        "process."},
       {"--token-file", "FILE",
        "With --server: a file that holds the bearer token. Default: the token in PURSUIT_TOKEN."},
       {"--tls", "", "With --server: use TLS. The other --tls flags imply it."},
       {"--tls-ca", "FILE",
        "With --server: the CA certificates to trust. Default: PURSUIT_TLS_CA, or else the "
        "system's."},
       {"--tls-cert", "FILE",
        "With --server: this client's certificate, for mutual TLS. Default: PURSUIT_TLS_CERT."},
       {"--tls-key", "FILE", "With --server: that certificate's key. Default: PURSUIT_TLS_KEY."},
       {"--tls-server-name", "NAME", "With --server: the name on its certificate, if not HOST."},
       {"--insecure", "", "With --server: allow sending the token to another machine without TLS."},
       {"--reconnect", "SECONDS",
        "With --server: how long to retry after losing the connection. Default: 300."}}};
}

FlagGroup TextFlags() {
  return {"Text files (detected unless given; FILE=VALUE is for one file)",
          {{"--delimiter", "comma|semicolon|tab|space|bar",
            "The delimiter between a text file's cells."},
           {"--decimal", "point|comma", "A text file's decimal mark."},
           {"--header", "yes|no", "Whether a text file's first row names its columns."},
           {"--row-names", "yes|no", "Whether a text file's first column names its rows."},
           {"--skip-lines", "K", "Lines to skip at the start of a text file."}}};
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
