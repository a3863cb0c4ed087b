#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/formats/codec.h"

namespace pursuit::formats {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

struct Picked {
  std::vector<double> values;
  std::vector<std::string> notes;
  std::string refusal;
};

Picked Pick(std::string_view text, const std::string& name, const TextOptions& settled = {}) {
  Picked picked;
  const ReadOptions options{.text = settled,
                            .note = [&](const std::string& note) { picked.notes.push_back(note); }};
  try {
    picked.values = ReadTable({text, "t.csv", name, "", options}).values;
  } catch (const FormatError& error) {
    picked.refusal = error.what();
  }
  return picked;
}

TEST(Column, IsFoundHoweverTheTableIsSaved) {
  for (const char* text : {
           "a,b\n7,1.5\n8,-2\n",
           "b\n1.5\n-2\n",
           "b\n\"1,5\"\n-2\n",
           "Run 5\nb\n1.5\n-2\n",
           "b\nmV\n1.5\n-2\n",
           "Run 5, day 2\n\na,B,c\n7,1.5,0\n8,-2,0\n",
           "b,,\na,b,c\n7,1.5,0\n8,-2,0\n",
           "b\na,b\n7,1.5\n8,-2\n",
           "Exported by,Ada,today\na,b,c\nmV,mV,-\n7,1.5,0\n8,-2,0\n",
           "Samples:,2\na,b\n7,1.5\n8,-2\n",
           "The values of b\na;b\n7,25;1,5\n8;-2\n",
           "sep=;\na;b\n7;1,5\n8;-2\n",
           "\"sep=|\"\na| b\u00a0\n7|1.5\n8|-2\n",
           "a,b\n7,1.5\n8,-2\n9,\n10\n",
           "a,b,c\n7,1.5,0\n,-2,\n",
           ",,,,,,,,,,,x\n,,,a,b,,,,,,,\n,,,7,1.5,,,,,,,\n,,,8,-2,,,,,,,\n",
           "a,b,note\n7,1.5\n8,-2,late\n",
           "a;b;\n\"1\";7;1.5;\n\"2\";8;-2;\n",
           ",b\nday,mV\n0,1.5\n1,-2\n",
           "B,b\n7,1.5\n8,-2\n",
           "who,where,b,note\nAda Lovelace,New York,1.5,fine\nEmmy,\"Ulm, DE\",-2,\n",
           "a,note,b\nNA,\"two\nlines\",1.5\n#N/A,item # 3,-2\n",
           "a\tnote\tb\n7\t1.2.3, or so\t1,5\n8\t0.5\t-2\n",
           "  a   b\n  7   1.5\n  8   -2\n",
           "# a,b\n7,1.5\n8,-2\n",
           ",a,b\n0,7,1.5\n1,8,-2\n",
           "\"a\" \"b\"\n\"1\" 7 1.5\n\"2\" 8 -2\n",
           "\"b\"\n\"1\" 1.5\n\"2\" -2\n",
           "a;b\n0,25;1,500\n8;-2\n",
       }) {
    const Picked picked = Pick(text, "b");
    EXPECT_THAT(picked.values, ElementsAre(1.5, -2)) << text << picked.refusal;
  }
  EXPECT_THAT(Pick("a;Gr\xf6\xdf"
                   "e\n1;2\n",
                   "GRÖSSE")
                  .values,
              ElementsAre(2));
}

TEST(Column, EndsWhereItsCellsDoAndSaysSo) {
  const char* text = "a,b,c\n1,2,3\n4,5,\n7,,\n";
  EXPECT_THAT(Pick(text, "a").values, ElementsAre(1, 4, 7));
  EXPECT_THAT(Pick(text, "c").values, ElementsAre(3));
  EXPECT_THAT(Pick(text, "b").notes, Contains(HasSubstr("empty from line 4 on")));
}

TEST(Column, APointSetsOffDecimalsUnlessAnotherColumnDisagrees) {
  EXPECT_THAT(Pick("a\tb\n0.25\t1.200\n", "b").values, ElementsAre(1.2));
  EXPECT_THAT(Pick("a\tb\nx\t1.200\n", "b").values, ElementsAre(1.2));
  EXPECT_THAT(Pick("a\tb\n0,25\t1.200\n", "b", {.decimal_mark = ','}).values, ElementsAre(1200));
}

TEST(Column, SaysWhatItTookTheLinesFor) {
  EXPECT_THAT(Pick("a,b\ns,mV\n1,2\n", "b").notes, Contains(HasSubstr("line 2 as a row of units")));
  EXPECT_THAT(Pick("a,b\nx,1,2\ny,3,4\n", "b").notes, Contains(HasSubstr("one cell short")));
}

TEST(Column, ANumberIsANameOnlyInWhatIsSurelyAHeader) {
  EXPECT_THAT(Pick("0,1\n1,0\n5,6\n", "1").refusal, HasSubstr("--header yes"));
  EXPECT_THAT(Pick("0,1\n1,0\n5,6\n", "1", {.header = true}).values, ElementsAre(0, 6));
  EXPECT_THAT(Pick(",400,410\nx,410,2\ny,3,4\n", "410").values, ElementsAre(2, 4));
  EXPECT_THAT(Pick("a,b\n1,2\n3,4\n5,6\n", "3").refusal, HasSubstr("Pick one of a, b"));
}

TEST(Column, ARefusalNamesTheTrueCause) {
  const std::pair<const char*, const char*> cases[] = {
      {"a,b\n1,2\n3,\n5,6\n", "line 3: column \"b\" is empty, but goes on in line 4"},
      {"a,b\n1,\n3,4\n", "line 2: column \"b\" is empty"},
      {"a,b\nx,\ny,4\n", "line 2: column \"b\" is empty"},
      {"a,b\nx,NA\ny,4\n", "line 2: column \"b\" holds \"NA\""},
      {"a,b\nx,5%\ny,4\n", "line 2: column \"b\" holds \"5%\""},
      {"a,b\n1,x\n3,y\n", "line 2: column \"b\" holds \"x\""},
      {"a,b\n1,2\n3,5,4\n5,6\n", "line 3: \"3,5,4\" has 3 cells, but the header has 2"},
      {"a,b,c\n1,2,3\n4,6\n7,8,9\n", "line 3: \"4,6\" has 2 cells, but line 4 below it has 3"},
      {"b (mV)\ta\n1\t2\n3\t4\n", "Pick one of b (mV), a"},
      {"a b c\n1 2 3\n4 5\n6 7 8\n", "line 3: \"4 5\" has 2 cells"},
      {"a,b\nx,1\ny,2\nTotal,3\n", "line 4: the row \"Total\""},
      {"b,b\n1,2\n", "both named"},
      {"Title\nx,y\n1,2\n", "Pick one of x, y"},
      {"b\nx,y\n1,2\n3,4\n", "Pick one of x, y"},
      {"1,2\n3,4\n", "no header"},
      {"a;b\n1;1.200\n", "--decimal"},
      {"b\n1,5\n2,25\n", "--decimal"},
      {"a\tb\n0,25\t1.200\n0,5\t2.400\n", "line 2: the mark in \"1.200\""},
      {",a,b\n,x,1\n,y,2\n,Total,3\n", "line 4: the row \"Total\""},
      {"who,x\na,1\nb,2\nc,3\n", "line 3: \"b\" is in a row of data"},
  };
  for (const auto& [text, cause] : cases) {
    EXPECT_THAT(Pick(text, "b").refusal, HasSubstr(cause)) << text;
  }
}

TEST(Column, ATableWhoseColumnsEndApartIsRefusedWhereOneEnds) {
  for (const char* text : {"a,b,c\n1,2,3\n4,5,\n7,8,\n", "a,b,c\n1,2,3\n4,5,\n7,8,9\n"}) {
    EXPECT_THAT(Pick(text, "").refusal,
                AllOf(HasSubstr("line 3: column 3 is empty"), HasSubstr("t.csv:NAME")));
  }
}

}  // namespace
}  // namespace pursuit::formats
