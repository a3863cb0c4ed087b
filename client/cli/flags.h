// Flags are declared as data, and read by name. A flag that was given but never read did not apply,
// and is refused: so read a flag only where it has an effect.

#ifndef PURSUIT_CLIENT_CLI_FLAGS_H_
#define PURSUIT_CLIENT_CLI_FLAGS_H_

#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace pursuit::cli {

struct Flag {
  // "--tol", or "ID" for a positional argument.
  std::string name;
  // What the help shows for the value: "FILE", or "a|b" for a choice. Empty for a switch.
  std::string value;
  std::string help;
  // The paths of the request's fields that it fills, with spaces between them, so that the
  // service's errors can name the flag.
  std::string field;
  // It may be given more than once: see Arguments::Texts.
  bool repeats = false;
};

struct FlagGroup {
  std::string title;
  std::vector<Flag> flags;
};

// The flags of a shared group that have these names.
FlagGroup Only(FlagGroup group, const std::vector<std::string>& names);

// The words that a flag takes, each with what it stands for.
template <class T>
using ChoiceList = std::vector<std::pair<std::string, T>>;

template <class T>
std::optional<T> FindChoice(const ChoiceList<T>& choices, std::string_view word) {
  for (const auto& [choice, value] : choices) {
    if (choice == word) return value;
  }
  return std::nullopt;
}

// Nothing unless the whole text is such a number. A real one must be finite.
std::optional<double> ParseReal(std::string_view text);
std::optional<std::int64_t> ParseInteger(std::string_view text);

// The flags of one command line. A getter returns nothing for a flag that was not given, and
// refuses a value of the wrong form.
class Arguments {
 public:
  void Add(const Flag& flag, std::string value);

  // These two do not count as reading the flag.
  bool Given(const std::string& name) const { return Peek(name).has_value(); }
  std::optional<std::string> Peek(const std::string& name) const;

  bool Switch(const std::string& name) { return Text(name).has_value(); }
  std::optional<std::string> Text(const std::string& name);
  // Every value of a flag that repeats, in order.
  std::vector<std::string> Texts(const std::string& name);
  // As Text, for what goes into a request, which must be UTF-8.
  std::optional<std::string> Unicode(const std::string& name);
  std::optional<double> Real(const std::string& name);
  std::optional<std::int64_t> Integer(const std::string& name, std::int64_t least = 0,
                                      std::int64_t most = std::numeric_limits<std::int64_t>::max());
  std::optional<std::uint64_t> Unsigned(const std::string& name);
  // Numbers with `separator` between them, as in 64x48.
  std::optional<std::vector<double>> Reals(const std::string& name, char separator);
  std::optional<std::vector<std::int64_t>> Sizes(const std::string& name);

  template <class T>
  std::optional<T> Choice(const std::string& name, const ChoiceList<T>& choices) {
    const std::optional<std::string> word = Text(name);
    if (!word) return std::nullopt;
    if (const std::optional<T> value = FindChoice(choices, *word)) return value;
    std::string known;
    for (const auto& choice : choices) known += (known.empty() ? "one of " : ", ") + choice.first;
    RefuseValue(name, known);
  }

  // Refuses the command unless the flag was given. `reason` completes "... is needed".
  void Require(const std::string& name, const std::string& reason = "") const;
  [[noreturn]] void RefuseValue(const std::string& name, const std::string& wanted);
  void RefuseUnread() const;

  // The flag and value that a message of the service is about, with a colon, or else nothing.
  std::string Blame(const std::string& message) const;

 private:
  struct Entry {
    Flag flag;
    std::string value;
    bool read = false;
  };

  std::vector<Entry> entries_;
};

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_FLAGS_H_
