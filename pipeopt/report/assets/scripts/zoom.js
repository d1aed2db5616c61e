// Zooming and panning a Surface by pointer, buttons and keys.

const SMALLEST_VIEW = 1e-4;
const DRAG_THRESHOLD = 5;

class Zoom {
  /** `box()` is the drawing area. A drag pans, or with `selects` frames the part to enlarge. */
  constructor(surface, box, { selects = false, onclick = () => {} } = {}) {
    Object.assign(this, { surface, box, selects, onclick, view: WHOLE_VIEW, frame: null });
    const { canvas } = surface;
    canvas.addEventListener("pointerdown", (event) => this.press(event));
    canvas.addEventListener("dblclick", () => this.show(WHOLE_VIEW));
    canvas.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.key(event));
    canvas.after(el(
      "div",
      { className: "zoom" },
      button("+", () => this.enlarge(2), { "aria-label": "Zoom in" }),
      button("−", () => this.enlarge(0.5), { "aria-label": "Zoom out" }),
      button("Fit", () => this.show(WHOLE_VIEW), { "aria-label": "Show everything" }),
    ));
  }

  /** Show `view`, moved back inside the whole where it sticks out. */
  show(view) {
    const inside = ([low, high]) => {
      const span = clamp(high - low, SMALLEST_VIEW, 1);
      const start = clamp(low, 0, 1 - span);
      return [start, start + span];
    };
    this.view = { x: inside(view.x), y: inside(view.y) };
    const whole = this.view.x[1] - this.view.x[0] === 1 && this.view.y[1] - this.view.y[0] === 1;
    this.surface.canvas.classList.toggle("zoomed", !whole);
    this.surface.refresh();
  }

  shares([px, py], { x, y } = this.view) {
    const box = this.box();
    return [
      x[0] + ((px - box.left) / box.width) * (x[1] - x[0]),
      y[1] - ((py - box.top) / box.height) * (y[1] - y[0]),
    ];
  }

  enlarge(factor, [u, v] = [this.view.x, this.view.y].map(([low, high]) => (low + high) / 2)) {
    const about = (ends, centre) => ends.map((end) => centre + (end - centre) / factor);
    this.show({ x: about(this.view.x, u), y: about(this.view.y, v) });
  }

  pan({ x, y }, du, dv) {
    this.show({ x: x.map((end) => end + du), y: y.map((end) => end + dv) });
  }

  wheel(event) {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
    event.preventDefault();
    const factor = Math.exp(-clamp(event.deltaY, -40, 40) / 100);
    this.enlarge(factor, this.shares(this.surface.pointer(event)));
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: SMALLEST_VIEW }[event.key];
    const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
    const way = (event.shiftKey || !this.selects) && arrows[event.key];
    const { x, y } = this.view;
    if (factor) this.enlarge(factor);
    if (way) this.pan(this.view, (way[0] * (x[1] - x[0])) / 5, (way[1] * (y[1] - y[0])) / 5);
    if (factor || way) event.preventDefault();
  }

  press(event) {
    if (event.button) return;
    const { canvas } = this.surface;
    const [from, view] = [this.surface.pointer(event), this.view];
    const framing = this.selects && !event.shiftKey && event.pointerType === "mouse";
    let dragged = false;
    canvas.setPointerCapture(event.pointerId);
    canvas.onpointermove = (move) => {
      const to = this.surface.pointer(move);
      dragged ||= Math.hypot(to[0] - from[0], to[1] - from[1]) > DRAG_THRESHOLD;
      if (!dragged) return;
      const [a, b] = [this.shares(from, view), this.shares(to, view)];
      if (framing) this.frame = [from, to];
      else this.pan(view, a[0] - b[0], a[1] - b[1]);
      this.surface.refresh();
    };
    canvas.onpointerup = canvas.onpointercancel = (end) => {
      canvas.onpointermove = canvas.onpointerup = canvas.onpointercancel = null;
      if (this.frame) this.showFrame();
      else if (!dragged && end.type === "pointerup") this.onclick(...from, event);
    };
  }

  showFrame() {
    const [a, b] = this.frame.map((corner) => this.shares(corner));
    this.frame = null;
    this.show({ x: extent([a[0], b[0]]), y: extent([a[1], b[1]]) });
  }

  drawFrame(context) {
    if (!this.frame) return;
    const [[ax, ay], [bx, by]] = this.frame;
    context.fillStyle = "#0072b233";
    context.fillRect(ax, ay, bx - ax, by - ay);
  }
}
