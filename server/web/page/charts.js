// Charts, drawn at the size that they have on the screen.

import { svg } from "./dom.js";

const HEIGHT = 320;
const MARGIN = { left: 48, right: 16, top: 12, bottom: 42 };
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

function roundTicks(low, high, most) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

function tickText(value) {
  const size = Math.abs(value);
  return size === 0 || (size >= 1e-3 && size < 1e12) ? compact.format(value) : value.toExponential(0);
}

// Clears the chart and draws its axes. Returns the maps from values to pixels. `xMarks` gives at
// most so many [x, text] pairs, in place of round ticks.
function drawFrame(chart, { xMax, xLabel, xWhole, xMarks, yMin, yMax, yTicks, yText }) {
  const width = Math.max(chart.getBoundingClientRect().width, 200);
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (value) => (MARGIN.left + (value / xMax) * (right - MARGIN.left)).toFixed(1);
  const y = (value) => (bottom - ((value - yMin) / (yMax - yMin)) * (bottom - MARGIN.top)).toFixed(1);
  const xTicks = xMarks?.(width / 70) ?? roundTicks(0, xMax, width / 90)
    .filter((at) => !xWhole || Number.isInteger(at)).map((at) => [at, tickText(at)]);
  chart.setAttribute("height", HEIGHT);
  chart.replaceChildren(
    ...yTicks.flatMap((at) => [
      svg("path", { class: "grid", d: `M${MARGIN.left} ${y(at)}H${right}` }),
      svg("text", { x: MARGIN.left - 7, y: y(at), dy: 4, "text-anchor": "end" }, yText(at)),
    ]),
    ...xTicks.map(([at, text]) =>
      svg("text", { x: x(at), y: bottom + 18, "text-anchor": "middle" }, text)),
    svg("text", { x: x(xMax / 2), y: HEIGHT - 4, "text-anchor": "middle" }, xLabel),
  );
  return { x, y, right, bottom };
}

// `curves` are lists of [x, value]. Values that a log axis cannot show are left out.
export function drawCurves(chart, curves, tolerances, xLabel) {
  const logs = curves.map((curve) =>
    curve.map(([at, value]) => [at, Math.log10(value)]).filter(([, log]) => Number.isFinite(log)));
  const marks = [...new Set(tolerances)].filter((value) => value > 0);
  const all = logs.flat();
  const levels = [...all.map(([, log]) => log), ...marks.map(Math.log10)];
  const yMax = Math.ceil(levels.reduce((a, b) => Math.max(a, b), 0));
  const yMin = Math.max(Math.floor(levels.reduce((a, b) => Math.min(a, b), -1) - 0.01), -18);
  const { x, y, right } = drawFrame(chart, {
    xMax: all.reduce((most, [at]) => Math.max(most, at), 0) || 1,
    xLabel,
    xWhole: xLabel === "Iteration",
    yMin,
    yMax,
    yTicks: roundTicks(yMin, yMax, Math.min(9, yMax - yMin)),
    yText: (at) => (at === 0 ? "1" : `1e${at}`),
  });
  for (const mark of marks) {
    const level = y(Math.max(Math.log10(mark), yMin));
    chart.append(
      svg("line", { class: "mark", x1: MARGIN.left, x2: right, y1: level, y2: level }),
      svg("text", { x: MARGIN.left + 6, y: level, dy: -6 }, "tolerance"));
  }
  // The first curve matters most, and so lies on top.
  for (const [index, curve] of [...logs.entries()].reverse()) {
    if (curve.length === 0) continue;
    const d = `M${curve.map(([at, log]) => `${x(at)} ${y(Math.max(log, yMin))}`).join("L")}h0`;
    chart.append(svg("path", { class: `curve c${index}`, d }));
  }
}

export function drawStems(chart, { length, stems }) {
  const values = stems.map(([, value]) => value);
  const [low, high] = values.length ? [Math.min(0, ...values), Math.max(0, ...values)] : [-1, 1];
  const [yMin, yMax] = [low * 1.08, high * 1.08];
  const { x, y } = drawFrame(chart, { xMax: Math.max(length - 1, 1), xLabel: "Index", xWhole: true,
    yMin, yMax, yTicks: roundTicks(yMin, yMax, 7), yText: tickText });
  const path = (draw) => stems.map(([at, value]) => `M${x(at)} ${y(value)}${draw}`).join("");
  const few = stems.length <= 200;
  chart.append(svg("path", { class: "stems c0", d: path(`V${y(0)}`), "stroke-width": few ? 1 : 0.4 }));
  if (few) chart.append(svg("path", { class: "tips c0", d: path("h0") }));
}

// Axes for `values` against a falling μ, on a log scale, with a line at each [point, name] of
// `choices`. Returns the maps from a point's number and from a value to pixels.
function drawPathFrame(chart, mu, values, choices) {
  const [first, last] = [Math.log10(mu[0]), Math.log10(mu.at(-1))];
  const xMarks = (most) => {
    const round = (factors) => roundTicks(Math.floor(last), first + 1, first + 1 - Math.floor(last))
      .flatMap((power) => factors.map((factor) => Number(`${factor}e${power}`)))
      .filter((value) => value <= mu[0] && value >= mu.at(-1));
    const fine = round([1, 2, 5]);
    const marks = fine.length < 2 ? [mu[0], mu.at(-1)] : fine.length <= most ? fine : round([1]);
    return marks.filter((_, i) => i % Math.ceil(marks.length / most) === 0)
      .map((value) => [first - Math.log10(value), tickText(value)]);
  };
  const [low, high] = [values.reduce((a, b) => Math.min(a, b), 0), values.reduce((a, b) => Math.max(a, b), 0)];
  const [yMin, yMax] = low < high ? [low * 1.08, high * 1.08] : [-1, 1];
  const { x, y, bottom } = drawFrame(chart, { xMax: first - last || 1, xLabel: "μ", xMarks, yMin, yMax,
    yTicks: roundTicks(yMin, yMax, 7), yText: tickText });
  const at = (point) => x(first - Math.log10(mu[point]));
  for (const [row, [point, name]] of choices.entries()) {
    const left = first - Math.log10(mu[point]) > (first - last) / 2;
    chart.append(
      svg("line", { class: "mark", x1: at(point), x2: at(point), y1: MARGIN.top, y2: bottom }),
      svg("text", { x: at(point), dx: left ? -5 : 5, y: MARGIN.top + 12 + 15 * row,
        "text-anchor": left ? "end" : "start" }, name));
  }
  return { at, y };
}

const polyline = (values, { at, y }) => `M${values.map((value, i) => `${at(i)} ${y(value)}`).join("L")}h0`;

// `curves` are {index, values}, the largest first.
export function drawCoefficients(chart, mu, curves, choices) {
  const frame = drawPathFrame(chart, mu, curves.flatMap(({ values }) => values), choices);
  for (const [rank, { index, values }] of [...curves.entries()].reverse()) {
    chart.append(svg("path", { class: `curve ${rank < 7 ? `c${rank}` : "c7 thin"}`, d: polyline(values, frame) },
      svg("title", {}, `Coefficient ${index}`)));
  }
}

// There may be fewer errors than values of μ.
export function drawValidation(chart, mu, errors, spreads, choices) {
  const frame = drawPathFrame(chart, mu, errors.map((error, i) => error + spreads[i]), choices);
  const bars = errors.map((error, i) =>
    `M${frame.at(i)} ${frame.y(Math.max(0, error - spreads[i]))}V${frame.y(error + spreads[i])}`);
  chart.append(svg("path", { class: "stems c7", d: bars.join(""), "stroke-width": 0.7 }),
    svg("path", { class: "curve c0", d: polyline(errors, frame) }));
}

export function drawPicture(canvas, { rows, columns, pixels }) {
  const greys = atob(pixels);
  const image = new ImageData(columns, rows);
  image.data.fill(255);
  for (let i = 0; i < greys.length; i++) image.data.fill(greys.charCodeAt(i), 4 * i, 4 * i + 3);
  [canvas.width, canvas.height] = [columns, rows];
  canvas.getContext("2d").putImageData(image, 0, 0);
}
