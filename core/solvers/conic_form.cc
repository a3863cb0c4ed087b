#include "core/solvers/conic_form.h"

#include <numeric>

#include "core/functions/loss_fit.h"
#include "core/kernels/arithmetic.h"
#include "core/kernels/blas.h"
#include "core/linalg/qr.h"
#include "core/model/rounding.h"
#include "core/model/row_scale.h"
#include "core/solvers/vectors.h"

namespace pursuit {
namespace {

// The transpose of K, which is the identity if it is null.
Matrix RowsOf(const Operator* K, Index n) {
  Matrix rows = UninitializedMatrix(n, K != nullptr ? K->rows() : n);
  rows.setIdentity();
  if (K != nullptr) K->Rows(0, rows);
  return rows;
}

}  // namespace

std::pair<Index, Index> ConicForm::SizeOf(const Instance& instance) {
  const Index n = instance.A.cols();
  Index ceilings = instance.fit->is_round() ? 0 : instance.fit->absolute().groups();
  Index rows = instance.A.rows() + n + 2;
  for (const Term& term : instance.priors) {
    const Norm& norm = term.f->norm();
    ceilings += norm.groups();
    rows += norm.size() * (1 + (term.f->has_ridge() ? 1 : 0) + (norm.layout().nonneg ? 2 : 0));
  }
  if (instance.bounds) rows += 2 * instance.bounds->bounds().lower.size();
  return {rows + ceilings, n + ceilings};
}

ConicForm::ConicForm(const Instance& instance)
    : instance_(instance), n_(instance.A.cols()), entry_scales_(n_) {
  terms_.emplace_back(-RowsOf(&instance.A, n_));
  const double data = std::max(Norm2(instance.b), 1e-100);
  const Eigen::VectorXd lengths = terms_.front().rowwise().norm();
  const double longest = std::max(lengths.maxCoeff(), 1e-100);
  // In a transform or a product, a column that should be zero comes out as rounding.
  const bool exact = instance.A.IsMatrix() && instance.synthesis() == nullptr;
  for (Index j = 0; j < n_; ++j)
    entry_scales_[j] = data / (lengths[j] > (exact ? 0 : 1e-12 * longest) ? lengths[j] : longest);
  AddFit();
  for (const Term& term : instance.priors) {
    const Index number = std::ssize(terms_);
    terms_.push_back(RowsOf(term.K.get(), n_));
    const Norm& norm = term.f->norm();
    if (term.f->radius()) budget_ = term.f->radius();
    AddNorm(number, norm, 1, term.f->radius().has_value());
    Bounds signs(norm.size());
    norm.ForEachCoordinate([&](Index i, Index group, bool live) {
      if (term.f->has_ridge()) squares_.push_back({number, i, std::sqrt(term.f->ridge(group))});
      if (live) signs.Release(i, true);
    });
    if (norm.layout().nonneg) AddBounds(number, signs);
  }
  if (instance.bounds) {
    terms_.push_back(RowsOf(instance.synthesis(), n_));
    AddBounds(std::ssize(terms_) - 1, instance.bounds->bounds());
  }
  // The method needs a cone, if only one that nothing draws on.
  if (cones_.empty()) budget_ = 1;
  if (budget_) cones_.push_back({{{.offset = *budget_}}});
}

void ConicForm::AddFit() {
  const Fit& fit = *instance_.fit;
  const Index m = instance_.A.rows();
  if (fit.is_quadratic()) {
    for (Index i = 0; i < m; ++i) squares_.push_back({0, i, 1 / std::sqrt(fit.parameter())});
  } else if (fit.is_ball()) {
    // An equality is a ball as wide as the rounding in b.
    const Vector scale =
        fit.is_equality() ? ScaleOfRows(instance_.A, instance_).factors : Vector(m, 1);
    Vector b = instance_.b;
    Multiply(b, scale, b);
    const double rounding =
        (64 * kEpsilon + instance_.rounding / std::max(Norm2(instance_.b), 1e-100)) *
        std::max(Norm2(b), 1e-100);
    Cone& ball =
        cones_.emplace_back(Cone{{{.offset = fit.is_equality() ? rounding : fit.parameter()}}});
    for (Index i = 0; i < m; ++i) ball.rows.push_back({0, i, scale[i]});
  } else if (const LossFit* loss = fit.loss()) {
    Vector weights(m);
    tilt_ = Vector(m);
    for (Index i = 0; i < m; ++i) {
      const auto [lower, upper] = loss->Domain(i);
      weights[i] = (upper - lower) / 2;
      tilt_[i] = (upper + lower) / 2;
    }
    ceilings_ = intercepts_ = loss->has_intercept() ? 1 : 0;
    AddNorm(0, fit.absolute().Reweighted(std::move(weights)), 1, false);
  } else {
    if (fit.is_constraint()) budget_ = fit.parameter();
    AddNorm(0, fit.absolute(), fit.is_constraint() ? 1 : 1 / fit.parameter(), fit.is_constraint());
  }
}

void ConicForm::AddNorm(Index term, const Norm& norm, double factor, bool in_budget) {
  std::vector<Cone> groups(norm.groups());
  norm.ForEachCoordinate([&](Index i, Index group, bool) {
    Cone& cone = groups[group];
    if (norm.weight(group) == 0) return;
    if (cone.rows.empty())
      cone = {{{.index = ceilings_++}}, factor * norm.weight(group), in_budget};
    cone.rows.push_back({term, i});
  });
  std::ranges::copy_if(groups, std::back_inserter(cones_),
                       [](const Cone& cone) { return !cone.rows.empty(); });
}

void ConicForm::AddBounds(Index term, const Bounds& bounds) {
  for (Index i = 0; i < bounds.lower.size(); ++i) {
    const double lower = bounds.lower[i];
    const double upper = bounds.upper[i];
    // Bounds that meet would leave no interior.
    const double room =
        lower < upper ? 0 : 16 * kEpsilon * (std::abs(lower) + entry_scales_[i % n_]);
    if (std::isfinite(lower)) cones_.push_back({{{term, i, 1, room - lower}}});
    if (std::isfinite(upper)) cones_.push_back({{{term, i, -1, room + upper}}});
  }
}

Vector ConicForm::ValuesOf(Index term, View x) const {
  Vector values = term == 0 ? instance_.b : Vector(terms_[term].cols());
  MatrixVector(1, terms_[term], Transpose::kYes, x, 1, values);
  return values;
}

void ConicForm::DropDependentUnknowns(Matrix& slopes, Index rows) const {
  Matrix even = slopes.topLeftCorner(rows, n_ + intercepts_);
  const auto normalise = [](auto line) { line /= std::max(line.norm(), 1e-300); };
  for (Index j = 0; j < n_; ++j) even.col(j) *= entry_scales_[j];
  for (Index i = 0; i < rows; ++i) normalise(even.row(i));
  const PivotedQr qr(std::move(even), 8 * kEpsilon);
  Positions kept(qr.order().begin(), qr.order().begin() + qr.rank());
  for (auto j = static_cast<Position>(n_ + intercepts_); j < slopes.cols(); ++j) kept.push_back(j);
  slopes = slopes(Eigen::all, kept).eval();
}

ConeProgram::Rows ConicForm::RowsAt(View x) const {
  std::vector<Vector> values;
  values.reserve(terms_.size());
  for (Index term = 0; term < std::ssize(terms_); ++term) values.push_back(ValuesOf(term, x));
  if (intercepts_ > 0) instance_.fit->loss()->TakeIntercept(values.front());
  std::vector<Row> all;
  ConeProgram::Rows rows{.squares = std::ssize(squares_)};
  for (const Cone& cone : cones_) {
    all.insert(all.end(), cone.rows.begin(), cone.rows.end());
    rows.cone_ends.push_back(std::ssize(all));
  }
  all.insert(all.end(), squares_.begin(), squares_.end());
  const Index cost = std::ssize(all);
  // With the copies that find its independent columns.
  RequireMemory(2 * 8 * (cost + 1 + n_) * (n_ + ceilings_));
  rows.slopes = Matrix::Zero(cost + 1 + n_, n_ + ceilings_);
  rows.slopes.bottomLeftCorner(n_, n_).setIdentity();
  rows.values = Vector(cost + 1 + n_);
  Copy(x, Span(rows.values).last(n_));
  for (Index i = 0; i < cost; ++i) {
    const auto& [term, index, factor, offset] = all[i];
    rows.values[i] = offset + (term == kNoTerm ? 0 : factor * values[term][index]);
    if (term != kNoTerm) rows.slopes.row(i).head(n_) = factor * terms_[term].col(index).transpose();
    if (term != 0 || tilt_.empty()) continue;
    if (intercepts_ > 0) rows.slopes(i, n_) = -1;
    rows.values[cost] += tilt_[index] * rows.values[i];
    rows.slopes.row(cost) += tilt_[index] * rows.slopes.row(i);
  }
  return rows;
}

ConeProgram ConicForm::Pose(View x, bool afar) const {
  ConeProgram::Rows rows = RowsAt(x);
  const Index conic = rows.cone_ends.back();  // The number of rows in cones.
  const Index cost = conic + rows.squares;    // The place of the linear cost's row.

  // The norm of a cone's rows after its first.
  const auto tail = [&](std::size_t k) {
    const Index size = std::ssize(cones_[k].rows) - 1;
    return Norm2(View(rows.values).subspan(rows.cone_ends[k] - size, size));
  };
  // How far a row moves if each entry of x moves by its scale.
  const auto swing = [&](const Row& row) {
    return std::abs(row.factor) * Eigen::Map<const Eigen::VectorXd>(entry_scales_.data(), n_)
                                      .dot(terms_[row.term].col(row.index).cwiseAbs());
  };

  // Each cone starts with the same gap, which should be no less than its part of the objective.
  const View squares = View(rows.values).subspan(conic, rows.squares);
  double gap = Dot(squares, squares) / 2 + 1e-100;
  double share = budget_.value_or(0);  // Likewise of the budget.
  for (std::size_t k = 0; k < cones_.size(); ++k) {
    const Cone& cone = cones_[k];
    if (cone.weight == 0) continue;
    double size = tail(k);
    for (const Row& row : std::span(cone.rows).subspan(1)) size += afar ? swing(row) : 0;
    (cone.in_budget ? share : gap) += cone.weight * size;
  }
  // A start inside every cone. A ceiling is raised above its group's norm, and any other cone gets
  // a slack that need not match its row.
  Vector slacks(View(rows.values).first(conic));
  Vector duals(conic);
  for (std::size_t k = 0; k < cones_.size(); ++k) {
    const Cone& cone = cones_[k];
    const Index first = rows.cone_ends[k] - std::ssize(cone.rows);
    if (cone.weight > 0) {
      const Index ceiling = n_ + cone.rows[0].index;
      const Index payer = cone.in_budget ? conic - 1 : cost;
      const double price = cone.in_budget ? -cone.weight : cone.weight;
      slacks[first] = rows.values[first] = tail(k) + (cone.in_budget ? share : gap) / cone.weight;
      rows.slopes(first, ceiling) = 1;
      rows.slopes(payer, ceiling) = price;
      rows.values[payer] += price * slacks[first];
      duals[first] = cone.in_budget ? cone.weight * gap / share : cone.weight;
      continue;
    }
    const Row& last = cone.rows.back();
    slacks[first] = last.term == kNoTerm
                        ? share
                        : std::abs(slacks[first]) + 2 * tail(k) + (afar ? 1 : 1e-6) * swing(last);
    duals[first] = gap / slacks[first];
  }
  DropDependentUnknowns(rows.slopes, cost);
  return {std::move(rows), std::move(slacks), std::move(duals)};
}

double ConicForm::ObjectiveIn(const ConeProgram& program) const {
  const View squares = program.values().subspan(program.duals().size(), squares_.size());
  return Dot(squares, squares) / 2 + program.values()[program.duals().size() + squares.size()];
}

void ConicForm::ReadDuals(const ConeProgram& program, Vector& y, Fields& fields) const {
  fields.clear();
  for (const Matrix& term : terms_) fields.emplace_back(term.cols());
  Index i = 0;
  for (const Cone& cone : cones_) {
    for (const Row& row : cone.rows) {
      if (row.term != kNoTerm) fields[row.term][row.index] -= row.factor * program.duals()[i];
      ++i;
    }
  }
  for (const Row& row : squares_) fields[row.term][row.index] += row.factor * program.values()[i++];
  y = std::move(fields.front());
  if (!tilt_.empty()) AddScaled(1, tilt_, y);
  fields.erase(fields.begin());
}

void ConicForm::Snap(double share, Span x) const {
  const double largest = MaxAbs(x);
  SnapTies(share, largest, x);
  if (instance_.bounds && instance_.synthesis() == nullptr) SnapToBounds(share, largest, x);
}

void ConicForm::SnapTies(double share, double largest, Span x) const {
  // A union-find of the entries that are to be equal. Those in the set of n_ are to be zero.
  std::vector<Index> parents(n_ + 1);
  std::iota(parents.begin(), parents.end(), 0);
  const auto root = [&](Index j) {
    while (parents[j] != j) j = parents[j];
    return j;
  };

  for (const Cone& cone : cones_) {
    for (const Row& row : std::span(cone.rows).subspan(1)) {
      if (row.term == 0) break;
      const View entries = Column(terms_[row.term], row.index);
      const Index count = SupportSize(entries);
      const Index high = std::ranges::max_element(entries) - entries.begin();
      const Index low = count == 1 ? n_ : std::ranges::min_element(entries) - entries.begin();
      const bool ties =
          count == 1 ? entries[high] > 0 : count == 2 && entries[low] == -entries[high];
      const double little = share * std::min(entry_scales_[high], largest);
      if (ties && std::abs(x[high] - (low == n_ ? 0 : x[low])) <= little) {
        const auto [child, parent] = std::minmax({root(high), root(low)});
        parents[child] = parent;
      }
    }
  }
  for (Index j = 0; j < n_; ++j) x[j] = root(j) == n_ ? 0 : x[root(j)];
}

void ConicForm::SnapToBounds(double share, double largest, Span x) const {
  const Bounds& bounds = instance_.bounds->bounds();
  for (Index j = 0; j < n_; ++j) {
    for (const double bound : {bounds.lower[j], bounds.upper[j]})
      x[j] = std::abs(x[j] - bound) <= share * std::min(entry_scales_[j], largest) ? bound : x[j];
  }
}

}  // namespace pursuit
