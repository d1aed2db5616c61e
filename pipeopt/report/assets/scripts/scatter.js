// The trade-off plot.

/** How many widths of the plot the network as drawn may lie outside it, and still set the scale. */
const DRAWN_REACH = 1.5;
const CROWDED = 300;
const SHORTLIST_STYLE = { fill: "#fff", stroke: "#16202a", width: 1.8 };

class Scatter {
  constructor(data, store) {
    Object.assign(this, { data, store });
    this.surface = new Surface(byId("plot"), (context) => this.paint(context));
    const onclick = (x, y) => this.click(x, y);
    this.zoom = new Zoom(this.surface, () => this.box(), { selects: true, onclick });
    this.surface.explainWith((x, y) => this.describe(x, y));
    this.surface.canvas.addEventListener("keydown", (event) => this.key(event));
    store.watch(["x", "y", "hidden", "framesAll"], () => this.rescale());
    store.watch(["x", "y", "framesAll"], () => this.zoom.show(WHOLE_VIEW));
    store.watch(["hidden", "selected", "passing"], () => this.surface.refresh());
  }

  box() {
    return plotBox(this.surface.width, this.surface.height, 30);
  }

  visible() {
    return this.data.series.filter((series) => !this.store.state.hidden.has(series));
  }

  rescale() {
    const { front, drawn } = this.data;
    const fitTo = (sources) => [this.store.state.x, this.store.state.y].map(({ measure, logarithmic }) => {
      const ends = extent(sources.flatMap((series) => extentOf(series, measure)));
      const scale = new Scale(ends.map((value) => shown(measure, value)), logarithmic);
      return { measure, scale, title: heading(measure) };
    });
    const sources = [front, ...this.visible().filter((series) => this.store.state.framesAll || series === drawn)];
    [this.x, this.y] = fitTo(sources.filter((series) => series !== drawn));
    const far = this.shares(drawn, 0).some((share) => !(Math.abs(share - 0.5) <= 0.5 + DRAWN_REACH));
    this.drawnOffScale = far && front.size > 1;
    if (!this.drawnOffScale) [this.x, this.y] = fitTo(sources);
  }

  shares(series, row) {
    const share = ({ measure, scale }) => scale.share(shown(measure, valueOf(series, measure, row)));
    return [share(this.x), share(this.y)];
  }

  /** Where a series' row lies on the canvas; NaN where it lacks one of the two measures. */
  pixel(series, row) {
    const [u, v] = this.shares(series, row).map((share) =>
      (series === this.data.drawn ? clamp(share, 0.02, 0.98) : share));
    return toPixel(this.box(), this.zoom.view, u, v);
  }

  paint(context) {
    const { front, drawn } = this.data;
    drawAxes(context, this.box(), this.zoom.view, this.x, this.y);
    const visible = this.visible();
    const labels = new Labels(context, this.box());
    for (const series of visible.filter((each) => each !== front && each !== drawn)) {
      const radius = series.size > CROWDED ? 3 : 4.5;
      for (const row of range(series.size)) {
        drawMarker(context, series.marker, ...this.pixel(series, row), radius, series.style);
      }
    }
    if (visible.includes(front)) this.paintFront(context, labels);
    if (visible.includes(drawn)) {
      drawMarker(context, drawn.marker, ...this.pixel(drawn, 0), 7, drawn.style);
      const text = this.drawnOffScale ? "As drawn, off the scale" : "As drawn";
      this.label(labels, text, this.pixel(drawn, 0));
    }
    this.zoom.drawFrame(context);
  }

  paintFront(context, labels) {
    const { front, tested } = this.data;
    const { passing, selected } = this.store.state;
    const radius = front.size > CROWDED ? 1.8 : 2.6;
    const dot = (row, size, style) => drawMarker(context, "o", ...this.pixel(front, row), size, style);
    const passes = new Set(passing);
    for (const row of range(front.size)) if (!passes.has(row)) dot(row, radius, { fill: "#c5ccd3" });
    for (const row of passing) dot(row, radius, front.style);
    const shortlisted = passing.filter((row) => row in tested);
    for (const row of shortlisted) dot(row, 4.5, SHORTLIST_STYLE);
    dot(selected, 9, { stroke: cssColour("accent"), width: 3 });
    for (const row of shortlisted) this.label(labels, tested[row].role, this.pixel(front, row));
  }

  /** Write `text` beside a point, if possible to the right and off the front. */
  label(labels, text, [x, y]) {
    const worse = this.y.measure.maximise ? 1 : -1;
    const places = (width) => [15, 0, -15, -30, 30].flatMap((step) =>
      [[x + 12, y + worse * step], [x - 12 - width, y + worse * step]]);
    if (text) labels.write(text, places, { bold: true });
  }

  distance(series, row, x, y) {
    const [px, py] = this.pixel(series, row);
    return Math.hypot(px - x, py - y);
  }

  /** The front's design under the pointer. In a crowd, those that the page says most about win. */
  designAt(x, y, reach) {
    const { front, tested, checks } = this.data;
    if (!this.visible().includes(front)) return undefined;
    const favour = (row) => (front.size > CROWDED && row in tested ? 4 : 0) - (checks.has(row) ? 0 : 4);
    const distance = (row) => this.distance(front, row, x, y) - favour(row);
    return nearest(this.store.state.passing, distance, reach);
  }

  click(x, y) {
    const row = this.designAt(x, y, Infinity);
    if (row !== undefined) this.store.set({ selected: row });
  }

  describe(x, y) {
    const { front } = this.data;
    const design = this.designAt(x, y, 8);
    const points = this.visible()
      .filter((series) => series !== front)
      .flatMap((series) => range(series.size).map((row) => [series, row]));
    const found = design === undefined
      ? nearest(points, (point) => this.distance(...point, x, y))
      : [front, design];
    if (!found) return null;
    const [series, row] = found;
    const line = ({ measure }) =>
      `${measure.label}: ${figureWithUnit(measure, valueOf(series, measure, row))}`;
    const id = series.values.design?.[row];
    const title = series === front ? this.data.titleOf(row) : series.title + (id ? ` alone: ${id}` : "");
    return [title, line(this.x), line(this.y)];
  }

  key(event) {
    if (event.shiftKey || !["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    event.preventDefault();
    this.store.step(event.key === "ArrowRight");
  }
}

/** The choice of axes, and the legend whose entries switch each series on and off. */
function setUpPlotControls(data, store) {
  for (const axis of ["x", "y"]) {
    const [select, log] = [byId(`${axis}-axis`), byId(`${axis}-log`)];
    const choose = (measure, logarithmic) => store.set({ [axis]: { measure, logarithmic } });
    select.append(...data.measures.map(({ name, label, partial }) =>
      new Option(label + (partial ? " (shortlist)" : ""), name)));
    select.onchange = () => choose(data.measure(select.value), data.measure(select.value).logarithmic);
    log.onchange = () => choose(store.state[axis].measure, log.checked);
    store.watch([axis], ({ [axis]: { measure, logarithmic } }) => {
      [select.value, log.checked] = [measure.name, logarithmic];
      log.disabled = !(extentOf(data.front, measure)[0] > 0);
    });
  }

  Object.assign(byId("frame-all"), {
    checked: store.state.framesAll,
    onchange: ({ target }) => store.set({ framesAll: target.checked }),
  });

  const entry = (series) => {
    const onchange = () => {
      const hidden = new Set(store.state.hidden);
      if (!hidden.delete(series)) hidden.add(series);
      store.set({ hidden });
    };
    const box = el("input", { type: "checkbox", checked: true, onchange });
    return el("label", {}, box, swatch(series.marker, series.style), series.title);
  };
  const shortlist = el("span", {}, swatch("o", SHORTLIST_STYLE), "Shortlist");
  const selected = el("span", {}, swatch("o", { stroke: cssColour("accent"), width: 3 }), "Selected");
  byId("plot-legend").append(...data.series.map(entry), shortlist, selected);
}
