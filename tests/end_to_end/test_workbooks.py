"""A sheet of an .xlsx workbook is read as a text table is."""

import datetime
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from reading import assert_read, assert_refused, assert_refused_cheaply

TABLE = [[1.5, -2, 0.125], [1e-7, 1 / 4, 1200]]
BOOK = "xl/workbook.xml"
SHEET = "xl/worksheets/sheet1.xml"
STRINGS = "xl/sharedStrings.xml"


def save(cli, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(cli.folder / "w.xlsx")
    return book


def save_with_shared_strings(cli, text):
    """As Excel does. Debian's openpyxl puts a string into its cell."""
    with xlsxwriter.Workbook(str(cli.folder / "w.xlsx")) as book:
        book.add_worksheet().write(0, 0, text)


def rewrite(cli, part, pieces):
    """Replaces one part of the workbook."""
    with zipfile.ZipFile(cli.folder / "w.xlsx") as archive:
        others = {name: archive.read(name) for name in archive.namelist() if name != part}
    with zipfile.ZipFile(cli.folder / "w.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name, content in others.items():
            new.writestr(name, content)
        with new.open(part, "w") as file:
            for piece in pieces:
                file.write(piece)


@pytest.mark.parametrize("rows", [
    TABLE,
    [["Run 5; day \"2\"\nof 3"], [], ["a", "b", "# of c"], ["mV", "mV", "%"], *TABLE, [None] * 3],
    [[], [None, "a", "b", "c"], *([None, *row] for row in TABLE)],
    [[None, 400, 410, 420], ["#one", *TABLE[0]], ["% two", *TABLE[1]]],
    [["day", "a", "b", "c"], [datetime.date(2024, 1, 2), *TABLE[0]],
     [datetime.datetime(2024, 1, 3, 12), *TABLE[1]]],
    [["1.5", " -2 ", 0.125], [1e-7, ".25", "1,200"]],
    [["1,5", "\u22122", 0.125], [1e-7, "0,25", "1.200"]],
], ids=["plain", "titles", "margin", "row names", "dates", "text", "German text"])
def test_every_layout_gives_the_same_matrix(cli, rows):
    save(cli, Data=rows)
    assert_read(cli, "w.xlsx", TABLE)


def test_a_format_changes_no_value(cli):
    book = save(cli, Data=TABLE)
    for cell, code in zip(book.active[1], ["0%", '[Red]0.0" days"', "0.00E+00\\ \\m"]):
        cell.number_format = code
    book.save(cli.folder / "w.xlsx")
    assert_read(cli, "w.xlsx", TABLE)


def test_sheets_and_their_columns_are_picked_by_name(cli):
    save(cli, Größe=TABLE, Traces=[["Title"], ["a", "b", "note"], [1, True, "x"], [2, None, "y"]])
    assert_read(cli, "w.xlsx:GRÖßE", TABLE)
    assert_read(cli, "w.xlsx:Traces:a", [[1], [2]])
    assert "its length is 1" in assert_read(cli, "w.xlsx:traces/B", [[1]])
    assert_refused(cli, "w.xlsx", "several sheets", "Größe, Traces")
    assert_refused(cli, "w.xlsx:Other", 'no sheet named "Other"')


def test_a_doubtful_number_in_another_column_does_not_matter(cli):
    save(cli, Data=[["a", "code"], [-0.125, "1.200"], [1.5e-20, "1.300"]])
    assert_read(cli, "w.xlsx:a", [[-0.125], [1.5e-20]])
    assert_refused(cli, "w.xlsx:code", "--decimal")
    assert_read(cli, "w.xlsx", [[-0.125, 1200], [1.5e-20, 1300]], decimal="comma")


def test_the_only_sheet_with_cells_needs_no_name(cli):
    save(cli, Empty=[], Data=[["a", "b", "c"], *TABLE])
    assert_read(cli, "w.xlsx", TABLE)
    assert_read(cli, "w.xlsx:c", [[0.125], [1200]])
    assert_refused(cli, "w.xlsx:Empty", "is empty")


@pytest.mark.parametrize("cell, cause", [
    (None, "column 2 is empty"),
    ("#DIV/0!", "#DIV/0!"),
    ("=A1*2", "FORMULA_NOT_CALCULATED"),
    (datetime.date(2024, 3, 1), "2024-03-01"),
    ("1,200", "--decimal"),
])
def test_a_hole_is_refused_with_its_row(cli, cell, cause):
    save(cli, Data=[[], *TABLE, [7, cell, 9]])
    assert_refused(cli, "w.xlsx", "line 4", cause)


def test_the_zero_that_stands_in_for_a_formulas_value_is_a_hole(cli):
    with xlsxwriter.Workbook(str(cli.folder / "w.xlsx")) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["a", "blank", "given"])
        sheet.write_row(1, 0, [0, "=A2+1"])
        sheet.write_formula(1, 2, "=A2+2", value=2)
    assert_refused(cli, "w.xlsx:blank", "line 2", "FORMULA_NOT_CALCULATED")
    assert_read(cli, "w.xlsx", [[0, 2]], drop_columns="blank")
    with zipfile.ZipFile(cli.folder / "w.xlsx") as archive:
        calculated = archive.read(BOOK).replace(b' fullCalcOnLoad="1"', b"")
    rewrite(cli, BOOK, [calculated])
    assert_read(cli, "w.xlsx", [[0, 0, 2]])


def test_a_total_is_refused_in_a_table_with_a_margin(cli):
    save(cli, Data=[[None, *row] for row in (["who", "a"], ["x", 1], ["y", 2], ["Total", 3])])
    assert_refused(cli, "w.xlsx:a", 'the row "Total"')
    assert_refused(cli, "w.xlsx", 'the row "Total"', use_columns="a")


def test_a_sheet_with_a_blank_name_is_not_picked_unasked(cli):
    save(cli, **{" ": [[1]], "Data": TABLE})
    assert_refused(cli, "w.xlsx", "several sheets")


def test_cells_as_other_writers_spell_them(cli):
    save_with_shared_strings(cli, "a")
    rewrite(cli, STRINGS, [b"<sst><si><t>a</t></si><si/><si><r><t>4</t></r><r><t>2</t></r></si>",
                           b"<si><t>7</t><rPh><t>9</t></rPh></si></sst>"])
    rewrite(cli, SHEET, [
        b'<x:worksheet xmlns:x="urn:x"><x:sheetData><x:row><x:c><x:f>1+1</x:f><x:v>2</x:v></x:c>'
        b'<x:c t="inlineStr"><x:is><x:r><x:t>1</x:t></x:r><x:r><x:t>.5</x:t></x:r>'
        b'<x:rPh><x:t>9</x:t></x:rPh></x:is></x:c><x:c s="0"/></x:row>'
        b'<x:row><x:c t="b"><x:v>0</x:v></x:c><x:c t="str"><x:v>3</x:v></x:c></x:row>'
        b'<x:row r="9"><x:c t="s"><x:v>3</x:v></x:c><x:c t="s"><x:v>2</x:v></x:c></x:row>'
        b"</x:sheetData></x:worksheet>"
    ])
    assert_read(cli, "w.xlsx", [[2, 1.5], [0, 3], [7, 42]])


def test_an_escaped_line_end_is_no_part_of_a_name_or_a_number(cli):
    save_with_shared_strings(cli, "a")
    rewrite(cli, STRINGS, [b"<sst><si><t>a_x005F_x0009__x000D_</t></si>",
                           b"<si><t>7_x000D_</t></si></sst>"])
    rewrite(cli, SHEET, [b'<w><row><c t="s"><v>0</v></c></row>',
                         b'<row><c t="s"><v>1</v></c></row></w>'])
    assert_read(cli, "w.xlsx:a_x0009_", [[7]])


def test_elapsed_time_is_not_read_as_days(cli):
    book = save(cli, Data=[*TABLE, [7, 1.5, 9]])
    book.active["B3"].number_format = "[h]"
    book.save(cli.folder / "w.xlsx")
    assert_refused(cli, "w.xlsx", "line 3: column 2")


def rows_of(cell, count):
    return [b"<w>", *[b"<row>" + cell + b"</row>"] * count, b"</w>"]


@pytest.mark.parametrize("pieces, cause", [
    (lambda: [b"<w>", *[b"<row/>".ljust(2**20)] * 1025, b"</w>"], "limit of 1024 MiB"),
    (lambda: [b'<w a="', *[b"x" * 2**20] * 50], "limit of 4 MiB"),
    (lambda: [b"<w>" * 10**6], "nests deeper"),
    (lambda: [b'<!DOCTYPE w [<!ENTITY a "aaaa">]><w>&a;</w>'], "document type"),
    (lambda: rows_of(b'<c r="XFD1"><v>1</v></c>', 10**5), "unpack past the limit"),
    (lambda: rows_of(b'<c t="s"><v>0</v></c>', 10**5), "unpack past the limit"),
], ids=["size", "tag", "depth", "entities", "far cells", "shared string"])
def test_a_workbook_that_unpacks_past_a_limit_is_refused_before_it_does(cli, pieces, cause):
    save_with_shared_strings(cli, "x" * 32000)
    rewrite(cli, SHEET, pieces())
    assert_refused_cheaply(cli, "w.xlsx", cause)


def test_a_part_cannot_understate_its_size(cli):
    save(cli, Data=[])
    rewrite(cli, SHEET, rows_of(b"<c/>", 10**5))
    content = (cli.folder / "w.xlsx").read_bytes()
    true_size = np.uint32(7 + 15 * 10**5).tobytes()
    (cli.folder / "w.xlsx").write_bytes(content.replace(true_size, np.uint32(999).tobytes()))
    assert_refused_cheaply(cli, "w.xlsx", "past the 999 bytes")
