// Start the page. Until this has worked, it shows its fixed tables and says what it needs.

async function start() {
  byId("trouble").hidden = true;
  const data = await RunData.load();
  data.network.widest = widestDiameter(data);
  const [x, y] = data.axes.map((name) => data.measure(name));
  const store = new Store({
    x: { measure: x, logarithmic: x.logarithmic },
    y: { measure: y, logarithmic: y.logarithmic },
    hidden: new Set(),
    passing: range(data.front.size),
    selected: data.knee,
    scenario: null,
    time: null,
    junction: null,
    colour: firstColouring(data),
    framesAll: data.front.size === 1,
    baseline: data.knee === 0 ? data.front.size - 1 : 0,
  });
  document.body.classList.add("ready");
  const scatter = new Scatter(data, store);
  if (byId("parallel")) new Parallel(data, store);
  const map = setUpDesignMap(data, store);
  const charts = { grade: setUpGradeLine(data, store), ...setUpOperation(data, store) };
  const parts = [
    setUpPlotControls, setUpScenarios, setUpDesign, setUpPair, setUpFilters, setUpDesignTable,
    setUpConvergence,
  ];
  for (const setUp of parts) setUp(data, store);
  setUpSelection(store);
  return { data, store, scatter, map, charts };
}

/** Resolves once the page is ready. */
const report = start().catch((error) => {
  byId("trouble").hidden = false;
  throw error;
});
