// Two designs compared: A, the baseline, and B, the selected one.

function setUpPair(data, store) {
  const map = new NetworkMap(byId("pair-map"), data.network);
  const pipes = new PagedTable(byId("pair-pipes"), pairColumns(data), { pageSize: 8 });
  const [selectA, selectB, listAll] = ["pair-a", "pair-b", "pair-all"].map(byId);
  selectA.onchange = () => store.set({ baseline: Number(selectA.value) });
  selectB.onchange = () => store.set({ selected: Number(selectB.value) });
  byId("pin").onclick = () => {
    store.set({ baseline: store.state.selected });
    byId("pair").scrollIntoView();
    selectB.focus({ preventScroll: true });
  };
  byId("pair-legend").append(
    strokeKey("larger", "Larger in B"),
    strokeKey("smaller", "Smaller in B"),
    strokeKey("faint", "The same"),
  );

  const update = ({ baseline, selected }) => {
    offerDesigns(data, selectA, baseline, selected);
    offerDesigns(data, selectB, selected, baseline);
    byId("pair-figures").replaceChildren(pairFigures(data, baseline, selected));
    const [a, b] = [scheduleOf(data, baseline), scheduleOf(data, selected)];
    const pairs = a && b ? a.map((entry, index) => [entry, b[index]]) : [];
    const changed = pairs.filter(([a, b]) => a.rank !== b.rank);
    byId("pair-summary").textContent = pairSummary(baseline === selected, a && b, pairs, changed);
    pipes.show(listAll.checked ? pairs : changed);
    map.show(pairLook(data, pairs));
  };
  listAll.onchange = () => update(store.state);
  store.watch(["baseline", "selected"], update);
}

/** List the shortlist, and the two designs in hand. */
function offerDesigns(data, select, chosen, other) {
  const [cost] = data.measures;
  const rows = [...new Set([...Object.keys(data.tested).map(Number), chosen, other])];
  const text = (row) => `${data.titleOf(row)}: ${figureWithUnit(cost, valueOf(data.front, cost, row))}`;
  select.replaceChildren(...rows.sort((a, b) => a - b).map((row) => new Option(text(row), row)));
  select.value = chosen;
}

function pairSummary(same, holdsBoth, pairs, changed) {
  if (same) return "Choose B here, or click any design on the plot or in the tables.";
  if (!pairs.length) return holdsBoth ? "" : "This file does not hold the pipe sizes of both designs.";
  const larger = changed.filter(([a, b]) => b.rank > a.rank).length;
  return `B differs in ${fixed(changed.length, 0)} of ${counted(pairs.length, "pipe")}: ` +
    `${fixed(larger, 0)} larger, ${fixed(changed.length - larger, 0)} smaller.`;
}

function pairFigures(data, ...rows) {
  const numbers = ["A", "B", "B − A"].map((title) => ({ title, numeric: true }));
  const lines = data.measures.flatMap((measure) => {
    const [a, b] = rows.map((row) => valueOf(data.front, measure, row));
    if (a === null || b === null) return [];
    const change = signed(shown(measure, b - a), measure.decimals);
    return [[heading(measure), figure(measure, a), figure(measure, b), change]];
  });
  const [inA, inB] = rows.map((row) => equipmentOf(data, row));
  inA.forEach(({ item, text }, at) => {
    if (text !== inB[at].text) lines.push([capitalised(item), text, inB[at].text, ""]);
  });
  return simpleTable([{ title: "Figure" }, ...numbers], lines);
}

function pairColumns({ network: { links, units }, measures: [cost] }) {
  const side = (name, index) => ({
    title: withUnit(name, units.diameter),
    value: (pair) => pair[index].option.diameter,
    text: (pair) => optionText(pair[index].option),
    numeric: true,
  });
  return [
    { title: "Pipe", value: ([a]) => links.id[a.link] },
    numberColumn(withUnit("Length", units.length), ([a]) => links.length[a.link], 0),
    side("A", 0),
    side("B", 1),
    numberColumn(withUnit("Cost, B − A", cost.unit), ([a, b]) => b.cost - a.cost, cost.decimals, signed),
  ];
}

function pairLook(data, pairs) {
  const [inA, inB] = [0, 1].map((side) => diametersOf(data, pairs.map((pair) => pair[side])));
  const [faint, larger, smaller] = ["faint", "larger", "smaller"].map(cssColour);
  const changes = new Map();
  for (const pair of pairs.filter(([a, b]) => a.rank !== b.rank)) {
    const [{ link, twin }] = pair;
    changes.set(twin !== undefined && inA[twin] !== inB[twin] ? twin : link, pair);
  }
  const twins = new Set(pairs.map(([{ twin }]) => twin));
  const change = (link) => changes.get(link).map(({ option }) => optionText(option)).join(" → ");
  return {
    link(link) {
      const isPipe = data.network.links.kind[link] === "pipe";
      const diameter = isPipe ? Math.max(inA[link], inB[link]) : 0;
      const dashed = isPipe && !diameter;
      if (!changes.has(link)) return { diameter, colour: faint, dashed, hidden: dashed && twins.has(link) };
      const [a, b] = changes.get(link);
      const label = change(link).replaceAll("duplicate ", "");
      return { diameter, colour: b.rank > a.rank ? larger : smaller, label, raised: true };
    },
    node: () => (pairs.length <= LABELLED_LINKS ? "#fff" : null),
    linkText: (link) => data.network.links.kind[link] !== "pipe" ? [] : [changes.has(link) ? `From A to B: ${change(link)}` : "The same in both"],
    nodeText: () => [],
  };
}
