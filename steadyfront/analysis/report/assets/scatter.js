// The scatter plot and the scatter matrix.

// SVG gets slow beyond this many markers. WebGL would not, but takes seconds to start without a graphics card.
const MOST_MARKERS = 4000;
const MOST_MATRIX_OBJECTIVES = 6;
// A box goes once it has been drawn: the selection belongs to all views, and outlives any of them.
let brushings = 0;
const brushing = () => ({
  dragmode: "select",
  selections: [],
  selectionrevision: ++brushings,
  editrevision: brushings,
});
const BRUSH_BUTTONS = ["select2d", "lasso2d", "zoom2d", "pan2d", "autoScale2d", "toImage"];

/** What is drawn of each kind: the front first, and half of the room for what is selected. */
function drawnKinds(kinds, most) {
  return kinds.map((kind, i) => {
    const later = kinds.slice(i + 1).reduce((sum, one) => sum + one.shown, 0);
    const room = Math.max(Math.floor(most / 2), most - later);
    const selected = evenly(kind.rows.filter(designs.isSelected), designs.selectedIds ? Math.ceil(room / 2) : room);
    const rows = [
      ...evenly(
        kind.rows.filter((row) => !designs.isSelected(row)),
        room - selected.length,
      ),
      ...selected,
    ];
    most -= rows.length;
    return { ...kind, rows };
  });
}

/** One trace for each kind, with the first kind on top. */
function kindTraces(x, y, kinds, { colour, size = 8 } = {}) {
  return kinds.toReversed().map(({ name, rows, colour: color }) => {
    const isFront = name === "front";
    const marker = {
      color,
      size: (isFront && rows.length < 600 ? 1 : 0.7) * size,
      opacity: isFront ? 0.95 : 0.6,
      symbol: name === "failed" ? "x" : "circle",
      ...(isFront && colour ? colouring(colour, rows) : {}),
    };
    const bars = isFront ? { error_x: errorBars(x, rows), error_y: errorBars(y, rows) } : {};
    return { ...markerTrace(x, y, rows, marker), ...bars, name };
  });
}

/** One standard deviation each way, for a column that is estimated or predicted. */
function errorBars({ name }, rows) {
  const deviations = report.overview.hasErrorBars && designs.column(`${name}_std`);
  return deviations ? { array: valuesAt(deviations, rows), color: "#1c273388", thickness: 1, width: 0 } : undefined;
}

function markerTrace(x, y, rows, marker) {
  return {
    type: "scatter",
    mode: "markers",
    hoverinfo: "none",
    x: valuesAt(x, rows),
    y: valuesAt(y, rows),
    customdata: rows,
    marker,
  };
}

/** With what is not selected faded, and a star on the marked design. */
function linkedTraces(x, y, { colour, size = 8, most = MOST_MARKERS } = {}) {
  const kinds = designs
    .shownKinds()
    .filter(({ name }) => name !== "failed" || [x, y].every(({ role }) => ["variable", "bookkeeping"].includes(role)));
  const traces = kindTraces(x, y, drawnKinds(kinds, most), { colour, size }).map((trace) => ({
    ...trace,
    unselected: { marker: { opacity: 0.12 } },
    selectedpoints: designs.selectedIds && trace.customdata.flatMap((row, i) => (designs.isSelected(row) ? [i] : [])),
  }));
  const marked = [designs.markedRow()].filter((row) => kinds.includes(designs.kindOf[row]));
  const star = { symbol: "star", size: 2 * size, color: MARK, line: { color: "#fff", width: 1 } };
  return [...traces, { ...markerTrace(x, y, marked, star), unselected: { marker: { opacity: 1 } } }];
}

/** The rows within a box or a lasso, drawn or not. `columnOf` gives the column of an axis such as "x2". */
function enclosedRows({ range, lassoPoints }, columnOf) {
  const [[x, xs], [y, ys]] = Object.entries(lassoPoints ?? range)
    .sort()
    .map(([id, values]) => [columnOf(id), values.map((value) => onScale(columnOf(id), value))]);
  const corners = lassoPoints
    ? xs.map((u, i) => [u, ys[i]])
    : [
        [xs[0], ys[0]],
        [xs[1], ys[0]],
        [xs[1], ys[1]],
        [xs[0], ys[1]],
      ];
  // A point is inside if a ray from it crosses the outline an odd number of times.
  const isInside = (u, v) =>
    corners.filter(([u1, v1], i) => {
      const [u0, v0] = corners.at(i - 1);
      return v0 > v !== v1 > v && u < u0 + ((u1 - u0) * (v - v0)) / (v1 - v0);
    }).length %
      2 ===
    1;
  const rows = designs.shownKinds().flatMap((kind) => kind.rows);
  return rows.filter((row) => isInside(onScale(x, x.values[row]), onScale(y, y.values[row])));
}

function limitLines(column, letter) {
  const other = letter === "x" ? "y" : "x";
  return [column.min, column.max].filter(Number.isFinite).map((limit) => ({
    type: "line",
    line: { color: designs.kind("infeasible").colour, dash: "dash", width: 1.5 },
    [`${letter}0`]: limit,
    [`${letter}1`]: limit,
    [`${other}ref`]: "paper",
    [`${other}0`]: 0,
    [`${other}1`]: 1,
  }));
}

const scatterView = {
  name: "Scatter",
  isPossible: () => true,
  pickers() {
    const names = designs.objectives.map((column) => column.name);
    const [x, y, colour = ""] = names.length > 1 ? names : ["id", ...names];
    return { x, y, colour };
  },
  draw(node, picked) {
    const [x, y, colour] = [picked.x, picked.y, picked.colour].map(designs.column);
    const layout = {
      height: 430,
      ...brushing(),
      xaxis: columnAxis(x),
      yaxis: columnAxis(y),
      shapes: [...limitLines(x, "x"), ...limitLines(y, "y")],
    };
    return draw(node, linkedTraces(x, y, { colour }), layout, BRUSH_BUTTONS);
  },
  brush: (event, picked) => enclosedRows(event, (id) => designs.column(picked[id])),
};

const matrixView = {
  name: "Matrix",
  isPossible: () => designs.objectives.length > 2 && designs.objectives.length <= MOST_MATRIX_OBJECTIVES,
  pickers: () => ({}),
  draw(node) {
    const columns = designs.objectives;
    const side = columns.length - 1;
    const pairs = (side * (side + 1)) / 2;
    const layout = { height: 430, ...brushing() };
    const traces = [];
    const suffix = (index) => (index ? index + 1 : "");
    const stretch = (index) => [index / side + 0.012, (index + 1) / side - 0.012];
    for (let i = 0; i < side; i++) {
      const shared = { nticks: 4, showline: false, tickfont: { size: 11 } };
      const letters = Math.floor(48 / side);
      layout[`xaxis${suffix(i)}`] = {
        ...columnAxis(columns[i], letters),
        ...shared,
        domain: stretch(i),
        anchor: `y${suffix(side - 1)}`,
      };
      layout[`yaxis${suffix(i)}`] = {
        ...columnAxis(columns[i + 1], letters),
        ...shared,
        domain: stretch(side - 1 - i),
        anchor: "x",
      };
      for (let j = 0; j <= i; j++) {
        const onto = { xaxis: `x${suffix(j)}`, yaxis: `y${suffix(i)}` };
        const plot = linkedTraces(columns[j], columns[i + 1], { size: 5, most: Math.floor(MOST_MARKERS / pairs) });
        traces.push(...plot.map((trace) => ({ ...trace, ...onto })));
      }
    }
    return draw(node, traces, { ...layout, plot_bgcolor: "#f8fafc" }, BRUSH_BUTTONS);
  },
  brush: (event) => enclosedRows(event, (id) => designs.objectives[Number(id.slice(1) || 1) - (id[0] === "x" ? 1 : 0)]),
};
