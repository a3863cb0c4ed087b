// The only file that includes CLI11, which is slow to compile.

#include "client/cli/parser.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>

namespace pursuit::cli {
namespace {

constexpr const char* kFooter = R"(Examples:
  pursuit demo
  pursuit solve --matrix A.npy --rhs b.npy --model lasso --mu-ratio 0.1 --out x.npy
  pursuit solve --help

Exit status: 0 done (a solve met its stopping rule), 1 the solve ended otherwise, 2 bad input,
3 no service.)";

// Wraps a flag's help to a terminal of 100 columns.
std::string Wrap(std::string text) {
  constexpr size_t kWidth = 66;
  for (size_t start = 0; text.size() - start > kWidth;) {
    const size_t space = text.rfind(' ', start + kWidth);
    if (space == text.npos || space < start) break;
    text[space] = '\n';
    start = space + 1;
  }
  return text;
}

void Declare(const Command& command, CLI::App& app) {
  for (const FlagGroup& group : command.flags) {
    for (const Flag& flag : group.flags) {
      const std::string help = Wrap(flag.help);
      CLI::Option* option = flag.value.empty()
                                ? app.add_flag(flag.name, help)->disable_flag_override()
                                : app.add_option(flag.name, CLI::callback_t(), help);
      // A positional argument's name says what it is.
      if (flag.name[0] == '-') option->type_name(flag.value);
      if (flag.repeats) option->multi_option_policy(CLI::MultiOptionPolicy::TakeAll);
      option->group(group.title);
    }
  }
  std::string footer = "Examples:";
  for (const std::string& example : command.examples) footer += "\n  " + example;
  app.footer(footer);
}

// Copies the values that CLI11 found for the command's flags.
void Collect(const Command& command, const CLI::App& app, Arguments& arguments) {
  for (const FlagGroup& group : command.flags) {
    for (const Flag& flag : group.flags) {
      const std::vector<std::string>& values = app.get_option(flag.name)->results();
      if (values.empty()) continue;
      if (flag.value.empty()) {
        arguments.Add(flag, "");
        continue;
      }
      if (values.size() > 1 && !flag.repeats) Refuse(flag.name, " is given more than once");
      for (const std::string& value : values) arguments.Add(flag, value);
    }
  }
}

}  // namespace

const Command* Parse(int argc, const char* const* argv, const std::vector<Command>& commands,
                     Arguments& arguments) {
  // `pursuit` alone and `pursuit help WORDS` both stand for `pursuit WORDS --help`.
  std::vector<const char*> words(argv, argv + argc);
  if (argc == 1 || argv[1] == std::string("help")) {
    while (words.size() > 1 && words[1] == std::string("help")) words.erase(words.begin() + 1);
    // A flag could take --help for its value.
    words.erase(
        std::find_if(words.begin() + 1, words.end(), [](auto word) { return *word == '-'; }),
        words.end());
    words.push_back("--help");
  }
  CLI::App app("Recovers a sparse x from measurements b = Ax, and proves the answer.", "pursuit");
  app.set_version_flag("--version", "pursuit " PURSUIT_VERSION);
  app.get_formatter()->column_width(32);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.require_subcommand(0, 1);
  // Every command is listed, but only the flags of the chosen one are declared.
  const Command* chosen = nullptr;
  CLI::App* own = nullptr;
  const std::string first = words.size() > 1 ? words[1] : "";
  const std::string both = first + " " + (words.size() > 2 ? words[2] : "");
  for (const Command& command : commands) {
    const size_t space = command.name.find(' ');
    CLI::App* parent =
        space == std::string::npos ? &app : app.get_subcommand(command.name.substr(0, space));
    CLI::App* added = parent->add_subcommand(command.name.substr(space + 1), command.summary);
    added->group("Commands");
    if (command.name != (parent == &app ? first : both)) continue;
    chosen = &command;
    own = added;
  }
  if (chosen != nullptr) Declare(*chosen, *own);
  app.footer(kFooter);
  if (chosen == nullptr && !first.starts_with('-')) {
    Refuse("there is no command \"", first, "\". `pursuit --help` lists them");
  }
  try {
    app.parse(static_cast<int>(words.size()), words.data());
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) {
      app.exit(error);
      return nullptr;
    }
    Refuse(error.what(), ". See `pursuit ", chosen == nullptr ? "" : chosen->name + " ", "--help`");
  }
  if (chosen == nullptr) Refuse("the command must come first. See `pursuit --help`");

  if (!own->get_subcommands().empty()) {
    Refuse("the flags must come after `pursuit ", first, " ", own->get_subcommands()[0]->get_name(),
           "`");
  }
  Collect(*chosen, *own, arguments);
  return chosen;
}

}  // namespace pursuit::cli
