#include "client/cli/text_flags.h"

namespace pursuit::cli {

FlagGroup TextFlags() {
  return {"Text files (detected unless given; FILE=VALUE is for one file)",
          {{"--delimiter", "comma|semicolon|tab|space|bar",
            "The delimiter between a text file's cells."},
           {"--decimal", "point|comma", "A text file's decimal mark."},
           {"--header", "yes|no", "Whether a text file's first row names its columns."},
           {"--row-names", "yes|no", "Whether a text file's first column names its rows."},
           {"--skip-lines", "K", "Lines to skip at the start of a text file."}}};
}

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
  const ChoiceList<bool> yes_or_no = {{"yes", true}, {"no", false}};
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

}  // namespace pursuit::cli
