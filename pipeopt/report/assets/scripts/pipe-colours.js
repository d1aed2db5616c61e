// The ways to colour a design's pipes. Each gives `colour(link)` and the legend's entries.

/** Viridis (Smith and van der Walt), from the lowest pressure to the highest. */
const PRESSURE_RAMP = ["#fde725", "#7ad151", "#22a884", "#2a788e", "#414487", "#440154"];
/** From a pale blue-grey through orange to dark red, which no pressure's colour is near. */
const PIPE_RAMP = ["#a9bccd", "#f2b35c", "#e8702a", "#c1272d", "#67001f"];
const WORKS = {
  build: ["new", "New pipe"], duplicate: ["new", "New duplicate"],
  replace: ["replaced", "Replaced"], clean: ["cleaned", "Cleaned"],
};

function rampColour(ramp, share) {
  const place = clamp(share, 0, 1) * (ramp.length - 1);
  const below = Math.min(Math.floor(place), ramp.length - 2);
  const channel = (stop, at) => parseInt(ramp[stop].slice(at, at + 2), 16);
  const mixed = (at) => channel(below, at) + (place - below) * (channel(below + 1, at) - channel(below, at));
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at)))})`;
}

function rampKey(ramp, before, after) {
  const bar = el("span", { className: "ramp" });
  bar.style.background = `linear-gradient(to right, ${ramp})`;
  return el("span", {}, before, bar, after);
}

function strokeKey(colour, text, style = "solid") {
  const stroke = el("span", { className: "stroke" });
  Object.assign(stroke.style, { borderTopColor: cssColour(colour) || colour, borderTopStyle: style });
  if (style !== "solid") stroke.style.borderTopWidth = "2px";
  return el("span", {}, stroke, text);
}

/** The value below which this share of the values lie. */
function quantile(values, share) {
  const sorted = Float64Array.from(values).sort();
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

/** `pipes` are those that are there, and `works` a Map from each that is built or changed to its work. */
function pipeColours(mode, state, pipes, works) {
  const { units, widest } = state.data.network;
  if (mode === "work" || (mode !== "size" && !state.scenario)) {
    const names = ["faint", ...Object.values(WORKS).map(([name]) => name)];
    const palette = Object.fromEntries(names.map((name) => [name, cssColour(name)]));
    const keys = [...new Set(works.values())].map((work) => strokeKey(...WORKS[work]));
    if (works.size < pipes.length) keys.push(strokeKey("faint", "Left as drawn"));
    return { colour: (link) => palette[WORKS[works.get(link)]?.[0] ?? "faint"], keys };
  }
  const [label, unit, value] = {
    size: ["Diameter", units.diameter, (link) => state.diameters[link]],
    velocity: ["Velocity", units.velocity, (link, moment) => state.velocity(link, moment)],
    loss: ["Head loss", units.gradient, (link, moment) => state.ofLink("gradients", link, moment)],
  }[mode];
  let [low, high] = [Math.min(widest, extent(pipes.map((link) => value(link)))[0]), widest];
  if (mode !== "size") { // one scale for all of a scenario's hours, past the few highest
    const { first, times } = state.scenario;
    const peaks = pipes.map((link) => extent(times.map((_, step) => value(link, first + step)))[1]);
    [low, high] = [0, quantile(peaks, 0.97)];
  }
  const text = mode === "size" ? trimmed : rough;
  return {
    colour: (link) => rampColour(PIPE_RAMP, (value(link) - low) / (high - low || 1)),
    label: mode === "size" ? null : (link) => `${rough(value(link), 2)} ${unit}`,
    keys: [rampKey(PIPE_RAMP, `${label} ${trimmed(low)}`, `${text(high)}+ ${unit}`)],
  };
}
