// What all plots share: their look, their tool bar and their hover box.

const PLOT_CONFIG = JSON.parse($("#plot-config").textContent);
const INK = "#1c2733";
const GRID = "#e9edf2";
const MARK = "#d81b7a";
const BLUES = [
  [0, "#5fd0c5"],
  [0.5, "#1f7ac9"],
  [1, "#1d1160"],
];

// Remote desktops often have no WebGL, and get only the views that need none.
let webGl;
const hasWebGl = () => (webGl ??= Boolean(document.createElement("canvas").getContext("webgl")));

function axis(title, others = {}) {
  return {
    title: { text: title, standoff: 8 },
    gridcolor: GRID,
    linecolor: "#c5ced8",
    zeroline: false,
    automargin: true,
    exponentformat: "e",
    minexponent: others.type === "log" ? 3 : 7,
    ...others,
  };
}

function draw(node, traces, layout, buttons = ["zoom2d", "resetScale2d", "toImage"]) {
  node.style.height = `${layout.height}px`;
  const look = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 50, r: 12, t: 24, b: 42 },
    showlegend: false,
    hovermode: "closest",
    uirevision: "kept",
  };
  const bar = buttons.length ? { modeBarButtons: [buttons] } : { displayModeBar: false };
  return Plotly.react(node, traces, { ...look, ...layout }, { ...PLOT_CONFIG, ...bar, showTips: false });
}

function showTooltip(entries) {
  const parts = entries.flatMap(([name, value]) => [element("dt", {}, clipped(name, 30)), element("dd", {}, value)]);
  $("#tooltip").replaceChildren(...parts);
  $("#tooltip").hidden = !entries.length;
  placeTooltip();
}

let pointer = { clientX: 0, clientY: 0 };

function placeTooltip() {
  const box = $("#tooltip");
  if (box.hidden) return;
  const fitsRight = pointer.clientX + box.offsetWidth + 24 < innerWidth;
  box.style.left = `${Math.max(0, pointer.clientX + (fitsRight ? 16 : -16 - box.offsetWidth))}px`;
  box.style.top = `${Math.max(0, Math.min(pointer.clientY + 16, innerHeight - box.offsetHeight - 8))}px`;
}

addEventListener(
  "mousemove",
  (event) => {
    pointer = event;
    if (!event.target.closest?.(".js-plotly-plot")) $("#tooltip").hidden = true;
    placeTooltip();
  },
  true,
);
