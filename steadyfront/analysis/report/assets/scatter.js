// The scatter plot and the scatter matrix.

// Beyond this many markers, SVG gets slow.
const MOST_SVG_MARKERS = 4000;
const MOST_MATRIX_OBJECTIVES = 6;
// A box goes once it has been drawn: the selection belongs to all views, and outlives any of them.
let brushings = 0;
const brushing = () => ({ dragmode: "select", selections: [], selectionrevision: ++brushings, editrevision: brushings });
const BRUSH_BUTTONS = ["select2d", "lasso2d", "zoom2d", "pan2d", "autoScale2d", "toImage"];

/** One trace for each kind, with the front on top, and a star on the marked design. */
function scatterTraces(x, y, { kinds = designs.shownKinds(), colour, size = 8, plots = 1, onto = {} } = {}) {
  const count = kinds.reduce((sum, kind) => sum + kind.shown, 0);
  const type = count * plots > MOST_SVG_MARKERS && hasWebGl() ? "scattergl" : "scatter";
  const trace = (rows, marker, others) => ({
    type, mode: "markers", hoverinfo: "none", x: valuesAt(x, rows), y: valuesAt(y, rows), customdata: rows, marker,
    ...onto, ...others,
  });
  const traces = kinds.toReversed().map(({ name, rows, colour: color }) => {
    const isFront = name === "front";
    const marker = { color, size: (isFront && rows.length < 1000 ? 1 : 0.7) * size, opacity: isFront ? 0.95 : 0.6 };
    const selectedpoints = designs.selectedIds && rows.flatMap((row, i) => (designs.isSelected(row) ? [i] : []));
    const symbol = name === "failed" ? "x" : "circle";
    return trace(rows, { ...marker, symbol, ...(isFront && colour ? colouring(colour, rows) : {}) }, {
      name, selectedpoints, unselected: { marker: { opacity: 0.12 } },
    });
  });
  const marked = [designs.markedRow()].filter((row) => kinds.includes(designs.kindOf[row]));
  const star = { symbol: "star", size: 2 * size, color: MARK, line: { color: "#fff", width: 1 } };
  return [...traces, trace(marked, star, { name: "marked", unselected: { marker: { opacity: 1 } } })];
}

function limitLines(column, letter) {
  const other = letter === "x" ? "y" : "x";
  return (column.limits ?? []).map((limit) => ({
    type: "line", line: { color: designs.kind("infeasible").colour, dash: "dash", width: 1.5 },
    [`${letter}0`]: limit, [`${letter}1`]: limit, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1,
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
      height: 430, ...brushing(), xaxis: columnAxis(x), yaxis: columnAxis(y),
      shapes: [...limitLines(x, "x"), ...limitLines(y, "y")],
    };
    return draw(node, scatterTraces(x, y, { colour }), layout, BRUSH_BUTTONS);
  },
};

const matrixView = {
  name: "Matrix",
  isPossible: () => designs.objectives.length > 2 && designs.objectives.length <= MOST_MATRIX_OBJECTIVES,
  pickers: () => ({}),
  draw(node) {
    const columns = designs.objectives;
    const side = columns.length - 1;
    const layout = { height: 430, ...brushing() };
    const traces = [];
    const suffix = (index) => (index ? index + 1 : "");
    const stretch = (index) => [index / side + 0.012, (index + 1) / side - 0.012];
    for (let i = 0; i < side; i++) {
      const shared = { nticks: 4, showline: false, tickfont: { size: 11 } };
      const most = Math.floor(48 / side);
      layout[`xaxis${suffix(i)}`] = { ...columnAxis(columns[i], most), ...shared, domain: stretch(i), anchor: `y${suffix(side - 1)}` };
      layout[`yaxis${suffix(i)}`] = { ...columnAxis(columns[i + 1], most), ...shared, domain: stretch(side - 1 - i), anchor: "x" };
      for (let j = 0; j <= i; j++) {
        const onto = { xaxis: `x${suffix(j)}`, yaxis: `y${suffix(i)}` };
        traces.push(...scatterTraces(columns[j], columns[i + 1], { size: 5, plots: (side * (side + 1)) / 2, onto }));
      }
    }
    return draw(node, traces, { ...layout, plot_bgcolor: "#f8fafc" }, BRUSH_BUTTONS);
  },
};
