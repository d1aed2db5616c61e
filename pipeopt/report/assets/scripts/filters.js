// Bounds on the budget and on each measure.

/** A number as people type it: 1,250,000, 1 250 000, 0,5 or 1.25M. NaN if it is none. */
function typedNumber(text) {
  const [, digits, suffix] = text.replace(/[\s'’]/g, "").match(/^(.*?)([km%]?)$/i);
  const grouped = /^[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?$/.test(digits);
  const plain = grouped ? digits.replaceAll(",", "") : digits.replace(",", ".");
  return plain ? Number(plain + ({ k: "e3", m: "e6" }[suffix.toLowerCase()] ?? "")) : NaN;
}

function setUpFilters(data, store) {
  const { front } = data;
  const filters = data.measures.map((measure) => {
    const worst = extentOf(front, measure)[measure.maximise ? 0 : 1];
    const input = el("input", { type: "text", inputMode: "decimal", name: measure.name });
    input.placeholder = figure(measure, worst);
    const subject = measure.name === "cost" ? "Budget" : measure.label;
    const title = withUnit(subject, measure.unit) + (measure.partial ? "*" : "");
    const bound = el("span", { className: "bound" }, measure.maximise ? "≥" : "≤", input);
    return { measure, input, label: el("label", {}, title, bound) };
  });

  const apply = () => {
    let passing = range(front.size);
    for (const { measure, input } of filters) {
      const bound = typedNumber(input.value);
      input.setAttribute("aria-invalid", input.value.trim() !== "" && Number.isNaN(bound));
      if (Number.isNaN(bound)) continue;
      passing = passing.filter((row) => meets(measure, valueOf(front, measure, row), bound));
    }
    const { selected } = store.state;
    const closest = nearest(passing, (row) => Math.abs(row - selected), Infinity) ?? selected;
    store.set(closest === selected ? { passing } : { passing, selected: closest });
  };

  const form = byId("filters");
  form.prepend(...filters.map(({ label }) => label));
  form.oninput = apply;
  form.onsubmit = (event) => event.preventDefault();
  byId("clear-filters").onclick = () => {
    form.reset();
    apply();
  };
  store.watch(["passing"], ({ passing }) => {
    byId("filter-status").textContent = filterStatus(data, passing);
    form.classList.toggle("active", passing.length < front.size);
  });
}

/** Whether `value` meets `bound` as it is printed, so that typing a design's figure keeps it. */
function meets(measure, value, bound) {
  if (value == null) return false;
  const printed = Number(figure(measure, value).replaceAll(",", ""));
  return measure.maximise ? printed >= bound : printed <= bound;
}

function filterStatus(data, passing) {
  const all = counted(data.front.size, "design");
  if (passing.length === data.front.size) return `${all}, none filtered out.`;
  if (passing.length) return `${fixed(passing.length, 0)} of ${all} within the filters.`;
  const cost = data.measure("cost");
  const cheapest = figureWithUnit(cost, extentOf(data.front, cost)[0]);
  return `No design meets these bounds. The cheapest of all costs ${cheapest}.`;
}
