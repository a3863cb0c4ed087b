// The cards of a path and of a classification. Each function returns a node, and the function that
// brings it up to date with the job and its latest sketch.

import { drawCoefficients, drawValidation } from "./charts.js";
import { html, setText, svg } from "./dom.js";
import { count, small, word } from "./words.js";

const absent = (job) => (job.ended ? "The server has no result of this." : "Nothing to show yet.");
const short = (value) => Number(value.toPrecision(4));

function chartCard(title, id, label) {
  const chart = svg("svg", { class: "chart", id, role: "img", "aria-label": label, hidden: "" });
  const caption = html("p", { class: "faint" });
  const node = html("section", { class: "card" },
    html("div", { class: "bar" }, html("h2", {}, title)), chart, caption);
  return { node, chart, caption };
}

export function pathCards() {
  const path = chartCard("Coefficients", "coefficients", "The coefficients against μ");
  const scores = chartCard("Cross-validation", "validation", "The held-out error against μ");
  const node = html("div", {}, path.node, scores.node);

  function update(job, sketch) {
    const errors = sketch?.validation?.error.map(Number) ?? [];
    const validated = errors.length > 0 && errors.every(Number.isFinite);
    node.className = validated ? "pair even" : "";
    scores.node.hidden = !validated;
    path.chart.toggleAttribute("hidden", !sketch);
    scores.chart.toggleAttribute("hidden", !validated);
    if (!sketch) return setText(path.caption, absent(job));

    const { points, curves, validation, active } = sketch;
    const mu = points.map((point) => point.parameter);
    const chosen = validated && job.state === "done" && errors.length === job.parts;
    const [best, sparsest] = ["bestIndex", "sparsestIndex"].map((name) => Number(validation?.[name] ?? 0));
    const choices = chosen ? [[best, "best"], [sparsest, "sparsest"]] : [];
    drawCoefficients(path.chart, mu, curves, choices);
    setText(path.caption, [
      `${count(active)} of ${count(sketch.length)} coefficients leave zero.`,
      curves.length < active && `The ${count(curves.length)} that grow largest are drawn.`,
      sketch.complex && "Magnitudes are shown.",
    ].filter(Boolean).join(" "));
    if (!validated) return;
    drawValidation(scores.chart, mu, errors, validation.standardError.map(Number), choices);
    const about = (point) => `μ = ${short(mu[point])}, with ${count(Number(points[point].nonzeros ?? 0))} not zero`;
    setText(scores.caption, `Twice the mean loss (for squares, the mean squared error) on ${validation.folds} held-out folds, ± one standard error.` +
      (chosen ? ` The best is ${about(best)}. The sparsest within one standard error is ${about(sparsest)}.` : ""));
  }
  return { node, update };
}

export function classificationCard() {
  const row = (kind, role, texts) => html("div", { class: `row answer ${kind}`, role: "row" },
    ...texts.map((text, i) => html("span", { role, class: ["", "", "number", "wide", "number wide"][i] }, text)));
  const [body, caption] = [html("div", { class: "rows", role: "rowgroup" }), html("p", { class: "faint none" })];
  const node = html("section", { class: "card flush" },
    html("div", { role: "table", "aria-label": "Answers" },
      row("head", "columnheader", ["Query", "Label", "Concentration", "Status", "Gap"]), body), caption);
  let shown;

  function update(job, sketch) {
    const cut = sketch && sketch.count > sketch.answers.length;
    caption.hidden = Boolean(sketch) && !cut;
    setText(caption, cut ? `These are the first ${count(sketch.answers.length)}.` : absent(job));
    if (!sketch || sketch === shown) return;
    shown = sketch;
    body.replaceChildren(...sketch.answers.map(({ name, index, label, nearest, concentration, outcome }) =>
      row("", "cell", [name || String(index ?? 0), label ?? (nearest ? `(rejected, nearest ${nearest})` : "(none)"),
        Number(concentration ?? 0).toFixed(2), word(outcome.status).replace("_", " "),
        small(Number(outcome.stats?.gap ?? 0))])));
  }
  return { node, update };
}
