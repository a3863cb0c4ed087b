// What is proved, in words.

import { count, precise, readStats, small, word } from "./words.js";

const REASONS = {
  iteration_limit: "reached its limit of iterations",
  time_limit: "reached its time limit",
  numerical_error: "broke down in its arithmetic",
  small_change: "stopped because x hardly changed",
  small_residue: "stopped because the residues were small",
  infeasible: "has no x that meets its constraint",
};
const reason = (status) => REASONS[status] ?? "was cancelled";
const tolerance = (job) => `the tolerance of ${small(job.tolerance)}`;

function figures(subject, { objective, lowerBound, gap, violation }) {
  const excess = violation > 0 ? `x misses its constraint by a relative ${small(violation)}`
    : "x meets its constraint";
  return `${subject} has the objective ${precise(objective)}, and the dual vector y shows ` +
    `that no feasible x can do better than ${precise(lowerBound)}. That is a relative gap of ` +
    `${small(gap)}, and ${excess}.`;
}

function ofSolve(job) {
  if (job.status === "infeasible") {
    return "No x fits these measurements within the model's constraint. The dual vector y shows " +
      "the direction in which they contradict it.";
  }
  const text = figures("This x", job.stats);
  if (job.status === "solved") return `Proved. ${text} Both are within ${tolerance(job)}.`;
  if (!job.ended) return `Not proved yet. ${text} Both must come within ${tolerance(job)}.`;
  return `Not proved: it ${reason(job.status)}. ${text}`;
}

// A batch's objective is a sum and its gap is the worst, so the figures are those of one problem.
function ofBatch(job, sketch) {
  const all = `${count(sketch?.problems ?? job.parts)} problems`;
  if (!job.ended) return `Not proved yet. Each of the ${all} must come within ${tolerance(job)}.`;
  const verdict = job.status === "solved" ? `Proved. Each of the ${all} is within ${tolerance(job)}.`
    : `Not proved: ${sketch ? count(sketch.solved) : "not all"} of the ${all} are within ${tolerance(job)}.`;
  if (!sketch) return verdict;
  const [status, name] = [word(sketch.worst.status), `problem ${count(sketch.worstIndex + 1)}`];
  const worst = `The worst is ${name}${status === "solved" ? "" : `, which ${reason(status)}`}.`;
  const text = status === "infeasible" ? "" : figures("Its x", readStats(sketch.worst.stats ?? {}));
  return `${verdict} ${worst} ${text}`;
}

function ofParts(job) {
  const each = job.kind === "path" ? "point, in the fit and in any folds," : "query";
  const gap = `The worst gap is ${small(job.stats.gap)}.`;
  if (!job.ended) return `Each ${each} has a proof of its own, to ${tolerance(job)}.`;
  if (job.status === "solved") return `Proved. Each ${each} is within ${tolerance(job)}. ${gap}`;
  if (job.kind === "classify" && job.status === "small_change") {
    return `Settled. Some solves stopped before their proof, once their label no longer changed. ${gap}`;
  }
  const whole = job.state === "cancelled" || job.status === "time_limit";
  return `Not proved: ${whole ? "it" : "one of its solves"} ${reason(job.status)}. ${gap}`;
}

// `sketch` is that of its result, if one has come.
export function proof(job, sketch) {
  if (job.state === "failed") return `It failed: ${job.error}.`;
  if (job.state === "queued" && job.waiting) {
    const { place, obstacle } = job.waiting;
    return obstacle ? `It cannot start: ${obstacle}.`
      : `It waits for a worker, at place ${count(Number(place))} in the queue.`;
  }
  if (!job.stats) return job.ended ? "It ended with no iterations to show." : "No iterations yet.";
  if (job.kind !== "solve") return ofParts(job);
  return (sketch?.problems ?? job.parts) > 1 ? ofBatch(job, sketch) : ofSolve(job);
}
