// One solve, or several overlaid.

import { download, follow, request } from "./api.js";
import { drawCurves, drawPicture, drawStems } from "./charts.js";
import { actionButton, html, select, setText, showNotice, svg } from "./dom.js";
import { tableHead, tableRow } from "./list.js";
import { classificationCard, pathCards } from "./parts.js";
import { proof } from "./proof.js";
import { badge, count, date, duration, fraction, isCounted, precise, readJob, readStats, small, timeLeft }
  from "./words.js";

const SERIES = { gap: "Gap", primalResidual: "Primal residue", dualResidual: "Dual residue" };
const AXES = { iteration: "By iteration", seconds: "By time" };
const FILES = { "x.npy": "Download x", "y.npy": "Download y", "trace.csv": "Download trace" };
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

// Returns the function that gives the latest sketch of a solve's result, and asks for a newer one
// when that is due. `changed` is called once it has come.
function sketches(solve, changed) {
  let [sketch, asked] = [null, { time: -Infinity, ended: false, number: 0 }];

  async function refresh(ended) {
    const { number } = (asked = { time: performance.now(), ended, number: asked.number + 1 });
    const answer = await request(`solves/${solve.id}/sketch`).then((r) => r.json(), () => null);
    if (number !== asked.number) return;
    sketch = answer && { ...answer, final: ended };
    changed();
  }

  return () => {
    const { job, preview } = solve;
    const due = !job.ended && !preview && performance.now() - asked.time > SKETCH_EVERY_MS;
    if (job.ended ? !asked.ended : due) refresh(job.ended);
    return sketch;
  };
}

// The cards of a solve: its convergence, and x. As in parts.js.
function solveCards(solve, changed) {
  const chart = svg("svg", { class: "chart", id: "curves", role: "img",
    "aria-label": "The gap and the residues, on a log axis" });
  const axis = select("Horizontal axis", AXES, changed);
  const stems = svg("svg", { class: "chart", role: "img", "aria-label": "The solution's entries" });
  const canvas = html("canvas", { role: "img", "aria-label": "The solution as a picture" });
  const caption = html("p", { class: "faint" });
  let drawn;

  function update(job, sketch) {
    drawCurves(chart, Object.keys(SERIES).map((name) => curve(solve, axis.value, name)),
      [job.tolerance], axisLabel(axis.value));
    const { preview } = solve;
    const picture = job.ended ? (sketch?.picture ?? preview) : (preview ?? sketch?.picture);
    canvas.hidden = !picture;
    stems.toggleAttribute("hidden", Boolean(picture) || !sketch);
    if (picture && picture !== drawn) drawPicture(canvas, (drawn = picture));
    if (!picture && sketch) drawStems(stems, sketch);
    const absent = job.ended ? "The server has no solution of this solve." : "Nothing to show yet.";
    setText(caption, picture && picture === preview ? "A small preview of the present x."
      : sketch ? describeSketch(sketch, job) : absent);
  }

  const node = html("div", { class: "pair" },
    html("section", { class: "card" },
      html("div", { class: "bar" }, html("h2", {}, "Convergence"), axis), chart,
      html("p", { class: "legend" },
        ...Object.values(SERIES).map((name, index) => html("span", {}, key(index), name)))),
    html("section", { class: "card" },
      html("div", { class: "bar" }, html("h2", {}, "Solution")), stems, canvas, caption));
  return { node, update };
}

// The figures above the cards, by name. One that does not apply is false.
function figuresOf(job, points) {
  const of = (show, name) => (job.stats ? show(job.stats[name]) : "–");
  const counted = isCounted(job);
  // Folds finish no point until they have all been through it.
  const done = job.kind === "path" && !job.ended ? `${Math.floor(100 * fraction(job))}%`
    : `${count(job.partsDone)} of ${count(job.parts)}`;
  return {
    Done: counted && done,
    Gap: !counted && of(small, "gap"),
    "Worst gap": counted && (job.kind !== "path" || job.ended) && of(small, "gap"),
    Objective: !counted && of(precise, "objective"),
    Iterations: of(count, "iteration"),
    Time: of(duration, "seconds"),
    "Time left": !job.ended && timeLeft(job, points),
  };
}

export function showSolve(main, signal, id) {
  const solve = { id, points: [] };
  const [title, about, state, verdict] = [html("h1"), html("span", { class: "faint" }),
    html("span", { id: "state" }), html("p", { id: "proof" })];
  const cancel = actionButton("Cancel", () => request(`solves/${id}/cancel`, { method: "POST" }));
  const files = Object.entries(FILES).map(([file, text]) =>
    actionButton(text, () => download(`solves/${id}/${file}`, `${id}-${file}`)));
  const [figures, values] = [html("dl", { class: "card figures" }), new Map()];
  const content = html("div", { hidden: "" },
    html("div", { class: "bar" }, html("div", {}, title, state, " \u2002", about), cancel, ...files),
    figures, html("section", { class: "card" }, html("h2", {}, "Proof"), verdict));
  main.replaceChildren(back(), content);
  const latestSketch = sketches(solve, () => redraw());
  let cards;

  const redraw = track([solve], signal, () => {
    const { job, points } = solve;
    if (!job) return;
    if (!cards) {
      cards = ({ path: pathCards, classify: classificationCard }[job.kind] ?? solveCards)(solve, () => redraw());
      figures.after(cards.node);
    }
    const sketch = latestSketch();
    content.hidden = false;
    document.title = `${job.title} – Pursuit`;
    setText(title, job.title);
    setText(about, [job.description, date(job.createTime)].filter(Boolean).join(" · "));
    const [text, tone] = badge(job);
    setText(state, text);
    state.className = tone;
    setText(verdict, proof(job, sketch?.final ? sketch : null));
    for (const [name, value] of Object.entries(figuresOf(job, points))) {
      if (!values.has(name)) {
        figures.append(html("div", {}, html("dt", {}, name), values.set(name, html("dd")).get(name)));
      }
      setText(values.get(name), value || "");
      values.get(name).parentNode.hidden = !value;
    }
    cancel.hidden = job.ended;
    cards.update(job, sketch);
    const offered = sketch?.final ? ({ path: 1, classify: 0 }[job.kind] ?? files.length) : 0;
    files.forEach((button, index) => (button.hidden = index >= offered));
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
