#include "client/formats/selection.h"

#include <algorithm>
#include <numeric>
#include <set>

#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/formats/dialect.h"
#include "client/formats/names.h"

namespace pursuit::formats {
namespace {

struct Survey {
  bool is_text() const { return words > numbers; }

  // Among the first rows.
  int numbers = 0;
  int words = 0;
  // Whether the column has a name or, anywhere, a cell.
  bool exists = false;
};

std::vector<Survey> SurveyColumns(const HeadedTable& table, const Lines& start) {
  std::vector<Survey> columns;
  for (const std::string& name : table.names()) columns.push_back({.exists = !name.empty()});
  TableRow row{start};
  for (Index seen = 0; table.Next(row); ++seen) {
    const bool sampled = seen < kSampledLines;
    if (!sampled && std::ranges::all_of(columns, &Survey::exists)) break;
    for (size_t place = 0; place < row.cells.size(); ++place) {
      const std::string_view text = row.cells[place].text;
      columns[place].exists |= !text.empty();
      const CellKind kind = sampled ? Classify(text) : CellKind::kEmpty;
      columns[place].numbers += kind == CellKind::kNumber;
      columns[place].words += kind == CellKind::kText;
    }
  }
  return columns;
}

std::vector<size_t> ExistingPlaces(const std::vector<Survey>& columns) {
  std::vector<size_t> places(columns.size());
  std::iota(places.begin(), places.end(), 0);
  std::erase_if(places, [&](size_t place) { return !columns[place].exists; });
  return places;
}

// Whether the first rows have the same few values in a column, as a predictor does and names do
// not.
bool HoldsCategories(const HeadedTable& table, const Lines& start, size_t place) {
  std::set<std::string_view> values;
  size_t rows = 0;
  for (TableRow row{start}; rows < kSampledLines && table.Next(row); ++rows) {
    values.insert(place < row.cells.size() ? row.cells[place].text : "");
  }
  return !table.names()[place].empty() && 2 * values.size() <= rows;
}

// The names as one word of a shell, which --drop-columns takes.
std::string AsArgument(std::vector<std::string> names) {
  for (std::string& name : names) {
    if (name.find_first_of(",\"") == name.npos) continue;
    name = Enquote(name);
  }
  std::string list = absl::StrJoin(names, ",");
  if (list.find_first_of(" \"'`$&;|<>()[]{}*?!#~\\") == list.npos) return list;
  return Join("'", absl::StrReplaceAll(list, {{"'", "'\\''"}}), "'");
}

void RefuseText(const HeadedTable& table, const std::vector<Survey>& columns,
                std::span<const size_t> places) {
  std::vector<std::string> names;
  for (const size_t place : places) {
    if (!columns[place].is_text()) continue;
    if (names.emplace_back(Utf8Name(table.names()[place])).empty()) {
      Fail("column ", place + 1, " holds text, and has no name. Name the columns of the matrix ",
           "with --use-columns");
    }
  }
  if (names.empty()) return;
  const bool one = names.size() == 1;
  Fail("column ", Quote(names[0]), one ? " holds" : Join(" and ", names.size() - 1, " more hold"),
       " text, but a matrix needs numbers. Code ", one ? "it" : "them",
       " as numbers, or add --drop-columns ", AsArgument(names));
}

}  // namespace

Selection SelectColumns(const Input& input) {
  const auto& [use, drop, taken] = input.options.columns;
  const std::string& known = (!taken.empty() ? taken : !drop.empty() ? drop : use).front();
  const HeadedTable table(input, known, ColumnContent::kNumbers);
  Selection selection{table, table.StartOfData(HeadedTable::kNoPlace)};
  const std::vector<Survey> columns = SurveyColumns(table, selection.start);
  const std::vector<size_t> existing = ExistingPlaces(columns);

  std::vector<size_t>& places = selection.places;
  for (const std::string& name : use) {
    const size_t place = table.PlaceOf(name);
    if (std::ranges::count(places, place) > 0) Fail("--use-columns names ", Quote(name), " twice");
    places.push_back(place);
  }
  if (use.empty()) places = existing;
  for (const std::string& name : drop) std::erase(places, table.PlaceOf(name));
  for (const std::string& name : taken) {
    if (std::erase(places, table.PlaceOf(name)) == 0) continue;
    input.Note("left column ", Quote(name), " out of the matrix, since another flag reads it");
  }
  if (std::ranges::all_of(places, [&](size_t place) { return table.names()[place].empty(); })) {
    Fail("no named column is left for the matrix");
  }

  selection.starts_with_text = columns[places[0]].is_text();
  const bool categories =
      selection.starts_with_text && HoldsCategories(table, selection.start, places[0]);
  selection.may_name_rows = use.empty() && places[0] == existing[0] &&
                            input.options.text.row_names.value_or(places.size() > 1 && !categories);
  RefuseText(table, columns, std::span(places).subspan(selection.may_name_rows ? 1 : 0));
  table.NoteLayout(selection.start);
  return selection;
}

std::string HintToDrop(std::string_view name) {
  if (name.empty()) return "";
  return Join(". To leave the column out, add --drop-columns ", AsArgument({Utf8Name(name)}));
}

void RefuseTextColumns(const Input& input) {
  std::optional<HeadedTable> table;
  std::vector<Survey> columns;
  try {
    table.emplace(input, "", ColumnContent::kNumbers);
    columns = SurveyColumns(*table, table->StartOfData(HeadedTable::kNoPlace));
  } catch (const FormatError&) {
    return;  // It is no table with a header, and the first refusal says why.
  }
  const std::vector<size_t> places = ExistingPlaces(columns);
  // Only a word above numbers shows that the row is a header.
  const bool headed = std::ranges::any_of(places, [&](size_t place) {
    return columns[place].numbers > 0 && Classify(table->names()[place]) == CellKind::kText;
  });
  if (!headed) return;
  const bool may_name_rows = input.options.text.row_names != false;
  RefuseText(*table, columns, std::span(places).subspan(may_name_rows ? 1 : 0));
}

}  // namespace pursuit::formats
