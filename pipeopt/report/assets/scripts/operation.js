// Tank levels, pump schedules against the tariff, and duty points.

function setUpOperation(data, store) {
  const { units } = data.network;
  const [tanks, schedules, duties] = ["tank-levels", "pump-schedules", "duty-points"].map((id) => new LineChart(byId(id)));
  store.watch(STATE_KEYS, (chosen) => {
    const { scenario, time } = new NetworkState(data, chosen);
    const { hours, tanks: levels = [], pumps = [], tariffs = [] } = scenario?.operation ?? {};
    const overTime = { x: "Hours from the start", until: hours, cursor: time / 3600, fromZero: true };
    tanks.show(levels.length ? { ...overTime, y: withUnit("Level", units.length), series: tankSeries(levels, hours) } : null);
    schedules.show(hours && pumps.length ? {
      ...overTime,
      y: withUnit("Price per kWh", data.measure("cost").unit),
      bands: pumps.map(({ id, runs }, index) => ({ title: id, spans: runs, colour: seriesColour(index) })),
      series: tariffs.map((points) => ({ title: "Tariff", colour: cssColour("ink"), points })),
    } : null);
    const series = pumps.flatMap(({ id, curve, duty }, index) => [
      { title: `Pump ${id}${duty.length ? "" : " (never runs)"}`, colour: seriesColour(index), points: curve, width: 1.2 },
      { title: `Pump ${id}, duty`, keyless: true, colour: seriesColour(index), points: duty, marker: "o" },
    ]);
    const axes = { x: withUnit("Flow at full speed", units.flow), y: withUnit("Lift", units.length) };
    duties.show(series.length ? { ...axes, series, fromZero: true } : null);
  });
  return { tanks, schedules, duties };
}

/** With few tanks, dashed lines show where each is empty and full. */
function tankSeries(tanks, hours) {
  return tanks.flatMap(({ id, levels, empty, full }, index) => {
    const colour = seriesColour(index);
    const bound = (name, level) =>
      ({ title: `Tank ${id} ${name}`, keyless: true, colour, dash: [4, 4], width: 1, points: [[0, level], [hours, level]] });
    const bounds = tanks.length <= 3 ? [bound("empty", empty), bound("full", full)] : [];
    return [...bounds, { title: `Tank ${id} (${trimmed(empty)} to ${trimmed(full)})`, colour, points: levels }];
  });
}
