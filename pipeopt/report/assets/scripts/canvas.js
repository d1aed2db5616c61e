// A canvas that follows its box, with markers, labels and a tooltip.

const FONT = '12px system-ui, "Segoe UI", Helvetica, Arial, sans-serif';
const HIT_RADIUS = 14;

class Surface {
  /** `paint(context, width, height)` draws in CSS pixels. */
  constructor(canvas, paint) {
    Object.assign(this, { canvas, paint, pending: false, width: 0, height: 0 });
    new ResizeObserver(() => this.draw()).observe(canvas);
    matchMedia("print").addEventListener("change", () => this.draw());
  }

  /** Draw once at the next frame, however often it is asked for. */
  refresh() {
    if (this.pending) return;
    this.pending = true;
    requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.pending = false;
    const { canvas } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    if (!this.width) return;
    const density = Math.max(2, devicePixelRatio); // sharp on paper too
    [canvas.width, canvas.height] = [this.width * density, this.height * density];
    const context = canvas.getContext("2d");
    context.scale(density, density);
    Object.assign(context, { font: FONT, lineCap: "round", lineJoin: "round" });
    this.paint(context, this.width, this.height);
  }

  pointer(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  /** `describe(x, y)` gives the tooltip's lines, or nothing. */
  explainWith(describe) {
    const tip = byId("tooltip");
    const update = (event) => {
      const lines = event.buttons ? null : describe(...this.pointer(event));
      tip.hidden = !lines;
      if (!lines) return;
      tip.replaceChildren(...lines.map((line) => el("div", {}, line)));
      const widest = document.documentElement.clientWidth - tip.offsetWidth - 4;
      tip.style.left = `${clamp(event.clientX + 14, 0, widest)}px`;
      tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
    };
    this.canvas.addEventListener("pointermove", update);
    this.canvas.addEventListener("click", update);
    this.canvas.addEventListener("pointerleave", (event) => {
      if (event.pointerType === "mouse") tip.hidden = true;
    });
    addEventListener("scroll", () => (tip.hidden = true), { passive: true });
  }
}

/** Corners of the polygon markers, by matplotlib's names so that the page matches fronts.png. */
const MARKERS = {
  s: [[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]],
  D: [[0, -1.2], [1.2, 0], [0, 1.2], [-1.2, 0]],
  "^": [[0, -1.15], [1.1, 0.85], [-1.1, 0.85]],
  v: [[0, 1.15], [1.1, -0.85], [-1.1, -0.85]],
  ">": [[1.15, 0], [-0.85, 1.1], [-0.85, -1.1]],
  "<": [[-1.15, 0], [0.85, 1.1], [0.85, -1.1]],
  X: [[0, -0.4], [0.6, -1], [1, -0.6], [0.4, 0], [1, 0.6], [0.6, 1], [0, 0.4], [-0.6, 1],
    [-1, 0.6], [-0.4, 0], [-1, -0.6], [-0.6, -1]],
};

function drawMarker(context, shape, x, y, radius, { fill, stroke, width = 1 }) {
  context.beginPath();
  if (shape in MARKERS) {
    for (const [dx, dy] of MARKERS[shape]) context.lineTo(x + dx * radius, y + dy * radius);
    context.closePath();
  } else {
    context.arc(x, y, radius, 0, 2 * Math.PI);
  }
  if (fill) Object.assign(context, { fillStyle: fill }).fill();
  if (stroke) Object.assign(context, { strokeStyle: stroke, lineWidth: width }).stroke();
}

function drawLine(context, points, colour, width = 1, dash = []) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
  context.setLineDash(dash);
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).stroke();
  context.setLineDash([]);
}

/** Text with a white rim, legible over lines. */
function drawText(context, text, x, y, { align = "center", colour = "#444f5a", bold, room } = {}) {
  Object.assign(context, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  Object.assign(context, { font: bold ? `600 ${FONT}` : FONT, strokeStyle: "#fff", lineWidth: 3 });
  context.strokeText(text, x, y, room);
  context.fillText(text, x, y, room);
}

/** Writes labels inside `box`, none over another. */
class Labels {
  constructor(context, box) {
    Object.assign(this, { context, box, taken: [] });
  }

  /** Write at the first free place of `places(width)`, each [left, middle], if there is one. */
  write(text, places, { bold = false, backed = false } = {}) {
    const { context, box, taken } = this;
    context.font = bold ? `600 ${FONT}` : FONT;
    const { width } = context.measureText(text);
    const isFree = ([x, y]) =>
      x > box.left && x + width < box.left + box.width &&
      y > box.top + 6 && y < box.top + box.height - 6 &&
      !taken.some((other) => Math.abs(other.y - y) < 14 && x < other.right && x + width + 4 > other.x);
    const [x, y] = places(width).find(isFree) ?? [];
    if (x === undefined) return false;
    taken.push({ x, y, right: x + width + 4 });
    context.fillStyle = "#fffffff0";
    if (backed) context.fillRect(x - 2, y - 8, width + 4, 16);
    drawText(context, text, x, y, { align: "left", bold, colour: cssColour("ink") });
    return true;
  }
}

/** A legend's sample of a marker. */
function swatch(shape, style) {
  const canvas = el("canvas", { className: "swatch", width: 32, height: 32 });
  const context = canvas.getContext("2d");
  context.scale(2, 2);
  drawMarker(context, shape, 8, 8, 5, style);
  return canvas;
}

/** The item with the smallest `distance(item)`, if that is within the pointer's reach. */
function nearest(items, distance, reach = HIT_RADIUS) {
  let found;
  for (const item of items) {
    const away = distance(item);
    if (away < reach) [found, reach] = [item, away];
  }
  return found;
}

function distanceToPath(path, x, y) {
  let least = Infinity;
  for (let i = 1; i < path.length; i++) {
    const [[ax, ay], [bx, by]] = [path[i - 1], path[i]];
    const [dx, dy] = [bx - ax, by - ay];
    const along = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
    least = Math.min(least, Math.hypot(ax + along * dx - x, ay + along * dy - y));
  }
  return least;
}
