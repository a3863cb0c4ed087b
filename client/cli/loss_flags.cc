#include "client/cli/loss_flags.h"

#include <algorithm>
#include <filesystem>
#include <set>

#include "absl/strings/match.h"
#include "client/cli/names.h"

namespace pursuit::cli {
namespace {

void ReadKind(Arguments& flags, v1::Loss& loss) {
  const std::optional<std::string> text = flags.Text("--loss");
  if (!text) return;
  const std::size_t colon = text->find(':');
  const auto kinds = Choices<v1::LossKind>();
  const auto kind = FindChoice(kinds, text->substr(0, colon));
  if (!kind) flags.RefuseValue("--loss", "one of " + Alternatives(kinds));
  loss.set_kind(*kind);
  if (colon == std::string::npos) return;
  const std::optional<double> parameter = ParseReal(text->substr(colon + 1));
  if (!parameter) flags.RefuseValue("--loss", "a loss and a number, as in huber:1.5");
  loss.set_parameter(*parameter);
}

// Whether reading the source uses it up.
bool IsStream(const std::string& source) {
  const std::string path = source.substr(0, source.find(':'));
  std::error_code ignored;
  return path == formats::kStandardStream || std::filesystem::is_other(path, ignored);
}

}  // namespace

FlagGroup LossFlags() {
  return {
      "Loss (replaces |Ax-b|_2^2 / 2, with the prediction Ax + intercept + offset)",
      {{"--loss", Alternatives(Choices<v1::LossKind>()),
        "For the lasso. Default: squared. logistic takes two labels, and poisson and counts take "
        "counts. huber needs a threshold and quantile a level, as in huber:1.5 and quantile:0.9.",
        "model.loss.kind model.loss.parameter loss.kind loss.parameter"},
       {"--sample-weights", "FILE", "A weight >= 0 for each measurement.",
        "model.loss.sample_weights loss.sample_weights"},
       {"--intercept", "", "Also fit a constant term, without a penalty.",
        "model.intercept intercept"},
       {"--offset", "OFFSET", "A known part of the prediction: a number or a file.",
        "model.loss.offset loss.offset"}}};
}

std::optional<v1::Loss> ReadLoss(Invocation& run) {
  v1::Loss loss;
  ReadKind(run.flags, loss);
  if (run.flags.Given("--sample-weights"))
    *loss.mutable_sample_weights() = run.SendFile("--sample-weights");
  if (const auto text = run.flags.Text("--offset")) {
    const std::optional<double> number = ParseReal(*text);
    *loss.mutable_offset() =
        number ? client::Inline(client::View(std::span(&*number, 1))) : run.SendSource(*text);
  }
  return loss.ByteSizeLong() > 0 ? std::optional(loss) : std::nullopt;
}

std::optional<v1::Array> SendTextLabels(Invocation& run, const v1::Loss& loss) {
  const std::string source = run.flags.Peek("--rhs").value_or("");
  if (loss.kind() != v1::LOSS_KIND_LOGISTIC || UploadName(source) || IsStream(source)) {
    return std::nullopt;
  }
  // A first reading, without notes, shows whether the file holds words. If not, the caller reads it
  // again as numbers.
  formats::ReadOptions silent = run.OptionsFor(source);
  silent.note = [](const std::string& /*note*/) {};
  const absl::StatusOr<formats::Labels> first = formats::ReadLabels(source, silent);
  const auto is_word = [](const std::string& name) {
    return std::ranges::any_of(name,
                               [](char c) { return !absl::StrContains("0123456789+-.,; \t", c); });
  };
  if (!first.ok() || first->numeric || std::ranges::none_of(first->names, is_word))
    return std::nullopt;
  const formats::Labels labels = run.LoadLabels(*run.flags.Text("--rhs"));
  const std::set<std::string> classes(labels.names.begin(), labels.names.end());
  if (classes.size() != 2) {
    Refuse(source, ": it has ",
           classes.size() == 1 ? "one class only" : absl::StrCat(classes.size(), " labels"),
           ", such as \"", *classes.rbegin(), "\", but logistic needs two");
  }
  run.console.Say(absl::StrCat(source, ": \"", *classes.rbegin(), "\" counts as 1, and \"",
                               *classes.begin(), "\" as 0"));
  std::vector<double> values;
  values.reserve(labels.names.size());
  for (const std::string& name : labels.names) values.push_back(name == *classes.rbegin() ? 1 : 0);
  return run.Send(client::View(values), source);
}

}  // namespace pursuit::cli
