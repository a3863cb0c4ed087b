// The list of solves.

import { follow, request } from "./api.js";
import { actionButton, html, select, setText } from "./dom.js";
import { badge, count, date, duration, fraction, readJob, small } from "./words.js";

const MOST_COMPARED = 8;
const STATES = { "": "All states", queued: "Queued", running: "Running", done: "Done",
  cancelled: "Cancelled", failed: "Failed" };
// These outlast a visit to a solve.
const filter = { name: "", state: "" };
const chosen = new Set();

export function tableHead() {
  const cell = (text, kind = "") => html("span", { role: "columnheader", class: kind }, text);
  return html("div", { class: "row head", role: "row" }, cell(""), cell("Name"), cell("State"),
    cell("Progress", "wide"), cell("Gap", "number"), cell("Iterations", "number wide"),
    cell("Time", "number wide"), cell("Created", "number wide"));
}

// A row that starts with `lead`. Returns its node and the function that brings it up to date.
export function tableRow(id, lead) {
  const [link, about] = [html("a", { href: `#${id}` }), html("span", { class: "faint" })];
  const [state, bar] = [html("span"), html("progress", { "aria-label": "Progress" })];
  const cell = (kind, ...children) => html("span", { role: "cell", class: kind }, ...children);
  const [gap, iterations, time] = [cell("number"), cell("number wide"), cell("number wide")];
  const created = cell("number wide faint");
  const node = html("div", { class: "row", role: "row" }, cell("", lead), cell("name", link, about),
    cell("", state), cell("wide", bar), gap, iterations, time, created);
  const update = (job) => {
    setText(link, job.title);
    setText(about, job.description ?? "");
    const [text, tone] = badge(job);
    setText(state, text);
    state.className = tone;
    bar.value = fraction(job);
    bar.title = job.parts > 1 ? `${count(job.partsDone)} of ${count(job.parts)} done` : "";
    setText(created, date(job.createTime));
    setText(gap, job.stats ? small(job.stats.gap) : "–");
    setText(iterations, job.stats ? count(job.stats.iteration) : "–");
    setText(time, job.stats ? duration(job.stats.seconds) : "–");
  };
  return { node, update };
}

// A server that listens on every address is reached by the name that this page was. A worker has none.
async function serverAddress() {
  const address = await (await request("address")).text();
  return address.replace(/^(0\.0\.0\.0|\[::\])(?=:)/, location.hostname);
}

function invitation() {
  const [hint, command] = [html("p"), html("pre", { hidden: "" })];
  serverAddress().then((address) => {
    setText(hint, address ? "Send this server a solve, and it appears here as it runs."
      : "This server only runs jobs. Submit one through any replica, and it appears here.");
    setText(command, `pursuit submit --server ${address} --matrix A.npy --rhs b.npy --model bp`);
    command.hidden = !address;
  }, () => setText(hint, ""));
  const demo = async () => {
    location.hash = await (await request("demo", { method: "POST" })).text();
  };
  return html("section", { class: "card", id: "invitation", hidden: "" },
    html("h2", {}, "Nothing is running"),
    hint, command,
    actionButton("Run a demo", demo, { class: "primary" }));
}

export function showList(main, signal) {
  const rows = new Map();
  const [body, none, idle] = [html("div", { class: "rows", role: "rowgroup" }),
    html("p", { class: "faint none", hidden: "" }), invitation()];
  const table = html("div", { class: "card flush", hidden: "" },
    html("div", { role: "table", "aria-label": "Solves" }, tableHead(), body), none);
  const compare = html("button", { onclick: () => (location.hash = [...chosen].join(",")),
    title: `Tick 2 to ${MOST_COMPARED} solves` });
  const showChoice = () => {
    compare.disabled = chosen.size < 2 || chosen.size > MOST_COMPARED;
    setText(compare, chosen.size ? `Compare ${chosen.size}` : "Compare");
  };

  function addRow({ id, title }) {
    const box = html("input", { type: "checkbox", "aria-label": `Compare ${title}`, onchange() {
      chosen[box.checked ? "add" : "delete"](id);
      showChoice();
    } });
    box.checked = chosen.has(id);
    return rows.set(id, tableRow(id, box)).get(id);
  }

  // Moves only the rows that are out of place, so that the focus stays where it is.
  function arrange(order, more) {
    const [kept, filtered] = [new Set(order), Boolean(filter.name || filter.state)];
    for (const [id, row] of rows) {
      if (kept.has(id)) continue;
      row.node.remove();
      rows.delete(id);
    }
    for (const id of chosen) if (!filtered && !kept.has(id)) chosen.delete(id);
    showChoice();
    let next = body.firstChild;
    for (const { node } of order.map((id) => rows.get(id))) {
      if (node === next) next = next.nextSibling;
      else body.insertBefore(node, next);
    }
    table.hidden = order.length === 0 && !filtered;
    none.hidden = order.length > 0 && !more;
    setText(none, more ? "These are the newest 1,000. Filter to find older ones." : "No solve matches.");
  }

  function receive(news) {
    for (const job of news.rows.map(readJob)) {
      const row = rows.get(job.id) ?? addRow(job);
      row.ended = job.ended;
      row.update(job);
    }
    if (news.order) arrange(news.order, news.more);
    idle.hidden = Boolean(filter.name || filter.state) || [...rows.values()].some((row) => !row.ended);
  }

  let query;
  function restart() {
    query?.abort();
    query = new AbortController();
    Object.assign(filter, { name: search.value, state: states.value });
    follow(`list?${new URLSearchParams(filter)}`, query.signal, receive);
  }
  const search = html("input", { type: "search", placeholder: "Name", maxlength: 64,
    "aria-label": "Filter by name", value: filter.name, oninput: restart });
  const states = select("Filter by state", STATES, restart);
  states.value = filter.state;
  signal.addEventListener("abort", () => query.abort());

  document.title = "Pursuit";
  main.replaceChildren(
    html("div", { class: "bar" }, html("h1", {}, "Solves"), search, states, compare), idle, table);
  showChoice();
  restart();
}
