#include "client/cli/operator_file.h"

#include <google/protobuf/util/json_util.h>

#include <cstring>
#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "client/cli/operator_flags.h"

namespace pursuit::cli {
namespace {

using google::protobuf::Message;

// Protobuf's parser knows no "file", so a file passes through it as an upload with this prefix.
constexpr const char* kFilePrefix = "file:";
// Far beyond any tree that the service takes, and within what the stack can hold.
constexpr int kMostJsonDepth = 100;

// The file's JSON, as protobuf can parse it.
std::string ReadJson(const std::string& path) {
  std::ifstream file(path);
  if (!file) Refuse(path, ": cannot read it: ", std::strerror(errno));
  using Tree = nlohmann::json;
  const auto mark_files = [&](int depth, Tree::parse_event_t event, Tree& value) {
    if (depth > kMostJsonDepth) {
      Refuse(path, ": it nests more than ", kMostJsonDepth,
             " deep: give a product or a sum all its parts at once");
    }
    if (event != Tree::parse_event_t::object_end || !value.contains("file")) return true;
    if (value.size() != 1 || !value["file"].is_string()) {
      Refuse(path, R"(: an array with "file" must be {"file": "NAME"} and nothing else)");
    }
    value = Tree::object({{"upload", kFilePrefix + value["file"].get<std::string>()}});
    return true;
  };
  try {
    return Tree::parse(file, mark_files).dump();
  } catch (const Tree::exception& error) {
    const std::string message = error.what();
    Refuse(path, ": it is not JSON: ", message.substr(message.find("] ") + 2));
  } catch (const std::ios_base::failure& error) {
    Refuse(path, ": cannot read it: ", error.code().message());
  }
}

std::optional<std::string> SourceOf(const v1::Array& array, const std::filesystem::path& folder) {
  absl::string_view name = array.upload();
  if (!absl::ConsumePrefix(&name, kFilePrefix)) return std::nullopt;
  return folder / std::string(name);
}

// By reflection, so that a new operator's arrays need no code here.
void SendFiles(Invocation& run, const std::filesystem::path& folder, Message& message) {
  if (auto* array = dynamic_cast<v1::Array*>(&message)) {
    if (const auto source = SourceOf(*array, folder)) *array = run.SendSource(*source);
    return;
  }
  if (auto* op = dynamic_cast<v1::Operator*>(&message);
      op != nullptr && !op->dense().by_columns()) {
    // As with --matrix, a sparse file stays sparse.
    if (const auto source = SourceOf(op->dense().matrix(), folder)) *op = SendMatrix(run, *source);
  }
  const auto& reflection = *message.GetReflection();
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const auto* field : fields) {
    if (field->message_type() == nullptr) continue;
    if (!field->is_repeated()) {
      SendFiles(run, folder, *reflection.MutableMessage(&message, field));
      continue;
    }
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      SendFiles(run, folder, *reflection.MutableRepeatedMessage(&message, field, i));
    }
  }
}

}  // namespace

v1::Operator ReadOperatorFile(Invocation& run, const std::string& path) {
  v1::Operator op;
  if (const auto parsed = google::protobuf::util::JsonStringToMessage(ReadJson(path), &op);
      !parsed.ok()) {
    Refuse(path, ": it is not an Operator of the API: ",
           absl::StripAsciiWhitespace(parsed.message().as_string()));
  }
  SendFiles(run, std::filesystem::path(path).parent_path(), op);
  return op;
}

}  // namespace pursuit::cli
