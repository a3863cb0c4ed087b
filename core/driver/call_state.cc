#include "core/driver/call_state.h"

#include <utility>

namespace pursuit {
namespace {

void ExpectCall(Archive& archive, const CallState& state, const RunSettings& settings) {
  archive.ExpectText(settings.method->name);
  archive.Expect(settings.tolerance);
  archive.Expect(settings.stop);
  archive.Expect(state.instances.size());
  archive.Expect(state.instances.front().A.rows());
  archive.Expect(state.instances.front().A.cols());
}

// Returns its stage. A running one's vectors are in the state of its method.
Answer::Stage KeepAnswer(Archive& archive, const Instance& instance, Answer& answer) {
  using enum Answer::Stage;
  const bool ended = answer.outcome.status != SolveStatus::kCancelled;
  const Answer::Stage stage = archive.Pass(ended ? kRestored : answer.stage);
  archive(answer.outcome, answer.algorithm);
  if (stage == kRunning) return stage;
  archive.Optional(answer.x, instance.A.cols());
  archive.Optional(answer.y, instance.A.rows());
  KeepFields(archive, instance, answer.fields);
  for (std::size_t k = 0; archive.Pass(k < answer.notes.size()); ++k) {
    if (archive.restoring()) answer.notes.emplace_back();
    archive(answer.notes[k]);
  }
  return stage;
}

}  // namespace

Array CallState::Save(const RunSettings& settings, Driver& driver) {
  return Archive::Save([&](Archive& archive) {
    ExpectCall(archive, *this, settings);
    archive(round);
    for (std::size_t i = 0; i < instances.size(); ++i) {
      KeepAnswer(archive, instances[i], answers[i]);
      if (round > 0) archive(Vector(instances[i].penalty().norm().weights()));
    }
    driver.SaveRuns(archive);
  });
}

void CallState::Restore(const RunSettings& settings, Archive& archive) {
  ExpectCall(archive, *this, settings);
  const int saved_round = archive.Pass(0);
  std::vector<Answer> saved(archive.ok() ? instances.size() : 0);
  std::vector<Vector> weights;
  for (std::size_t i = 0; i < saved.size(); ++i) {
    saved[i].stage = KeepAnswer(archive, instances[i], saved[i]);
    if (saved_round > 0) archive(weights.emplace_back(instances[i].penalty().norm().groups()));
  }
  if (!archive.ok()) return;
  round = saved_round;
  for (std::size_t i = 0; i < saved.size(); ++i) {
    if (saved[i].stage == Answer::Stage::kRunning) {
      saved[i].x = std::move(answers[i].x);
      saved[i].y = std::move(answers[i].y);
      saved[i].fields = std::move(answers[i].fields);
    }
    PenaltyPtr& penalty = instances[i].priors.front().f;
    if (round > 0) penalty = penalty->Reweighted(std::move(weights[i]));
  }
  answers = std::move(saved);
}

}  // namespace pursuit
