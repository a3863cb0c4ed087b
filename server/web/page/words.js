// A solve in numbers and words. Jobs come in protobuf's JSON, which leaves out zeros and writes
// large whole numbers and infinities as strings.

const STATS = ["iteration", "objective", "lowerBound", "gap", "violation", "primalResidual",
  "dualResidual", "seconds"];

export function readStats(stats) {
  return Object.fromEntries(STATS.map((name) => [name, Number(stats[name] ?? 0)]));
}

export function readJob(job) {
  const word = (value) => value?.replace(/^(JOB_STATE|SOLVE_STATUS)_/, "").toLowerCase();
  const state = word(job.state);
  return {
    ...job,
    state,
    status: word(job.status),
    title: job.name || job.id,
    ended: state !== "queued" && state !== "running",
    stats: job.stats && readStats(job.stats),
  };
}

const counter = new Intl.NumberFormat("en");
export const count = (value) => counter.format(value);

export function small(value) {
  if (!Number.isFinite(value)) return "–";
  return value === 0 ? "0" : value.toExponential(1).replace("e+0", "");
}

export const precise = (value) => (Number.isFinite(value) ? value.toPrecision(7) : "–");

export function duration(seconds) {
  if (seconds < 1) return `${Number((seconds * 1000).toPrecision(2))} ms`;
  if (seconds < 90) return `${Number(seconds.toPrecision(2))} s`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min`;
  return seconds < 172800 ? `${(seconds / 3600).toFixed(1)} h` : `${Math.round(seconds / 86400)} days`;
}

// Returns the words and their colour.
export function badge(job) {
  const word = (job.state === "done" && job.status) || job.state;
  const text = word === "running" && job.cancelRequested ? "stopping" : word.replace("_", " ");
  const tones = { solved: "good", running: "running", failed: "bad", numerical_error: "bad",
    queued: "", cancelled: "", done: "" };
  return [text[0].toUpperCase() + text.slice(1), `state ${tones[word] ?? "warn"}`];
}

const distance = (stats) => Math.max(stats.gap, stats.violation);

// The share of the way from 1 to the tolerance, on a log scale.
export function fraction(job) {
  if (job.status === "solved") return 1;
  const share = job.stats ? Math.log(distance(job.stats)) / Math.log(job.tolerance) : 0;
  return Math.min(1, Math.max(0, share)) || 0;
}

// Goes on at the rate at which the best gap so far fell in the latter half of the time.
export function timeLeft(job, points) {
  const now = points.at(-1)?.seconds ?? 0;
  const best = (until) => points.reduce(
    (least, point) => (point.seconds <= until && distance(point) < least ? distance(point) : least),
    Infinity);
  const rate = Math.log(best(now / 2) / best(now)) / (now / 2);
  const left = Math.log(best(now) / job.tolerance) / rate;
  if (job.state !== "running" || now < 0.5 || !Number.isFinite(rate)) return "–";
  return left >= 0 && left < 30 * 86400 ? `about ${duration(Math.max(left, 1))}` : "not in sight";
}

export function proof(job) {
  if (job.state === "failed") return `It failed: ${job.error}.`;
  if (!job.stats) return job.ended ? "It ended with no iterations to show." : "No iterations yet.";
  const { objective, lowerBound, gap, violation } = job.stats;
  if (job.status === "infeasible") {
    return "No x fits these measurements within the model's constraint. The dual vector y shows " +
      "the direction in which they contradict it.";
  }
  const excess = violation > 0 ? `x misses its constraint by a relative ${small(violation)}`
    : "x meets its constraint";
  const figures = `This x has the objective ${precise(objective)}, and the dual vector y shows ` +
    `that no feasible x can do better than ${precise(lowerBound)}. That is a relative gap of ` +
    `${small(gap)}, and ${excess}.`;
  const tolerance = `the tolerance of ${small(job.tolerance)}`;
  if (job.status === "solved") return `Proved. ${figures} Both are within ${tolerance}.`;
  if (!job.ended) return `Not proved yet. ${figures} Both must come within ${tolerance}.`;
  const reasons = {
    iteration_limit: "it reached its limit of iterations",
    time_limit: "it reached its time limit",
    numerical_error: "the arithmetic broke down",
    small_change: "it stopped because x hardly changed",
    small_residue: "it stopped because the residues were small",
  };
  return `Not proved: ${reasons[job.status] ?? "it was cancelled"}. ${figures}`;
}
