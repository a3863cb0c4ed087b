// A classification as a job. Its checkpoint is the answers so far, and a summary of them.

#include <algorithm>
#include <set>

#include "server/base/text.h"
#include "server/convert/recognition.h"
#include "server/jobs/odometer.h"
#include "server/jobs/work.h"

namespace pursuit::server {
namespace {

// These keep each response within one message.
constexpr Index kMostClassBytes = kMiB;
constexpr Index kLongestName = 4096;

std::vector<std::string> ClassesOf(const std::vector<std::string>& labels) {
  std::set<std::string> seen;
  std::vector<std::string> classes;
  for (const std::string& label : labels) {
    if (seen.insert(label).second) classes.push_back(label);
  }
  return classes;
}

absl::Status CheckNames(const v1::ClassifyJob& job, const CheckedClassify& checked) {
  if (!job.query_names().empty() && job.query_names_size() != checked.label.parts()) {
    return Invalid("query_names has ", job.query_names_size(),
                   " entries, but it needs one for each of the ", checked.label.parts(),
                   " queries");
  }
  for (const std::string& name : job.query_names()) {
    if (std::ssize(name) <= kLongestName) continue;
    return Invalid("query_names has ", Quote(name), " of ", name.size(),
                   " bytes, but a name may have at most ", kLongestName);
  }
  Index bytes = 0;
  for (const std::string& label : ClassesOf(checked.task.labels)) bytes += std::ssize(label);
  if (bytes <= kMostClassBytes) return absl::OkStatus();
  return Invalid("labels has different values of ", FormatBytes(bytes),
                 " in all, but a job's may have ", FormatBytes(kMostClassBytes), ": shorten them");
}

class ClassifyJob {
 public:
  ClassifyJob(const CheckedClassify& checked, const v1::ClassifyJob& job, const Host& host)
      : checked_(checked),
        job_(job),
        host_(host),
        answers_(ResumedParts(host, v1::WatchJobResponse::kClassifySummary)),
        odometer_({.seconds =
                       answers_.empty() ? 0 : answers_.back().event.classify_summary().seconds()}) {
    summary_.set_tolerance(checked.label.tolerance());
    if (answers_.empty()) return;
    summary_ = answers_.back().event.classify_summary();
    answers_.pop_back();
    for (const Part& answer : answers_) Count(answer.event.recognition().outcome());
  }

  absl::StatusOr<Snapshot> Run() {
    const std::vector<Index> open = OpenQueries();
    if (open.empty()) return Take();
    const auto deliver = [&](Recognition found) {
      if (found.outcome.status == SolveStatus::kCancelled) return;
      found.index = open[found.index];
      v1::Recognition& answer = *answers_.emplace_back(ToPart(found)).event.mutable_recognition();
      if (!job_.query_names().empty())
        answer.set_name(job_.query_names(static_cast<int>(found.index)));
      host_.context.on_progress(Count(answer.outcome()));
      host_.on_advance(std::ssize(answers_));
      if (interrupted()) host_.offer_checkpoint([&] { return Take(); });
    };
    PURSUIT_TRY_ASSIGN(const ClassifySummary summary,
                       Classify(TaskOf(open), deliver, host_.context));
    summary_ = ToPart(summary).event.classify_summary();
    return Take();
  }

 private:
  bool interrupted() const { return std::ssize(answers_) < checked_.label.parts(); }

  std::vector<Index> OpenQueries() const {
    std::vector<bool> answered(checked_.label.parts());
    for (const Part& answer : answers_) answered.at(answer.event.recognition().index()) = true;
    std::vector<Index> open;
    for (Index i = 0; i < std::ssize(answered); ++i) {
      if (!answered[i]) open.push_back(i);
    }
    return open;
  }

  ClassifyTask TaskOf(const std::vector<Index>& open) const {
    ClassifyTask task = checked_.task;
    if (answers_.empty()) return task;
    if (auto& limit = task.options.time_limit_seconds)
      limit = std::max(*limit - odometer_.seconds(), 1e-9);
    const Index pixels = task.queries.size() / checked_.label.parts();
    std::vector<double> stack;
    stack.reserve(open.size() * pixels);
    for (const Index i : open) {
      const auto picture = task.queries.values.subspan(i * pixels, pixels);
      stack.insert(stack.end(), picture.begin(), picture.end());
    }
    Shape shape = task.queries.shape;
    shape[0] = std::ssize(open);
    task.queries = Array::Own(std::move(shape), std::move(stack));
    return task;
  }

  IterationStats Count(const v1::Outcome& outcome) {
    worst_ = std::max(worst_, outcome.status());
    gap_ = std::max(gap_, outcome.stats().gap());
    return odometer_.Add({.iteration = outcome.stats().iteration(),
                          .gap = gap_,
                          .products = outcome.stats().products()});
  }

  Snapshot Take() const {
    Parts parts = answers_;
    v1::ClassifySummary& summary = *parts.emplace_back().event.mutable_classify_summary() =
        summary_;
    summary.set_status(interrupted() ? v1::SOLVE_STATUS_CANCELLED : worst_);
    summary.set_seconds(odometer_.seconds());
    summary.set_numeric_labels(job_.numeric_labels());
    summary.clear_classes();
    for (const std::string& label : ClassesOf(checked_.task.labels)) summary.add_classes(label);
    return {.status = summary.status(),
            .interrupted = interrupted(),
            .stats = odometer_.Total(gap_),
            .packed = answers_.empty() ? Pieces() : PackParts(parts)};
  }

  const CheckedClassify& checked_;
  const v1::ClassifyJob& job_;
  const Host& host_;
  Parts answers_;
  Odometer odometer_;
  v1::ClassifySummary summary_;
  v1::SolveStatus worst_ = v1::SOLVE_STATUS_SOLVED;
  double gap_ = 0;
};

}  // namespace

absl::StatusOr<Work> PlanClassifyWork(Decoder& decoder, const v1::ClassifyJob& job,
                                      const Config& config) {
  PURSUIT_TRY_ASSIGN(CheckedClassify checked, CheckClassify(decoder, job.request(), config));
  PURSUIT_TRY(CheckNames(job, checked));
  // A later attempt copies the queries that are left.
  Work work{checked.label, checked.memory_bytes + 8 * checked.task.queries.size()};
  work.run = [checked = std::move(checked), &job](const Host& host) {
    return ClassifyJob(checked, job, host).Run();
  };
  return work;
}

}  // namespace pursuit::server
