// The selected design's map: pipes by size, velocity, loss or work, and junctions by pressure.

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
function pressureRange({ data, row, readings }) {
  const pressures = Array.from(data.pressureSteps.get(row) ?? [], (_, node) => data.pressure(row, node));
  const limit = readings?.min_pressure?.[0][2] ?? Infinity;
  return [Math.floor(Math.min(limit, quantile(pressures, 0.05))), Math.ceil(quantile(pressures, 0.95))];
}

function setUpDesignMap(data, store) {
  const onclick = (node) => data.network.nodes.kind[node] === "junction" && store.set({ junction: node });
  const map = new NetworkMap(byId("map"), data.network, onclick);
  const select = byId("colour");
  select.onchange = () => store.set({ colour: select.value });
  store.watch([...STATE_KEYS, "colour", "junction"], (chosen) => {
    const state = new NetworkState(data, chosen);
    const look = state.schedule ? designLook(state, chosen) : bareLook();
    select.value = chosen.colour;
    map.show(look);
    byId("map-legend").replaceChildren(...mapLegend(state, look));
    byId("map-note").textContent = mapNote(state);
  });
  return map;
}

/** By work where many pipes stay as they are, so that the works stand out; otherwise by size. */
function firstColouring({ decisions, menus, network: { links } }) {
  const isSized = ({ menu }) => menus[menu].every(({ work }) => work === "build");
  const sized = decisions.filter(isSized).reduce((count, { links }) => count + links.length, 0);
  const isWorked = decisions.some(({ links }) => links.length);
  return isWorked && sized < 0.7 * links.kind.filter((kind) => kind === "pipe").length ? "work" : "size";
}

/** The layout alone, for a design whose sizes the page lacks. */
function bareLook() {
  const style = { diameter: 0, colour: cssColour("faint") };
  return { keys: [], link: () => style, node: () => null, linkText: () => [], nodeText: () => [] };
}

function designLook(state, { colour: mode, junction }) {
  const { data, row, schedule, diameters } = state;
  const { units, links } = data.network;
  const absent = new Set(data.absent[row]);
  const pipes = range(diameters.length).filter((link) =>
    links.kind[link] === "pipe" && diameters[link] && !absent.has(link));
  const laid = schedule.filter(({ option }) => option.work in WORKS)
    .map(({ link, twin, option }) => [option.work === "duplicate" ? twin : link, option]);
  const works = new Map(laid.map(([link, { work }]) => [link, work]));
  const names = new Map(laid.map(([link, { name }]) => [link, name]));
  const twins = new Set(schedule.map(({ twin }) => twin));
  const { colour, label, keys } = pipeColours(mode, state, pipes, works);
  const [faint, ink] = ["faint", "ink"].map(cssColour);
  const areFew = works.size < pipes.length / 2;
  const isCased = areFew && mode !== "work" && works.size > 0;
  const [low, high] = pressureRange(state);
  const isUnbuilt = (link) => links.kind[link] === "pipe" && !diameters[link];
  return {
    keys: [
      state.readings && rampKey(PRESSURE_RAMP, `Pressure ${fixed(low, 0)}`, `${fixed(high, 0)}+ ${units.pressure}`),
      ...keys,
      isCased && strokeKey("ink", "Outlined: the works", "double"),
      diameters.some((_, link) => (isUnbuilt(link) && !twins.has(link)) || absent.has(link)) &&
        strokeKey("faint", "Not built", "dashed"),
    ],
    link(link) {
      if (absent.has(link)) return { diameter: 0, colour: faint, dashed: true, label: "left out", raised: true };
      if (links.kind[link] !== "pipe") return { diameter: 0, colour: cssColour("pipe") };
      if (isUnbuilt(link)) return { diameter: 0, colour: faint, dashed: true, hidden: twins.has(link) };
      const raised = works.has(link);
      const size = raised ? names.get(link) || `Ø${trimmed(diameters[link])}` : "";
      const style = { diameter: diameters[link], colour: colour(link), label: label?.(link) ?? size };
      return { ...style, raised, bold: raised && areFew, casing: raised && isCased && ink };
    },
    node(node) {
      const pressure = state.pressure(node);
      return pressure === null ? null : rampColour(PRESSURE_RAMP, (pressure - low) / (high - low || 1));
    },
    linkText: (link) => linkLines(state, link, names.get(link), works.get(link)),
    nodeText: (node) => nodeLines(state, node),
    ringed: state.tightestJunction,
    flagged: data.linkIndex.get(data.tested[row]?.critical_pipe),
    traced: junction != null && state.scenario ? supplyPath(state, junction).links : [],
  };
}

function linkLines(state, link, name, work) {
  const { units, links, nodes } = state.data.network;
  const [diameter, flow] = [state.diameters[link], state.ofLink("flows", link)];
  const isPipe = links.kind[link] === "pipe";
  if (isPipe && !diameter) return ["Not built"];
  const towards = flow ? ` towards ${nodes.id[(flow > 0 ? links.end : links.start)[link]]}` : "";
  const gradient = state.ofLink("gradients", link);
  return [
    work && WORKS[work][1],
    name,
    isPipe && `${name ? "Bore" : "Diameter"} ${trimmed(diameter)} ${units.diameter}`,
    flow !== null && `Flow ${rough(Math.abs(flow))} ${units.flow}${towards}`,
    flow !== null && isPipe && `Velocity ${fixed(state.velocity(link), 2)} ${units.velocity}`,
    flow !== null && isPipe &&
      `Head loss ${rough((gradient * links.length[link]) / 1000)} ${units.length}, or ${rough(gradient)} ${units.gradient}`,
  ].filter(Boolean);
}

function nodeLines(state, node) {
  const { units, nodes, pressure_per_head: perHead } = state.data.network;
  const pressure = state.pressure(node);
  if (pressure === null) return [];
  return [
    nodes.kind[node] === "junction" && `Pressure ${fixed(pressure, state.decimals)} ${units.pressure}`,
    nodes.kind[node] === "tank" && `Level ${fixed(pressure / perHead, state.decimals)} ${units.length}`,
    `Head ${fixed(state.head(node), Math.min(1, state.decimals))} ${units.length}`,
  ].filter(Boolean);
}

function mapLegend({ data }, look) {
  const { nodes, links } = data.network;
  const key = (shape, style, text) => el("span", {}, swatch(shape, style), text);
  const symbols = Object.entries({ ...NODE_SHAPES, ...LINK_SHAPES })
    .filter(([kind]) => nodes.kind.includes(kind) || links.kind.includes(kind))
    .map(([kind, shape]) => key(shape, { stroke: cssColour("ink"), width: 1.4 }, capitalised(kind)));
  return [
    ...look.keys,
    look.flagged != null && strokeKey("flag", `Critical pipe: ${links.id[look.flagged]}`),
    look.traced?.length && strokeKey("trace", "Path of the grade line"),
    look.ringed != null &&
      key("o", { stroke: cssColour("danger"), width: 2 }, `Tightest junction: ${nodes.id[look.ringed]}`),
    ...symbols,
  ].filter(Boolean);
}

function mapNote(state) {
  const { unplaced, nodes } = state.data.network;
  const missing = state.schedule ? "pressures" : "sizes and pressures";
  return [
    state.readings ? state.describe() : `This file does not hold this design's ${missing}.`,
    state.schedule && "Widths follow the diameters.",
    unplaced === nodes.id.length && "The file has no coordinates, so this layout is a schematic.",
    unplaced > 0 && unplaced < nodes.id.length &&
      `The file does not place ${counted(unplaced, "node")}, drawn here beside the neighbours.`,
  ].filter(Boolean).join(" ");
}
