// Numbers and measures as text.

const MISSING = "–";
const numberFormats = new Map();

function fixed(value, decimals) {
  if (value == null) return MISSING;
  if (!numberFormats.has(decimals)) {
    const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
    const asPython = { signDisplay: "negative", roundingMode: "halfEven" };
    numberFormats.set(decimals, new Intl.NumberFormat("en", { ...digits, ...asPython }));
  }
  return numberFormats.get(decimals).format(value);
}

const signed = (value, decimals) => (value > 0 ? "+" : "") + fixed(value, decimals);
const trimmed = (value) => String(Number(value.toPrecision(6)));
const counted = (count, noun) => `${fixed(count, 0)} ${noun}${count === 1 ? "" : "s"}`;
const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);
const heading = (measure) => withUnit(measure.label, measure.unit);

/** A measure's value as the page shows it: shares are in per cent. */
const shown = (measure, value) => (value == null ? null : value * measure.factor);
const figure = (measure, value) => fixed(shown(measure, value), measure.decimals);

function figureWithUnit(measure, value) {
  const unit = value == null ? "" : measure.unit;
  return figure(measure, value) + (unit === "%" ? unit : ` ${unit}`).trimEnd();
}

/** An axis label with just enough digits to differ from the label `step` away. */
function tickLabel(value, step) {
  const magnitudes = [[1e9, "bn"], [1e6, "M"], [1e3, "k"]];
  const size = Math.max(Math.abs(value), step);
  const [divisor, suffix] = magnitudes.find(([d]) => size >= d && step >= d / 100) ?? [1, ""];
  const decimals = clamp(-Math.floor(Math.log10(step / divisor) + 1e-9), 0, 12);
  return value === 0 ? "0" : fixed(value / divisor, decimals) + suffix;
}

const clock = (seconds) => `${Math.floor(seconds / 3600)}:${String(Math.floor(seconds / 60) % 60).padStart(2, "0")}`;
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
/** Three significant digits, but no more decimals than `most`. */
const rough = (value, most = 3) => fixed(value, clamp(2 - Math.floor(Math.log10(Math.abs(value) || 1)), 0, most));
