// One solve, or several overlaid.

import { download, follow, request } from "./api.js";
import { drawCurves, drawPicture, drawStems } from "./charts.js";
import { actionButton, html, select, setText, showNotice, svg } from "./dom.js";
import { tableHead, tableRow } from "./list.js";
import { badge, count, duration, precise, proof, readJob, readStats, small, timeLeft } from "./words.js";

const SERIES = { gap: "Gap", primalResidual: "Primal residue", dualResidual: "Dual residue" };
const AXES = { iteration: "By iteration", seconds: "By time" };
const MOST_POINTS = 2500;
// A running job's checkpoint is about this old at most.
const SKETCH_EVERY_MS = 3000;

const key = (index) => html("span", { class: `key c${index}` });
const back = () => html("p", {}, html("a", { href: "#" }, "← All solves"));
const curve = (solve, axis, name) => solve.points.map((point) => [point[axis], point[name]]);
const axisLabel = (axis) => (axis === "iteration" ? "Iteration" : "Seconds");

// Keeps `solves` up to date, and calls `draw` at most once a frame. Returns what asks for a frame.
function track(solves, signal, draw) {
  let frame = 0;
  const redraw = () => {
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      if (!signal.aborted) draw();
    });
  };
  addEventListener("resize", redraw, { signal });
  follow(`solves?ids=${solves.map(({ id }) => id)}`, signal, (news) => {
    for (const { id, job, error, restart, points, preview } of news) {
      if (error) {
        showNotice(`This solve is not here: ${error}.`);
        continue;
      }
      const solve = solves.find((each) => each.id === id);
      solve.points = (restart ? [] : solve.points).concat(points.map(readStats));
      if (solve.points.length > MOST_POINTS) solve.points = thin(solve.points);
      solve.job = readJob(job);
      if (!solve.job.ended) solve.job.stats = solve.points.at(-1);
      solve.preview = preview ?? solve.preview;
    }
    redraw();
  });
  return redraw;
}

// Keeps one point in each stretch of iterations.
function thin(points) {
  const stretch = points.at(-1).iteration / (MOST_POINTS / 2);
  const of = (point) => point && Math.floor(point.iteration / stretch);
  return points.filter((point, i) => i === 0 || of(point) !== of(points[i + 1]));
}

function describeSketch(sketch, job) {
  return [
    sketch.stems && `${count(sketch.nonzeros)} of ${count(sketch.length)} entries are not zero.`,
    sketch.complex && "Magnitudes are shown.",
    sketch.problems > 1 && `The first of ${count(sketch.problems)} problems.`,
    job.ended ? `Method: ${sketch.algorithm}.` : "From the latest checkpoint.",
  ].filter(Boolean).join(" ");
}

// The card that shows x. `update` calls `changed` once a newer sketch has come.
function solutionCard(solve, changed) {
  const stems = svg("svg", { class: "chart", role: "img", "aria-label": "The solution's entries" });
  const canvas = html("canvas", { role: "img", "aria-label": "The solution as a picture" });
  const caption = html("p", { class: "faint" });
  let [sketch, drawn, asked] = [null, null, { time: -Infinity, ended: false, number: 0 }];

  async function refresh(ended) {
    const { number } = (asked = { time: performance.now(), ended, number: asked.number + 1 });
    const answer = await request(`solves/${solve.id}/sketch`).then((r) => r.json(), () => null);
    if (number !== asked.number) return;
    sketch = answer;
    changed();
  }

  function update() {
    const { job, preview } = solve;
    const due = !job.ended && !preview && performance.now() - asked.time > SKETCH_EVERY_MS;
    if (job.ended ? !asked.ended : due) refresh(job.ended);
    const picture = job.ended ? (sketch?.picture ?? preview) : (preview ?? sketch?.picture);
    canvas.hidden = !picture;
    stems.toggleAttribute("hidden", Boolean(picture) || !sketch);
    if (picture && picture !== drawn) drawPicture(canvas, (drawn = picture));
    if (!picture && sketch) drawStems(stems, sketch);
    const absent = job.ended ? "The server has no solution of this solve." : "Nothing to show yet.";
    setText(caption, picture && picture === preview ? "A small preview of the present x."
      : sketch ? describeSketch(sketch, job) : absent);
    return Boolean(sketch) && job.ended;
  }

  const node = html("section", { class: "card" },
    html("div", { class: "bar" }, html("h2", {}, "Solution")), stems, canvas, caption);
  return { node, update };
}

export function showSolve(main, signal, id) {
  const solve = { id, points: [] };
  const [title, about, state, verdict] = [html("h1"), html("span", { class: "faint" }),
    html("span", { id: "state" }), html("p", { id: "proof" })];
  const cancel = actionButton("Cancel", () => request(`solves/${id}/cancel`, { method: "POST" }));
  const files = Object.entries({ "x.npy": "Download x", "y.npy": "Download y",
    "trace.csv": "Download trace" }).map(([file, text]) =>
    actionButton(text, () => download(`solves/${id}/${file}`, `${id}-${file}`)));
  const figures = Object.fromEntries(["Gap", "Objective", "Iterations", "Time", "Time left"]
    .map((name) => [name, html("dd")]));
  const chart = svg("svg", { class: "chart", id: "curves", role: "img",
    "aria-label": "The gap and the residues, on a log axis" });
  const axis = select("Horizontal axis", AXES, () => redraw());
  const solution = solutionCard(solve, () => redraw());
  const content = html("div", { hidden: "" },
    html("div", { class: "bar" }, html("div", {}, title, state, " \u2002", about), cancel, ...files),
    html("dl", { class: "card figures" }, ...Object.entries(figures).map(([name, value]) =>
      html("div", {}, html("dt", {}, name), value))),
    html("div", { class: "pair" },
      html("section", { class: "card" },
        html("div", { class: "bar" }, html("h2", {}, "Convergence"), axis), chart,
        html("p", { class: "legend" },
          ...Object.values(SERIES).map((name, index) => html("span", {}, key(index), name)))),
      solution.node),
    html("section", { class: "card" }, html("h2", {}, "Proof"), verdict));
  main.replaceChildren(back(), content);

  const redraw = track([solve], signal, () => {
    const { job, points } = solve;
    if (!job) return;
    content.hidden = false;
    document.title = `${job.title} – Pursuit`;
    setText(title, job.title);
    setText(about, job.description ?? "");
    const [text, tone] = badge(job);
    setText(state, text);
    state.className = tone;
    setText(verdict, proof(job));
    const { stats } = job;
    const values = stats ? [small(stats.gap), precise(stats.objective), count(stats.iteration),
      duration(stats.seconds), timeLeft(job, points)] : [];
    Object.values(figures).forEach((node, index) => setText(node, values[index] ?? "–"));
    figures["Time left"].parentNode.hidden = cancel.hidden = job.ended;
    drawCurves(chart, Object.keys(SERIES).map((name) => curve(solve, axis.value, name)),
      [job.tolerance], axisLabel(axis.value));
    const hasResult = solution.update();
    for (const button of files) button.hidden = !hasResult;
  });
}

export function showComparison(main, signal, ids) {
  const solves = ids.map((id, index) => ({ id, points: [], row: tableRow(id, key(index)) }));
  const chart = svg("svg", { class: "chart", id: "curves", role: "img",
    "aria-label": "The solves overlaid, on a log axis" });
  const series = select("Quantity", SERIES, () => redraw());
  const axis = select("Horizontal axis", AXES, () => redraw());
  document.title = "Comparison – Pursuit";
  main.replaceChildren(back(),
    html("div", { class: "bar" }, html("h1", {}, "Comparison"), series, axis),
    html("section", { class: "card" }, chart),
    html("div", { class: "card flush", role: "table", "aria-label": "Solves" }, tableHead(),
      html("div", { class: "rows", role: "rowgroup" }, ...solves.map(({ row }) => row.node))));

  const redraw = track(solves, signal, () => {
    for (const { job, row } of solves) if (job) row.update(job);
    drawCurves(chart, solves.map((solve) => curve(solve, axis.value, series.value)),
      solves.map(({ job }) => job?.tolerance), axisLabel(axis.value));
  });
}
