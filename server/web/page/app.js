// Chooses the view. The address ends in # for the list, #ID for a solve, or #ID,ID for several.

import { html, showNotice } from "./dom.js";
import { showList } from "./list.js";
import { showComparison, showSolve } from "./solves.js";

const main = document.querySelector("main");
let view = new AbortController();

function leave() {
  view.abort();
  view = new AbortController();
  showNotice("");
}

function route() {
  leave();
  const ids = [...new Set(location.hash.match(/\w+/g))];
  if (ids.length === 0) showList(main, view.signal);
  else if (ids.length === 1) showSolve(main, view.signal, ids[0]);
  else showComparison(main, view.signal, ids);
}

function askForToken() {
  leave();
  const token = html("input", { type: "password", required: "", pattern: "\\s*[!-~]+\\s*",
    "aria-label": "Token", autocomplete: "off" });
  const onsubmit = (event) => {
    event.preventDefault();
    sessionStorage.setItem("token", token.value.trim());
    route();
  };
  document.getElementById("connection").textContent = "";
  main.replaceChildren(html("form", { class: "card narrow", onsubmit },
    html("h1", {}, "Sign in"),
    html("p", {}, sessionStorage.getItem("token") ? "That token is not one of this server's."
      : "This server needs a token. It is kept until this tab closes."),
    html("div", { class: "bar" }, token, html("button", { class: "primary" }, "Sign in"))));
  token.focus();
}

addEventListener("hashchange", route);
addEventListener("signin", askForToken);
route();
