#ifndef PURSUIT_CORE_DRIVER_RUN_H_
#define PURSUIT_CORE_DRIVER_RUN_H_

#include <functional>
#include <optional>

#include "core/driver/answer.h"
#include "core/driver/best_answer.h"
#include "core/driver/method_entry.h"
#include "core/model/feasibility.h"
#include "core/operators/product_batch.h"

namespace pursuit {

// Whether products take so long that a cancel cannot wait for those of a step and a proof.
bool HasSlowProducts(const Instance& instance);

struct RunSettings {
  const MethodEntry* method = nullptr;
  double tolerance = 1e-6;
  StopRule stop = StopRule::kGap;
  Index max_iterations = kDefaultMaxIterations;
  Index memory_budget = Limits{}.max_memory_bytes;
  // If given, is asked about each measured x that is not proved, and may end the run as
  // kSmallChange.
  std::function<bool(const Answer&, View x)> settled;
  bool keep_products = false;  // Leave Ax and A*y in the answer, if the method has them.
  bool in_batch = false;       // The driver sets it.
};

// The memory budget of methods, where a call starts with `bytes`.
inline Index BudgetBeside(Index bytes, const Limits& limits) {
  return std::max(limits.max_memory_bytes - bytes, Index{1} << 20);
}

// Takes one method through one instance, and decides when and how it ends.
class Run {
 public:
  // Goes on from `answer`, and keeps its outcome up to date.
  Run(const Instance& instance, const RunSettings& settings, Answer& answer);

  bool finished() const { return finished_; }

  // The start and each step come in two halves, so that a batch can share the product in between:
  // the caller runs what the first half added. Begin ends the run if the start is already proved.
  void PrepareStart(ProductBatch& adjoints);
  void Begin();

  SharedWork* BeginStep();
  void Step(ProductBatch& images);
  // Returns whether it measured the iterate.
  bool Judge();

  // Ends the run on its present iterate, which is `solved` all the same if it is proved.
  void Stop(SolveStatus status);

  // Ends it without another product, on the last iterate that was measured, if products are slow.
  void Abandon();

  // Whether it can be saved.
  bool has_stepped() const { return stepped_; }
  // Restoring takes the place of PrepareStart and Begin.
  void Keep(Archive& archive);

  // Copies the present iterate to the answer, without changing the run.
  void Snapshot();

  // The present x of a run that has not finished.
  View x() { return Current().x; }
  const Instance& instance() const { return instance_; }

  // Counts products that were taken for this run by shared work.
  void AddProducts(Index products) { answer_.outcome.stats.products += products; }
  void SetSeconds(double seconds) { answer_.outcome.stats.seconds = seconds; }

 private:
  class ProductCounter;

  // The violation is looked at after this many products, and then each time that they have grown
  // fourfold. If it has not fallen tenfold in between, the problem may have no feasible point.
  static constexpr Index kFirstFeasibilityCheck = 100;
  // What a check may spend when it is not paced by a method's own work.
  static constexpr Index kFeasibilityProducts = 4000;

  // Rounding is looked at after this many iterations, and then each time that they have doubled.
  static constexpr Index kFirstReview = 200;

  // Finds the origin, starts there if it fits b, and brings x within the bounds.
  void FindStart();
  void MakeMethodAt(const Iterate& iterate, bool y_is_given);
  // Makes the method as a checkpoint says that it was made, for its state to be restored into.
  void RemakeMethod();
  // Has the next method solve for this b, which A can reach.
  void MoveData(Vector b);

  Iterate Current();
  // Estimates or proves the iterate, records the figures, and tells the method.
  Measurement Measure(const Iterate& iterate);
  // This step's proof if it has one, and otherwise a new one.
  Proof Prove(const Iterate& iterate);
  void Record(const Measurement& measurement);
  void CopyToAnswer(const Iterate& iterate);

  void ApplyStopRules(const Iterate& iterate, const Measurement& estimate);
  bool IsStuck() const;
  bool ChangeIsSmall(const Iterate& iterate);
  // Ends the run as solved, if a proof is due and holds.
  void TryProof(const Iterate& iterate);

  void Finish(SolveStatus status, View x, Proof proof);
  // Ends the run on a last proof, which may change the status. If the run is stuck because b is
  // just out of A's range, it goes on instead.
  void FinishUnproved(SolveStatus status);
  void FinishAtBest();

  // Ends the run if progress has stalled and rounding is what keeps the gap open. `distance` is the
  // larger of the estimate's gap and violation.
  void WatchRounding(const Iterate& iterate, double distance);
  void KeepIfBest(View x, const Proof& proof);
  void WatchFeasibility(double violation);
  // Returns whether the run ended as infeasible, or goes on from a reachable b.
  bool ResolveFeasibility(Index products);

  const Instance& instance_;
  const RunSettings settings_;
  Answer& answer_;
  Certificate certificate_;
  // Where the free part alone takes b. Empty if there is none, or if `nonneg` binds it.
  FreePart::Origin origin_;
  // What the method solves in place of `instance_`, if b had to be moved into A's range.
  std::optional<Instance> reachable_;
  MethodPtr method_;
  // What it was made from.
  bool made_with_x_ = false;
  bool made_with_y_ = false;
  bool stepped_ = false;
  bool finished_ = false;

  bool cold_ = true;
  bool y_is_given_ = false;
  bool has_dual_ = false;  // At the start.
  Method::After after_ = Method::After::kContinue;
  std::optional<Iterate> due_;  // What Judge is to measure.
  Vector image_;                // A times its x, in a batch.
  Vector previous_;             // For the rule on change.

  // A proof costs more than an estimate, so each one that fails doubles the wait for the next.
  Index next_proof_ = 0;
  Index proof_wait_ = 0;
  // Where only a whole proof can measure an iterate, it is kept until that step ends.
  std::optional<Proof> fresh_proof_;

  BestAnswer best_;
  double least_shortfall_ = HUGE_VAL;  // Of any proof.
  // How near the iterates had come when they were last looked at, and since.
  Index next_review_;
  double reviewed_distance_ = HUGE_VAL;
  double least_distance_ = HUGE_VAL;

  bool feasibility_open_;
  Index next_feasibility_check_;
  double watched_violation_ = HUGE_VAL;
};

// Adds the products that are taken during its life to the run's count.
class Run::ProductCounter {
 public:
  explicit ProductCounter(Run& run) : run_(run), before_(run.instance_.A.products()) {}
  ProductCounter(const ProductCounter&) = delete;
  ProductCounter& operator=(const ProductCounter&) = delete;
  ~ProductCounter() { run_.AddProducts(run_.instance_.A.products() - before_); }

 private:
  Run& run_;
  Index before_;
};

}  // namespace pursuit

#endif  // PURSUIT_CORE_DRIVER_RUN_H_
