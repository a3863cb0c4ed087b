#include <gtest/gtest.h>

#include <random>

#include "server/base/text.h"
#include "server/jobs/history.h"
#include "tests/server/fuzz/request_check.h"

namespace pursuit::server {
namespace {

TEST(Requests, AreRefusedCleanlyOrSolvedSoundly) {
  int refused = 0;
  int solved = 0;
  for (int seed = 0; seed < 3000; ++seed) {
    std::mt19937 random(seed);
    std::string choices(600, '\0');
    for (char& choice : choices) choice = static_cast<char>(random());
    const v1::SolveRequest request = RandomRequest(choices);
    const Verdict verdict = CheckRequest(request);
    EXPECT_EQ(verdict.fault, "") << "seed " << seed << ": " << request.ShortDebugString();
    refused += verdict.refused ? 1 : 0;
    solved += verdict.solved ? 1 : 0;
  }
  // Otherwise the generator has stopped reaching one side.
  EXPECT_GT(refused, 300);
  EXPECT_GT(solved, 300);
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
