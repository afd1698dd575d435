// Two panels that each show a view of the designs, linked to each other and to the table.

const VIEWS = [scatterView, spaceView, matrixView, parallelView];
const panels = [];

class Panel {
  controls = element("div", { className: "controls" });
  plot = element("div", { className: "plot" });
  /** The limits that have been dragged along parallel axes, by column name. */
  brushes = new Map();

  constructor(view) {
    $("#panels").append(element("div", {}, this.controls, this.plot));
    this.choose(view);
  }

  choose(view) {
    this.view = view;
    this.picked = view.pickers();
    const tabs = VIEWS.filter((one) => one.isPossible()).map((one) => {
      const onclick = () => (this.choose(one), this.draw());
      return element("button", { ariaPressed: String(one === view), onclick }, one.name);
    });
    const pickers = Object.keys(this.picked).map((key) => this.picker(key));
    this.controls.replaceChildren(
      element("div", { className: "tabs" }, ...tabs),
      element("div", { className: "pickers" }, ...pickers),
    );
    this.reset();
  }

  picker(key) {
    const columns = designs.withRole("objective", "constraint", "variable", "output").map((column) => column.name);
    const others = ["id", "seconds"].filter(designs.column);
    const names = key === "lines" ? ["front", "all"] : [...(key === "colour" ? [""] : []), ...columns, ...others];
    const options = names.map(
      (name) => new Option(clipped(name, 40) || "none", name, false, name === this.picked[key]),
    );
    const onchange = ({ target }) => {
      this.picked[key] = target.value;
      this.reset();
      this.draw();
    };
    return element("label", {}, key, element("select", { onchange }, ...options));
  }

  /** Forgets the zoom and the brush. */
  reset() {
    Plotly.purge(this.plot);
    this.brushes.clear();
    this.isListening = false;
  }

  draw() {
    // A redrawn plot forgets what the pointer was on, and would never say that it has left.
    showTooltip([]);
    const drawn = this.view.draw(this.plot, this.picked, this.brushes);
    if (!this.isListening) this.listen();
    return drawn;
  }

  listen() {
    this.isListening = true;
    listenToDesigns(this.plot);
    // Plotly also sends this event, without a box, when it redraws. We redraw only once it has finished.
    this.plot.on(
      "plotly_selected",
      (event) => (event?.range || event?.lassoPoints) && setTimeout(() => this.brushed(event)),
    );
  }

  brushed(event) {
    select(this.view.brush(event, this.picked, this.brushes), this);
  }
}

function listenToDesigns(plot) {
  plot.on("plotly_hover", ({ points }) => showTooltip(designs.describe(points[0].customdata)));
  plot.on("plotly_unhover", () => showTooltip([]));
  // Redrawing a 3-D plot within its own click event would fire that event again.
  plot.on("plotly_click", ({ points }) => setTimeout(mark, 0, points[0].customdata));
}

/** `source` is the panel in which the rows were brushed. */
function select(rows, source) {
  designs.selectedIds = rows && new Set(rows.map((row) => designs.ids[row]));
  table.page = 0;
  table.draw();
  for (const panel of panels) {
    if (panel !== source) panel.brushes.clear();
    panel.draw();
  }
}

function mark(row) {
  if (row === undefined || row === designs.markedRow()) return;
  designs.markedId = designs.ids[row];
  table.turnTo(row);
  if (report.cases) byCase.draw();
  if (report.models) drawSlices();
  for (const panel of panels) panel.draw();
}

function firstViews() {
  const count = designs.objectives.length;
  if (count < 3) return [scatterView, parallelView];
  if (count === 3) return hasWebGl() ? [spaceView, scatterView] : [scatterView, parallelView];
  return matrixView.isPossible() ? [matrixView, parallelView] : [parallelView, scatterView];
}

function drawKinds() {
  const boxes = designs.kinds
    .filter((kind) => kind.total)
    .map(({ name, colour, total }) => {
      const onchange = () => {
        if (!designs.hiddenKinds.delete(name)) designs.hiddenKinds.add(name);
        table.draw();
        for (const panel of panels) panel.draw();
      };
      const box = element("input", { type: "checkbox", checked: !designs.hiddenKinds.has(name), onchange });
      box.style.accentColor = colour;
      return element("label", {}, box, `${name} (${whole(total)})`);
    });
  $("#kinds").replaceChildren(...boxes);
}

function frontWarning() {
  if (designs.kind("front").total) return "";
  const { constraints, missing } = report.overview;
  if (designs.kind("infeasible").total)
    return `No design is feasible: none keeps ${constraints.join(", and also ")}. ${missing}`.trim();
  if (missing) return missing;
  return designs.kind("failed").total ? "Every evaluation has failed." : "There is no result yet.";
}

function drawBounds([heading, ...lines]) {
  $("#bounds").hidden = !heading;
  if (!heading) return;
  const list = element("ul", {}, ...lines.slice(0, -1).map((line) => element("li", {}, line)));
  $("#bounds").replaceChildren(element("summary", {}, heading.replace(/:$/, ".")), list, element("p", {}, lines.at(-1)));
}

function resetExplorer() {
  for (const panel of panels.splice(0)) panel.reset();
  $("#panels").replaceChildren();
  Object.assign(designs, { selectedIds: null, markedId: null, hiddenKinds: new Set() });
  Object.assign(table, { page: 0, sortedBy: null });
}

function drawExplorer() {
  drawKinds();
  $("#caveats").replaceChildren(...report.overview.caveats.map((text) => element("p", { className: "warning" }, text)));
  $("#front-warning").textContent = frontWarning();
  $("#front-warning").hidden = !frontWarning();
  drawBounds(report.overview.bounds);
  const hasOutputs = designs.kinds.some((kind) => kind.shown && kind.name !== "failed");
  if (hasOutputs && !panels.length) {
    $("#panels").classList.toggle("stacked", designs.objectives.length > MOST_MATRIX_OBJECTIVES);
    panels.push(...firstViews().map((view) => new Panel(view)));
  }
  table.draw();
  return Promise.all(panels.map((panel) => panel.draw()));
}
