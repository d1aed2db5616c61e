// The selected design in the chosen scenario and at the chosen time.

/** What changes it, among the store's keys. */
const STATE_KEYS = ["selected", "scenario", "time"];

const pressureMargin = ({ readings: { min_pressure: [[, value, limit] = []] = [] } }) =>
  (value === undefined ? Infinity : value - limit);

class NetworkState {
  /** With no `scenario` or `time`, the tightest. A design without scenarios has its tightest pressures. */
  constructor(data, { selected: row, scenario, time }) {
    Object.assign(this, { data, row, scenarios: data.held.get(row) ?? [] });
    this.scenario = this.scenarios[scenario] ?? nearest(this.scenarios, pressureMargin, Infinity) ?? this.scenarios[0];
    this.readings = (this.scenario ?? data.checks.get(row))?.readings;
    this.decimals = Math.max(0, (this.scenario ? data.scenarios : data.details).pressures.decimals);
    this.schedule = scheduleOf(data, row);
    this.diameters = this.schedule && diametersOf(data, this.schedule);
    if (!this.scenario) return;
    const { times, tightest, first } = this.scenario;
    this.step = nearest(range(times.length), (step) => Math.abs(times[step] - (time ?? tightest)), Infinity);
    this.time = times[this.step];
    this.moment = first + this.step;
  }

  /** Null where the node is cut off, or the page lacks it. */
  pressure(node) {
    const { data, row, scenario, moment } = this;
    if (!scenario) return data.pressure(row, node);
    return pressureOf(data.scenarios.pressures, data.moments.pressures.get(moment)[node]);
  }

  head(node) {
    const { nodes, pressure_per_head: perHead } = this.data.network;
    const pressure = this.pressure(node);
    return pressure === null ? null : nodes.elevation[node] + pressure / perHead;
  }

  /** `name` is "flows" or "gradients". Null where the page lacks them. */
  ofLink(name, link, moment = this.moment) {
    const { scenarios, moments } = this.data;
    return this.scenario ? magnitudeOf(scenarios[name], moments[name].get(moment)[link]) : null;
  }

  velocity(link, moment = this.moment) {
    const [flow, diameter] = [this.ofLink("flows", link, moment), this.diameters[link]];
    return flow === null || !diameter ? null : (Math.abs(flow) * this.data.network.velocity_per_flow) / diameter ** 2;
  }

  get tightestJunction() {
    return this.data.nodeIndex.get(this.readings?.min_pressure?.[0][0]);
  }

  /** Which case and time these are, in a sentence. */
  describe() {
    const { data, scenario, row } = this;
    if (!scenario) {
      const { scenario: name } = data.checks.get(row);
      const step = data.details.extended.includes(name) ? " at its tightest time" : "";
      const among = data.details.scenarios > 1 ? `, the nearest of ${data.details.scenarios} to a limit` : "";
      return `Scenario “${name}”${step}${among}.`;
    }
    const worst = scenario.cases > 1 ? `, the worst of ${fixed(scenario.cases, 0)} fires` : "";
    const tightest = this.time === scenario.tightest ? ", its tightest time" : "";
    return `Scenario “${scenario.case}”${worst}${scenario.times.length > 1 ? ` at ${clock(this.time)}${tightest}` : ""}.`;
  }
}
