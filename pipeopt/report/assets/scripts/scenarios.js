// Choosing the scenario and the hour, and the table of how the selected design fares in each.

function setUpScenarios(data, store) {
  const [select, slider] = [byId("scenario"), byId("hour")];
  const [any] = data.held.values();
  const title = ({ name, cases }) => (cases > 1 ? `${name}: worst of ${fixed(cases, 0)}` : name);
  select.append(...any.map((scenario, index) => new Option(title(scenario), index)));
  select.onchange = () => store.set({ scenario: Number(select.value), time: null });
  select.parentElement.hidden = any.length === 1;
  store.watch(STATE_KEYS, (chosen) => {
    const state = new NetworkState(data, chosen);
    const { scenario, scenarios } = state;
    select.disabled = !scenario;
    select.value = scenarios.indexOf(scenario);
    slider.parentElement.hidden = !(scenario?.times.length > 1);
    if (scenario) {
      Object.assign(slider, { max: scenario.times.length - 1, value: state.step });
      slider.oninput = () => store.set({ scenario: scenarios.indexOf(scenario), time: scenario.times[slider.value] });
      slider.setAttribute("aria-valuetext", (byId("hour-text").textContent = clock(state.time)));
    }
    const lacking = "Flows, other scenarios and plots are left out for this design, to keep the file small. ";
    byId("scenario-note").replaceChildren(...(scenario ? [] : [leftOut(data.held, store, lacking)]));
    byId("scenario-table").replaceChildren(...(scenarios.length > 1 ? scenarioTable(state, store) : []));
  });
}

function scenarioTable({ data, scenarios, scenario: current }, store) {
  const { pressure } = data.network.units;
  const numbers = ["Pressure", "Required", "Margin"].map((name) => ({ title: withUnit(name, pressure), numeric: true }));
  const columns = [{ title: "Scenario" }, { title: "Governing case" }, { title: "Tightest junction" }, ...numbers];
  const rows = scenarios.map((scenario, index) => {
    const [id, value, limit] = scenario.readings.min_pressure?.[0] ?? [];
    const choose = button(scenario.name, () => store.set({ scenario: index, time: null }), { className: "link" });
    const governing = [
      scenario.cases > 1 && `${scenario.case}, the worst of ${fixed(scenario.cases, 0)}`,
      scenario.times.length > 1 && `at ${clock(scenario.tightest)}`,
    ].filter(Boolean).join(", ");
    const figures = [value, limit, id && value - limit].map((each) => fixed(each, 2));
    return [choose, governing || MISSING, id ?? MISSING, ...figures];
  });
  const table = simpleTable(columns, rows);
  table.tBodies[0].rows[scenarios.indexOf(current)].setAttribute("aria-current", "true");
  return [el("h3", {}, "Scenarios"), el("div", { className: "scroll" }, table)];
}
