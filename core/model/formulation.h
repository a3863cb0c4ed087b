#ifndef PURSUIT_CORE_MODEL_FORMULATION_H_
#define PURSUIT_CORE_MODEL_FORMULATION_H_

#include <memory>
#include <string>
#include <vector>

#include "core/model/instance.h"
#include "core/model/largest_mu.h"
#include "core/model/layout.h"
#include "core/model/validation.h"

namespace pursuit {

class Response;

// Turns a checked Problem into the instances that methods solve, and their vectors back into the
// caller's arrays. Only order, the prior's transform and units separate the two, so a proof
// for an instance is one for the caller's problem. `problem` must outlive it.
class Formulation {
 public:
  static absl::StatusOr<Formulation> Make(const Problem& problem, const ProblemInfo& info,
                                          SetupCache* cache);

  // What was assumed about the operator.
  const std::vector<std::string>& notes() const { return notes_; }

  // Problem `index` of the info's problems(). It refers to this formulation's operator.
  // `largest_mu` gives what mu_ratio multiplies, or NaN if there is none.
  absl::StatusOr<Instance> MakeInstance(Index index,
                                        decltype(LargestMu)* largest_mu = LargestMu) const;

  // The caller's intercept for that problem's x, from the one that its fit found.
  double Intercept(Index index, const Units& units, View x, double found) const;

  // Problem `index`'s part of an array that is shaped as the result's x or y.
  Vector ReadSignal(const Array& x, Index index, const Units& units) const;
  Vector ReadDual(const Array& y, Index index, const Units& units) const;

  // The shape of the result's field. Empty if it has none.
  Shape FieldShape() const;
  // From the result's field: the priors' duals, and for frame-synthesis the instance's x. Each is
  // empty where the field does not hold it.
  Fields ReadFields(const Array& field, Index index, const Units& units) const;
  Vector ReadCoefficients(const Array& field, Index index, const Units& units) const;

  // One problem's vector, and the factor that takes it to the caller's units. Empty is zero.
  struct Column {
    View values;
    double scale = 1;
  };

  // Each takes one column for each problem.
  Array WriteSignals(const std::vector<Column>& x) const;
  Array WriteDuals(const std::vector<Column>& y) const;
  Array WriteWeights(const std::vector<Column>& weights) const;
  struct FieldColumn {
    const Fields* fields;
    double scale;
  };
  Array WriteFields(const std::vector<Column>& x, const std::vector<FieldColumn>& fields) const;

  // Of the first signal in one problem's x.
  Array WriteOneSignal(const Column& x) const;

 private:
  Formulation(const Problem& problem, const ProblemInfo& info, BuiltOperator built,
              SetupCache* cache);

  // Makes x the coefficients of the only prior.
  void AddSynthesis(SetupCache* cache);
  // Multiplies out a block of the matrix times the synthesis, and makes its workspace.
  OperatorPtr StoreProduct(const Operator& block, SetupCache* cache);
  // Returns x's signal, which may be in `buffer`.
  View SignalOf(View x, Vector& buffer) const;
  // Puts the caller's values, `columns` to an entry, back within the bounds that rounding left.
  void Clip(Span values, Index columns) const;
  Vector ReadBands(const Array& field, Index index, Index first, Index count, double unit) const;

  ColumnRange RangeOf(Index index) const;
  EntryOrder InputOrder() const { return {built_.input_order, true}; }
  EntryOrder OutputOrder() const { return {built_.output_order, false}; }
  // The order of the weights: the input's, unless they belong to groups or to a basis.
  EntryOrder WeightOrder() const;
  // The model's δ, μ, ν or τ in the instance's units, where its b is the caller's over
  // `data_scale`.
  double ParameterFor(const Instance& instance, Index index, double data_scale,
                      decltype(LargestMu)* largest_mu) const;
  // Refuses one that was not found, or that is too far from the scale of the data.
  absl::Status CheckParameter(const Instance& instance, double parameter) const;
  // Refuses a measurement whose prediction nothing can bring into the domain of the loss.
  absl::Status CheckDomain(const Instance& instance) const;

  const Problem& problem_;
  ProblemInfo info_;
  BuiltOperator built_;
  // Null for plain squares, and for the models that take no loss.
  std::shared_ptr<const Response> response_;
  // From coefficients to the signal in the caller's order, on all planes. Null without a basis.
  OperatorPtr synthesis_;
  OperatorPtr A_;
  // Instances point to it, so it must stay where it is when the formulation moves.
  std::unique_ptr<Signal> signal_;
  std::shared_ptr<Workspace> workspace_;
  std::vector<Term> terms_;
  Norm absolute_;
  std::vector<std::string> notes_;
};

// Beyond this factor from the data's own scale, a parameter's square leaves float64.
inline constexpr double kWidestRatio = 1e140;

// Refuses an answer with a value that overflowed on its way back to the caller's units.
absl::Status CheckAnswer(std::initializer_list<View> parts);

}  // namespace pursuit

#endif  // PURSUIT_CORE_MODEL_FORMULATION_H_
