// Scales and the frame of a plot.

/** The least and greatest of the values that are present; nothing if none is. */
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value == null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [];
}

/** Maps values to shares of an axis, from 0 to 1, with a margin at each end. */
class Scale {
  constructor([low = 0, high = 1], logarithmic = false, margin = 0.05) {
    this.logarithmic = logarithmic && low > 0;
    [low, high] = [this.warp(low), this.warp(high)];
    const pad = (high - low) * margin || Math.abs(low) * 0.05 || 1;
    [this.low, this.span] = [low - pad, high - low + 2 * pad];
  }

  warp(value) {
    return this.logarithmic ? Math.log10(value) : value;
  }

  share(value) {
    return value == null ? NaN : (this.warp(value) - this.low) / this.span;
  }

  value(share) {
    const warped = this.low + share * this.span;
    return this.logarithmic ? 10 ** warped : warped;
  }

  /** About `count` round values between two shares, each as [value, label], at least `finest` apart. */
  ticks(from, to, count, finest = 0) {
    const [low, high] = [this.value(from), this.value(to)];
    if (this.logarithmic && high > 8 * low) return decadeTicks(low, high, count);
    const wanted = Math.max(finest, (high - low) / count);
    const power = 10 ** Math.floor(Math.log10(wanted));
    const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= wanted * 0.8);
    const first = Math.ceil(low / step);
    const values = range(Math.floor(high / step) - first + 1).map((i) => (first + i) * step);
    return values.map((value) => [value, tickLabel(value, step)]);
  }
}

function decadeTicks(low, high, count) {
  const multiples = 3 * Math.log10(high / low) > 1.3 * count ? [1] : [1, 2, 5];
  const first = Math.floor(Math.log10(low));
  return range(Math.ceil(Math.log10(high)) - first + 1)
    .flatMap((i) => multiples.map((multiple) => multiple * 10 ** (first + i)))
    .filter((value) => value >= low && value <= high)
    .map((value) => [value, tickLabel(value, value)]);
}

/** A measure that is shown without decimals, such as a count, gets whole ticks. */
const finestStep = ({ measure }) => (measure?.decimals === 0 ? 1 : 0);

const WHOLE_VIEW = { x: [0, 1], y: [0, 1] };

function plotBox(width, height, top = 8) {
  return { left: 62, top, width: width - 72, height: height - top - 44 };
}

/** The pixel at which shares (u, v) of the axes lie, when `view` fills `box`. */
function toPixel(box, view, u, v) {
  return [
    box.left + (box.width * (u - view.x[0])) / (view.x[1] - view.x[0]),
    box.top + (box.height * (view.y[1] - v)) / (view.y[1] - view.y[0]),
  ];
}

/** Draw the grid, labels and titles of axes `x` and `y` ({scale, title}), then clip to the box. */
function drawAxes(context, box, view, x, y) {
  const [right, bottom] = [box.left + box.width, box.top + box.height];
  const grid = cssColour("grid");
  for (const [value, label] of x.scale.ticks(...view.x, Math.max(3, box.width / 85), finestStep(x))) {
    const [at] = toPixel(box, view, x.scale.share(value), 0);
    drawLine(context, [[at, box.top], [at, bottom]], grid);
    if (at < right - 6) drawText(context, label, at, bottom + 12);
  }
  for (const [value, label] of y.scale.ticks(...view.y, Math.max(3, box.height / 55), finestStep(y))) {
    const [, at] = toPixel(box, view, 0, y.scale.share(value));
    drawLine(context, [[box.left, at], [right, at]], grid);
    drawText(context, label, box.left - 6, at, { align: "right", room: 38 });
  }
  drawLine(context, [[box.left, box.top], [box.left, bottom], [right, bottom]], "#8a949e");
  drawText(context, x.title, box.left + box.width / 2, bottom + 33, { bold: true, room: box.width });
  context.save();
  context.rotate(-Math.PI / 2);
  drawText(context, y.title, -box.top - box.height / 2, 9, { bold: true, room: box.height });
  context.restore();
  context.beginPath();
  context.rect(box.left, box.top, box.width, box.height);
  context.clip();
}
