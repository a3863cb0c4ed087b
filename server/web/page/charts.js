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

// Clears the chart and draws its axes. Returns the maps from values to pixels.
function drawFrame(chart, { xMax, xLabel, xWhole, yMin, yMax, yTicks, yText }) {
  const width = Math.max(chart.getBoundingClientRect().width, 200);
  const [right, bottom] = [width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (value) => (MARGIN.left + (value / xMax) * (right - MARGIN.left)).toFixed(1);
  const y = (value) => (bottom - ((value - yMin) / (yMax - yMin)) * (bottom - MARGIN.top)).toFixed(1);
  const xTicks = roundTicks(0, xMax, width / 90).filter((at) => !xWhole || Number.isInteger(at));
  chart.setAttribute("height", HEIGHT);
  chart.replaceChildren(
    ...yTicks.flatMap((at) => [
      svg("path", { class: "grid", d: `M${MARGIN.left} ${y(at)}H${right}` }),
      svg("text", { x: MARGIN.left - 7, y: y(at), dy: 4, "text-anchor": "end" }, yText(at)),
    ]),
    ...xTicks.map((at) =>
      svg("text", { x: x(at), y: bottom + 18, "text-anchor": "middle" }, tickText(at))),
    svg("text", { x: x(xMax / 2), y: HEIGHT - 4, "text-anchor": "middle" }, xLabel),
  );
  return { x, y, right };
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

export function drawPicture(canvas, { rows, columns, pixels }) {
  const greys = atob(pixels);
  const image = new ImageData(columns, rows);
  image.data.fill(255);
  for (let i = 0; i < greys.length; i++) image.data.fill(greys.charCodeAt(i), 4 * i, 4 * i + 3);
  [canvas.width, canvas.height] = [columns, rows];
  canvas.getContext("2d").putImageData(image, 0, 0);
}
