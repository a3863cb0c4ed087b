#include <gtest/gtest.h>

#include <random>

#include "absl/strings/match.h"
#include "server/base/text.h"
#include "server/jobs/history.h"
#include "tests/server/fuzz/request_check.h"

namespace pursuit::server {
namespace {

// Checks requests that `draw` makes, and counts how they end and what those that are solved use.
template <typename Request>
class Tally {
 public:
  Tally(Request (*draw)(std::string_view), int seeds) {
    for (int seed = 0; seed < seeds; ++seed) {
      std::mt19937 random(seed);
      std::string choices(1500, '\0');
      for (char& choice : choices) choice = static_cast<char>(random());
      const Request request = draw(choices);
      const Verdict verdict = CheckRequest(request);
      EXPECT_EQ(verdict.fault, "") << "seed " << seed << ": " << request.ShortDebugString();
      refused += verdict.refused ? 1 : 0;
      solved += verdict.solved ? 1 : 0;
      resumed += verdict.resumed ? 1 : 0;
      ran_out_of_memory += verdict.ran_out_of_memory ? 1 : 0;
      if (verdict.solved) solved_text_ += " " + request.ShortDebugString();
    }
  }

  bool Solved(const std::string& words) const {
    return absl::StrContains(solved_text_, " " + words + " ");
  }

  void ExpectEachValueSolved(const google::protobuf::EnumDescriptor* type) const {
    for (int i = 1; i < type->value_count(); ++i) {
      EXPECT_TRUE(Solved(type->value(i)->name())) << type->value(i)->name();
    }
  }

  int refused = 0;
  int solved = 0;
  int resumed = 0;
  int ran_out_of_memory = 0;

 private:
  std::string solved_text_;
};

TEST(Requests, AreRefusedCleanlyOrSolvedSoundly) {
  const Tally tally(RandomRequest, 4000);
  // Otherwise the generator has stopped reaching something.
  EXPECT_GT(tally.refused, 300);
  EXPECT_GT(tally.solved, 300);
  EXPECT_GT(tally.resumed, 30);
  EXPECT_GT(tally.ran_out_of_memory, 30);
  for (const auto* type :
       {v1::PriorKind_descriptor(), v1::LossKind_descriptor(), v1::ModelKind_descriptor(),
        v1::TransformKind_descriptor(), v1::StackKind_descriptor(), v1::Boundary_descriptor()}) {
    tally.ExpectEachValueSolved(type);
  }
  for (int i = 0; i < v1::Operator::descriptor()->field_count(); ++i) {
    const std::string& kind = v1::Operator::descriptor()->field(i)->name();
    // That one needs a client at the other end.
    EXPECT_TRUE(kind == "caller" || tally.Solved(kind)) << kind;
  }
  for (const char* words : {"by_columns: true", "coils { shape: 2", "plus", "lower"}) {
    EXPECT_TRUE(tally.Solved(words)) << words;
  }
}

TEST(Requests, ForPathsAreRefusedCleanlyOrSolvedSoundly) {
  const Tally tally(RandomPathRequest, 1000);
  EXPECT_GT(tally.refused, 100);
  EXPECT_GT(tally.solved, 100);
  EXPECT_GT(tally.resumed, 10);
  EXPECT_GT(tally.ran_out_of_memory, 10);
  tally.ExpectEachValueSolved(v1::LossKind_descriptor());
  for (const char* words : {"by_columns: true", "folds:", "fold_ids", "standardize: true"}) {
    EXPECT_TRUE(tally.Solved(words)) << words;
  }
}

TEST(History, StaysBoundedAndCoversTheWholeSolve) {
  constexpr Index kIterations = 1'000'000;
  History history;
  for (Index i = 0; i <= kIterations; ++i) {
    history.Add({.iteration = i, .seconds = static_cast<double>(i) / 100});
  }
  const auto records = history.Read().history;
  EXPECT_LE(std::ssize(records), History::kMaxRecords);
  EXPECT_EQ(records.front().iteration(), 0);
  EXPECT_GT(records.back().iteration(), kIterations - 20);
  for (std::size_t i = 1; i < records.size(); ++i) {
    EXPECT_GT(records[i].iteration(), records[i - 1].iteration());
    EXPECT_LT(records[i].iteration() - records[i - 1].iteration(), kIterations / 50);
  }
}

TEST(JsonString, KeepsTextAndEscapesAllElse) {
  EXPECT_EQ(JsonString("é×😀 \"\\"), R"("é×😀 \"\\")");
  EXPECT_EQ(JsonString("\n\x7f\xc3"), R"("\u000a\u007f\u00c3")");
  EXPECT_EQ(JsonString("\xc0\xaf\xed\xa0\x80"), R"("\u00c0\u00af\u00ed\u00a0\u0080")");
}

}  // namespace

}  // namespace pursuit::server
