// Unpacking what report/packing.py packed, and looking things up in it.

async function inflate(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** A packed matrix as a Map from `rows[i]`, a row of the front, to its row i. */
async function unpackRows({ columns, width, bytes }, rows) {
  const planes = await inflate(bytes);
  const size = planes.length / width;
  const values = width === 1 ? new Uint8Array(size) : new Uint16Array(size);
  for (let i = 0; i < size; i++) {
    const folded = width === 1 ? planes[i] : planes[i] | (planes[size + i] << 8);
    values[i] = (i < columns ? 0 : values[i - columns]) + ((folded >> 1) ^ -(folded & 1));
  }
  return new Map(rows.map((row, i) => [row, values.subarray(i * columns, (i + 1) * columns)]));
}

const pressureOf = ({ base, decimals }, steps) => (steps ? base + steps / 10 ** decimals : null);
const magnitudeOf = ({ largest }, steps) => largest * (steps / 32767 - 1) ** 3;

/** A series is a set of designs: {title, marker, style, size, values: {measure name: column}}. */
const valueOf = (series, measure, row) => series.values[measure.name]?.[row] ?? null;
const extentOf = (series, measure) => extent(series.values[measure.name] ?? []);

class RunData {
  static async load() {
    const packed = JSON.parse(new TextDecoder().decode(await inflate(byId("data").textContent)));
    const { choices, sized, pressures, solved } = packed.details;
    const moments = {};
    for (const name of ["pressures", "flows", "gradients"]) {
      moments[name] = await unpackRows(packed.scenarios[name], range(packed.scenarios.count));
    }
    return new RunData(packed, await unpackRows(choices, sized), await unpackRows(pressures, solved), moments);
  }

  constructor(packed, choices, pressureSteps, moments) {
    Object.assign(this, packed, { choices, pressureSteps, moments });
    this.held = new Map(Object.entries(packed.scenarios.held).map(([row, own]) => [Number(row), own]));
    this.limits = { ...packed.details.limits, ...packed.scenarios.limits };
    this.objectives = packed.objectives.map((name) => this.measure(name));
    this.checks = new Map(packed.details.solved.map((row, i) => [row, packed.details.checks[i]]));
    this.columns = Object.keys(packed.front.values);
    this.gatherSeries(packed);
    const { nodes, links } = this.network;
    const indexOf = (ids) => new Map(ids.map((id, index) => [id, index]));
    [this.nodeIndex, this.linkIndex] = [indexOf(nodes.id), indexOf(links.id)];
  }

  gatherSeries({ front, algorithms, drawn }) {
    const series = (look, style) => ({ marker: "o", ...look, style, size: look.values.cost.length });
    this.front = series(front, { fill: cssColour("ink") });
    for (const { name } of this.measures.filter((measure) => measure.partial)) {
      front.values[name] = front.values.design.map((_, row) => this.tested[row]?.figures[name] ?? null);
    }
    const values = Object.fromEntries(this.measures.map(({ name }) => [name, [drawn.figures[name]]]));
    const fill = drawn.figures.feasible ? drawn.colour : "#fff";
    this.drawn = series({ ...drawn, marker: "X", values }, { fill, stroke: drawn.colour, width: 1.4 });
    this.algorithms = algorithms.map((each) => series(each, { stroke: each.colour }));
    const placed = this.objectives.every((measure) => measure.name in drawn.figures);
    this.series = [this.front, ...this.algorithms, ...(placed ? [this.drawn] : [])];
  }

  measure(name) {
    return this.measures.find((measure) => measure.name === name);
  }

  idOf(row) {
    return this.front.values.design[row];
  }

  titleOf(row) {
    const role = this.tested[row]?.role;
    return `Design ${this.idOf(row)}${role ? ` (${role.toLowerCase()})` : ""}`;
  }

  /** A junction's pressure; null where it is cut off, or the page lacks that design's pressures. */
  pressure(row, node) {
    return pressureOf(this.details.pressures, this.pressureSteps.get(row)?.[node]);
  }
}
