// Building elements. Text only ever enters the page as text nodes, so IDs cannot become markup.

const byId = (id) => document.getElementById(id);

/** A new element. A property with a dash in its name is set as an attribute. */
function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children);
  return element;
}

function button(text, onclick, properties = {}) {
  return el("button", { type: "button", onclick, ...properties }, text);
}

/** A table row. `columns[i].numeric` sets cell i to the right. */
function tableRow(columns, cells, tag = "td") {
  const cell = (content, i) => el(tag, { className: columns[i].numeric ? "num" : "" }, content);
  return el("tr", {}, ...cells.map(cell));
}

/** A short table, with an optional row of totals. */
function simpleTable(columns, rows, totals) {
  const titles = columns.map((column) => column.title);
  return el(
    "table",
    {},
    el("thead", {}, tableRow(columns, titles, "th")),
    el("tbody", {}, ...rows.map((cells) => tableRow(columns, cells))),
    totals ? el("tfoot", {}, tableRow(columns, totals)) : "",
  );
}

const note = (text) => el("p", { className: "note" }, text);
const range = (count) => Array.from({ length: count }, (_, i) => i);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const cssColour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
