// Parallel coordinates: one axis for each objective, best at the top, and one line for each design.

class Parallel {
  constructor(data, store) {
    Object.assign(this, { data, store });
    this.axes = data.objectives.map((measure) => {
      const ends = extentOf(data.front, measure).map((value) => shown(measure, value));
      return { measure, scale: new Scale(ends, false, 0.02) };
    });
    this.surface = new Surface(byId("parallel"), (context) => this.paint(context));
    this.surface.explainWith((x, y) => {
      const row = this.designAt(x, y);
      return row === undefined ? null : [data.titleOf(row)];
    });
    this.surface.canvas.onclick = (event) => {
      const row = this.designAt(...this.surface.pointer(event));
      if (row !== undefined) store.set({ selected: row });
    };
    store.watch(["selected", "passing"], () => this.surface.refresh());
  }

  /** Where `value`, as shown, lies on axis `index`. */
  pixel(index, value) {
    const { measure, scale } = this.axes[index];
    const fromTop = measure.maximise ? 1 - scale.share(value) : scale.share(value);
    const { width, height } = this.surface;
    const margin = Math.min(110, width / (2 * this.axes.length));
    const x = margin + ((width - 2 * margin) * index) / (this.axes.length - 1);
    return [x, 42 + fromTop * (height - 52)];
  }

  path(row) {
    const value = (measure) => shown(measure, valueOf(this.data.front, measure, row));
    return this.axes.map(({ measure }, index) => this.pixel(index, value(measure)));
  }

  designAt(x, y) {
    return nearest(this.store.state.passing, (row) => distanceToPath(this.path(row), x, y));
  }

  paint(context) {
    const { passing, selected } = this.store.state;
    context.globalAlpha = clamp(4 / Math.sqrt(passing.length), 0.05, 0.6);
    for (const row of passing) drawLine(context, this.path(row), "#566472", 0.5);
    context.globalAlpha = 1;
    this.axes.forEach((axis, index) => this.paintAxis(context, axis, index));
    drawLine(context, this.path(selected), "#fff", 6);
    drawLine(context, this.path(selected), cssColour("accent"), 3);
  }

  paintAxis(context, { measure, scale }, index) {
    const ends = [0, 1].map((share) => this.pixel(index, scale.value(share)));
    const [[x]] = ends;
    const room = Math.min(220, this.surface.width / this.axes.length) - 8;
    drawLine(context, ends, cssColour("ink"));
    drawText(context, measure.label, x, 9, { bold: true, room });
    drawText(context, measure.unit, x, 25, { room });
    for (const [value, label] of scale.ticks(0, 1, 5, finestStep({ measure }))) {
      drawText(context, label, x - 5, this.pixel(index, value)[1], { align: "right" });
    }
  }
}
