// Sweeps find which coordinates rest on a bound. The others are then solved for without bounds, and
// go towards that answer until one of them meets its own.

#include "core/solvers/losses/bounded_gram.h"

#include "core/kernels/arithmetic.h"
#include "core/kernels/execution.h"

namespace pursuit {
namespace {

constexpr int kMostRounds = 50;
constexpr int kSweepsInRound = 10;

void Assign(const GramSolver::Problem& problem, Position k, double value) {
  if (value == problem.x[k]) return;
  AddScaled(problem.x[k] - value, problem.gram.column(k), problem.c);
  problem.x[k] = value;
}

// Returns the largest error that it met.
double Sweep(std::span<const Loss::Range> bounds, const GramSolver::Problem& problem) {
  double worst = 0;
  for (const Position k : problem.free) {
    const Coordinate& term = problem.terms[k];
    const double x = problem.x[k];
    const double best = std::clamp(term.Best(x, problem.c[k]), bounds[k].lower, bounds[k].upper);
    worst = std::max(worst, term.ErrorOfMove(best - x));
    Assign(problem, k, best);
  }
  return worst;
}

// Returns whether a bound stopped it.
bool MoveInside(std::span<const Loss::Range> bounds, const GramSolver::Problem& problem,
                double accuracy, GramSolver& solver) {
  Positions inside;
  Vector target(std::ssize(problem.x));
  for (const Position k : problem.free) {
    if (problem.x[k] <= bounds[k].lower || problem.x[k] >= bounds[k].upper) continue;
    inside.push_back(k);
    target[k] = problem.x[k];
  }
  Vector c(problem.c);
  solver.Minimise({problem.gram, problem.terms, inside, target, c}, accuracy);
  const auto clipped = [&](Position k, double v) {
    return std::clamp(v, bounds[k].lower, bounds[k].upper);
  };
  const auto reach = [&](Position k) {
    const double end = clipped(k, target[k]);
    return end == target[k] ? 1 : (end - problem.x[k]) / (target[k] - problem.x[k]);
  };
  double length = 1;
  for (const Position k : inside) length = std::min(length, reach(k));
  for (const Position k : inside) {
    const double x = problem.x[k];
    Assign(problem, k, clipped(k, reach(k) <= length ? target[k] : x + length * (target[k] - x)));
  }
  return length < 1;
}

}  // namespace

void MinimiseWithin(std::span<const Loss::Range> bounds, const GramSolver::Problem& problem,
                    double accuracy, GramSolver& solver) {
  for (int round = 0; round < kMostRounds && !Interrupted(); ++round) {
    for (int sweep = 0; sweep < kSweepsInRound; ++sweep) {
      if (Sweep(bounds, problem) <= accuracy) return;
    }
    for (int move = 0; move < kSweepsInRound; ++move) {
      if (!MoveInside(bounds, problem, accuracy / 2, solver)) break;
    }
  }
}

}  // namespace pursuit
