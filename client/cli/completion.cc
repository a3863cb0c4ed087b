#include <cstdio>

#include "absl/strings/str_replace.h"
#include "absl/strings/substitute.h"
#include "client/cli/invocation.h"

namespace pursuit::cli {
namespace {

// With no words to offer, `-o default` falls back on file names.
constexpr const char* kScript = R"sh(_pursuit_words() {
  local word=$${COMP_WORDS[COMP_CWORD]} command=$${COMP_WORDS[1]} words=
  if [[ " $2" == *" $$command+$${COMP_WORDS[2]-} "* ]]; then command+=+$${COMP_WORDS[2]}; fi
  if ((COMP_CWORD == 1)); then
    words="$0"
  else
    case "$$command $${COMP_WORDS[COMP_CWORD - 1]} $${word:0:1}" in
$1    esac
  fi
  COMPREPLY=($$(compgen -W "$$words" -- "$$word"))
}
complete -o default -F _pursuit_words pursuit
)sh";

// Whether the flag takes one of a list of words. FILE|FOLDER only names kinds of values.
bool IsChoice(const Flag& flag) {
  return flag.value.find('|') != std::string::npos && !flag.value.starts_with("FILE");
}

ExitStatus Completion(Invocation&) {
  std::string names, cases, forms;
  for (const Command& command : Commands()) {
    const std::string key = absl::StrReplaceAll(command.name, {{" ", "+"}});
    absl::StrAppend(key == command.name ? &names : &forms, key, " ");
    std::string flags = "--help";
    for (const FlagGroup& group : command.flags) {
      for (const Flag& flag : group.flags) {
        if (flag.name[0] != '-') continue;
        absl::StrAppend(&flags, " ", flag.name);
        if (!IsChoice(flag)) continue;
        absl::StrAppend(&cases, "      '", key, " ", flag.name, " '*) words='",
                        absl::StrReplaceAll(flag.value, {{"|", " "}}), "' ;;\n");
      }
    }
    absl::StrAppend(&cases, "      '", key, " '*' -') words='", flags, "' ;;\n");
  }
  std::fputs(absl::Substitute(kScript, names, cases, forms).c_str(), stdout);
  return kSuccess;
}

}  // namespace

Command CompletionCommand() {
  return {"completion",
          "Print a completion script for bash, or zsh with bashcompinit.",
          {"source <(pursuit completion)"},
          {},
          Completion};
}

}  // namespace pursuit::cli
