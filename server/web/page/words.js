// A solve in numbers and words. Jobs come in protobuf's JSON, which leaves out zeros and writes
// large whole numbers and infinities as strings.

const STATS = ["iteration", "objective", "lowerBound", "gap", "violation", "primalResidual",
  "dualResidual", "seconds"];

export function readStats(stats) {
  return Object.fromEntries(STATS.map((name) => [name, Number(stats[name] ?? 0)]));
}

export const word = (value) => value?.replace(/^(JOB_STATE|SOLVE_STATUS)_/, "").toLowerCase();

export function readJob(job) {
  const state = word(job.state);
  return {
    ...job,
    state,
    status: word(job.status),
    kind: job.kind?.replace("JOB_KIND_", "").toLowerCase() ?? "solve",
    parts: Number(job.parts ?? 0),
    partsDone: Number(job.partsDone ?? 0),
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

// In the viewer's time zone, as the command line writes it.
export function date(timestamp) {
  const time = new Date(timestamp);
  const local = new Date(time - time.getTimezoneOffset() * 60_000);
  return local.toISOString().slice(0, 16).replace("T", " ");
}

// Returns the words and their colour.
export function badge(job) {
  const name = (job.state === "done" && job.status) || job.state;
  const text = name === "running" && job.cancelRequested ? "stopping" : name.replace("_", " ");
  const tones = { solved: "good", running: "running", failed: "bad", numerical_error: "bad",
    queued: "", cancelled: "", done: "" };
  return [text[0].toUpperCase() + text.slice(1), `state ${tones[name] ?? "warn"}`];
}

const distance = (stats) => Math.max(stats.gap, stats.violation);

// Whether its progress is a count of problems, points or queries.
export const isCounted = (job) => job.kind !== "solve" || job.parts > 1;

// The share of its parts that are finished, or of the way from 1 to the tolerance, on a log scale.
export function fraction(job) {
  if (job.status === "solved") return 1;
  if (isCounted(job)) return job.partsDone / job.parts;
  const share = job.stats ? Math.log(distance(job.stats)) / Math.log(job.tolerance) : 0;
  return Math.min(1, Math.max(0, share)) || 0;
}

// Goes on at the rate at which the best gap so far fell in the latter half of the time.
export function timeLeft(job, points) {
  const now = points.at(-1)?.seconds ?? 0;
  if (isCounted(job)) {
    const left = now / fraction(job) - now;
    return job.state === "running" && now > 0 && Number.isFinite(left)
      ? `about ${duration(Math.max(left, 1))}` : "–";
  }
  const best = (until) => points.reduce(
    (least, point) => (point.seconds <= until && distance(point) < least ? distance(point) : least),
    Infinity);
  const rate = Math.log(best(now / 2) / best(now)) / (now / 2);
  const left = Math.log(best(now) / job.tolerance) / rate;
  if (job.state !== "running" || now < 0.5 || !Number.isFinite(rate)) return "–";
  return left >= 0 && left < 30 * 86400 ? `about ${duration(Math.max(left, 1))}` : "not in sight";
}
