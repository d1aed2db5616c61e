// CSV files that Excel opens correctly, marked the way `pipeopt pick` reads them.

function csvCell(value) {
  if (value == null) return "";
  if (typeof value === "number") return String(Number(value.toPrecision(14)));
  const isFormula = /^'*(\s*[-=+@＝＋－＠]|[\t\r])/.test(value) && !/^[-+]?\d+\.?\d*$/.test(value);
  const text = isFormula ? `'${value}` : value;
  return /[",;\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadCsv(name, rows) {
  const texts = new Map(); // a large front holds millions of cells, but few distinct ones
  const cell = (value) => texts.get(value) ?? texts.set(value, csvCell(value)).get(value);
  const lines = rows.map((cells) => `${cells.map(cell).join(",")}\r\n`);
  const url = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv;charset=utf-8" }));
  el("a", { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** The given rows with the columns of front.csv. */
function downloadDesigns(data, rows) {
  const { columns, decisions, menus, front } = data;
  const cells = (row) => {
    const choices = data.choices.get(row);
    const pipes = decisions.flatMap(({ menu, links }, index) =>
      links.length ? [choices && menus[menu][choices[index]].cell] : []);
    const equipment = Object.values(data.equipment).map((cells) => cells[row]);
    const products = decisions.flatMap(({ menu, label }, index) =>
      label ? [choices && menus[menu][choices[index]].name] : []);
    return columns.map((column) => front.values[column][row]).concat(pipes, equipment, products);
  };
  const labels = decisions.flatMap(({ label }) => label ?? []);
  const headings = columns.concat([...new Set(decisions.map(({ column }) => column))], labels);
  downloadCsv(`${data.name}-designs.csv`, [headings, ...rows.map(cells)]);
}

function unitHeadings({ network: { units }, measures }) {
  const cost = measures.find(({ name }) => name === "cost");
  return {
    diameter: withUnit("Diameter", units.diameter),
    length: withUnit("Length", units.length),
    price: `Price per ${units.length}`,
    cost: heading(cost),
  };
}

function downloadBill(data, row) {
  const { diameter, length, price, cost } = unitHeadings(data);
  const product = (cell) => (hasProducts(data) ? [cell] : []);
  const lines = billOf(scheduleOf(data, row)).map((line) =>
    [line.item, line.catalog, ...product(line.name), line.diameter, line.pipes, line.length, line.unit_cost, line.cost]);
  for (const { item, text, cost } of [...equipmentOf(data, row), ...energyOf(data, row)]) {
    if (cost) lines.push([`${item} ${text}`.trim(), "", ...product(""), "", "", "", "", cost]);
  }
  const headings = ["Item", "Catalog", ...product("Product"), diameter, "Pipes", length, price, cost];
  downloadCsv(`${data.name}-${data.idOf(row)}-bill.csv`, [headings, ...lines]);
}

function downloadSchedule(data, row) {
  const { nodes, links } = data.network;
  const { diameter, length, price, cost } = unitHeadings(data);
  const product = (cell) => (hasProducts(data) ? [cell] : []);
  const lines = scheduleOf(data, row).map(({ link, option, ...entry }) => [
    links.id[link], nodes.id[links.start[link]], nodes.id[links.end[link]],
    option.work, ...product(option.name), entry.diameter, entry.length, option.unit_cost, entry.cost,
  ]);
  for (const { item, text, cost } of equipmentOf(data, row)) {
    lines.push([item, "", "", text, ...product(""), "", "", "", cost]);
  }
  const headings = ["Pipe", "From", "To", "Action", ...product("Product"), diameter, length, price, cost];
  downloadCsv(`${data.name}-${data.idOf(row)}-schedule.csv`, [headings, ...lines]);
}
