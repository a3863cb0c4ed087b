#include "client/cli/prior_flags.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/names.h"
#include "client/cli/operator_flags.h"

namespace pursuit::cli {
namespace {

constexpr int kMaxInt = std::numeric_limits<int>::max();

// Sets one NAME=VALUE of the flag `--prior text`. Term is v1::Prior or v1::PriorTerm.
template <class Term>
void ReadSetting(Invocation& run, const std::string& text, const std::string& name,
                 const std::string& value, Term& term) {
  const auto refuse = [&](const char* wanted) {
    Refuse("--prior ", text, ": ", name, " is \"", value, "\", but it must be ", wanted);
  };
  if (name == "weight") {
    const std::optional<double> weight = ParseReal(value);
    if (!weight) refuse("a finite number, such as 0.3");
    term.set_weight(weight.value_or(1));
  } else if (name == "levels") {
    int levels = 0;
    if (!absl::SimpleAtoi(value, &levels)) refuse("a whole number");
    term.set_levels(levels);
  } else if (name == "axes") {
    for (const absl::string_view word : absl::StrSplit(value, '+')) {
      int axis = 0;
      if (!absl::SimpleAtoi(word, &axis)) refuse("whole numbers with + between them, such as 0+1");
      term.add_axes(axis);
    }
  } else if (name == "weights") {
    *term.mutable_weights() = run.SendSource(value);
  } else if (name == "groups") {
    *term.mutable_groups() = SendIntegers(run, value);
  } else if (name == "basis") {
    *term.mutable_basis() = run.SendSource(value);
  } else {
    Refuse("--prior ", text, ": there is no setting \"", name,
           "\". There are weight, levels, axes, weights, groups and basis");
  }
}

// KIND, or KIND:NAME=VALUE,NAME=VALUE,...
template <class Term>
void ReadTerm(Invocation& run, const std::string& text, Term& term) {
  const std::pair<std::string, std::string> halves = absl::StrSplit(text, absl::MaxSplits(':', 1));
  Arguments kind;
  kind.Add({"--prior"}, halves.first);
  term.set_kind(*kind.Choice("--prior", Choices<v1::PriorKind>()));
  std::set<std::string> given;
  for (const absl::string_view setting : absl::StrSplit(halves.second, ',', absl::SkipEmpty())) {
    const auto [name, value] =
        std::pair<std::string, std::string>(absl::StrSplit(setting, absl::MaxSplits('=', 1)));
    if (value.empty()) {
      Refuse("--prior ", text, ": \"", setting,
             "\" must be NAME=VALUE, as in tv:weight=2,axes=0+1");
    }
    if (!given.insert(name).second) Refuse("--prior ", text, ": ", name, " is given twice");
    ReadSetting(run, text, name, value, term);
  }
}

// --levels, --weights, --groups and --basis, which stand for the settings of a single prior.
void ReadFlagsOfOnePrior(Invocation& run, v1::Prior& prior) {
  Arguments& flags = run.flags;
  const auto applies = [&](const std::string& name, bool is_set) {
    if (!flags.Given("--" + name)) return false;
    if (prior.plus_size() > 0) {
      Refuse("--", name, " does not say which of the priors it is for: write --prior KIND:", name,
             "=", *flags.Text("--" + name));
    }
    if (is_set) Refuse("--", name, " is given in --prior too: leave one out");
    return true;
  };
  if (applies("levels", prior.has_levels())) {
    prior.set_levels(static_cast<int>(*flags.Integer("--levels", 1, kMaxInt)));
  }
  if (applies("weights", prior.has_weights())) *prior.mutable_weights() = run.SendFile("--weights");
  if (applies("groups", prior.has_groups())) {
    *prior.mutable_groups() = SendIntegers(run, *flags.Text("--groups"));
  }
  const bool has_basis = prior.has_basis();
  if (prior.kind() == v1::PRIOR_KIND_BASIS && (applies("basis", has_basis) || !has_basis)) {
    *prior.mutable_basis() = run.SendFile("--basis");
  }
}

// A number, which may be infinite, or else a file.
v1::Array SendBound(Invocation& run, const std::string& text) {
  double number = 0;
  if (!absl::SimpleAtod(text, &number)) return run.SendSource(text, Content::kWithHoles);
  return client::Inline(client::View(std::span<const double>(&number, 1)));
}

}  // namespace

FlagGroup PriorFlags() {
  return {
      "Prior (replaces |x|_1)",
      {{"--prior", Alternatives(Choices<v1::PriorKind>()),
        "The sparsity prior. Default: l1. Repeat it for a sum. Settings follow a colon, as in "
        "db4:weight=0.3,levels=3,axes=0+1. The settings weights, groups and basis each take a "
        "FILE.",
        "prior.kind prior.weight prior.axes prior.plus", /*repeats=*/true},
       {"--basis", "FILE", "A unitary matrix W, for the prior |Wx|_1.", "prior.basis"},
       {"--shape", "RxC", "The shape of x, with up to four axes, as in 256x256 or 8x256x256.",
        "prior.shape operator.blur.shape operator.fourier.shape operator.nufft.shape "
        "operator.radon.shape"},
       {"--levels", "L", "With wavelets and frames: the number of levels. Default: 4.",
        "prior.levels"},
       {"--weights", "FILE",
        "A weight >= 0 for each coefficient or group. 0 leaves it unpenalised.", "prior.weights"},
       {"--nonneg", "", "Keep the signal real and nonnegative.", "prior.nonneg"},
       {"--lower", "BOUND", "A lower bound on the signal, which makes it real: a number or a file.",
        "prior.lower"},
       {"--upper", "BOUND", "An upper bound, in the same form. A bound may be inf or -inf.",
        "prior.upper"},
       {"--groups", "FILE", "A group number for each coefficient: sums the groups' 2-norms.",
        "prior.groups"},
       {"--joint", "", "With a batch: the columns of x share their support.", "prior.joint"},
       {"--elastic-net", "R", "Add R |x|_2^2 / 2 to the prior.", "prior.ridge"}}};
}

v1::Prior ReadPrior(Invocation& run) {
  Arguments& flags = run.flags;
  v1::Prior prior;
  prior.set_kind(flags.Given("--basis") ? v1::PRIOR_KIND_BASIS : v1::PRIOR_KIND_L1);
  const std::vector<std::string> terms = flags.Texts("--prior");
  if (!terms.empty()) ReadTerm(run, terms[0], prior);
  for (size_t i = 1; i < terms.size(); ++i) ReadTerm(run, terms[i], *prior.add_plus());
  ReadFlagsOfOnePrior(run, prior);
  if (const auto shape = flags.Sizes("--shape")) {
    prior.mutable_shape()->Assign(shape->begin(), shape->end());
  }
  prior.set_nonneg(flags.Switch("--nonneg"));
  prior.set_joint(flags.Switch("--joint"));
  prior.set_ridge(flags.Real("--elastic-net").value_or(0));
  if (const auto lower = flags.Text("--lower")) *prior.mutable_lower() = SendBound(run, *lower);
  if (const auto upper = flags.Text("--upper")) *prior.mutable_upper() = SendBound(run, *upper);
  return prior;
}

}  // namespace pursuit::cli
