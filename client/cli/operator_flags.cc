#include "client/cli/operator_flags.h"

#include <algorithm>
#include <cmath>

#include "client/cli/image_flags.h"
#include "client/cli/names.h"
#include "client/cli/operator_file.h"
#include "client/cli/scanner_flags.h"

namespace pursuit::cli {
namespace {

// Refuses a number that is not whole. `source` is for that message.
std::vector<std::int64_t> ToIntegers(const formats::Tensor& tensor, const std::string& source) {
  if (tensor.is_complex) Refuse(source, ": it is complex, but it must hold whole numbers");
  std::vector<std::int64_t> integers;
  for (const double value : tensor.values) {
    if (value != std::trunc(value) || std::abs(value) > 0x1p53) {
      Refuse(source, ": entry ", integers.size() + 1, " is ", value, ", not a whole number");
    }
    integers.push_back(static_cast<std::int64_t>(value));
  }
  return integers;
}

// A list of indices below `n`.
v1::Array SendIndices(Invocation& run, const std::string& flag, std::int64_t n) {
  const std::string source = *run.flags.Text(flag);
  if (UploadName(source)) return run.SendFile(flag);
  const formats::Tensor list = run.Load(source);
  if (*std::max_element(list.shape.begin(), list.shape.end()) * list.width() !=
      std::ssize(list.values)) {
    Refuse(source, ": it is ", formats::Describe(list.shape), ", but ", flag, " takes a list");
  }
  std::vector<std::int64_t> indices = ToIntegers(list, source);
  const auto [low, high] = std::minmax_element(indices.begin(), indices.end());
  if (run.flags.Switch("--one-based")) {
    if (*low < 1 || *high > n) {
      Refuse(source, ": it holds ", *low < 1 ? *low : *high,
             ", but with --one-based an index is from 1 to ", n);
    }
    for (std::int64_t& index : indices) --index;
  } else if (*high == n && *low > 0) {
    Refuse(source, ": it holds ", n, ", but an index is from 0 to ", n - 1,
           ". If the list counts from 1, as in MATLAB and R, add --one-based");
  }
  return run.Send(client::View(indices), source);
}

std::int64_t ReadLength(Arguments& flags) {
  flags.Require("--n", "with this operator: it is the length of x");
  return *flags.Integer("--n", 1);
}

template <v1::TransformKind kKind>
void ReadTransform(Invocation& run, v1::Operator& op) {
  Arguments& flags = run.flags;
  v1::TransformOperator& transform = *op.mutable_transform();
  transform.set_kind(kKind);
  transform.set_n(ReadLength(flags));
  if (flags.Given("--seed") == flags.Given("--rows")) Refuse("give either --seed or --rows");
  if (flags.Given("--seed")) {
    transform.set_seed(*flags.Unsigned("--seed"));
    transform.set_m(flags.Integer("--m", 1).value_or(0));
    transform.set_no_permute(flags.Switch("--no-permute"));
    return;
  }
  *transform.mutable_rows() = SendIndices(run, "--rows", transform.n());
  if (flags.Given("--columns")) {
    *transform.mutable_columns() = SendIndices(run, "--columns", transform.n());
  }
  if (kKind == v1::TRANSFORM_KIND_WHT) transform.set_sequency(flags.Switch("--sequency"));
}

void ReadSample(Invocation& run, v1::Operator& op) {
  v1::SampleOperator& sample = *op.mutable_sample();
  sample.set_n(ReadLength(run.flags));
  run.flags.Require("--rows", "with --operator sample");
  *sample.mutable_rows() = SendIndices(run, "--rows", sample.n());
}

using OperatorReader = void (*)(Invocation&, v1::Operator&);

ChoiceList<OperatorReader> Operators() {
  return {
      {"wht", ReadTransform<v1::TRANSFORM_KIND_WHT>},
      {"dct", ReadTransform<v1::TRANSFORM_KIND_DCT>},
      {"dft", ReadTransform<v1::TRANSFORM_KIND_DFT>},
      {"sample", ReadSample},
      {"blur", ReadBlur},
      {"mask", ReadMask},
      {"fourier", ReadFourier},
      {"nufft", [](Invocation&, v1::Operator&) {}},  // SendScan reads it.
      {"radon", ReadRadon},
  };
}

}  // namespace

FlagGroup OperatorFlags() {
  return {
      "Operator A (give --matrix, --operator or --operator-file)",
      {{"--matrix", "FILE", "A dense or sparse matrix.", "operator.dense operator.sparse"},
       {"--operator", Alternatives(Operators()), "A matrix-free operator."},
       {"--operator-file", "FILE",
        "A tree of operators, as the API's Operator in JSON. An array there may be {\"file\": "
        "\"A.npy\"}.",
        "operator"},
       {"--n", "N", "With a transform or sample: the length of x.",
        "operator.transform.n operator.sample.n"},
       {"--seed", "S", "With a transform: the seed for its random rows and column order."},
       {"--m", "M", "With --seed: the number of rows. Default: the length of b.",
        "operator.transform.m"},
       {"--no-permute", "", "With --seed: leave the columns in order."},
       {"--rows", "FILE", "With a transform or sample: the rows that were measured.",
        "operator.transform.rows operator.sample.rows"},
       {"--columns", "FILE", "With a transform and --rows: the column for each entry of x.",
        "operator.transform.columns"},
       {"--one-based", "", "With --rows: indices start at 1, as in MATLAB and R."},
       {"--sequency", "", "With wht and --rows: rows are in sequency order, as in MATLAB's fwht."},
       {"--kernel", "FILE",
        "With blur: the kernel, or gaussian:SIGMA, box:SIDE or disk:RADIUS. Each axis may have its "
        "own size, as in gaussian:1x2x2.",
        "operator.blur.kernel"},
       {"--boundary", Alternatives(Choices<v1::Boundary>()),
        "With blur: the boundary condition. Default: periodic. For a photograph use reflect.",
        "operator.blur.boundary"},
       {"--mask", "FILE", "With mask or fourier: not zero where a pixel or frequency was measured.",
        "operator.mask.mask operator.fourier.mask"},
       {"--coils", "FILE",
        "With fourier or nufft: the coil sensitivity maps, with the coils on the first axis, or "
        "`auto` to estimate them. Without --mask, the nonzeros of b are taken as the samples.",
        "operator.fourier.coils operator.nufft.coils kspace"},
       {"--calibration", "W",
        "With --coils auto: the largest width of the calibration region, in samples. Default: 24.",
        "calibration"},
       {"--frames", "", "With fourier and --coils: the first axis of x is time."},
       {"--points", "FILE", "With nufft: the k-space trajectory, in cycles per pixel.",
        "operator.nufft.points points"},
       {"--angles", "FILE", "With radon: the angle of each row of the sinogram, in degrees.",
        "operator.radon.degrees"},
       {"--detectors", "D",
        "With radon: the number of detectors. Default: the width of the sinogram, or else of x.",
        "operator.radon.detectors"},
       {"--center", "C",
        "With radon: the centre of rotation, as a detector index. Default: the middle.",
        "operator.radon.center"}}};
}

v1::Operator ReadOperator(Invocation& run) {
  const auto given = [&](const char* flag) { return int{run.flags.Given(flag)}; };
  if (given("--matrix") + given("--operator") + given("--operator-file") != 1) {
    Refuse("give either --matrix FILE or --operator ", Alternatives(Operators()),
           " or --operator-file FILE");
  }
  if (const auto path = run.flags.Text("--operator-file")) return ReadOperatorFile(run, *path);
  if (const auto source = run.flags.Text("--matrix")) return SendMatrix(run, *source);
  v1::Operator op;
  (*run.flags.Choice("--operator", Operators()))(run, op);
  return op;
}

v1::Operator SendMatrix(Invocation& run, const std::string& source) {
  v1::Operator op;
  if (UploadName(source)) {
    *op.mutable_dense()->mutable_matrix() = run.SendSource(source);
    return op;
  }
  if (const std::optional<formats::MappedMatrix> mapped = run.Map(source)) {
    *op.mutable_dense() = run.Send(*mapped, source);
    return op;
  }
  const auto loaded = std::make_shared<const formats::Tensor>(run.Load(source, Content::kMatrix));
  const formats::Tensor& matrix = *loaded;
  if (!matrix.sparse) {
    *op.mutable_dense() = run.Send(
        formats::MappedMatrix{matrix.shape, matrix.is_complex, ViewOf(matrix).bytes, loaded},
        source);
    return op;
  }
  v1::SparseOperator& sparse = *op.mutable_sparse();
  sparse.set_rows(matrix.shape[0]);
  sparse.set_columns(matrix.shape[1]);
  *sparse.mutable_row_starts() = run.Send(client::View(matrix.sparse->row_starts), source);
  *sparse.mutable_column_indices() = run.Send(client::View(matrix.sparse->column_indices), source);
  *sparse.mutable_values() = run.Send(ViewOf(matrix), source);
  return op;
}

v1::Array SendIntegers(Invocation& run, const std::string& source) {
  if (UploadName(source)) return run.SendSource(source);
  return run.Send(client::View(ToIntegers(run.Load(source), source)), source);
}

}  // namespace pursuit::cli
