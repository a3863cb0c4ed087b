// A workbook is a zip archive of XML parts, which ECMA-376 describes. Debian has no library that
// reads it, so this file picks out the few elements that hold the values.

#include "client/formats/workbook.h"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <filesystem>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/str_join.h"
#include "absl/time/civil_time.h"
#include "client/formats/names.h"
#include "client/formats/sheet_text.h"
#include "client/formats/xml.h"

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;

// The most that the parts which are read may unpack to: about 25 million cells.
constexpr Index kMaxXmlBytes = Index{1} << 30;
// Excel's own limits.
constexpr Index kMaxRows = 1 << 20, kMaxColumns = 1 << 14;

// Whether a number format shows a date or a time. Text in it is quoted, bracketed or escaped.
bool ShowsDate(std::string_view code) {
  for (size_t at = 0; at < code.size(); ++at) {
    const char c = absl::ascii_tolower(code[at]);
    if (c == 'y' || c == 'm' || c == 'd' || c == 'h' || c == 's') return true;
    if (c == '\\' || c == '_' || c == '*') ++at;
    // Elapsed time is [h], [mm] or [ss].
    if (c == '[' && code.substr(0, code.find_first_not_of("hHmMsS", at + 1) + 1).ends_with(']')) {
      return true;
    }
    if (c == '"' || c == '[') at = std::min(code.find(c == '"' ? '"' : ']', at + 1), code.size());
  }
  return false;
}

bool IsBuiltInDate(Index format) {
  return (format >= 14 && format <= 22) || (format >= 27 && format <= 36) ||
         (format >= 45 && format <= 47) || (format >= 50 && format <= 58) ||
         (format >= 71 && format <= 81);
}

bool IsTrue(std::string_view value) { return value == "1" || value == "true"; }

// The column of a reference such as "AB12", counted from 1.
Index ColumnOf(std::string_view reference) {
  Index column = 0;
  for (const char letter : reference.substr(0, 4)) {
    if (absl::ascii_isalpha(letter)) column = 26 * column + absl::ascii_toupper(letter) - 'A' + 1;
  }
  return column;
}

// A character that XML cannot hold is spelled as _x000D_, and an underscore before that as _x005F_.
std::string Unescape(std::string_view text) {
  std::string plain;
  for (size_t at = 0; (at = text.find("_x")) != text.npos;) {
    const std::string_view escape = text.substr(at, 7);
    unsigned code = 0;
    const bool known = escape.size() == 7 && escape.ends_with('_') &&
                       std::from_chars(&escape[2], &escape[6], code, 16).ptr == &escape[6] &&
                       (code < ' ' || code == '_');
    plain += text.substr(0, known ? at : at + 1);
    if (known) plain += code == '_' ? '_' : ' ';
    text.remove_prefix(known ? at + 7 : at + 1);
  }
  return plain += text;
}

// Gathers a string from its runs of text, less the guides to their pronunciation.
struct RichText {
  void Open(std::string_view element) { in_guide |= element == "rPh"; }
  void Close(std::string_view element, std::string_view piece) {
    if (element == "t" && !in_guide) text += piece;
    in_guide &= element != "rPh";
  }

  std::string text;
  bool in_guide = false;
};

class Workbook {
 public:
  struct Entry {
    std::string name;
    std::string part;
    bool hidden = false;
  };

  explicit Workbook(const Input& input)
      : zip_(input), max_bytes_(std::min(kMaxXmlBytes, input.options.max_bytes)) {
    const std::string main = PartOfKind(RelationsOf(""), "officeDocument");
    if (!main.ends_with(".xml")) Fail("it is not an .xlsx workbook: save it as one, or as CSV");
    const Relations relations = RelationsOf(main);
    Parse(main, {[&](const XmlElement& element) {
            // Excel writes a second workbookPr, among its extensions.
            from_1904_ |= element.name == "workbookPr" && IsTrue(element.Attribute("date1904"));
            uncalculated_ |=
                element.name == "calcPr" && IsTrue(element.Attribute("fullCalcOnLoad"));
            if (element.name != "sheet") return;
            const auto found = relations.find(std::string(element.Attribute("id")));
            if (found == relations.end() || found->second.kind != "worksheet") return;
            // The state is "visible", "hidden" or "veryHidden".
            sheets_.push_back({std::string(element.Attribute("name")), found->second.part,
                               element.Attribute("state").ends_with("idden")});
          }});
    if (sheets_.empty()) Fail("it is an Office document with no worksheet");
    ReadStrings(PartOfKind(relations, "sharedStrings"));
    ReadStyles(PartOfKind(relations, "styles"));
  }

  const std::vector<Entry>& sheets() const { return sheets_; }

  SheetText Cells(const Entry& sheet) {
    // Shared strings and empty cells take more room as text, but not many times more.
    const Index xml_bytes = unpacked_ + Zip::Member(zip_, sheet.part).size();
    SheetText table(std::min(max_bytes_, (Index{1} << 26) + 4 * std::min(xml_bytes, max_bytes_)));
    StoredCell cell;
    const auto open = [&](const XmlElement& element) {
      cell.value.Open(element.name);
      const std::string_view place = element.Attribute("r");
      if (element.name == "row") {
        cell = {.row = place.empty() ? cell.row + 1 : ParseInteger(place).value_or(0)};
        if (cell.row < 1 || cell.row > kMaxRows) Fail("the sheet has a row ", Quote(place));
      } else if (element.name == "c") {
        cell = {cell.row, place.empty() ? cell.column + 1 : ColumnOf(place),
                std::string(element.Attribute("t")),
                ParseInteger(element.Attribute("s")).value_or(0)};
        if (cell.row < 1 || cell.column < 1 || cell.column > kMaxColumns) {
          Fail("the sheet has a cell ", Quote(place), " outside its rows and columns");
        }
      }
    };
    const auto close = [&](std::string_view name, std::string_view text) {
      cell.value.Close(name, text);
      if (name == "v") cell.value.text = text;
      cell.has_formula |= name == "f";
      if (name == "c") Add(cell, table);
    };
    Parse(sheet.part, {open, close});
    return table;
  }

 private:
  struct Relation {
    std::string kind;
    std::string part;
  };
  using Relations = std::map<std::string, Relation>;

  struct StoredCell {
    Index row = 0;
    Index column = 0;
    std::string type;
    Index style = 0;
    bool has_formula = false;
    RichText value;
  };

  // Does nothing for a part with no name.
  void Parse(const std::string& part, const XmlHandlers& handlers) {
    if (part.empty()) return;
    Zip::Member member(zip_, part);
    unpacked_ += member.size();
    if (unpacked_ > max_bytes_) {
      Fail("the workbook unpacks to ", unpacked_ >> 20, " MiB or more, over the limit of ",
           max_bytes_ >> 20, " MiB: save the sheet as CSV");
    }
    ParseXml(member, handlers);
  }

  // The parts that `owner` refers to, by their identifiers.
  Relations RelationsOf(const fs::path& owner) {
    const fs::path folder = owner.parent_path();
    Relations relations;
    Parse(folder / "_rels" / (owner.filename().string() + ".rels"),
          {[&](const XmlElement& element) {
            const fs::path target = folder / element.Attribute("Target");
            relations[std::string(element.Attribute("Id"))] = {
                fs::path(element.Attribute("Type")).filename(),
                target.lexically_normal().relative_path()};
            if (relations.size() > 1 << 16) Fail("the workbook has too many parts");
          }});
    return relations;
  }

  static std::string PartOfKind(const Relations& relations, std::string_view kind) {
    for (const auto& [id, relation] : relations) {
      if (relation.kind == kind) return relation.part;
    }
    return "";
  }

  void ReadStrings(const std::string& part) {
    Parse(part, {[&](const XmlElement& element) { strings_.Open(element.name); },
                 [&](std::string_view name, std::string_view text) {
                   strings_.Close(name, text);
                   if (name == "si") string_starts_.push_back(strings_.text.size());
                 }});
  }

  void ReadStyles(const std::string& part) {
    std::map<Index, bool> custom;
    std::string list;
    Parse(part, {[&](const XmlElement& element) {
            // Formats and styles recur in other lists, whose names all end in "fs".
            if (element.name == "numFmts" || element.name.ends_with("fs")) list = element.name;
            const Index format = ParseInteger(element.Attribute("numFmtId")).value_or(0);
            if (element.name == "numFmt" && list == "numFmts") {
              custom[format] = ShowsDate(element.Attribute("formatCode"));
            } else if (element.name == "xf" && list == "cellXfs") {
              date_styles_.push_back(custom.contains(format) ? custom[format]
                                                             : IsBuiltInDate(format));
            }
          }});
  }

  // A date is stored as a count of days, which must not pass for a measurement.
  std::string DateText(double days) const {
    const absl::CivilSecond origin =
        from_1904_ ? absl::CivilSecond(1904, 1, 1) : absl::CivilSecond(1899, 12, 30);
    const absl::CivilSecond time = origin + std::llround(std::fmin(std::fabs(days), 3e6) * 86400);
    if (days == std::floor(days)) return absl::FormatCivilTime(absl::CivilDay(time));
    return absl::FormatCivilTime(time);
  }

  void Add(const StoredCell& cell, SheetText& table) const {
    const std::string_view value = Trim(cell.value.text);
    const auto add_text = [&](std::string_view text) {
      table.AddText(cell.row, cell.column, Unescape(text));
    };
    if (cell.row < 1 || cell.column < 1) Fail("the sheet has a cell outside its rows");
    // A program that writes formulas, but cannot work them out, leaves no value, or else a 0.
    const bool placeholder = value.empty() || (uncalculated_ && value == "0" && cell.type != "b");
    if (cell.has_formula && placeholder && cell.type != "str") {
      add_text("#FORMULA_NOT_CALCULATED!");
    } else if (value.empty()) {
      return;
    } else if (cell.type == "s") {
      const Index i = ParseInteger(value).value_or(-1);
      if (i < 0 || i >= std::ssize(string_starts_) - 1) {
        Fail("row ", cell.row, " refers to a string ", Quote(value), " that the workbook lacks");
      }
      add_text(std::string_view(strings_.text)
                   .substr(string_starts_[i], string_starts_[i + 1] - string_starts_[i]));
    } else if (cell.type == "b") {
      add_text(value == "0" || value == "false" ? "FALSE" : "TRUE");
    } else if (const auto number = ParseReal(value);
               !number || !(cell.type.empty() || cell.type == "n")) {
      add_text(value);
    } else if (cell.style >= 0 && cell.style < std::ssize(date_styles_) &&
               date_styles_[cell.style]) {
      add_text(DateText(*number));
    } else {
      table.AddNumber(cell.row, cell.column, value);
    }
  }

  const Zip zip_;
  const Index max_bytes_;
  Index unpacked_ = 0;
  std::vector<Entry> sheets_;
  bool from_1904_ = false;
  // Whether its writer left the formulas for a spreadsheet to work out.
  bool uncalculated_ = false;
  // The shared strings end to end, with where each starts and the last one ends.
  RichText strings_;
  std::vector<std::uint32_t> string_starts_ = {0};
  std::vector<bool> date_styles_;
};

// What follows a workbook's name and colon.
struct Address {
  // Its place among the sheets, if one is named.
  std::optional<size_t> sheet;
  std::string column;
};

Address ParseAddress(const std::string& text, const std::vector<std::string>& sheets) {
  // A sheet's name can hold neither of these marks.
  const size_t mark = std::min(text.find_first_of(":/"), text.size());
  const std::vector<size_t> named = FindName(sheets, text.substr(0, mark));
  if (mark == 0 || named.empty()) return {std::nullopt, text};
  return {named[0], text.substr(std::min(mark + 1, text.size()))};
}

Sheet MakeSheet(const std::vector<std::string>& sheets, size_t place, const SheetText& cells,
                std::string column, const Input& input) {
  if (cells.empty()) Fail("its sheet ", Quote(sheets[place]), " is empty");
  Sheet sheet{cells.Finish(), Join(input.name, ":", sheets[place]), std::move(column),
              input.options};
  sheet.options.columns.taken.clear();
  for (const std::string& taken : input.options.columns.taken) {
    const Address other = ParseAddress(taken, sheets);
    if (other.sheet.value_or(place) == place && !other.column.empty()) {
      sheet.options.columns.taken.push_back(other.column);
    }
  }
  sheet.options.text.delimiter = SheetText::kDelimiter;
  if (!cells.has_typed_marks()) sheet.options.text.decimal_mark = '.';
  return sheet;
}

}  // namespace

bool IsWorkbook(const Input& input) {
  return std::ranges::count(Zip(input).Names(), "_rels/.rels") > 0;
}

Sheet ReadSheet(const Input& input) {
  Workbook book(input);
  std::vector<std::string> names;
  for (const Workbook::Entry& sheet : book.sheets()) names.push_back(sheet.name);
  if (const auto [place, column] = ParseAddress(input.variable, names); place) {
    return MakeSheet(names, *place, book.Cells(book.sheets()[*place]), column, input);
  }
  const std::string wanted = input.variable.substr(0, input.variable.find_first_of(":/"));
  std::optional<SheetText> only;
  std::string name;
  size_t place = 0;
  for (const Workbook::Entry& sheet : book.sheets()) {
    if (sheet.hidden) continue;
    SheetText cells = book.Cells(sheet);
    if (cells.empty()) continue;
    if (only) {
      Fail(wanted.empty() ? "it holds several sheets" : "it has no sheet named " + Quote(wanted),
           ". Pick one of ", absl::StrJoin(names, ", "), ", as in ", input.name, ":", name, " or ",
           input.name, ":", name, ":COLUMN");
    }
    only = std::move(cells);
    name = sheet.name;
    place = &sheet - book.sheets().data();
  }
  if (!only) Fail("its visible sheets are empty. It has ", absl::StrJoin(names, ", "));
  if (!wanted.empty()) {
    input.Note("took ", Quote(input.variable), " for a column of the sheet ", Quote(name));
  }
  if (names.size() > 1) input.Note("read ", Quote(name), ", the only visible sheet with cells");
  return MakeSheet(names, place, *only, input.variable, input);
}

}  // namespace pursuit::formats
