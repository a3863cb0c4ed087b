#include "client/formats/formats.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>

namespace pursuit::formats {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class Files : public ::testing::Test {
 protected:
  Files() { fs::create_directory(folder_); }
  ~Files() override { fs::remove_all(folder_); }

  std::string Path(const std::string& name) const { return folder_ / name; }

  std::string Contents(const std::string& name) const {
    std::ifstream file(Path(name));
    return {std::istreambuf_iterator<char>(file), {}};
  }

  Tensor RoundTrip(const std::string& name, const Tensor& tensor, int bit_depth = 0) {
    notes_.clear();
    const auto note = [&](const std::string& text) { notes_.push_back(text); };
    EXPECT_EQ(Write(Path(name), tensor.view(), {.bit_depth = bit_depth, .note = note}),
              absl::OkStatus());
    const auto read = Read(Path(name));
    EXPECT_EQ(read.status(), absl::OkStatus());
    return read.value_or(Tensor{});
  }

  template <class Draw>
  Tensor Random(const Shape& shape, bool is_complex, Draw draw) {
    Tensor tensor{.shape = shape, .is_complex = is_complex};
    Index count = tensor.width();
    for (const Index side : shape) count *= side;
    for (Index i = 0; i < count; ++i) tensor.values.push_back(draw());
    return tensor;
  }

  Index Side() { return 2 + random_() % 70; }

  const fs::path folder_ =
      fs::temp_directory_path() / ("pursuit-test-" + std::to_string(std::random_device()()));
  std::mt19937_64 random_{1};
  std::vector<std::string> notes_;
};

TEST_F(Files, RoundTripsKeepEveryDigit) {
  const auto any_size = [&] {
    if (random_() % 4 == 0) return static_cast<double>(random_() % 3);
    return std::ldexp(std::normal_distribution()(random_),
                      static_cast<int>(random_() % 2040) - 1060);
  };
  const auto single = [&] { return std::normal_distribution<float>()(random_); };
  for (int trial = 0; trial < 12; ++trial) {
    for (const std::string name : {"a.npy", "a.mat", "a.cfl", "a.csv", "a.tsv"}) {
      Shape shape = {Side(), Side()};
      if (trial % 3 == 0 && !name.ends_with("sv")) shape.insert(shape.end(), {3, 2});
      const bool is_complex = trial % 2 == 0;
      const Tensor tensor =
          name == "a.cfl" ? Random(shape, is_complex, single) : Random(shape, is_complex, any_size);
      const Tensor read = RoundTrip(name, tensor);
      EXPECT_EQ(read.shape, shape) << name;
      EXPECT_TRUE(read.values == tensor.values) << name;
      EXPECT_THAT(notes_, IsEmpty());
    }
  }
}

TEST_F(Files, PicturesKeepTheirValuesInGreyAndColour) {
  for (const std::string name : {"a.png", "a.tif", "a.pgm"}) {
    for (const int bits : {8, 16, 32, 64}) {
      if (bits > 16 && name != "a.tif") continue;
      for (const Shape& shape : {Shape{Side(), Side()}, Shape{Side(), Side(), 3}}) {
        const Tensor picture = Random(shape, false, [&]() -> double {
          return bits <= 16 ? random_() % (1 << bits) : std::normal_distribution<float>()(random_);
        });
        const Tensor read = RoundTrip(name, picture, bits);
        EXPECT_EQ(read.shape, shape) << name;
        EXPECT_TRUE(read.values == picture.values) << name << bits;
        EXPECT_EQ(read.bit_depth, bits);
        EXPECT_EQ(read.colour, shape.size() == 3);
        EXPECT_THAT(notes_, IsEmpty());
      }
    }
  }
}

TEST_F(Files, WritingAPictureSaysWhatItLoses) {
  EXPECT_THAT(RoundTrip("a.png", {{1, 3}, false, {-4, 7.4, 270}}).values, ElementsAre(0, 7, 255));
  EXPECT_THAT(notes_, ElementsAre(HasSubstr("clipped 2 of 3")));
  EXPECT_THAT(RoundTrip("a.png", {{1, 2}, false, {0.2, 4000}}).values, ElementsAre(0, 4000));
  EXPECT_THAT(notes_, ElementsAre(HasSubstr("rounded")));
  EXPECT_THAT(RoundTrip("a.tif", {{1, 1}, true, {3, -4}}).values, ElementsAre(5));
  EXPECT_THAT(notes_, ElementsAre(HasSubstr("magnitude")));
}

TEST_F(Files, AFileThatIsCutShortIsRefused) {
  const Tensor tensor = Random({20, 30}, false, [&] { return random_() % 200; });
  for (const std::string name : {"a.npy", "a.mat", "a.cfl", "a.png", "a.tif", "a.pgm"}) {
    ASSERT_TRUE(Write(Path(name), tensor.view()).ok());
    const std::string whole = Contents(name);
    for (const size_t size : {size_t{0}, size_t{9}, whole.size() / 2, whole.size() - 40}) {
      std::ofstream(Path(name)) << whole.substr(0, size);
      EXPECT_THAT(std::string(Read(Path(name)).status().message()), HasSubstr(name)) << size;
    }
  }
}

TEST_F(Files, AFailedWriteLeavesTheOldFileAndNoDraft) {
  std::ofstream(Path("a.csv")) << "old";
  EXPECT_FALSE(Write(Path("a.csv"), Tensor{{1, 1, 1}, false, {1}}.view()).ok());
  EXPECT_TRUE(CheckWritable(Path("a.csv")).ok());
  EXPECT_EQ(Contents("a.csv"), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_), {}), 1);
}

TEST_F(Files, WritingFollowsALink) {
  std::ofstream(Path("real.csv")) << "old";
  fs::create_symlink("real.csv", Path("link.csv"));
  RoundTrip("link.csv", {{1}, false, {2}});
  EXPECT_EQ(Contents("real.csv"), "2.0\n");
}

TEST_F(Files, WhatCannotBeWrittenIsFoundBeforehand) {
  fs::create_directory(Path("folder.npy"));
  for (const char* name : {"missing/a.npy", "folder.npy", "a.xlsx", "a", "a.mat:1st"}) {
    EXPECT_FALSE(CheckWritable(Path(name)).ok()) << name;
  }
  EXPECT_FALSE(CheckWritable(Path("a.png"), {.bit_depth = 32}).ok());
}

TEST_F(Files, AColonPicksAColumnOrAVariable) {
  std::ofstream(Path("12:30.csv")) << "time,b\n0.5,7\n1.5,8\n";
  EXPECT_THAT(Read(Path("12:30.csv:b"))->values, ElementsAre(7, 8));
  EXPECT_THAT(std::string(Read(Path("12:30.csv:c")).status().message()), HasSubstr("time, b"));
  EXPECT_THAT(RoundTrip("a.mat:signal", {{2}, false, {1, 2}}).shape, ElementsAre(2, 1));
  EXPECT_THAT(std::string(Read(Path("a.mat:x")).status().message()), HasSubstr("signal"));
}

TEST(Parse, AHugeClaimIsRefusedBeforeAllocating) {
  const auto npy = [](std::string shape) {
    shape = "{'descr': '<f8', 'fortran_order': False, 'shape': (" + shape + ")}";
    return std::string("\x93NUMPY\1\0", 8) + static_cast<char>(shape.size()) + '\0' + shape;
  };
  for (const std::string& file : std::vector<std::string>{
           npy("100000, 1000000"), npy("4294967296, 4294967296, 4"), "P5 1000000 1000000 255\nab",
           "%%MatrixMarket matrix array real general\n900000 900000\n1\n",
           "%%MatrixMarket matrix coordinate real general\n2000000000 2 1\n1 1 1\n",
           "%%MatrixMarket matrix coordinate real general\n2 2 900000000000\n1 1 1\n",
           "1 99999999999999:1\n"}) {
    // With no limit on memory, only the file's own size can refuse it.
    const auto read = Parse(file, "f", {.matrix = true, .max_bytes = Index{1} << 60});
    EXPECT_TRUE(absl::IsInvalidArgument(read.status())) << file;
    EXPECT_THAT(std::string(read.status().message()), Not(HasSubstr("not enough memory")));
  }
}

TEST(Parse, MatrixMarketSymmetriesAreExpanded) {
  const auto values = [](const std::string& text) {
    return Parse("%%MatrixMarket matrix " + text, "f").value_or(Tensor{}).values;
  };
  EXPECT_THAT(values("coordinate pattern symmetric\n% c\n2 2 2\n1 1\n2 1\n"),
              ElementsAre(1, 1, 1, 0));
  EXPECT_THAT(values("array integer skew-symmetric\r\n2 2\r\n5\r\n"), ElementsAre(0, -5, 5, 0));
  EXPECT_THAT(values("coordinate complex Hermitian\n2 2 1\n2 1 3 4"),
              ElementsAre(0, 0, 3, -4, 3, 4, 0, 0));
  EXPECT_THAT(values("coordinate real general\n1 2 3\n1 2 1\n1 2 2\n1 1 7"), ElementsAre(7, 3));
}

TEST(Parse, FaultsInSparseTextNameTheirLine) {
  const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
  for (const std::string& text :
       {banner + "2 2 1\n0 1 1\n", banner + "2 2 1\n1 1\n", banner + "2 2 1\n1 1 1 1\n",
        banner + "2 2 2\n1 1 1\n", banner + "2 2 1\n1 1 1,5\n", std::string("1 1:1\n\n1 2:1 2:3\n"),
        std::string("1 1:1\n2\n3 4:x\n")}) {
    EXPECT_THAT(std::string(Parse(text, "f").status().message()), HasSubstr("f: line 3:")) << text;
  }
}

TEST(Parse, LibsvmGivesFeaturesToAMatrixAndLabelsToASignal) {
  const char* text = "-1 3:0.5 # first\n2\n+1 qid:4 1:7 2:8\n";
  EXPECT_THAT(Parse(text, "f")->values, ElementsAre(-1, 2, 1));
  const Tensor features = *Parse(text, "f", {.matrix = true});
  EXPECT_THAT(features.shape, ElementsAre(3, 3));
  EXPECT_THAT(features.sparse->row_starts, ElementsAre(0, 1, 1, 3));
  EXPECT_THAT(features.sparse->column_indices, ElementsAre(2, 0, 1));
  EXPECT_THAT(features.values, ElementsAre(0.5, 7, 8));
}

}  // namespace
}  // namespace pursuit::formats
