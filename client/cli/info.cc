#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "client/cli/invocation.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

using google::protobuf::FieldDescriptor;

// Limits are walked by reflection, so that a new one shows without code here.
Json AddLimits(const v1::Limits& limits, Table& table) {
  Json object;
  const auto* fields = v1::Limits::GetReflection();
  for (int i = 0; i < v1::Limits::descriptor()->field_count(); ++i) {
    const FieldDescriptor* field = v1::Limits::descriptor()->field(i);
    const std::string& name = field->name();
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) {
      const double seconds = fields->GetDouble(limits, field);
      object.Set(name, seconds);
      table.push_back({name, seconds == 0 ? "none" : FormatSeconds(seconds)});
    } else {
      const std::int64_t value = field->cpp_type() == FieldDescriptor::CPPTYPE_INT32
                                     ? fields->GetInt32(limits, field)
                                     : fields->GetInt64(limits, field);
      object.Set(name, value);
      table.push_back(
          {name, absl::EndsWith(name, "_bytes") ? FormatBytes(value) : absl::StrCat(value)});
    }
  }
  return object;
}

Json AddMethods(const v1::GetServerInfoResponse& info, Table& table) {
  Json::List methods;
  for (const v1::MethodInfo& method : info.methods()) {
    std::vector<std::string> models;
    for (const int kind : method.models()) models.push_back(Word(static_cast<v1::ModelKind>(kind)));
    methods.emplace_back()
        .Set("name", method.name())
        .Set("summary", method.summary())
        .Set("models", Json::ListOf(models))
        .Set("features", Json::ListOf(method.features()));
    table.push_back({method.name(), method.summary()});
    table.push_back({"", "  solves " + absl::StrJoin(models, ", ")});
    if (!method.features().empty()) {
      table.push_back({"", "  with " + absl::StrJoin(method.features(), ", ")});
    }
  }
  return methods;
}

ExitStatus Info(Invocation& run) {
  const v1::GetServerInfoResponse info = Take(run.Ready().Info());
  Table table = {{"version", info.version()},
                 {"vector kernels", info.instruction_set()},
                 {"dense products", info.blas()},
                 {"workers", absl::StrCat(info.workers())},
                 {"jobs", info.durable() ? "durable" : "not kept"}};
  if (!info.tenant().empty()) table.push_back({"tenant", info.tenant()});
  Json object;
  object.Set("version", info.version())
      .Set("instruction_set", info.instruction_set())
      .Set("blas", info.blas())
      .Set("workers", info.workers())
      .Set("durable", info.durable())
      .Set("tenant", info.tenant());
  table.emplace_back();
  object.Set("limits", AddLimits(info.limits(), table));
  table.emplace_back();
  object.Set("methods", AddMethods(info, table));
  run.Report(object, table);
  return kSuccess;
}

}  // namespace

Command InfoCommand() {
  return {"info",
          "Show the service's version, kernels, limits and methods.",
          {"pursuit info", "pursuit info --server localhost:50051 --json"},
          {ReportFlags(), ServerFlags()},
          Info};
}

}  // namespace pursuit::cli
