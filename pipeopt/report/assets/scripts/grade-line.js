// The hydraulic grade line from a source to a chosen junction.

/** The nodes and links from a source to `junction`: upstream by the largest inflow, else by any pipe. */
function supplyPath(state, junction) {
  const { nodes, links } = state.data.network;
  const absent = new Set(state.data.absent[state.row]);
  const ways = nodes.id.map(() => []);
  links.start.forEach((start, link) => {
    if (absent.has(link) || (links.kind[link] === "pipe" && !state.diameters[link])) return;
    const flow = state.ofLink("flows", link);
    ways[links.end[link]].push({ link, node: start, inflow: flow });
    ways[start].push({ link, node: links.end[link], inflow: -flow });
  });
  const reached = new Map();
  const waiting = [{ node: junction }];
  while (waiting.length) {
    let step = waiting.pop();
    if (reached.has(step.node)) continue;
    reached.set(step.node, step);
    if (nodes.kind[step.node] === "junction") {
      const onward = ways[step.node].sort((a, b) => a.inflow - b.inflow).map((way) => ({ ...way, to: step.node }));
      waiting.unshift(...onward.filter(({ inflow }) => inflow <= 0));
      waiting.push(...onward.filter(({ inflow }) => inflow > 0));
      continue;
    }
    const path = { nodes: [step.node], links: [] };
    for (; step.link !== undefined; step = reached.get(step.to)) {
      path.nodes.push(step.to);
      path.links.push(step.link);
    }
    return path;
  }
  return { nodes: [junction], links: [] };
}

function setUpGradeLine(data, store) {
  const { nodes, links, units, pressure_per_head: perHead } = data.network;
  const [chart, input] = [new LineChart(byId("grade-line")), byId("grade-junction")];
  const isJunction = (node) => nodes.kind[node] === "junction";
  byId("junctions").append(...nodes.id.slice(0, 2000).filter((_, node) => isJunction(node)).map((id) => new Option(id)));
  input.onchange = () => {
    const node = data.nodeIndex.get(input.value) ?? data.nodeIndex.get(input.value.trim());
    input.setAttribute("aria-invalid", Boolean(input.value) && !isJunction(node));
    if (!input.value || isJunction(node)) store.set({ junction: node ?? null });
  };
  store.watch([...STATE_KEYS, "junction"], (chosen) => {
    const state = new NetworkState(data, chosen);
    if (!state.scenario) return chart.show(null);
    const junction = chosen.junction ?? state.tightestJunction ?? 0;
    const path = supplyPath(state, junction);
    input.value = nodes.id[junction];
    input.setAttribute("aria-invalid", false);
    let along = 0;
    const distances = [0, ...path.links.map((link) => (along += links.kind[link] === "pipe" ? links.length[link] : 0))];
    const line = (height) => {
      const places = range(path.nodes.length).filter((at) => height(path.nodes[at]) !== null);
      const points = places.map((at) => [distances[at], Number(height(path.nodes[at]).toFixed(2))]);
      return { points, names: places.map((at) => nodes.id[path.nodes[at]]) };
    };
    const ground = (node) => (nodes.kind[node] === "reservoir" ? null : nodes.elevation[node]);
    const required = state.readings.min_pressure?.find(([id]) => id === nodes.id[junction])?.[2];
    const least = { title: "Least head allowed", colour: cssColour("danger"), marker: "D" };
    chart.show({
      x: withUnit(`Distance from ${nodes.kind[path.nodes[0]]} ${nodes.id[path.nodes[0]]}`, units.length),
      y: withUnit("Level", units.length),
      series: [
        { title: "Ground", colour: "#8c6d46", ...line(ground) },
        { title: "Hydraulic grade", colour: seriesColour(0), width: 2.4, ...line((node) => state.head(node)) },
        ...(required === undefined ? [] : [{ ...least, points: [[along, nodes.elevation[junction] + required / perHead]] }]),
      ],
    });
  });
  return chart;
}
