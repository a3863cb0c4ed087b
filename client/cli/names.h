// The API's enumerations as the command line spells them. The words come from the proto, so a new
// value needs no code here.

#ifndef PURSUIT_CLIENT_CLI_NAMES_H_
#define PURSUIT_CLIENT_CLI_NAMES_H_

#include <google/protobuf/descriptor.h>
#include <google/protobuf/generated_enum_reflection.h>

#include <string>

#include "client/cli/flags.h"

namespace pursuit::cli {

// MODEL_KIND_L1_BALL is "l1-ball", with the separator '-'.
std::string WordOf(const google::protobuf::EnumDescriptor& type, int value, char separator);

template <class Enum>
std::string Word(Enum value, char separator = '-') {
  return WordOf(*google::protobuf::GetEnumDescriptor<Enum>(), value, separator);
}

// Every value but the unspecified one, for Arguments::Choice.
template <class Enum>
ChoiceList<Enum> Choices() {
  const auto* type = google::protobuf::GetEnumDescriptor<Enum>();
  ChoiceList<Enum> choices;
  for (int i = 1; i < type->value_count(); ++i) {
    const auto value = static_cast<Enum>(type->value(i)->number());
    choices.emplace_back(Word(value), value);
  }
  return choices;
}

// "a|b|c", for Flag::value.
template <class T>
std::string Alternatives(const ChoiceList<T>& choices) {
  std::string words;
  for (const auto& choice : choices) words += (words.empty() ? "" : "|") + choice.first;
  return words;
}

}  // namespace pursuit::cli

#endif  // PURSUIT_CLIENT_CLI_NAMES_H_
