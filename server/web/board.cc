#include "server/web/board.h"

#include <algorithm>
#include <future>
#include <random>

#include "core/solve.h"
#include "pursuit/v1/solve.pb.h"
#include "server/base/text.h"
#include "server/convert/solution.h"
#include "server/rpc/methods.h"
#include "server/store/turns.h"
#include "server/web/json.h"

namespace pursuit::server {
namespace {

constexpr int kMostRows = 1000;
constexpr Index kMostPoints = 2000;

// A unary call from within the process.
class LocalCall final : public Call {
 public:
  explicit LocalCall(Message& response) : response_(response) {}

  absl::Status Wait() {
    absl::Status status = outcome_.get_future().get();
    Ended(status);
    return status;
  }

 private:
  void StartWrite(const Message& message, bool /*last*/) override {
    response_.CopyFrom(message);
    outcome_.set_value(absl::OkStatus());
  }
  void StartFinish(const absl::Status& status) override { outcome_.set_value(status); }
  void StartRead() override {}
  void Abort() override {}

  Message& response_;
  std::promise<absl::Status> outcome_;
};

}  // namespace

// What one viewer has been sent of one solve.
struct Board::Shown {
  std::string head;
  Index iteration = -1;
  std::shared_ptr<const v1::Preview> preview;
};

Feed Board::ListFeed(const v1::ListJobsRequest& filter) const {
  return [*this, filter = filter, sent = std::map<std::string, std::string>(),
          sent_order = std::string()]() mutable -> absl::StatusOr<std::string> {
    filter.set_page_size(kMostRows);
    PURSUIT_TRY_ASSIGN(v1::ListJobsResponse page,
                       service_.store().jobs().ListJobs(tenant_, filter));
    std::vector<v1::Job> jobs(page.jobs().begin(), page.jobs().end());
    for (v1::Job& call : service_.activity().List(tenant_)) {
      if (call.name().find(filter.name_contains()) != std::string::npos &&
          (filter.states().empty() || std::ranges::count(filter.states(), call.state()) > 0)) {
        jobs.push_back(std::move(call));
      }
    }
    std::ranges::stable_sort(jobs, std::greater(), [](const v1::Job& job) {
      return std::pair(job.create_time().seconds(), job.create_time().nanos());
    });
    const bool more = !page.next_page_token().empty() || std::ssize(jobs) > kMostRows;
    jobs.resize(std::min<std::size_t>(jobs.size(), kMostRows));

    std::vector<std::string> ids, rows;
    std::map<std::string, std::string> current;
    for (const v1::Job& job : jobs) {
      ids.push_back(JsonString(job.id()));
      const std::string& bytes = current[job.id()] = job.SerializeAsString();
      if (sent[job.id()] != bytes) rows.push_back(ToJson(job));
    }
    sent = std::move(current);
    const std::string order = absl::StrCat(R"(,"more":)", more, R"(,"order":)", JsonList(ids));
    const bool reordered = std::exchange(sent_order, order) != order;
    if (rows.empty() && !reordered) return "";
    return absl::StrCat(R"({"rows":)", JsonList(rows), reordered ? order : "", "}");
  };
}

Feed Board::SolvesFeed(const std::vector<std::string>& ids) const {
  return [*this, ids, shown = std::vector<Shown>(ids.size())]() mutable {
    std::vector<std::string> news;
    for (std::size_t i = 0; i < ids.size(); ++i) {
      if (std::string item = NewsOf(ids[i], shown[i]); !item.empty())
        news.push_back(std::move(item));
    }
    return news.empty() ? "" : JsonList(news);
  };
}

std::string Board::NewsOf(const std::string& id, Shown& shown) const {
  absl::StatusOr<JobView> view = Look(id);
  const std::string head = absl::StrCat(
      R"({"id":)", JsonString(id), view.ok() ? R"(,"job":)" : R"(,"error":)",
      view.ok() ? ToJson(view->job) : JsonString(std::string(view.status().message())));
  const bool changed = std::exchange(shown.head, head) != head;
  if (!view.ok()) return changed ? head + "}" : "";
  if (HasEnded(view->job)) {
    if (!changed) return "";
    // The result's trace is finer than the history.
    if (const absl::StatusOr<Solution> solution = ReadSolution(id); solution.ok()) {
      view->progress.history = EncodeTrace(solution->trace, kMostPoints);
      shown.iteration = -1;
    }
  }
  const char* restart = shown.iteration < 0 ? "true" : "false";
  std::vector<std::string> points;
  for (const v1::IterationStats& stats : view->progress.history) {
    if (stats.iteration() <= shown.iteration) continue;
    shown.iteration = stats.iteration();
    points.push_back(ToJson(stats));
  }
  const auto& preview = view->progress.preview;
  const bool new_preview = preview != nullptr && std::exchange(shown.preview, preview) != preview;
  if (!changed && points.empty() && !new_preview) return "";
  return absl::StrCat(head, R"(,"restart":)", restart, R"(,"points":)", JsonList(points),
                      R"(,"preview":)", new_preview ? ToJson(*preview) : "null", "}");
}

absl::StatusOr<JobView> Board::Look(const std::string& id) const {
  if (const auto call = service_.activity().Find(tenant_, id)) {
    return JobView{call->job, call->history->Read()};
  }
  JobView view;
  PURSUIT_TRY_ASSIGN(view.job, service_.store().jobs().GetJob(tenant_, id));
  PURSUIT_TRY(AddPlaceInQueue(service_.store().jobs(), tenant_, service_.config(), view.job));
  if (auto live = service_.jobs().LiveProgress(id)) {
    view.progress = *std::move(live);
  } else {
    PURSUIT_TRY_ASSIGN(view.progress, service_.store().jobs().ReadProgress(id));
  }
  return view;
}

absl::StatusOr<Solution> Board::ReadSolution(const std::string& id) const {
  absl::Status none = absl::NotFoundError("the server has no solution of this solve");
  if (const auto call = service_.activity().Find(tenant_, id)) {
    if (call->solution == nullptr) return none;
    return *call->solution;
  }
  PURSUIT_TRY_ASSIGN(const v1::Job job, service_.store().jobs().GetJob(tenant_, id));
  if (HasParts(job)) return none;
  PURSUIT_TRY_ASSIGN(const Bytes packed, service_.store().jobs().ReadSolution(id));
  if (packed.view.empty()) return none;
  return Unpack(packed);
}

absl::StatusOr<Parts> Board::ReadParts(const std::string& id) const {
  if (service_.activity().Find(tenant_, id)) return service_.activity().ReadParts(id);
  PURSUIT_TRY_ASSIGN(const v1::Job job, service_.store().jobs().GetJob(tenant_, id));
  if (!HasParts(job)) return Parts();
  PURSUIT_TRY_ASSIGN(const Bytes packed, service_.store().jobs().ReadSolution(id));
  return packed.view.empty() ? Parts() : UnpackParts(packed);
}

absl::Status Board::Cancel(const std::string& id) const {
  if (service_.activity().Find(tenant_, id)) {
    v1::StopSolveRequest request;
    request.set_solve_id(id);
    v1::StopSolveResponse response;
    return Invoke("StopSolve", request, response);
  }
  v1::CancelJobRequest request;
  request.set_id(id);
  v1::CancelJobResponse response;
  return Invoke("CancelJob", request, response);
}

absl::StatusOr<std::string> Board::StartDemo() const {
  // Close to the most spikes that so few measurements can recover, where the solver needs longest.
  constexpr Index kLength = 1 << 18;
  constexpr Index kRows = kLength / 8;
  constexpr Index kSpikes = kRows / 5;
  std::mt19937 random(1);
  std::vector<double> x(kLength);
  for (Index i = 0; i < kSpikes; ++i) x[random() % kLength] = std::normal_distribution()(random);
  PURSUIT_TRY_ASSIGN(const Array b, Apply(TransformSpec{.n = kLength, .seed = 1, .m = kRows},
                                          Array::Own({kLength}, std::move(x)), false));
  v1::SubmitJobRequest request;
  request.set_name("Demo: spikes from an eighth of their measurements");
  v1::Problem& problem = *request.mutable_problem();
  v1::TransformOperator& transform = *problem.mutable_operator_()->mutable_transform();
  transform.set_kind(v1::TRANSFORM_KIND_WHT);
  transform.set_n(kLength);
  transform.set_seed(1);
  problem.mutable_model()->set_kind(v1::MODEL_KIND_BP);
  problem.mutable_rhs()->mutable_values()->Add(b.values.begin(), b.values.end());
  v1::SubmitJobResponse response;
  PURSUIT_TRY(Invoke("SubmitJob", request, response));
  return response.job().id();
}

absl::Status Board::Invoke(const char* method, const Message& request, Message& response) const {
  const auto found = std::ranges::find(ServiceMethods(), std::string(method),
                                       [](const Method& each) { return each.descriptor->name(); });
  const auto call = std::make_shared<LocalCall>(response);
  const std::string bytes = request.SerializeAsString();
  const auto parse = [bytes](Message& into) { return into.ParseFromString(bytes); };
  service_.Serve(call, {&*found, authorization_, peer_, {std::ssize(bytes), parse}});
  return call->Wait();
}

}  // namespace pursuit::server
