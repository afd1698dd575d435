// A column as an axis: its title, its scale and the stretch of it that matters.

const valuesAt = (column, rows) => rows.map((row) => column.values[row]);
const onScale = (column, value) => (column.log ? Math.log10(value) : value);
const scaledAt = (column, rows) => rows.map((row) => onScale(column, column.values[row]));

function title(column, most = 40) {
  // A crowded axis has room only for the name.
  const unit = column.unit && most >= 20 ? ` [${plotText(column.unit, 16)}]` : "";
  return plotText(column.name, most) + unit + ({ minimize: " (min)", maximize: " (max)" }[column.sense] ?? "");
}

const finiteInOrder = (values) => Float64Array.from(values.filter(Number.isFinite)).sort();

/** All of the front and most of the rest: a few wild designs must not squeeze the front into a corner. */
function usefulRange(column) {
  const core = finiteInOrder(scaledAt(column, designs.leadingRows()));
  const all = finiteInOrder(
    scaledAt(
      column,
      designs.shownKinds().flatMap((kind) => kind.rows),
    ),
  );
  if (!core.length) return undefined;
  const reach = core.length > 4 && core.at(-1) > core[0] ? 1.5 * (core.at(-1) - core[0]) : Infinity;
  const quantile = (share) => all[Math.round(share * (all.length - 1))];
  const low = Math.min(core[0], Math.max(quantile(0.05), core[0] - reach));
  const high = Math.max(core.at(-1), Math.min(quantile(0.95), core.at(-1) + reach));
  const margin = 0.05 * (high - low || Math.abs(high) || 1);
  return [low - margin, high + margin];
}

function ticks(column) {
  if (!column.labels || column.labels.length > 30) return {};
  return { tickvals: column.labels.map((_, code) => code), ticktext: column.labels.map((text) => plotText(text, 16)) };
}

function columnAxis(column, most) {
  const range = column.role === "objective" || column.role === "constraint" ? usefulRange(column) : undefined;
  const decades =
    column.log && range && range[1] - range[0] > 1.5 ? { dtick: Math.ceil((range[1] - range[0]) / 7) } : {};
  return axis(title(column, most), {
    type: column.log ? "log" : "linear",
    range,
    autorange: !range,
    ...decades,
    ...ticks(column),
  });
}

/** Round values between two ends of a logarithmic scale, since a colour bar has none of its own. */
function logTicks(low, high) {
  const step = Math.ceil((high - low) / 7) || 1;
  const powers = Array.from({ length: 9 }, (_, i) => Math.floor(low) + i * step);
  const tickvals = powers
    .flatMap((power) => (high - low < 2 ? [1, 2, 5] : [1]).map((lead) => power + Math.log10(lead)))
    .filter((value) => value >= low && value <= high);
  return tickvals.length > 1 ? { tickvals, ticktext: tickvals.map((value) => number(10 ** value, 2)) } : {};
}

/** For rows of the front, on the scale of all of it. */
function colouring(column, rows) {
  const sorted = finiteInOrder(scaledAt(column, designs.kind("front").rows));
  const colorbar = {
    title: { text: title(column, 24), side: "right" },
    thickness: 10,
    len: 0.7,
    outlinewidth: 0,
    xpad: 4,
    ...(column.log ? logTicks(sorted[0], sorted.at(-1)) : ticks(column)),
  };
  return {
    color: scaledAt(column, rows),
    cmin: sorted[0],
    cmax: sorted.at(-1),
    colorscale: BLUES,
    colorbar,
    showscale: true,
  };
}
