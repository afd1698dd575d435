// One variable of a design over its cases: a curve, or a heat map with the operating points.

const MAP_COLOURS = [
  [0, "#e2f2d2"],
  [0.5, "#9fd8d4"],
  [1, "#4f9bd9"],
];
const MOST_LABELS_AN_AXIS = 8;
const RASTER = 48;

/** The column's distinct values in order, and where each point lies along it. */
function caseAxis(column, points) {
  const breakpoints = [...finiteInOrder([...new Set(column.values)])];
  const ticked = column.labels ? ticks(column) : breakpoints.length <= MOST_LABELS_AN_AXIS ? { tickvals: breakpoints } : {};
  const layout = axis(title(column), { showgrid: false, fixedrange: true, ...ticked });
  return { breakpoints, places: points.map(({ index }) => column.values[index]), layout };
}

/** Cases on a grid colour their own cell. Scattered ones colour all that is nearest to them. */
function heatCells(x, y, values) {
  if (x.breakpoints.length * y.breakpoints.length <= 3 * values.length) {
    const z = y.breakpoints.map(() => x.breakpoints.map(() => null));
    values.forEach((value, i) => (z[y.breakpoints.indexOf(y.places[i])][x.breakpoints.indexOf(x.places[i])] = value));
    return { x: x.breakpoints, y: y.breakpoints, z, xgap: 1, ygap: 1 };
  }
  const [across, up] = [x, y].map(({ breakpoints, places }) => {
    const [low, span] = [breakpoints[0], breakpoints.at(-1) - breakpoints[0]];
    const pixels = Array.from({ length: RASTER }, (_, i) => low + span * ((1.2 * i) / (RASTER - 1) - 0.1));
    return { pixels, gaps: pixels.map((pixel) => places.map((place) => ((place - pixel) / span) ** 2)) };
  });
  const nearest = (a, b) => a.reduce((best, _, i) => (a[i] + b[i] < a[best] + b[best] ? i : best), 0);
  return { x: across.pixels, y: up.pixels, z: up.gaps.map((b) => across.gaps.map((a) => values[nearest(a, b)])) };
}

/** Each of the `points` has its heaviest case's `index`, a `value`, a `share` of the weight, and `isLimited`. */
function drawMap(node, { column, axes, range }, points) {
  const [x, y] = axes.map((column) => caseAxis(column, points));
  const values = points.map(({ value }) => value);
  const isLabelled = [x, y ?? x].every(({ breakpoints }) => breakpoints.length <= MOST_LABELS_AN_AXIS);
  const heaviest = Math.max(...points.map(({ share }) => share));
  const markers = {
    x: x.places,
    y: y?.places ?? values,
    mode: isLabelled ? "markers+text" : "markers",
    text: values.map((value) => plotText(column.labels?.[value] ?? number(value, 3), 10)),
    textposition: "top center",
    textfont: { size: 11 },
    cliponaxis: false,
    hoverinfo: "none",
    customdata: points.map(({ index }) => index),
    marker: {
      size: points.map(({ share }) => 4 + (points.length > 64 ? 4 : 10) * Math.sqrt(share / heaviest)),
      color: points.map(({ isLimited }) => (isLimited ? BINDING : "#fff")),
      opacity: 1,
      line: { color: INK, width: 1 },
    },
  };
  const layout = {
    height: 290,
    title: { text: title(column), font: { size: 13 }, x: 0.5, y: 0.97 },
    margin: { l: 50, r: 12, t: 30, b: 42 },
    xaxis: x.layout,
    yaxis: y?.layout ?? axis("", { fixedrange: true, ...ticks(column) }),
  };
  const order = points.map((_, i) => i).sort((a, b) => x.places[a] - x.places[b]);
  const beneath = y
    ? {
        type: "heatmap",
        ...heatCells(x, y, values),
        zmin: range?.[0],
        zmax: range?.[1],
        colorscale: MAP_COLOURS,
        colorbar: { thickness: 10, outlinewidth: 0, xpad: 4, ...ticks(column) },
      }
    : { mode: "lines", x: order.map((i) => x.places[i]), y: order.map((i) => values[i]), line: { color: "#4f9bd9" } };
  return draw(node, [{ ...beneath, hoverinfo: "skip" }, markers], layout, ["toImage"]);
}
