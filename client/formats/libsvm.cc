// LIBSVM and SVMlight: a line for each sample, with its label and then `index:value` pairs.

#include <algorithm>
#include <cmath>

#include "client/formats/sparse.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

std::string_view WithoutComment(std::string_view line) {
  return Trim(line.substr(0, line.find('#')));
}

std::optional<std::pair<Index, double>> ParsePair(std::string_view word) {
  const size_t colon = word.find(':');
  if (colon == word.npos) return std::nullopt;
  const std::optional<Index> index = ParseInteger(word.substr(0, colon));
  const std::optional<double> value = ParseReal(word.substr(colon + 1));
  if (!index || *index < 0 || *index > Index{1} << 62 || !value || !std::isfinite(*value)) {
    return std::nullopt;
  }
  return std::pair(*index, *value);
}

// As "1,4" is in the multi-label form, which is not read.
bool IsListOfLabels(std::string_view word) {
  return word.find(',') != word.npos && word.find_first_not_of("0123456789,") == word.npos;
}

// The index of the first column, if a comment above the samples states it as scikit-learn's does.
std::optional<Index> StatedBase(std::string_view text) {
  for (Lines lines(text); lines.Next() && WithoutComment(lines.text()).empty();) {
    const std::string comment = Lower(lines.text());
    const bool zero = comment.find("zero-based") != comment.npos;
    if (zero != (comment.find("one-based") != comment.npos)) return zero ? 0 : 1;
  }
  return std::nullopt;
}

Index ChooseBase(Index least_index, const Input& input) {
  const std::optional<Index> stated = StatedBase(input.bytes);
  if (stated > least_index)
    Fail("its header says that indices are one-based, but one of them is 0");
  if (stated) return *stated;
  if (least_index == 0) {
    input.Note("an index is 0, so the features are counted from 0");
    return 0;
  }
  input.Note("no index is 0, so the features are counted from 1. If they count from 0, ",
             "add a first line \"# zero-based\"");
  return 1;
}

// Calls label(value) for each sample, and then feature(index, value) for each of its pairs.
template <class Label, class Feature>
void Walk(const Input& input, Label label, Feature feature) {
  for (Lines lines(input); lines.Next();) {
    std::string_view rest = WithoutComment(lines.text());
    if (rest.empty()) continue;
    std::string_view word = TakeWord(rest);
    if (IsListOfLabels(word))
      lines.Fail("the sample has several labels, ", Quote(word), ": keep one");
    const std::optional<double> value = ParseReal(word);
    if (!value || !std::isfinite(*value)) lines.Fail("the label ", Quote(word), " is not a number");
    label(*value);
    for (Index last = -1; !(word = TakeWord(rest)).empty();) {
      if (word.starts_with("qid:")) continue;
      const auto pair = ParsePair(word);
      if (!pair) lines.Fail("expected index:value, but found ", Quote(word));
      if (pair->first <= last)
        lines.Fail("index ", pair->first, " follows ", last, ": they must rise");
      last = pair->first;
      feature(last, pair->second);
    }
  }
}

}  // namespace

bool LooksLikeLibsvm(std::string_view text) {
  // A sample with no features is a bare label.
  for (Lines lines(text.substr(0, 1 << 16)); lines.Next();) {
    std::string_view rest = WithoutComment(lines.text());
    if (rest.empty()) continue;
    const std::string_view label = TakeWord(rest), word = TakeWord(rest);
    const bool has_pair = word.starts_with("qid:") || ParsePair(word);
    if (!ParseReal(label)) return has_pair && IsListOfLabels(label);
    if (!word.empty()) return has_pair;
  }
  return false;
}

Tensor ReadLibsvm(const Input& input) {
  const bool features =
      input.variable.empty() ? input.options.matrix : input.ChooseVariable({"X", "y"}) == "X";
  Tensor labels;
  Index least = 1, last = 0;
  Walk(
      input, [&](double label) { labels.values.push_back(label); },
      [&](Index index, double) {
        least = std::min(least, index);
        last = std::max(last, index);
      });
  labels.shape = {std::ssize(labels.values)};
  if (!features) {
    if (input.variable.empty()) input.Note("took the labels. ", input.name, ":X is the features");
    return labels;
  }
  const Index first = ChooseBase(least, input);
  SparseBuilder builder(/*is_complex=*/false);
  Index row = -1;
  Walk(
      input, [&](double) { ++row; },
      [&](Index index, double value) { builder.Add(row, index - first, value); });
  return std::move(builder).Build(row + 1, last + 1 - first, input);
}

}  // namespace pursuit::formats
