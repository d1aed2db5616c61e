// The selected design's figures, tightest limits, bill of quantities and pick command.

const MOST_NAMED = 4;

function setUpDesign(data, store) {
  const selected = () => store.state.selected;
  byId("cheaper").onclick = () => store.step(false);
  byId("dearer").onclick = () => store.step(true);
  byId("download-bill").onclick = () => downloadBill(data, selected());
  byId("download-schedule").onclick = () => downloadSchedule(data, selected());
  byId("copy").onclick = copyCommand;

  store.watch(["selected", "passing"], ({ selected, passing }) => {
    byId("cheaper").disabled = !(passing[0] < selected);
    byId("dearer").disabled = !(passing.at(-1) > selected);
  });
  store.watch(["selected", "scenario"], (chosen) => {
    byId("limits").replaceChildren(...limitsOf(new NetworkState(data, { ...chosen, time: null }), store));
  });
  store.watch(["selected"], ({ selected: row }) => {
    const [cost] = data.measures;
    const role = data.tested[row]?.role;
    byId("design-title").replaceChildren(
      `Design ${data.idOf(row)}: ${figureWithUnit(cost, valueOf(data.front, cost, row))} `,
      role ? el("span", { className: "tag" }, role) : "",
    );
    const schedule = scheduleOf(data, row);
    const cautions = data.tested[row]?.cautions ?? [];
    byId("design-cautions").replaceChildren(...cautions.map((text) => el("p", { className: "caution" }, text)));
    byId("figures").replaceChildren(...figuresOf(data, row));
    byId("bill").replaceChildren(...(schedule ? bills(data, schedule, row) : [leftOut(data.choices, store)]));
    byId("download-bill").disabled = byId("download-schedule").disabled = !schedule;
    byId("command").textContent = data.commands[row];
    byId("copy").textContent = "Copy";
  });
}

async function copyCommand() {
  const command = byId("command");
  getSelection().selectAllChildren(command);
  try {
    await navigator.clipboard.writeText(command.textContent);
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = "Press Ctrl-C";
  }
}

function figuresOf(data, row) {
  const tested = data.tested[row];
  const { units, pressure_per_head: perHead } = data.network;
  const text = (measure) => {
    const value = valueOf(data.front, measure, row);
    if (tested && measure.name === "demand_growth") return tested.growth;
    const isHead = measure.name === "min_surplus_head" && units.pressure !== units.length;
    return figureWithUnit(measure, value) + (isHead ? ` (${fixed(value * perHead, 2)} ${units.pressure})` : "");
  };
  const rows = data.measures
    .filter((measure) => tested || !measure.partial)
    .map((measure) => [measure.label, text(measure)]);
  if (tested) {
    const cutting = tested.cutting_pipes;
    const more = cutting.length > MOST_NAMED ? ` and ${fixed(cutting.length - MOST_NAMED, 0)} more` : "";
    rows.push(["Critical pipe", tested.critical_pipe || MISSING]);
    const named = cutting.slice(0, MOST_NAMED).join(", ") || "none";
    rows.push([cutting.length === 1 ? "Cutting pipe" : "Cutting pipes", named + more]);
  }
  const table = simpleTable([{ title: "Figure" }, { title: "Value", numeric: true }], rows);
  if (tested) return [table];
  return [table, note(
    "Only the shortlist has stress tests, cutting pipes and cautions here. The pick command gives them for this design.",
  )];
}

function limitsOf(state, store) {
  const { data } = state;
  if (!state.readings) return [leftOut(data.checks, store)];
  const tables = Object.entries(state.readings).map(([name, readings], _, all) => {
    const { label, unit, at, upper } = data.limits[name];
    const title = withUnit(capitalised(label), unit);
    const numbers = ["Value", "Limit", "Margin"].map((title) => ({ title, numeric: true }));
    const rows = readings.slice(0, all.length > 4 ? 2 : all.length > 2 ? 3 : Infinity).map(([id, value, limit]) => {
      const margin = upper ? limit - value : value - limit;
      return [`${at} ${id}`, fixed(value, 2), fixed(limit, 2), fixed(margin, 2)];
    });
    return simpleTable([{ title }, ...numbers], rows);
  });
  return [...tables, note(state.describe())];
}

/** The pipes; and where there is more, the equipment, with the capital apart from the energy. */
function bills(data, schedule, row) {
  const [bill, equipment, energy] = [billOf(schedule), equipmentOf(data, row), energyOf(data, row)];
  const pipes = bill.length ? [billTable(data, bill)] : [];
  if (!equipment.length && !energy.length) return pipes.length ? pipes : [note("Nothing is built.")];
  const cost = data.measure("cost");
  const sum = (lines) => lines.reduce((total, line) => total + line.cost, 0);
  const capital = [...(bill.length ? [{ item: "pipes, as above", text: "", cost: sum(bill) }] : []), ...equipment];
  const subtotal = energy.length ? [{ item: "capital in all", text: "", cost: sum(capital) }] : [];
  const total = sum([...capital, ...energy]);
  const price = (cell) => (total ? [cell] : []);
  const rows = [...capital, ...subtotal, ...energy].map((line) =>
    [capitalised(line.item), line.text, ...price(figure(cost, line.cost))]);
  const columns = [{ title: "Item" }, { title: "Choice" }, ...price({ title: heading(cost), numeric: true })];
  return [...pipes, simpleTable(columns, rows, total ? ["Total", "", figure(cost, total)] : undefined)];
}

function billTable(data, bill) {
  const headings = unitHeadings(data);
  const cost = data.measure("cost");
  const titles = ["Pipes", headings.length, headings.price, headings.cost];
  const size = hasProducts(data) ? { title: "Product" } : { title: headings.diameter, numeric: true };
  const columns = [{ title: "Item" }, size, ...titles.map((title) => ({ title, numeric: true }))];
  const several = new Set(bill.map((line) => line.catalog)).size > 1;
  const rows = bill.map((line) => [
    capitalised(line.item) + (several ? ` (${line.catalog})` : ""),
    line.name || trimmed(line.diameter),
    fixed(line.pipes, 0),
    fixed(line.length, 0),
    fixed(line.unit_cost, 2),
    figure(cost, line.cost),
  ]);
  const total = (key) => bill.reduce((sum, line) => sum + line[key], 0);
  const sums = [fixed(total("pipes"), 0), fixed(total("length"), 0), "", figure(cost, total("cost"))];
  return simpleTable(columns, rows, ["Total", "", ...sums]);
}

/** Stands in for a part that the page holds only for the rows that are keys of `held`. */
function leftOut(held, store, text = "Left out to keep this file small. ") {
  const closest = nearest(held.keys(), (row) => Math.abs(row - store.state.selected), Infinity);
  const go = button("Go to the nearest design that has it.", () => store.set({ selected: closest }));
  go.className = "link";
  return el("p", { className: "note" }, text, go);
}
