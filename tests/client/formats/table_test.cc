#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/formats/formats.h"

namespace pursuit::formats {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr bool kMatrix = true, kSignal = false;

Tensor Table(std::string_view text, const TextOptions& settled = {}, bool matrix = kMatrix) {
  const auto tensor = Parse(text, "t.csv", {.matrix = matrix, .text = settled});
  EXPECT_TRUE(tensor.ok()) << text << "\n" << tensor.status();
  return tensor.value_or(Tensor{});
}

std::string Refusal(std::string_view text, bool matrix = kMatrix) {
  return std::string(Parse(text, "t.csv", {.matrix = matrix}).status().message());
}

std::string Widen(std::string_view text, int unit_bytes, bool big_endian) {
  std::string wide(text.size() * unit_bytes, '\0');
  for (size_t i = 0; i < text.size(); ++i) {
    wide[i * unit_bytes + (big_endian ? unit_bytes - 1 : 0)] = text[i];
  }
  return wide;
}

TEST(Table, EveryWayOfSavingGivesTheSameMatrix) {
  const std::string plain = "1.5,-2,0\n0,0.25,1200\n";
  for (const std::string& text : std::vector<std::string>{
           plain,
           "1.5,-2,0\r0,0.25,1200",
           "1.5, -2, 0,\r\r\n0, .25, +1.2e3,\r\r\n\x1a",
           "\xef\xbb\xbf\"a\",\"b, c\",\"d "
           "\"\"e\"\"\"\r\n\"1.5\",\"-2\",\"0\"\r\n,,\r\n0,0.25,\"1,200\"",
           "Run 5, day 2\nSamples:,2\n\na,b,c\nmV,mV,mV\n" + plain,
           "Gr\xf6\xdf"
           "e;b;c\n1,5;-2;0\n0;0,25;1.200,0\n",
           "1,5;-2;0\n0;0,25;1\xa0"
           "200\n",
           "1,5\t-2\t0\n0\t0,25\t1 200\n",
           "1,5 -2 0\n0 0,25 1200\n",
           "\"1,5\",-2,0\n0,\"0,25\",1200\n",
           "sep=|\n1.5|-2|0\n0|0.25|1'200\n",
           "# made by savetxt\n  1.5e+00  -2.0e+00 \t 0 # first\n% more\n  0  2.5D-01  1.2d3\n",
           "1.5 -2\t0\n0 0.25\t1200\n",
           "1.5,\u22122,FALSE\n0,0.25,\uff11\uff12\uff10\uff10\n",
           ",,,\n,a,b,c\n,1.5,-2,0\n,0,0.25,1200\n",
           "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,-2,0\n\"2\",0,0.25,1200\n",
           "\"V1\" \"V2\" \"V3\"\n\"1\" 1.5 -2 0\n\"2\" 0 0.25 1200\n",
           "\"V1\",\"V2\",\"V3\"\n\"7\",1.5,-2,0\n\"9\",0,0.25,1200\n",
           ",0,1,2\n0,1.5,-2.0,0.0\n1,0.0,0.25,1200.0\n",
           "gene,a,b,c\nTP53,1.5,-2,0\nBRCA1,0,0.25,1200\n",
           ",400,410,420\nfirst,1.5,-2,0\nsecond,0,0.25,1200\n",
           "2024-01-01,1.5,-2,0\n2024-01-02,0,0.25,1200\n",
           "Tag;a;b;c\n31.12.2023;1,5;-2;0\n1.1.2024 12:30;0;0,25;1200\n",
           "\xff\xfe" + Widen(plain, 2, false),
           Widen(plain, 2, true),
           Widen(plain, 4, false),
       }) {
    const Tensor table = Table(text);
    EXPECT_THAT(table.shape, ElementsAre(2, 3)) << text;
    EXPECT_THAT(table.values, ElementsAre(1.5, -2, 0, 0, 0.25, 1200)) << text;
  }
}

TEST(Table, EveryWayOfSavingGivesTheSameVector) {
  for (const char* text :
       {"1.5\n-2\n0.05\n", "1.5,-2,0.05", "Title\n\"\"\nb\n1.5\n-2\n0.05", "b\n1.5\n\n-2\n0.05",
        "Run 5\n1.5\n-2\n0.05\n", "1,5\n-2\n0,05\n", "\"1,5\"\n-2\n\"0,05\"\n",
        "1,5;\n-2;\n0,05;\n", "1,5;-2;0,05", ",0\n0,1.5\n1,-2.0\n2,0.05\n",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",0.05\n",
        "\"x\"\n\"1\" 1.5\n\"2\" -2\n\"3\" 0.05\n"}) {
    EXPECT_THAT(Table(text, {}, kSignal).values, ElementsAre(1.5, -2, 0.05)) << text;
  }
}

TEST(Table, ComplexNumbersAreReadAsNumPyAndMatlabPrintThem) {
  for (const char* text :
       {"3,1-2i,1e-1j", " (3+0j) (1.0e+00-2.0e+00j)  (0+1e-01j)", "3+0i;1-2i;0+0,1i",
        "   3.0000 + 0.0000i   1.0000 - 2.0000i   0.0000 + 0.1000i", "(3+0j),(1+-2j),0.1j"}) {
    const Tensor table = Table(text);
    EXPECT_TRUE(table.is_complex) << text;
    EXPECT_THAT(table.values, ElementsAre(3, 0, 1, -2, 0, 0.1)) << text;
  }
}

TEST(Table, AHoleIsRefusedWithItsLineWhereverItIs) {
  for (const std::string hole :
       {"7,,9", "7,8", "7,8,", ",8,9", "7,n/a,9", "#N/A,8,9", "NA,8,9", "7,nan,9", "7,1e999,9",
        "#SPILL!,8,9", "7,8,9,10", "7,8.1.2,9", "7,8%,9", "x,8,9"}) {
    const std::string rows[] = {"1,2,3\n", "4,5,6\n"};
    EXPECT_THAT(Refusal(hole + "\n" + rows[0] + rows[1]), HasSubstr("t.csv: line 1:")) << hole;
    EXPECT_THAT(Refusal(rows[0] + hole + "\n" + rows[1]), HasSubstr("t.csv: line 2:")) << hole;
    EXPECT_THAT(Refusal(rows[0] + rows[1] + hole), HasSubstr("t.csv: line 3:")) << hole;
  }
  EXPECT_THAT(Refusal("NA\n1\n2\n"), HasSubstr("line 1:"));
  EXPECT_THAT(Refusal("about 1.5\n1\n2\n"), HasSubstr("line 1:"));
  EXPECT_THAT(Refusal("1\n\"\"\n2\n"), HasSubstr("line 2:"));
  EXPECT_THAT(Refusal("a,b,c\n1,2,\n3,4,\n"), HasSubstr("line 2:"));
  EXPECT_THAT(Refusal("1 2\n3 4\nend\n"), HasSubstr("line 3:"));
}

TEST(Table, NumbersInAStrangeSpellingAreNotSkippedAsNames) {
  for (const char* text :
       {"$1.50,2,3\n$4.50,5,6\n", "[1,2,3\n[4,5,6\n", "(1),2,3\n(4),5,6\n", "1.0e+03 *\n1 2\n3 4\n",
        "1.0e+03 *\n1 2 3\n3 4 5\n", "a,1,2\nb,3,4\nTotal,4,6\n", "1.5;2\n3,5;4\n"}) {
    EXPECT_THAT(Refusal(text), HasSubstr("line ")) << text;
  }
}

TEST(Table, WhatIsAmbiguousIsRefusedAndAFlagSettlesIt) {
  EXPECT_THAT(Refusal("1,5\n2,25\n", kSignal), AllOf(HasSubstr("line 1"), HasSubstr("--decimal")));
  EXPECT_THAT(Table("1,5\n2,25\n", {.decimal_mark = ','}, kSignal).values, ElementsAre(1.5, 2.25));
  EXPECT_THAT(Table("1,5\n2,25\n", {.delimiter = ','}, kSignal).values, ElementsAre(1, 5, 2, 25));
  EXPECT_THAT(Table("1,5\n2,25\n").values, ElementsAre(1, 5, 2, 25));

  EXPECT_THAT(Refusal("x\n1,5\n2,25\n"), HasSubstr("--decimal"));
  EXPECT_THAT(Refusal("1.200;3\n2.500;4\n"), HasSubstr("--decimal"));
  EXPECT_THAT(Table("1.200;3\n0.500;4\n").values, ElementsAre(1.2, 3, 0.5, 4));
  EXPECT_THAT(Refusal("1,200\t3\n"), HasSubstr("--decimal"));
  EXPECT_THAT(Table("1,200\t3\n", {.decimal_mark = '.'}).values, ElementsAre(1200, 3));
  EXPECT_THAT(Table("1,200\t3\n", {.decimal_mark = ','}).values, ElementsAre(1.2, 3));

  EXPECT_THAT(Refusal("0,1,2\n1.0,2.5,3.0\n"), HasSubstr("--header"));
  EXPECT_THAT(Table("0,1,2\n1.0,2.5,3.0\n", {.header = true}).shape, ElementsAre(1, 3));
  EXPECT_THAT(Table("0,1,2\n1.0,2.5,3.0\n", {.header = false}).shape, ElementsAre(2, 3));

  EXPECT_THAT(Refusal("id,a\n1,5.0\n2,6.0\n"), HasSubstr("--row-names"));
  EXPECT_THAT(Table("id,a\n1,5.0\n2,6.0\n", {.row_names = true}).values, ElementsAre(5, 6));
  EXPECT_THAT(Table("id,a\n1,5.0\n2,6.0\n", {.row_names = false}).shape, ElementsAre(2, 2));

  EXPECT_THAT(Refusal("2 3\n1 2 3\n4 5 6\n"), HasSubstr("--skip-lines"));
  EXPECT_THAT(Table("2 3\n1 2 3\n4 5 6\n", {.skip_lines = 1}).shape, ElementsAre(2, 3));
}

TEST(Table, AFirstRowWithARemarkIsNotSkippedAsATitle) {
  for (const char* text : {"b,note\n1.5,late\n2.5,\n3.5,\n", "a;b\n1;2;;too;late\n3;4\n5;6\n"}) {
    EXPECT_THAT(Refusal(text, kSignal), AllOf(HasSubstr("line 2:"), HasSubstr("remark"))) << text;
  }
  EXPECT_THAT(Table("2024,Run 5\n2.5,\n3.5,\n", {.skip_lines = 1}).values, ElementsAre(2.5, 3.5));
}

TEST(Table, NamesComeBackAsUtf8) {
  EXPECT_THAT(Table("H\xf6he\xa0;b\n1;2\n").column_names, ElementsAre("Höhe", "b"));
}

TEST(Table, SaysWhatItSkipped) {
  std::vector<std::string> notes;
  ASSERT_TRUE(Parse("title\n,a\nx,1.5\n\ny,2\n", "t.csv",
                    {.note = [&](const std::string& note) { notes.push_back(note); }})
                  .ok());
  EXPECT_THAT(notes, ElementsAre(HasSubstr("lines 1 to 2"), HasSubstr("first column"),
                                 HasSubstr("1 line")));
}

TEST(Table, AStrayNulIsNamed) {
  EXPECT_THAT(Refusal(std::string("a,b\n1,2") + '\0'), HasSubstr("byte 8 is NUL"));
}

TEST(Table, WithoutNumbersIsRefused) {
  for (const char* text : {"", "\n\n", "a,b\n", "# only a comment\n", "a,b\nc,d\n"}) {
    EXPECT_THAT(Refusal(text), HasSubstr("t.csv: ")) << text;
  }
}

}  // namespace
}  // namespace pursuit::formats
