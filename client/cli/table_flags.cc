#include "client/cli/table_flags.h"

#include "client/formats/cell.h"

namespace pursuit::cli {
namespace {

// The flags that hold a value for each row, and so may name a column of the matrix's own table.
constexpr const char* kRowFlags[] = {"--rhs", "--fold-ids", "--sample-weights", "--offset"};

// Each value is read as a line of CSV.
std::vector<std::string> ReadNames(Arguments& flags, const std::string& flag) {
  std::vector<std::string> names;
  for (const std::string& list : flags.Texts(flag)) {
    std::vector<formats::Cell> cells;
    cells.resize(std::max<size_t>(formats::SplitUncommented(list, ',', cells), 1));
    for (const formats::Cell& cell : cells) {
      if (cell.text.empty()) Refuse(flag, " is \"", list, "\", which lacks a name");
      names.push_back(formats::Unquote(cell));
    }
  }
  return names;
}

const formats::Tensor* MatrixOutline(const Invocation& run) {
  return run.Outline(run.flags.Peek("--matrix").value_or(""));
}

std::vector<std::string> ColumnNames(const Invocation& run) {
  const formats::Tensor* matrix = MatrixOutline(run);
  return matrix == nullptr ? std::vector<std::string>() : matrix->column_names;
}

}  // namespace

FlagGroup ColumnFlags() {
  return {
      "Columns of --matrix, if it is a table with a header",
      {{"--use-columns", "NAMES", "Only these, in this order, with commas between them.", "",
        /*repeats=*/true},
       {"--drop-columns", "NAMES",
        "All but these. A column that another flag reads, such as --rhs, is always left out.", "",
        /*repeats=*/true}}};
}

Flag OutNamesFlag() {
  return {"--out-names", "yes|no",
          "Whether coefficients in a text file have their columns' names. Default: yes if a column "
          "of --matrix was used, dropped or left out by name."};
}

formats::ColumnChoice ReadColumnChoice(Arguments& flags) {
  formats::ColumnChoice choice{.use = ReadNames(flags, "--use-columns"),
                               .drop = ReadNames(flags, "--drop-columns")};
  for (const char* flag : kRowFlags) {
    if (const auto source = flags.Peek(flag)) choice.taken.push_back(*source);
  }
  return choice;
}

Json WithColumnNames(const Invocation& run, Json report) {
  const std::vector<std::string> names = ColumnNames(run);
  if (!names.empty()) report.Set("names", Json::ListOf(names));
  return report;
}

void NameCoefficients(Invocation& run, Outputs& outputs, const std::vector<std::string>& flags) {
  const std::vector<std::string> names = ColumnNames(run);
  const auto wanted = run.flags.Choice<bool>("--out-names", {{"yes", true}, {"no", false}});
  // A table that is read whole gives plain numbers, which scripts rely on.
  if (!wanted.value_or(!names.empty() && MatrixOutline(run)->columns_chosen)) return;
  if (names.empty()) Refuse("--out-names needs a --matrix that is a table with a header");
  bool any = false;
  for (const std::string& flag : flags) any |= outputs.NameRows(flag, names);
  if (wanted && !any) Refuse("--out-names needs coefficients that go to a text file, such as .csv");
}

}  // namespace pursuit::cli
