#include "client/cli/flags.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/cli/console.h"
#include "client/cli/failure.h"

namespace pursuit::cli {

FlagGroup Only(FlagGroup group, const std::vector<std::string>& names) {
  std::erase_if(group.flags,
                [&](const Flag& flag) { return std::ranges::count(names, flag.name) == 0; });
  return group;
}

std::optional<double> ParseReal(std::string_view text) {
  double value = 0;
  if (!absl::SimpleAtod({text.data(), text.size()}, &value) || !std::isfinite(value))
    return std::nullopt;
  return value;
}

// People also write whole numbers as 1e6 and 2^20.
std::optional<std::int64_t> ParseInteger(std::string_view text) {
  absl::string_view digits(text.data(), text.size());
  std::int64_t value = 0;
  const bool power = absl::ConsumePrefix(&digits, "2^");
  if (absl::SimpleAtoi(digits, &value)) {
    if (!power) return value;
    if (value >= 0 && value < 63) return std::int64_t{1} << value;
  }
  const std::optional<double> real = ParseReal(text);
  if (power || !real || *real != std::trunc(*real) || std::abs(*real) >= 0x1p63) return {};
  return static_cast<std::int64_t>(*real);
}

void Arguments::Add(const Flag& flag, std::string value) {
  entries_.push_back({flag, std::move(value)});
}

std::optional<std::string> Arguments::Peek(const std::string& name) const {
  for (const Entry& entry : entries_) {
    if (entry.flag.name == name) return entry.value;
  }
  return std::nullopt;
}

std::optional<std::string> Arguments::Text(const std::string& name) {
  for (Entry& entry : entries_) entry.read |= entry.flag.name == name;
  return Peek(name);
}

std::vector<std::string> Arguments::Texts(const std::string& name) {
  std::vector<std::string> values;
  for (Entry& entry : entries_) {
    if (entry.flag.name != name) continue;
    entry.read = true;
    values.push_back(entry.value);
  }
  return values;
}

std::optional<std::string> Arguments::Unicode(const std::string& name) {
  std::optional<std::string> text = Text(name);
  if (text && !IsUtf8(*text)) RefuseValue(name, "UTF-8 text");
  return text;
}

std::optional<double> Arguments::Real(const std::string& name) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  if (const std::optional<double> value = ParseReal(*text)) return value;
  RefuseValue(name, "a finite number, such as 0.5 or 1e-6");
}

std::optional<std::int64_t> Arguments::Integer(const std::string& name, std::int64_t least,
                                               std::int64_t most) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  const std::optional<std::int64_t> value = ParseInteger(*text);
  if (value && *value >= least && *value <= most) return value;
  RefuseValue(name, most == std::numeric_limits<std::int64_t>::max()
                        ? absl::StrCat("a whole number of at least ", least)
                        : absl::StrCat("a whole number from ", least, " to ", most));
}

std::optional<std::uint64_t> Arguments::Unsigned(const std::string& name) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  if (std::uint64_t value = 0; absl::SimpleAtoi(*text, &value)) return value;
  RefuseValue(name, "a whole number from 0 to 2^64 - 1");
}

std::optional<std::vector<double>> Arguments::Reals(const std::string& name, char separator) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  std::vector<double> values;
  for (const absl::string_view word : absl::StrSplit(*text, separator)) {
    const std::optional<double> value = ParseReal(std::string(word));
    if (!value) RefuseValue(name, std::string("numbers with ") + separator + " between them");
    values.push_back(*value);
  }
  return values;
}

std::optional<std::vector<std::int64_t>> Arguments::Sizes(const std::string& name) {
  const std::optional<std::string> text = Text(name);
  if (!text) return std::nullopt;
  std::vector<std::int64_t> sizes;
  for (const absl::string_view word : absl::StrSplit(*text, 'x')) {
    sizes.push_back(ParseInteger(std::string(word)).value_or(0));
    if (sizes.back() < 1)
      RefuseValue(name, "lengths with x between them, such as ROWSxCOLUMNS: 64x48");
  }
  return sizes;
}

void Arguments::Require(const std::string& name, const std::string& reason) const {
  if (!Given(name)) Refuse(name, " is needed", reason.empty() ? "" : " ", reason);
}

void Arguments::RefuseValue(const std::string& name, const std::string& wanted) {
  Refuse(name, " is \"", Text(name).value_or(""), "\", but it must be ", wanted);
}

void Arguments::RefuseUnread() const {
  for (const auto& [flag, value, read] : entries_) {
    if (!read) Refuse(flag.name, " does not apply here. Its use: ", flag.help);
  }
}

std::string Arguments::Blame(const std::string& message) const {
  const absl::string_view path = absl::StripPrefix(message, "problem.");
  for (const auto& [flag, value, read] : entries_) {
    for (const absl::string_view field : absl::StrSplit(flag.field, ' ', absl::SkipEmpty())) {
      if (absl::StartsWith(path, field) &&
          path.find_first_of(" .[:", field.size()) == field.size()) {
        const auto same = [&name = flag.name](const Entry& one) { return one.flag.name == name; };
        const bool quoted = !value.empty() && std::ranges::count_if(entries_, same) == 1;
        return absl::StrCat(flag.name, quoted ? " " + value : "", ": ");
      }
    }
  }
  return "";
}

}  // namespace pursuit::cli
