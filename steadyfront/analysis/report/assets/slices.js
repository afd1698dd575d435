// The models along one input at a time, through the marked design.

/** The page has slices through some designs of the front. Of those, the nearest to the marked one. */
function slicedPlace({ ids }) {
  const marked = Math.max(0, designs.markedRow());
  const gaps = ids.map((id) => (designs.ids.includes(id) ? 0 : Infinity));
  for (const { values } of designs.objectives) {
    const own = ids.map((id) => values[designs.ids.indexOf(id)] ?? values[marked]);
    const extent = Math.max(...own) - Math.min(...own) || 1;
    own.forEach((value, place) => (gaps[place] += ((value - values[marked]) / extent) ** 2 || 0));
  }
  return ids.includes(designs.ids[marked]) ? ids.indexOf(designs.ids[marked]) : gaps.indexOf(Math.min(...gaps));
}

function sliceTraces(input, output, isOutside, start, place) {
  const x = input.values;
  const [means, deviations, outside] = [output.means, output.deviations, isOutside].map((all) =>
    all.slice(start, start + x.length),
  );
  const edge = (sign) => means.map((mean, i) => mean + 2 * sign * deviations[i]);
  const colour = BLUES[1][1];
  const limits = output.limits.map((limit) => ({
    x: [x[0], x.at(-1)],
    y: [limit, limit],
    mode: "lines",
    line: { color: "#c62828", width: 1, dash: "dash" },
  }));
  const star = { x: [input.own[place]], y: [output.own[place]], marker: { symbol: "star", size: 11, color: MARK } };
  if (input.labels) {
    const error_y = { array: deviations.map((deviation) => 2 * deviation), color: colour, thickness: 1 };
    const symbol = outside.map((is) => (is ? "circle-open" : "circle"));
    return [...limits, { x, y: means, mode: "markers", error_y, marker: { color: colour, symbol } }, star];
  }
  const curve = { x, mode: "lines" };
  return [
    { ...curve, y: edge(-1), line: { width: 0 } },
    { ...curve, y: edge(1), line: { width: 0 }, fill: "tonexty", fillcolor: "#1f7ac922" },
    { ...curve, y: means, line: { color: colour, width: 1, dash: "dot" } },
    { ...curve, y: means.map((mean, i) => (outside[i] ? null : mean)), line: { color: colour, width: 2 } },
    ...limits,
    star,
  ];
}

function drawSlices() {
  const slices = report.models?.slices;
  $("#slices").hidden = !slices;
  if (!slices) return undefined;
  const { ids, inputs, outputs, isOutside } = slices;
  const place = slicedPlace(slices);
  const isOther = ids[place] !== designs.ids[designs.markedRow()];
  $("#slices h3").textContent =
    `Slices through design ${ids[place]}` +
    (slices.case === null ? "" : `, in case ${slices.case}`) +
    (isOther ? " (the nearest to the marked one that has them)" : "");
  const grid = { rows: outputs.length, columns: inputs.length, xgap: 0.12, ygap: 0.2 };
  const layout = { height: 60 + 130 * outputs.length, grid, hovermode: false, dragmode: false, uirevision: ids[place] };
  const suffix = (index) => (index ? index + 1 : "");
  outputs.forEach((output, row) => (layout[`yaxis${suffix(row)}`] = axis(title(output, output.name.length > 14 ? 14 : 20), { nticks: 4 })));
  let start = place * inputs.reduce((sum, { values }) => sum + values.length, 0);
  const traces = inputs.flatMap((input, column) => {
    const labels = input.labels && { tickvals: input.values, ticktext: input.labels.map((text) => plotText(text, 10)) };
    layout[`xaxis${suffix(column)}`] = axis(title(input, 24), { type: input.log ? "log" : "linear", nticks: 5, ...labels });
    const from = start;
    start += input.values.length;
    return outputs.flatMap((output, row) => {
      const onto = { xaxis: `x${suffix(column)}`, yaxis: `y${suffix(row)}` };
      return sliceTraces(input, output, isOutside, from, place).map((trace) => ({ ...trace, ...onto }));
    });
  });
  return draw($("#slice-grid"), traces, layout, ["toImage"]);
}
