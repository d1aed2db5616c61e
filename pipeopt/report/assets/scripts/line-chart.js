// A chart of lines, markers and bands, with its legend.

/** Okabe and Ito's colours, then Tol's. */
const SERIES_COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#999933", "#882255", "#44aa99",
];
const seriesColour = (index) => SERIES_COLOURS[index % SERIES_COLOURS.length];

class LineChart {
  /** `holder` has a canvas and a legend, and is hidden while there is nothing to show. */
  constructor(holder) {
    Object.assign(this, { holder, content: null });
    this.surface = new Surface(holder.querySelector("canvas"), (context) => this.content && this.paint(context));
    this.surface.explainWith((x, y) => this.content && this.describe(x, y));
  }

  /**
   * `content` is {x, y, series, cursor, bands}: the axes' titles; each series as {title, colour,
   * points, marker, dash, width, names}; an x to mark; and rows of spans to draw above the plot.
   */
  show(content) {
    this.content = content;
    this.holder.hidden = !content;
    const keys = (content?.series ?? []).filter(({ title, keyless }) => title && !keyless);
    this.holder.querySelector(".legend").replaceChildren(...keys.map(({ title, colour, dash }) =>
      strokeKey(colour, title, dash ? "dashed" : "solid")));
    this.surface.canvas.style.height = `${Math.max(250, content?.bands ? 170 + 18 * content.bands.length : 0)}px`;
    this.surface.refresh();
  }

  paint(context) {
    const { x, y, series, cursor, bands = [], until } = this.content;
    const points = series.flatMap((each) => each.points);
    const across = new Scale(until ? [0, until] : extent(points.map(([value]) => value)), false, 0.02);
    const up = new Scale(extent([...points.map(([, value]) => value), this.content.fromZero ? 0 : null]), false, 0.08);
    const { width, height } = this.surface;
    const pitch = points.length ? clamp(80 / bands.length, 18, 28) : (height - 54) / bands.length;
    const box = plotBox(width, height, 8 + pitch * bands.length);
    this.place = ([u, v]) => toPixel(box, WHOLE_VIEW, across.share(u), up.share(v));
    bands.forEach(({ title, spans, colour }, row) => {
      const [middle, thickness] = [8 + pitch * (row + 0.5), Math.min(pitch - 6, 24)];
      drawLine(context, [[box.left, middle], [box.left + box.width, middle]], cssColour("grid"));
      context.fillStyle = colour;
      for (const [from, to] of spans.map((span) => span.map((time) => this.place([time, 0])[0]))) {
        context.fillRect(from, middle - thickness / 2, Math.max(to - from, 1), thickness);
      }
      drawText(context, title, box.left - 4, middle, { align: "right", room: box.left - 6 });
    });
    const mark = this.place([cursor, 0])[0];
    if (cursor != null) drawLine(context, [[mark, 4], [mark, box.top + box.height]], cssColour("ink"), 1, [2, 3]);
    if (!points.length) up.ticks = () => [];
    if (until) across.ticks = (from, to, count) => hourTicks(until, count);
    drawAxes(context, box, WHOLE_VIEW, { scale: across, title: x }, { scale: up, title: points.length ? y : "" });
    for (const { points, colour, marker, dash, width = 1.8 } of series) {
      if (!marker) drawLine(context, points.map(this.place), colour, width, dash);
      else for (const point of points) drawMarker(context, marker, ...this.place(point), 3.5, { fill: colour, stroke: "#fff", width: 0.6 });
    }
    const labels = new Labels(context, box);
    for (const { points, names, width } of series) {
      const ends = [0, points.length - 1, ...(points.length <= 14 ? range(points.length) : [])];
      for (const at of names && width ? new Set(ends) : []) {
        const [px, py] = this.place(points[at]);
        labels.write(names[at], (room) => [[px - room / 2, py - 11], [px, py - 11], [px - room, py - 11], [px + 4, py + 12]]);
      }
    }
  }

  describe(px, py) {
    const { x, y, series } = this.content;
    const all = series.flatMap((each) => each.points.map((point, at) => ({ each, point, at })));
    const away = ({ point }) => Math.hypot(this.place(point)[0] - px, this.place(point)[1] - py);
    const found = nearest(all, away, 24);
    if (!found) return null;
    const title = [found.each.title, found.each.names?.[found.at]].filter(Boolean).join(" at ");
    return [title, `${x}: ${trimmed(Number(found.point[0].toFixed(2)))}`, `${y}: ${trimmed(found.point[1])}`];
  }
}

/** About `count` ticks that divide days evenly. */
function hourTicks(hours, count) {
  const step = [1, 2, 3, 6, 12].find((each) => hours / each <= count * 1.4) ?? 24 * Math.ceil(hours / 24 / count / 1.4);
  return range(Math.floor(hours / step) + 1).map((i) => [i * step, String(i * step)]);
}
