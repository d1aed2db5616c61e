// What a design builds: the same schedule and bill as `pipeopt pick` writes.

const WORDS = { unbuilt: "not built", leave: "leave", clean: "clean" };
const BILL_ITEMS = { build: "new pipe", duplicate: "new pipe", replace: "replacement", clean: "cleaning" };

/** An entry for each decided pipe; null where the page lacks this design's sizes. */
function scheduleOf(data, row) {
  const choices = data.choices.get(row);
  if (!choices) return null;
  const { links } = data.network;
  return data.decisions.flatMap((decision, index) => {
    const option = data.menus[decision.menu][choices[index]];
    return decision.links.map((link, place) => {
      const twin = decision.twins[place];
      const laid = option.work === "duplicate" ? twin : link;
      const kept = option.work === "leave" || option.work === "clean";
      const diameter = kept ? links.drawn[link] : option.diameter;
      const length = links.length[laid];
      const rank = choices[index]; // options go from least to most carrying capacity
      return { link, twin, option, rank, diameter, length, cost: length * option.unit_cost };
    });
  });
}

/** A line for each pump, tank and schedule: its column's kind and ID, its cell, and its cost. */
function equipmentOf(data, row) {
  const choices = data.choices.get(row);
  return Object.entries(data.equipment).map(([column, cells]) => {
    const index = data.decisions.findIndex((decision) => decision.column === column);
    const [, kind, id] = column.match(/^(\w+):(.*)$/s);
    const cell = cells[row];
    const volume = Number(cell) ? `${trimmed(Number(cell))} ${data.network.units.length}³` : "none";
    const text = kind === "tank" && cell !== "keep" ? volume : String(cell);
    const item = kind === "schedule" ? `schedule of pump ${id}` : `${kind} ${id}`;
    return { item, text, cost: choices && data.menus[data.decisions[index].menu][choices[index]].cost };
  });
}

/** What the years of pumping add to the cost, as lines like those. */
function energyOf({ energy_days: days, front: { values } }, row) {
  return days ? [{ item: "energy over the years", text: "", cost: days * values.energy_cost[row] }] : [];
}

/** Every link's diameter under a schedule; 0 where it is not built. */
function diametersOf(data, schedule) {
  const diameters = [...data.network.links.drawn];
  for (const { link, twin, option, diameter } of schedule) {
    if (twin !== undefined) diameters[twin] = 0;
    diameters[option.work === "duplicate" ? twin : link] = diameter;
  }
  return diameters;
}

function optionText({ work, diameter, name }) {
  return WORDS[work] ?? (work === "build" ? "" : `${work} `) + (name || trimmed(diameter));
}

/** A schedule summed by kind of work, catalog and size. */
function billOf(schedule) {
  const lines = new Map();
  for (const { option, diameter, length, cost } of schedule) {
    const [item, { catalog, unit_cost, name }] = [BILL_ITEMS[option.work], option];
    if (!item) continue;
    const key = JSON.stringify([item, catalog, diameter, unit_cost, name]);
    const line = lines.get(key) ?? { item, catalog, name, diameter, pipes: 0, length: 0, unit_cost, cost: 0 };
    lines.set(key, { ...line, pipes: line.pipes + 1, length: line.length + length, cost: line.cost + cost });
  }
  const byWords = (a, b) => collator.compare(a.item, b.item) || collator.compare(a.catalog, b.catalog);
  return [...lines.values()].sort((a, b) => byWords(a, b) || a.diameter - b.diameter || a.unit_cost - b.unit_cost);
}

const hasProducts = ({ menus }) => menus.some((menu) => menu.some((option) => option.name));
