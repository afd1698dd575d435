// Parallel coordinates: one line a design, through its objectives and the variables that matter most.
// Drawn as plain lines, since Plotly's own kind needs WebGL and can neither mark a design nor tell of one.

const USUAL_AXES = 6;
const MOST_LINES = 800;
const SHADES = ["#5fd0c5", "#48b1c6", "#3192c8", "#1f70bf", "#1e4a99", "#1d2473"];

function parallelColumns() {
  const drivers = (report.models?.inputs ?? []).map(({ name }) => designs.column(name));
  const variables = new Set([...drivers.filter(Boolean), ...designs.brief("variable")]);
  if (report.cases) designs.withRole("constraint", "output", "variable").forEach((column) => variables.add(column));
  const others = designs.kind("front").shown ? [...variables] : [...designs.withRole("constraint"), ...variables];
  return [...new Set([...designs.objectives, ...others])].slice(0, Math.max(USUAL_AXES, designs.objectives.length));
}

/** An upright axis that spans these rows, with heights from 0 to 1. */
function upright(column, rows) {
  const sorted = finiteInOrder(scaledAt(column, rows));
  const [low, high] = [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  const heightOf = (value) => (high > low ? (onScale(column, value) - low) / (high - low) : 0.5);
  const valueAt = (height) => (column.log ? 10 ** (low + height * (high - low)) : low + height * (high - low));
  const distinct = [...new Set(valuesAt(column, rows))];
  const marks = distinct.length <= (column.labels ? 12 : 2) ? distinct : column.labels ? [] : [0, 0.5, 1].map(valueAt);
  const ticks = marks.map((value) => [heightOf(value), plotText(column.labels?.[value] ?? number(value, 3), 12)]);
  return { column, ticks, heightOf, valueAt, height: (row) => heightOf(column.values[row]) };
}

function lineTrace(uprights, rows, line, opacity = 1) {
  const points = (value) => rows.flatMap((row) => [...uprights.map((one, place) => value(row, one, place)), null]);
  return {
    type: "scatter",
    mode: "lines",
    hoverinfo: "none",
    line: { simplify: false, ...line },
    opacity,
    x: points((row, one, place) => place),
    y: points((row, one) => one.height(row)),
    customdata: points((row) => row),
  };
}

function lineTraces(uprights, rows) {
  const selected = evenly(rows.filter(designs.isSelected), MOST_LINES);
  const width = selected.length > 150 ? 0.6 : 1.3;
  // By the objective that colours the scatter plot, if there is one.
  const shading = uprights[designs.objectives.length > 2 ? 2 : 0];
  const shadeOf = (row) => SHADES[Math.round(shading.height(row) * (SHADES.length - 1))];
  const colourOf = (row) => (designs.kindOf[row].name === "front" ? shadeOf(row) : designs.kindOf[row].colour);
  const colours = [designs.kind("infeasible").colour, designs.kind("dominated").colour, ...SHADES];
  return [
    lineTrace(
      uprights,
      evenly(
        rows.filter((row) => !designs.isSelected(row)),
        MOST_LINES,
      ),
      { color: "#e3e8ee", width: 0.7 },
    ),
    ...colours.map((color) =>
      lineTrace(
        uprights,
        selected.filter((row) => colourOf(row) === color),
        { color, width },
        0.7,
      ),
    ),
    lineTrace(
      uprights,
      [designs.markedRow()].filter((row) => rows.includes(row)),
      { color: MARK, width: 2.5 },
    ),
  ].filter((trace) => trace.x.length);
}

const parallelView = {
  name: "Parallel",
  isPossible: () => true,
  pickers: () => ({ lines: designs.kind("front").shown > 1 ? "front" : "all" }),

  uprights(picked) {
    const kinds = designs
      .shownKinds()
      .filter(({ name }) => (picked.lines === "all" ? name !== "failed" : name === "front"));
    const rows = kinds.flatMap((kind) => kind.rows);
    return { rows, uprights: parallelColumns().map((column) => upright(column, rows)) };
  },

  draw(node, picked, brushes) {
    const { rows, uprights } = this.uprights(picked);
    const shapes = uprights.flatMap(({ column, heightOf }, x) => {
      const stroke = ([y0, y1], color, width) => ({ type: "line", x0: x, x1: x, y0, y1, line: { color, width } });
      const brush = brushes.get(column.name);
      return [stroke([0, 1], "#5d6b79", 1), ...(brush ? [stroke(brush.map(heightOf), `${INK}70`, 10)] : [])];
    });
    const annotations = uprights.flatMap(({ ticks }, x) =>
      ticks.map(([y, text]) => ({
        x,
        y,
        text,
        showarrow: false,
        xanchor: "right",
        xshift: -3,
        bgcolor: "#ffffffc0",
        font: { size: 11 },
      })),
    );
    // Titles take turns on two lines, so that each has twice the room.
    const letters = Math.max(6, Math.floor(node.clientWidth / uprights.length / 4) - 4);
    annotations.push(
      ...uprights.map(({ column }, x) => ({
        x,
        y: 1,
        text: title(column, letters),
        showarrow: false,
        yanchor: "bottom",
        yshift: x % 2 ? 26 : 8,
        ...(x === uprights.length - 1 && x ? { xanchor: "right", xshift: 20 } : {}),
      })),
    );
    const xaxis = { visible: false, range: [-0.7, uprights.length - 0.7] };
    // Plotly lets a box be drawn only where some trace has markers.
    const anchor = { mode: "markers", x: [0], y: [0], opacity: 0, hoverinfo: "skip" };
    const layout = {
      height: 430,
      margin: { l: 4, r: 4, t: 44, b: 8 },
      ...brushing(),
      selectdirection: "d",
      xaxis,
      yaxis: { visible: false, range: [-0.04, 1.04] },
      shapes,
      annotations,
    };
    return draw(node, [...lineTraces(uprights, rows), anchor], layout, ["toImage"]);
  },

  /** Adds a box's stretch of the nearest axis to `brushes`, and gives the rows that lie within them all. */
  brush({ range: { x, y } }, picked, brushes) {
    const { rows, uprights } = this.uprights(picked);
    const nearest = uprights[Math.max(0, Math.min(uprights.length - 1, Math.round((x[0] + x[1]) / 2)))];
    brushes.set(nearest.column.name, [Math.min(...y), Math.max(...y)].map(nearest.valueAt));
    const limits = [...brushes].map(([name, range]) => [designs.column(name).values, ...range]);
    return rows.filter((row) => limits.every(([values, low, high]) => values[row] >= low && values[row] <= high));
  },
};
