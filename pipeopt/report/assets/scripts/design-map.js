// The selected design's map: pipes by diameter, junctions by pressure.

/** Viridis (Smith and van der Walt), from the lowest pressure to the highest. */
const RAMP = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];

function rampColour(share) {
  const place = clamp(share, 0, 1) * (RAMP.length - 1);
  const below = Math.min(Math.floor(place), RAMP.length - 2);
  const channel = (stop, at) => parseInt(RAMP[stop].slice(at, at + 2), 16);
  const mixed = (at) => channel(below, at) + (place - below) * (channel(below + 1, at) - channel(below, at));
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at)))})`;
}

/** The diameter that gets the boldest line: one scale for all designs, so that maps compare. */
function widestDiameter({ choices, decisions, menus, network: { links } }) {
  const designs = [...choices.values()];
  const used = [designs[0], designs.at(-1)].flatMap((design) =>
    decisions.map(({ menu }, index) => menus[menu][design[index]].diameter ?? 0));
  const decided = new Set(decisions.flatMap(({ links, twins }) => (twins.length ? twins : links)));
  const kept = links.drawn.filter((_, link) => links.kind[link] === "pipe" && !decided.has(link));
  const typical = kept.sort((a, b) => a - b)[Math.floor(kept.length * 0.95)]; // past dummy pipes
  return extent([...used, typical])[1] || 1;
}

/** From the tightest junction's limit to a pressure that few exceed, such as those at pumps. */
function colourRange(data, row) {
  const steps = data.pressureSteps.get(row) ?? [];
  const pressures = Float64Array.from(steps, (_, node) => data.pressure(row, node)).sort();
  const at = (share) => pressures[Math.round(share * (pressures.length - 1))];
  const limit = data.checks.get(row)?.readings.min_pressure?.[0][2] ?? Infinity;
  return [Math.floor(Math.min(limit, at(0.05))), Math.ceil(at(0.95))];
}

function setUpDesignMap(data, store) {
  const map = new NetworkMap(byId("map"), data.network);
  store.watch(["selected"], ({ selected }) => {
    const look = designLook(data, selected);
    map.show(look);
    byId("map-legend").replaceChildren(...mapLegend(data, selected, look));
    byId("map-note").textContent = mapNote(data, selected);
  });
}

/** The layout alone, for a design whose sizes the page lacks. */
function bareLook() {
  const style = { diameter: 0, colour: cssColour("faint") };
  const texts = { linkText: () => [], nodeText: () => [] };
  return { pressures: [], works: new Set(), link: () => style, node: () => null, ...texts };
}

function designLook(data, row) {
  const { units } = data.network;
  const schedule = scheduleOf(data, row);
  if (!schedule) return bareLook();
  const diameters = diametersOf(data, schedule);
  const absent = new Set(data.absent[row]);
  for (const link of absent) diameters[link] = 0;
  const works = new Map(schedule.map(({ link, twin, option }) =>
    [option.work === "duplicate" ? twin : link, option.work]));
  const names = new Map(schedule.map(({ link, twin, option }) =>
    [option.work === "duplicate" ? twin : link, option.name]));
  const colours = { build: "pipe", duplicate: "pipe", replace: "pipe", clean: "larger" };
  const palette = Object.fromEntries(["pipe", "larger", "faint"].map((name) => [name, cssColour(name)]));
  const [low, high] = colourRange(data, row);
  const decimals = Math.max(0, data.details.pressures.decimals);
  return {
    pressures: [low, high],
    works: new Set(works.values()),
    kept: diameters.some((size, link) =>
      size && data.network.links.kind[link] === "pipe" && !(works.get(link) in colours)),
    unbuilt: diameters.some((size, link) => !size && data.network.links.kind[link] === "pipe"),
    link(link) {
      const [diameter, work] = [diameters[link], works.get(link)];
      if (absent.has(link)) return { diameter: 0, colour: palette.faint, dashed: true, label: "left out", raised: true };
      if (data.network.links.kind[link] !== "pipe") return { diameter: 0, colour: palette.pipe };
      const colour = palette[colours[work] ?? "faint"];
      const label = work in colours ? names.get(link) || `Ø${trimmed(diameter)}` : "";
      return { diameter, colour, label, dashed: !diameter, raised: work in colours };
    },
    node(node) {
      const pressure = data.pressure(row, node);
      return pressure === null ? null : rampColour((pressure - low) / (high - low || 1));
    },
    linkText: (link) => [
      ...(names.get(link) ? [names.get(link)] : []),
      diameters[link]
        ? `${names.get(link) ? "Bore" : "Diameter"} ${trimmed(diameters[link])} ${units.diameter}`
        : "Not built",
      ...(works.get(link) === "replace" ? ["Replaced"] : []),
      ...(works.get(link) === "clean" ? ["Cleaned"] : []),
    ],
    nodeText(node) {
      const pressure = data.pressure(row, node);
      return pressure === null ? [] : [`Pressure ${fixed(pressure, decimals)} ${units.pressure}`];
    },
    ringed: data.nodeIndex.get(data.checks.get(row)?.readings.min_pressure?.[0][0]),
    flagged: data.linkIndex.get(data.tested[row]?.critical_pipe),
  };
}

function strokeKey(colour, text, style = "solid") {
  const stroke = el("span", { className: "stroke" });
  Object.assign(stroke.style, { borderTopColor: cssColour(colour), borderTopStyle: style });
  if (style !== "solid") stroke.style.borderTopWidth = "2px";
  return el("span", {}, stroke, text);
}

function mapLegend(data, row, look) {
  const { units, nodes, links } = data.network;
  const [low, high] = look.pressures.map((value) => fixed(value, 0));
  const ramp = el("span", { className: "ramp" });
  ramp.style.background = `linear-gradient(to right, ${RAMP})`;
  const key = (shape, style, text) => el("span", {}, swatch(shape, style), text);
  const symbols = Object.entries({ ...NODE_SHAPES, ...LINK_SHAPES })
    .filter(([kind]) => nodes.kind.includes(kind) || links.kind.includes(kind))
    .map(([kind, shape]) =>
      key(shape, { stroke: cssColour("ink"), width: 1.4 }, kind[0].toUpperCase() + kind.slice(1)));
  return [
    data.checks.has(row) && el("span", {}, `Pressure ${low}`, ramp, `${high}+ ${units.pressure}`),
    look.works.size && strokeKey("pipe", `Width by diameter (${units.diameter})`),
    look.works.has("clean") && strokeKey("larger", "Cleaned"),
    look.kept && strokeKey("faint", "Left as drawn"),
    look.unbuilt && strokeKey("faint", "Not built", "dashed"),
    look.flagged != null && strokeKey("flag", `Critical pipe: ${links.id[look.flagged]}`),
    look.ringed != null &&
      key("o", { stroke: cssColour("danger"), width: 2 }, `Tightest junction: ${nodes.id[look.ringed]}`),
    ...symbols,
  ].filter(Boolean);
}

function mapNote(data, row) {
  const { unplaced, nodes } = data.network;
  const check = data.checks.get(row);
  const missing = data.choices.has(row) ? "pressures" : "sizes and pressures";
  return [
    check ? scenarioNote(data, check) : `This file does not hold this design's ${missing}.`,
    unplaced === nodes.id.length && "The file has no coordinates, so this layout is a schematic.",
    unplaced > 0 && unplaced < nodes.id.length &&
      `The file does not place ${counted(unplaced, "node")}, drawn here beside the neighbours.`,
  ].filter(Boolean).join(" ");
}

function scenarioNote({ details }, { scenario }) {
  const step = details.extended.includes(scenario) ? " at its tightest time" : "";
  const among = details.scenarios > 1 ? `, the nearest of ${details.scenarios} to a limit` : "";
  return `Scenario “${scenario}”${step}${among}.`;
}
