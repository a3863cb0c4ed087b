#include "server/rpc/pending_stops.h"

#include <utility>
#include <vector>

namespace pursuit::server {

void PendingStops::Add(const std::string& id, Answer answer) {
  std::lock_guard lock(mutex_);
  pending_.emplace(id, Pending{std::move(answer), Clock::now()});
}

void PendingStops::Confirm(const std::string& id) {
  AnswerIf([&](const std::string& each, const Pending&) { return each == id; }, true);
}

void PendingStops::Expire() {
  // A notice and its answer take a tenth of a second.
  constexpr double kPatienceSeconds = 2;
  AnswerIf([](const std::string&,
              const Pending& stop) { return SecondsSince(stop.since) > kPatienceSeconds; },
           false);
}

void PendingStops::AnswerIf(const std::function<bool(const std::string&, const Pending&)>& chosen,
                            bool found) {
  std::vector<Answer> answers;
  {
    std::lock_guard lock(mutex_);
    std::erase_if(pending_, [&](const auto& entry) {
      if (!chosen(entry.first, entry.second)) return false;
      answers.push_back(entry.second.answer);
      return true;
    });
  }
  for (const Answer& answer : answers) answer(found);
}

}  // namespace pursuit::server
