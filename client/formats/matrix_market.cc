// Matrix Market: coordinate and array files of every field and symmetry.

#include <cmath>

#include "client/formats/sparse.h"
#include "client/formats/text.h"

namespace pursuit::formats {
namespace {

using Complex = std::complex<double>;

// What follows the word MatrixMarket, if the line is a banner. The standard has two % before it,
// of which a careless printf leaves one.
std::optional<std::string_view> AfterBanner(std::string_view line) {
  const bool marked = Trim(line).starts_with('%');
  if (!marked || Lower(TakeWord(line, "% \t")) != "matrixmarket") return std::nullopt;
  return line;
}

class Reader {
 public:
  explicit Reader(const Input& input) : input_(input), lines_(input) {}

  Tensor Read() {
    while (lines_.Next() && Trim(lines_.text()).empty()) continue;
    rest_ = AfterBanner(lines_.text()).value_or(lines_.text());
    TakeKeyword({"matrix"});
    const bool dense = TakeKeyword({"coordinate", "array"}) == "array";
    field_ = TakeKeyword({"real", "double", "integer", "unsigned-integer", "complex", "pattern"});
    symmetry_ = TakeKeyword({"general", "symmetric", "skew-symmetric", "hermitian"});
    if (dense && field_ == "pattern") lines_.Fail("an array cannot be a pattern");
    rest_ = {};
    if (!NextLine()) lines_.Fail("the line of sizes is missing");
    rows_ = TakeInteger();
    columns_ = TakeInteger();
    if (symmetry_ != "general" && rows_ != columns_) {
      lines_.Fail("a ", symmetry_, " matrix must be square, but this one is ", rows_, "x",
                  columns_);
    }
    Tensor tensor = dense ? ReadArray() : ReadCoordinates();
    if (NextLine()) lines_.Fail("there are more entries than the line of sizes gives");
    return tensor;
  }

 private:
  Tensor ReadArray() {
    Tensor tensor{.shape = {rows_, columns_}, .is_complex = field_ == "complex"};
    const Index count = input_.CountEntries(tensor.shape, tensor.is_complex);
    // An entry takes two bytes at least, and symmetry saves about half of them.
    if (count - rows_ * (symmetry_ != "general") > std::ssize(input_.bytes)) {
      lines_.Fail("the file is too short for a matrix of ", Describe(tensor.shape));
    }
    tensor.values.resize(count * tensor.width());
    const auto set = [&](Index row, Index column, Complex value) {
      double* entry = &tensor.values[(row * columns_ + column) * tensor.width()];
      entry[0] = value.real();
      if (tensor.is_complex) entry[1] = value.imag();
    };
    for (Index column = 0; column < columns_; ++column) {
      const Index first = symmetry_ == "general" ? 0 : column + (symmetry_ == "skew-symmetric");
      for (Index row = first; row < rows_; ++row) {
        NextEntry();
        Place(row, column, TakeValue(), set);
      }
    }
    return tensor;
  }

  Tensor ReadCoordinates() {
    const Index count = TakeInteger();
    SparseBuilder builder(field_ == "complex");
    const auto add = [&](Index row, Index column, Complex value) {
      builder.Add(row, column, value);
    };
    bool above = false, below = false;
    for (Index k = 0; k < count; ++k) {
      NextEntry();
      const Index row = TakeInteger(), column = TakeInteger();
      if (row < 1 || row > rows_ || column < 1 || column > columns_) {
        lines_.Fail("row ", row, ", column ", column, " lies outside the ", rows_, "x", columns_,
                    " matrix, whose indices count from 1");
      }
      above |= row < column;
      below |= row > column;
      if (above && below && symmetry_ != "general") {
        lines_.Fail("a ", symmetry_, " file lists one triangle, but this one has entries in both");
      }
      Place(row - 1, column - 1, field_ == "pattern" ? 1.0 : TakeValue(), add);
    }
    return std::move(builder).Build(rows_, columns_, input_);
  }

  // Stores an entry, and its mirror image if there is a symmetry.
  template <class Store>
  void Place(Index i, Index j, Complex value, Store store) const {
    if (i == j && symmetry_ == "skew-symmetric" && value != 0.0) {
      lines_.Fail("entry ", i + 1, " of the diagonal is not 0, as a skew-symmetric matrix needs");
    }
    store(i, j, value);
    if (i == j || symmetry_ == "general") return;
    store(j, i, symmetry_ == "symmetric" ? value : symmetry_ == "hermitian" ? conj(value) : -value);
  }

  // Moves to the next line that is neither empty nor a comment.
  bool NextLine() {
    if (!Trim(rest_).empty()) lines_.Fail(Quote(Trim(rest_)), " is left over at the line's end");
    while (lines_.Next()) {
      rest_ = Trim(lines_.text());
      if (!rest_.empty() && rest_[0] != '%') return true;
    }
    return false;
  }

  void NextEntry() {
    if (!NextLine()) lines_.Fail("the file ends with fewer entries than the line of sizes gives");
  }

  std::string TakeKeyword(std::initializer_list<std::string_view> known) {
    std::string word = Lower(TakeWord(rest_));
    for (const std::string_view keyword : known) {
      if (word == keyword) return word;
    }
    lines_.Fail("the banner has ", Quote(word), " where a word such as ", *known.begin(),
                " belongs");
  }

  Index TakeInteger() {
    const std::string_view word = TakeWord(rest_);
    const std::optional<Index> value = ParseInteger(word);
    if (!value || *value < 0) lines_.Fail("expected a size or an index, but found ", Quote(word));
    return *value;
  }

  double TakeReal() {
    const std::string_view word = TakeWord(rest_);
    const std::optional<double> value = ParseReal(word);
    if (!value || !(std::isfinite(*value) || input_.options.text.allow_nonfinite)) {
      lines_.Fail("expected a finite number, but found ", Quote(word));
    }
    return *value;
  }

  Complex TakeValue() { return {TakeReal(), field_ == "complex" ? TakeReal() : 0}; }

  const Input& input_;
  Lines lines_;
  std::string_view rest_;  // What is unread of the current line.
  std::string field_;
  std::string symmetry_;
  Index rows_ = 0;
  Index columns_ = 0;
};

}  // namespace

bool LooksLikeMatrixMarket(std::string_view text) {
  Lines lines(Trim(text));
  std::string_view rest = lines.Next() ? AfterBanner(lines.text()).value_or("") : "";
  // A table's comment may start with the word too.
  return Lower(TakeWord(rest)) == "matrix" || Lower(lines.text()).starts_with("%%matrixmarket");
}

Tensor ReadMatrixMarket(const Input& input) { return Reader(input).Read(); }

}  // namespace pursuit::formats
