#include "client/cli/scanner_flags.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "client/cli/bart_axes.h"

namespace pursuit::cli {
namespace {

using formats::Index;
using formats::Shape;

// A flag's file. It has no shape if the flag was not given, or names an upload.
struct File : formats::Tensor {
  File() = default;
  File(Invocation& run, const std::string& flag, Content content = Content::kValues)
      : source(run.flags.Text(flag).value_or("")) {
    if (run.flags.Given(flag) && !UploadName(source)) Tensor::operator=(run.Load(source, content));
  }

  bool loaded() const { return !shape.empty(); }
  bool present() const { return loaded() || !source.empty(); }
  void Take(const BartAxes& axes) { TakeBartAxes(axes, source, *this); }

  // Gives up the values, which may be large.
  v1::Array Send(Invocation& run) {
    v1::Array array = loaded() ? run.Send(*this, source) : run.SendSource(source);
    values = std::vector<double>();
    return array;
  }

  std::string source;
};

BartAxes Joined(std::initializer_list<BartAxes> lists) {
  BartAxes all;
  for (const BartAxes& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

// Those of the axes from `first` up to the coils along which any of the files varies.
BartAxes VaryingAxes(int first, std::initializer_list<const File*> files) {
  BartAxes axes;
  for (int axis = first; axis < kBartSpaceAxes; ++axis) {
    if (std::ranges::any_of(files, [&](const File* file) { return BartSide(*file, axis) > 1; }))
      axes.push_back(axis);
  }
  return axes;
}

BartAxes FirstAxes(int first, Index count) {
  BartAxes axes;
  for (int axis = first; axis < first + count && axis < kBartSpaceAxes; ++axis)
    axes.push_back(axis);
  return axes;
}

// The files of a scan, in the API's layout.
class Scan {
 public:
  Scan(Invocation& run, const std::string& flag, Operand operand, bool on_grid, bool estimates)
      : run_(run),
        on_grid_(on_grid),
        is_kspace_(operand == Operand::kMeasurements),
        estimates_(estimates),
        shape_(run.flags.Sizes("--shape").value_or(Shape())) {
    run.flags.Require(flag);
    if (!on_grid) run.flags.Require("--points", "with nufft: they are where k-space was sampled");
    if (estimates && !is_kspace_) Refuse("--coils auto needs k-space: give the maps, as a file");
    data_ = File(run, flag, on_grid && is_kspace_ ? Content::kWithHoles : Content::kValues);
    pattern_ = File(run, on_grid ? "--mask" : "--points");
    if (!estimates) coils_ = File(run, "--coils");
    frames_ = std::max(BartSide(data_, kBartTime), BartSide(pattern_, kBartTime));
    has_frames_ = (on_grid && run.flags.Switch("--frames")) || frames_ > 1;
    if (on_grid) {
      ArrangeOnGrid();
    } else {
      ArrangeOffGrid();
    }
  }

  v1::CoilMaps Estimate() {
    v1::EstimateCoilsRequest request;
    *request.mutable_kspace() = SendOnce(data_, sent_data_);
    if (pattern_.present()) {
      *(on_grid_ ? request.mutable_mask() : request.mutable_points()) =
          SendOnce(pattern_, sent_pattern_);
    }
    if (!shape_.empty())
      request.mutable_shape()->Assign(shape_.begin() + has_frames_, shape_.end());
    if (const auto width = run_.flags.Integer("--calibration", 1, std::numeric_limits<int>::max()))
      request.set_calibration(static_cast<int>(*width));
    v1::CoilMaps maps = Take(run_.Service().EstimateCoils(request));
    run_.console.Say(
        absl::StrCat("estimated the maps of ", maps.coils().shape(0), " coils from a centre of ",
                     formats::Describe({maps.calibration().begin(), maps.calibration().end()})));
    return maps;
  }

  // Fills in a Fourier or NUFFT operator, whose mask or points are `pattern`, and returns the array
  // that it is applied to.
  template <class Message>
  v1::Array FillIn(Message& op, v1::Array& pattern) {
    op.mutable_shape()->Assign(shape_.begin(), shape_.end());
    if (estimates_) {
      const v1::CoilMaps maps = Estimate();
      const v1::Array& coils = maps.coils();
      *op.mutable_coils() =
          run_.Send({coils.type(), ViewOf(coils).shape, coils.data()}, "the maps");
    } else if (coils_.present()) {
      *op.mutable_coils() = coils_.Send(run_);
    }
    pattern = SendOnce(pattern_, sent_pattern_);
    return SendOnce(data_, sent_data_);
  }

 private:
  // Sends a file the first time that it is needed.
  v1::Array SendOnce(File& file, std::optional<v1::Array>& sent) {
    if (!sent) sent = file.Send(run_);
    return *sent;
  }

  BartAxes Time() const { return has_frames_ ? BartAxes{kBartTime} : BartAxes(); }

  // Arranges the maps and the data, and says how results go into BART's files.
  void Arrange(const BartAxes& space, const BartAxes& samples) {
    BartAxes x = Joined({Time(), space});
    BartAxes b = Joined({Time(), samples});
    if (estimates_ || coils_.present()) {
      b.insert(b.begin(), kBartCoils);
    } else if (BartSide(data_, kBartCoils) > 1) {
      run_.console.Say(absl::StrCat(data_.source, ": took its coils as a batch, without --coils"));
      x.push_back(kBartCoils);
      b.push_back(kBartCoils);
    }
    const BartAxes maps = Joined({{kBartCoils}, space});
    coils_.Take(maps);
    data_.Take(is_kspace_ ? b : x);
    run_.bart_axes = {{"x", x}, {"b", b}, {"y", b}, {"coils", maps}};
  }

  // For a Cartesian scan. The maps tell the number of space axes best, then --shape, then the data.
  void ArrangeOnGrid() {
    BartAxes space = VaryingAxes(0, {&data_, &coils_, &pattern_});
    Index axes = std::ssize(space);
    if (coils_.loaded() && !IsBart(coils_)) {
      axes = std::ssize(coils_.shape) - 1;
    } else if (!IsBart(coils_) && !IsBart(data_)) {
      const Index of_data = std::ssize(data_.shape) - is_kspace_;
      axes = (shape_.empty() ? of_data : std::ssize(shape_)) - has_frames_;
    }
    if (std::ssize(space) != axes) space = FirstAxes(0, axes);
    has_frames_ = has_frames_ || std::ssize(shape_) == axes + 1 ||
                  (!IsBart(pattern_) && std::ssize(pattern_.shape) == axes + 1 && !estimates_);
    Arrange(space, space);
    pattern_.Take(Joined({Time(), space}));
    const Index rank = axes + has_frames_;
    if (is_kspace_ && coils_.loaded() && data_.loaded() && data_.shape[0] != coils_.shape[0] &&
        !pattern_.present()) {
      Refuse(data_.source, " is ", formats::Describe(data_.shape), " and ", coils_.source, " is ",
             formats::Describe(coils_.shape), ", but both must have the coils on the first axis");
    }
    const bool is_whole = rank > 0 && std::ssize(data_.shape) >= rank + is_kspace_;
    if (shape_.empty() && has_frames_ && is_whole)
      shape_.assign(data_.shape.begin() + is_kspace_, data_.shape.begin() + is_kspace_ + rank);
    if (pattern_.present()) return;
    if (!is_kspace_ || !is_whole) {
      Refuse(
          "--mask is needed, unless a file of k-space with the coils first shows what was "
          "measured");
    }
    MarkMeasured(rank);
  }

  // Makes the mask: 1 where any coil, in any problem of a batch, has a number that is not zero.
  void MarkMeasured(Index rank) {
    pattern_.source = "the mask";
    pattern_.shape.assign(data_.shape.begin() + 1, data_.shape.begin() + 1 + rank);
    Index size = 1;
    for (const Index side : pattern_.shape) size *= side;
    pattern_.values.resize(size);
    const Index run = std::ssize(data_.values) / (data_.shape[0] * size);
    for (const double* value = data_.values.data(); value != std::to_address(data_.values.end());) {
      for (double& mark : pattern_.values) {
        for (Index i = 0; i < run; ++i, ++value) mark = *value != 0 ? 1 : mark;
      }
    }
  }

  // For a scan along a trajectory. The image's shape comes from --shape, or else from the maps.
  void ArrangeOffGrid() {
    const bool is_bart = IsBart(pattern_);
    if (is_bart && (BartSide(pattern_, 0) != kBartSpaceAxes || pattern_.is_complex)) {
      Refuse(pattern_.source, ": it is ", formats::Describe(pattern_.bart_sides),
             ", but BART's trajectories have three real coordinates on the first axis");
    }
    BartAxes space = VaryingAxes(0, {&coils_});
    if (space.empty() && is_bart) {
      const Index wanted =
          coils_.loaded() ? std::ssize(coils_.shape) - 1 : std::ssize(shape_) - has_frames_;
      space = AxesOfTrajectory(pattern_, std::max<Index>(wanted, 1));
    } else if (space.empty()) {
      space = FirstAxes(0, pattern_.loaded() ? pattern_.shape.back() : std::ssize(shape_));
    }
    has_frames_ = has_frames_ || shape_.size() == space.size() + 1;
    BartAxes samples = VaryingAxes(1, {&pattern_, is_kspace_ ? &data_ : &pattern_});
    if (samples.empty())
      samples = FirstAxes(1, std::max<Index>(1, std::ssize(pattern_.shape) - 1 - has_frames_));
    Arrange(space, samples);
    if (shape_.empty() && coils_.loaded()) {
      shape_.assign(coils_.shape.begin() + 1, coils_.shape.end());
      if (has_frames_) shape_.insert(shape_.begin(), frames_);
    }
    if (shape_.empty()) Refuse("--shape is needed with these points: it is the image's");
    if (!is_bart) return;
    if (shape_.size() != space.size() + has_frames_) {
      Refuse("--shape is ", formats::Describe(shape_), ", but it needs ",
             has_frames_ ? absl::StrCat("the ", frames_, " frames and then ") : "", "the ",
             space.size(), " axes that ", pattern_.source, " moves along");
    }
    pattern_.Take(Joined({Time(), samples, {0}}));
    ToCyclesPerPixel(space, {shape_.begin() + has_frames_, shape_.end()}, pattern_.source,
                     pattern_);
  }

  Invocation& run_;
  const bool on_grid_;
  const bool is_kspace_;
  const bool estimates_;
  Shape shape_;       // Of x. Empty leaves it to the service.
  Index frames_ = 1;  // In BART's files.
  bool has_frames_ = false;
  File data_;
  File pattern_;  // The mask or the points.
  File coils_;
  std::optional<v1::Array> sent_data_;
  std::optional<v1::Array> sent_pattern_;
};

}  // namespace

void ReadRadon(Invocation& run, v1::Operator& op) {
  Arguments& flags = run.flags;
  flags.Require("--angles", "with radon: they are those of the sinogram's rows, in degrees");
  flags.Require("--shape", "with radon: it is the image's");
  v1::RadonOperator& radon = *op.mutable_radon();
  const Shape shape = *flags.Sizes("--shape");
  radon.mutable_shape()->Assign(shape.begin(), shape.end());
  radon.set_detectors(flags.Integer("--detectors", 1).value_or(0));
  if (const auto center = flags.Real("--center")) radon.set_center(*center);
  *radon.mutable_degrees() = run.SendFile("--angles");
}

bool IsMriScan(const Invocation& run) {
  const std::optional<std::string> name = run.flags.Peek("--operator");
  return name == "nufft" || (name == "fourier" && run.flags.Given("--coils"));
}

v1::Array SendScan(Invocation& run, const std::string& flag, Operand operand, v1::Operator& op) {
  const bool on_grid = run.flags.Peek("--operator") == "fourier";
  Scan scan(run, flag, operand, on_grid, run.flags.Text("--coils") == "auto");
  if (on_grid) return scan.FillIn(*op.mutable_fourier(), *op.mutable_fourier()->mutable_mask());
  return scan.FillIn(*op.mutable_nufft(), *op.mutable_nufft()->mutable_points());
}

v1::CoilMaps EstimateCoils(Invocation& run, const std::string& flag) {
  const bool on_grid = !run.flags.Given("--points");
  return Scan(run, flag, Operand::kMeasurements, on_grid, /*estimates=*/true).Estimate();
}

}  // namespace pursuit::cli
