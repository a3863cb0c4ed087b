// The commands on durable jobs.

#include "client/cli/jobs.h"

#include <algorithm>
#include <ctime>

#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/cli/classify_report.h"
#include "client/cli/loss_flags.h"
#include "client/cli/names.h"
#include "client/cli/operator_flags.h"
#include "client/cli/path_report.h"
#include "client/cli/problem_flags.h"
#include "client/cli/progress.h"
#include "client/cli/result_report.h"
#include "client/cli/table_flags.h"

namespace pursuit::cli {
namespace {

std::string FormatTime(const google::protobuf::Timestamp& time, bool utc) {
  const std::time_t seconds = time.seconds();
  std::tm parts{};
  (utc ? gmtime_r : localtime_r)(&seconds, &parts);
  char text[64];
  return {text, std::strftime(text, sizeof text, utc ? "%FT%TZ" : "%F %T", &parts)};
}

Json JsonOf(const v1::Job& job) {
  const auto time = [](const google::protobuf::Timestamp& stamp) {
    return stamp.seconds() == 0 ? Json(nullptr) : FormatTime(stamp, /*utc=*/true);
  };
  Json object;
  object.Set("id", job.id())
      .Set("name", job.name())
      .Set("request_id", job.request_id())
      .Set("state", Word(job.state()))
      .Set("status", job.status() == 0 ? Json(nullptr) : Word(job.status(), '_'))
      .Set("error", job.error())
      .Set("description", job.description())
      .Set("kind", job.kind() == 0 ? "solve" : Word(job.kind()))
      .Set("parts", job.parts())
      .Set("parts_done", job.parts_done())
      .Set("attempts", job.attempts())
      .Set("create_time", time(job.create_time()))
      .Set("start_time", time(job.start_time()))
      .Set("end_time", time(job.end_time()))
      .Set("expire_time", time(job.expire_time()));
  if (job.has_stats()) AddStats(job.stats(), object);
  return object;
}

Table TableOf(const std::vector<v1::Job>& jobs) {
  Table table = {{"ID", "STATE", "GAP", "ITERATION", "CREATED", "PROBLEM", "NAME"}};
  for (const v1::Job& job : jobs) {
    table.push_back(
        {job.id(), job.state() == v1::JOB_STATE_DONE ? Word(job.status(), '_') : Word(job.state()),
         job.has_stats() ? absl::StrFormat("%.1e", job.stats().gap()) : "-",
         job.has_stats() ? absl::StrCat(job.stats().iteration()) : "-",
         FormatTime(job.create_time(), /*utc=*/false), job.description(), job.name()});
  }
  return table;
}

std::string ReadId(Invocation& run) {
  run.flags.Require("ID", "to name the job. `pursuit jobs` lists them");
  run.RequireServer();
  return *run.flags.Unicode("ID");
}

// For a job of several parts, the bar shows the share of them that is finished.
client::Observer JobObserver(Console& console) {
  struct Count {
    std::int64_t done = 0;
    std::int64_t all = 0;
  };
  const auto count = std::make_shared<Count>();
  client::Observer observer = ProgressObserver(console);
  observer.on_job = [count, show = observer.on_job](const v1::Job& job) {
    *count = {job.parts_done(), job.parts()};
    show(job);
  };
  observer.on_parts_done = [count](std::int64_t done) { count->done = done; };
  observer.on_progress = [count, &console, show = observer.on_progress](const v1::Progress& at) {
    if (count->all < 2) return show(at);
    console.Progress(
        static_cast<double>(count->done) / static_cast<double>(count->all),
        absl::StrCat(count->done, " of ", count->all, " done  ", Describe(at.stats())));
  };
  return observer;
}

// Follows a job to its end. Ctrl-C leaves it running.
client::EndedJob Follow(Invocation& run, const v1::WatchJobRequest& request,
                        client::JobParts* parts = nullptr) {
  const client::Client& service = run.Ready();
  const Interrupt interrupt;
  client::Observer observer = JobObserver(run.console);
  observer.stop = interrupt.flag();
  absl::StatusOr<client::EndedJob> ended = service.Watch(request, observer, parts);
  if (!ended.ok() && *interrupt.flag()) {
    Check(absl::CancelledError("stopped waiting. The job goes on, until `pursuit cancel`"));
  }
  Check(ended.status());
  if (ended->job.state() == v1::JOB_STATE_FAILED) {
    run.console.Say("the job failed: " + ended->job.error());
  }
  return *std::move(ended);
}

ExitStatus Submit(Invocation& run) {
  run.RequireServer();
  v1::SubmitJobRequest request;
  *request.mutable_problem() = ReadProblem(run);
  *request.mutable_options() = ReadOptions(run);
  if (run.page_batch) run.console.Say("a job's result has the pages on its last axis");
  return SubmitJob(std::move(request), run);
}

ExitStatus Watch(Invocation& run) {
  v1::WatchJobRequest request;
  request.set_id(ReadId(run));
  request.set_from_iteration(run.flags.Integer("--from").value_or(0));
  request.set_omit_result(true);
  const v1::Job job = Follow(run, request).job;
  run.Report(JsonOf(job), TableOf({job}));
  return ExitStatusOf(job.status());
}

ExitStatus Result(Invocation& run) {
  v1::WatchJobRequest request;
  request.set_id(ReadId(run));
  request.set_omit_progress(!run.console.is_terminal());
  Outputs outputs = ClaimResultFiles(run);
  outputs.ClaimArray("--best-out", "x");
  outputs.ClaimArray("--cleaned-out", "cleaned");
  client::JobParts parts;
  const auto [job, result] = Follow(run, request, &parts);
  const auto has_no = [&](std::initializer_list<const char*> flags) {
    for (const char* flag : flags) {
      if (run.flags.Given(flag))
        run.console.Say(absl::StrCat(flag, " was not written: this kind of job has none"));
    }
  };
  if (result) {
    has_no({"--best-out", "--cleaned-out"});
    return Deliver(*result, outputs, run);
  }
  if (parts.path_summary || parts.classify_summary) {
    has_no({"--field-out", "--proved-out", "--weights-out", "--trace"});
  }
  if (parts.path_summary) {
    has_no({"--cleaned-out"});
    return DeliverPath(parts.points, *parts.path_summary, outputs, run);
  }
  if (parts.classify_summary) {
    has_no({"--out", "--dual-out", "--best-out", "--plot"});
    const v1::ClassifySummary& summary = *parts.classify_summary;
    const formats::Labels known{.names = {summary.classes().begin(), summary.classes().end()},
                                .numeric = summary.numeric_labels()};
    return DeliverClassification(std::move(parts.recognitions), summary, known, outputs, run);
  }
  run.console.Say("the job has no result, so nothing was written");
  // The job's state stands in for the status, which scripts always look at.
  run.Report(JsonOf(job).Set("status", Word(job.state())), TableOf({job}));
  return kUnfinished;
}

ExitStatus Cancel(Invocation& run) {
  const std::string id = ReadId(run);
  const v1::Job job = Take(run.Ready().Cancel(id));
  if (!job.cancel_requested()) run.console.Say("the job had already ended");
  run.Report(JsonOf(job), {});
  return kSuccess;
}

ExitStatus Delete(Invocation& run) {
  const std::string id = ReadId(run);
  const std::optional<std::string> array = UploadName(id);
  Check(array ? run.Ready().DeleteArray(*array) : run.Ready().DeleteJob(id));
  run.Report(Json().Set("deleted", id), {});
  return kSuccess;
}

ExitStatus List(Invocation& run) {
  run.RequireServer();
  v1::ListJobsRequest request;
  request.set_name_contains(run.flags.Unicode("--name").value_or(""));
  const auto states = Choices<v1::JobState>();
  const std::string wanted = run.flags.Text("--state").value_or("");
  for (const absl::string_view word : absl::StrSplit(wanted, ',', absl::SkipEmpty())) {
    const auto state = FindChoice(states, std::string(word));
    if (!state) run.flags.RefuseValue("--state", "some of " + Alternatives(states));
    request.add_states(*state);
  }
  const size_t limit = run.flags.Integer("--limit", 1).value_or(std::numeric_limits<int>::max());
  const std::vector<v1::Job> jobs = Take(run.Ready().ListJobs(request, limit));
  Json::List list;
  for (const v1::Job& job : jobs) list.push_back(JsonOf(job));
  run.Report(Json().Set("jobs", std::move(list)), TableOf(jobs));
  return kSuccess;
}

Flag IdFlag() { return {"ID", "ID", "The id that `pursuit submit` printed."}; }

FlagGroup JobFlags() {
  return {"Job",
          {{"--name", "TEXT", "A label to find the job by.", "name"},
           {"--request-id", "TEXT", "Submitting again with the same text gives the same job.",
            "request_id"}}};
}

}  // namespace

ExitStatus SubmitJob(v1::SubmitJobRequest request, Invocation& run) {
  request.set_name(run.flags.Unicode("--name").value_or(""));
  request.set_request_id(run.flags.Unicode("--request-id").value_or(""));
  const v1::Job job = Take(run.Ready().Submit(std::move(request)));
  run.Report(JsonOf(job), {{job.id()}});
  return kSuccess;
}

Command AsSubmission(Command command, const std::vector<std::string>& dropped, const Flag& keep,
                     std::string example, ExitStatus (*run)(Invocation&)) {
  for (FlagGroup& group : command.flags) {
    std::erase_if(group.flags,
                  [&](const Flag& flag) { return std::ranges::count(dropped, flag.name) > 0; });
  }
  command.flags.emplace_back(JobFlags()).flags.push_back(keep);
  return {"submit " + command.name,
          "Start `pursuit " + command.name + "` as a job, and print its id.",
          {std::move(example)},
          std::move(command.flags),
          run};
}

Command SubmitCommand() {
  return {"submit",
          "Start a solve, a path or a classification as a job, and print its id.",
          {"pursuit submit --server localhost:50051 --matrix A.npy --rhs b.npy --model bp"},
          {OperatorFlags(), ColumnFlags(), ModelFlags(), LossFlags(), PriorFlags(), OptionFlags(),
           JobFlags(), ReportFlags(), TextFlags(), ServerFlags()},
          Submit};
}

Command WatchCommand() {
  return {"watch",
          "Follow a job's progress to its end.",
          {"pursuit watch ID --server localhost:50051"},
          {{"Job", {IdFlag(), {"--from", "K", "The first iteration to show. Default: 0."}}},
           ReportFlags(),
           ServerFlags()},
          Watch};
}

Command ResultCommand() {
  return {"result",
          "Wait for a job, then write and report as solve, path or classify does.",
          {"pursuit result ID --server localhost:50051 --out x.npy"},
          {{"Job", {IdFlag()}},
           ResultFlags(),
           {"For a path or a classification",
            {{"--best-out", "FILE", "The coefficients that cross-validation chose."},
             {"--cleaned-out", "FILE",
              "After --keep-cleaned: the queries, with their errors removed."}}},
           ReportFlags(),
           ServerFlags()},
          Result};
}

Command CancelCommand() {
  return {"cancel",
          "Stop a job. Its last iterate becomes its result.",
          {"pursuit cancel ID --server localhost:50051"},
          {{"Job", {IdFlag()}}, ReportFlags(), ServerFlags()},
          Cancel};
}

Command DeleteCommand() {
  return {"delete",
          "Delete a job and its result, or an uploaded array.",
          {"pursuit delete ID --server localhost:50051"},
          {{"Job", {{"ID", "ID", "A job's id, or upload:NAME."}}}, ReportFlags(), ServerFlags()},
          Delete};
}

Command JobsCommand() {
  return {"jobs",
          "List jobs, the newest first.",
          {"pursuit jobs --server localhost:50051 --state queued,running"},
          {{"Filters",
            {{"--state", Alternatives(Choices<v1::JobState>()),
              "Only these states, with commas between them."},
             {"--name", "TEXT", "Only jobs whose name holds this text."},
             {"--limit", "K", "At most this many. Default: all."}}},
           ReportFlags(),
           ServerFlags()},
          List};
}

}  // namespace pursuit::cli
