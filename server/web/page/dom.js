// Building the page. Text only ever goes in as text nodes, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Leaves unchanged text alone, so that a selection in it survives.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

export function select(label, choices, onchange) {
  const options = Object.entries(choices).map(([value, text]) => html("option", { value }, text));
  return html("select", { "aria-label": label, onchange }, ...options);
}

export function showNotice(text) {
  const notice = document.getElementById("notice");
  notice.textContent = text;
  notice.hidden = !text;
}

// A button whose failure is shown, and which ignores presses while it is at work.
export function actionButton(text, action, attributes = {}) {
  let busy = false;
  const onclick = async () => {
    if (busy) return;
    busy = true;
    showNotice("");
    await action().catch((error) => showNotice(`${text}: ${error.message}`));
    busy = false;
  };
  return html("button", { ...attributes, onclick }, text);
}
