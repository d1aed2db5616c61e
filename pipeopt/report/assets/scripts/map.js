// A map of the network. What it shows is given as a `look`; see design-map.js and pair.js.

const LABELLED_LINKS = 45;
const LABELLED_WORKS = 12;
const NODE_SHAPES = { reservoir: "v", tank: "s" };
const LINK_SHAPES = { pump: "D", valve: "X" };

class NetworkMap {
  /** `onclick(node)` hears of a click near a node. */
  constructor(canvas, network, onclick = () => {}) {
    Object.assign(this, { network, look: null });
    this.surface = new Surface(canvas, (context) => this.look && this.paint(context));
    this.zoom = new Zoom(this.surface, () => this.box(), { onclick: (x, y) => onclick(this.nodeAt(x, y, HIT_RADIUS)) });
    this.surface.explainWith((x, y) => this.look && this.describe(x, y));
  }

  /**
   * `look.link(i)` is {diameter, colour, dashed, hidden, label, raised, bold, casing} and
   * `look.node(i)` a colour or nothing. `linkText(i)` and `nodeText(i)` add to tooltips; `ringed`,
   * `flagged` and `traced` are a node, a link and a path of links to point out.
   */
  show(look) {
    this.look = look;
    this.surface.refresh();
  }

  box() {
    const top = 16; // keeps the network from under the zoom buttons
    return { left: 0, top, width: this.surface.width, height: this.surface.height - top };
  }

  /** Place every node and link on the canvas, keeping the network's proportions. */
  project() {
    const { nodes, links, size } = this.network;
    const box = this.box();
    const scale = Math.min((box.width - 64) / (size[0] || 1), (box.height - 64) / (size[1] || 1));
    const place = ([x, y]) => toPixel(
      box,
      this.zoom.view,
      0.5 + ((x - size[0] / 2) * scale) / box.width,
      0.5 + ((y - size[1] / 2) * scale) / box.height,
    );
    this.points = nodes.position.map(place);
    this.paths = links.start.map((start, link) => sideways(
      [this.points[start], ...(links.bends[link] ?? []).map(place), this.points[links.end[link]]],
      links.lane[link] ?? 0,
    ));
  }

  inView([x, y]) {
    return x > 0 && y > 0 && x < this.surface.width && y < this.surface.height;
  }

  paint(context) {
    this.project();
    const { look, paths, surface } = this;
    const styles = paths.map((_, link) => look.link(link));
    this.drawn = range(paths.length).filter((link) => !styles[link].hidden);
    const seen = this.drawn.filter((link) => this.inView(middle(paths[link])));
    const spacing = Math.sqrt((surface.width * surface.height) / (seen.length + 1));
    const boldest = clamp(Math.min(spacing / 2.5, 6 + spacing / 28), 2.5, 12);
    const { widest } = this.network;
    const width = ({ diameter, bold }) => Math.max(bold ? 4 : 0, 0.7 + boldest * Math.min(1, diameter / widest));
    const stroke = (link) => {
      const style = styles[link];
      if (style.casing) drawLine(context, paths[link], style.casing, width(style) + 3.5);
      if (style.dashed) drawLine(context, paths[link], style.colour, 1.2, [3, 4]);
      else drawLine(context, paths[link], style.colour, width(style));
    };
    const trace = cssColour("trace");
    for (const link of look.traced ?? []) drawLine(context, paths[link], trace, width(styles[link]) + 9);
    if (look.flagged != null) {
      drawLine(context, paths[look.flagged], cssColour("flag"), width(styles[look.flagged]) + 14);
    }
    const radius = clamp(Math.sqrt(spacing) / 1.4 - 1.1, 0.9, 9);
    const isOnTop = (link) => styles[link].bold && radius < 4; // of the junctions, in a crowd
    this.drawn.filter((link) => !styles[link].raised).forEach(stroke);
    this.drawn.filter((link) => styles[link].raised).forEach(stroke);
    this.paintJunctions(context, radius);
    this.drawn.filter(isOnTop).forEach(stroke);
    this.paintSymbols(context, radius);
    const bold = seen.filter((link) => styles[link].bold);
    const labels = new Labels(context, this.box());
    if (seen.length <= LABELLED_LINKS && spacing > 55) this.paintLabels(labels, seen, styles, radius);
    else if (bold.length <= LABELLED_WORKS) this.paintWorks(labels, bold, styles);
  }

  paintJunctions(context, radius) {
    const stroke = radius > 2.5 ? "#33404c" : null;
    this.points.forEach((point, node) => {
      const fill = this.network.nodes.kind[node] === "junction" && this.inView(point) && this.look.node(node);
      if (fill) drawMarker(context, "o", ...point, radius, { fill, stroke, width: 0.6 });
    });
  }

  /** A few works among many pipes are named beside themselves. */
  paintWorks(labels, works, styles) {
    for (const link of works) {
      const [x, y] = middle(this.paths[link]);
      const places = (width) => [0, -15, 15].flatMap((up) => [[x + 10, y + up], [x - 10 - width, y + up]]);
      labels.write(`${this.network.links.id[link]}: ${styles[link].label}`, places, { backed: true, bold: true });
    }
  }

  paintSymbols(context, radius) {
    const { look, points, paths } = this;
    const { nodes, links } = this.network;
    const plant = { fill: "#fff", stroke: cssColour("ink"), width: 1.6 };
    links.kind.forEach((kind, link) => {
      if (kind in LINK_SHAPES) drawMarker(context, LINK_SHAPES[kind], ...middle(paths[link]), 5, plant);
    });
    nodes.kind.forEach((kind, node) => {
      const size = Math.max(6, radius * 1.2);
      if (kind in NODE_SHAPES) drawMarker(context, NODE_SHAPES[kind], ...points[node], size, plant);
    });
    if (look.ringed != null) {
      const ring = { stroke: cssColour("danger"), width: 2.5 };
      drawMarker(context, "o", ...points[look.ringed], radius + 6, ring);
    }
  }

  paintLabels(labels, seen, styles, radius) {
    const { nodes, links } = this.network;
    for (const link of seen.filter((link) => styles[link].label)) {
      const path = this.paths[link];
      const [[ax, ay], [bx, by], [x, y]] = [path[0], path.at(-1), middle(path)];
      const fits = (width) => Math.abs(bx - ax) > width + 3 * radius || Math.abs(by - ay) > 20 + 3 * radius;
      const places = (width) => (fits(width) ? [[x - width / 2, y]] : []);
      const texts = [`${links.id[link]}: ${styles[link].label}`, styles[link].label];
      texts.some((text) => labels.write(text, places, { backed: true }));
    }
    this.points.forEach(([x, y], node) => {
      const places = (width) => [y - radius - 6, y + radius + 7].flatMap((middle) =>
        [[x + radius + 3, middle], [x - radius - 3 - width, middle]]);
      labels.write(nodes.id[node], places, { bold: true });
    });
  }

  nodeAt(x, y, reach) {
    const { points } = this;
    return nearest(range(points.length), (node) => Math.hypot(points[node][0] - x, points[node][1] - y), reach);
  }

  describe(x, y) {
    const { look, paths } = this;
    const { nodes, links, units } = this.network;
    const toLink = (link) => distanceToPath(paths[link], x, y);
    const node = this.nodeAt(x, y, 6);
    if (node !== undefined) {
      const elevation = `Elevation ${trimmed(nodes.elevation[node])} ${units.length}`;
      return [`${nodes.kind[node]} ${nodes.id[node]}`, elevation, ...look.nodeText(node)];
    }
    const link = nearest(this.drawn, toLink, 8);
    if (link === undefined) return null;
    const title = `${links.kind[link]} ${links.id[link]}`;
    if (links.kind[link] !== "pipe") return [title, ...look.linkText(link)];
    return [title, `Length ${fixed(links.length[link], 1)} ${units.length}`, ...look.linkText(link)];
  }
}

function middle(path) {
  const [a, b] = [path[(path.length - 1) >> 1], path[path.length >> 1]];
  return [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
}

/** `path` bowed to one side, so that links between the same two nodes can be told apart. */
function sideways(path, lane) {
  if (!lane) return path;
  const [[ax, ay], [bx, by]] = path;
  const length = Math.hypot(bx - ax, by - ay) || 1;
  const aside = (lane * Math.min(16, length / 4)) / length;
  const at = (share) =>
    [ax + (bx - ax) * share - (by - ay) * aside, ay + (by - ay) * share + (bx - ax) * aside];
  return [path[0], at(0.25), at(0.75), path[1]];
}
