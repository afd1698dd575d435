// The marked design case by case: its maps, its outputs, and which limit binds where.

const BINDING = "#f59f00";

const byCase = {
  load({ columns, weights, outputs, settings, reached, ...others }) {
    Object.assign(this, others, { columns: columns.map(unpacked), outputs: outputs.map(unpacked) });
    this.shares = weights.map((weight) => weight / weights.reduce((sum, one) => sum + one));
    this.settings = new Int32Array(bytesOf(settings).buffer);
    this.reached = bytesOf(reached);
    this.cases = weights.map((_, index) => index);
  },

  /** The limits that a design reaches or breaks in one case. */
  limitsAt(row, index) {
    return this.limits.filter((_, limit) => {
      const bit = (row * this.limits.length + limit) * this.cases.length + index;
      return this.reached[bit >> 3] & (128 >> (bit & 7));
    });
  },

  /** A case's columns, map values and outputs, each with the row at which its column holds it. */
  entries(row, index) {
    const setting = this.settings[row * this.cases.length + index];
    return [
      ...this.columns.map((column) => [column, index]),
      ...this.maps.map(({ name, cells }) => [{ ...designs.column(cells[index]), name }, row]),
      ...this.outputs.map((column) => [column, setting]),
    ];
  },

  line(row, index) {
    const limits = this.limitsAt(row, index).filter(({ isLocal }) => isLocal);
    const cells = this.entries(row, index).map(([column, at]) => {
      const isReached = limits.some(({ name }) => name === column.name);
      const state = isBroken(column, at) ? "broken" : isReached ? "binding" : "";
      const className = `${column.labels ? "text" : ""} ${state}`;
      return element("td", { className, title: column.labels ? "" : column.values[at] }, cell(column, at));
    });
    const [number, share] = [String(index), percent(this.shares[index])].map((text) => element("td", {}, text));
    const binding = element("td", { className: "text wrapped" }, limitsText(limits));
    cells.splice(this.columns.length, 0, binding);
    return element("tr", {}, number, share, ...cells);
  },

  drawTable(row) {
    const head = (text, isText) => element("th", { className: isText ? "text" : "", title: text }, clipped(text, 40));
    const heads = this.entries(row, 0).map(([column]) => columnHead(column, clipped(column.name, 30)));
    heads.splice(this.columns.length, 0, head("binding limits", true));
    $("#by-case").replaceChildren(
      element("thead", {}, element("tr", {}, head("case"), head("weight"), ...heads)),
      element("tbody", {}, ...this.cases.map((index) => this.line(row, index))),
    );
  },

  drawWhole(row) {
    const limits = this.limitsAt(row, 0).filter(({ isLocal }) => !isLocal);
    const figures = this.whole.map(designs.column).map((column) => {
      const reached = limits.filter(({ name }) => name === column.name).map(({ text }) => text);
      const className = isBroken(column, row) ? "broken" : reached.length ? "binding" : "";
      const name = element("dt", {}, reached.join("; ") || column.name);
      return element("div", {}, name, element("dd", { className }, withUnit(column, row)));
    });
    $("#whole").replaceChildren(...figures);
  },

  /** Each map keeps one colour scale for all of the front, so that designs can be compared. */
  drawMaps(row) {
    const maps = this.maps.filter(({ axes }) => axes.length <= 2);
    if ($("#maps").children.length !== maps.length) {
      [...$("#maps").children].forEach((node) => Plotly.purge(node));
      $("#maps").replaceChildren(...maps.map(() => element("div")));
    }
    return maps.map(async ({ name, axes, cells }, place) => {
      const [node, columns] = [$("#maps").children[place], cells.map(designs.column)];
      const labels = columns[0].labels && [...new Set(columns.flatMap(({ labels }) => labels))].sort();
      const valueOf = (column, at) => (labels ? labels.indexOf(cell(column, at)) : column.values[at]);
      const rows = [row, ...designs.kind("front").rows];
      const all = finiteInOrder([...new Set(columns)].flatMap((column) => rows.map((at) => valueOf(column, at))));
      // Cases that differ only in other columns share one point of the map.
      const points = [...new Set(cells)].map((name) => {
        const own = this.cases.filter((index) => cells[index] === name);
        const index = own.reduce((best, one) => (this.shares[one] > this.shares[best] ? one : best));
        return {
          index,
          value: valueOf(columns[index], row),
          share: own.reduce((sum, one) => sum + this.shares[one], 0),
          isLimited: own.some((one) => this.limitsAt(row, one).some((limit) => limit.kind === "constraint" && limit.isLocal)),
        };
      });
      const map = {
        column: { name, labels, unit: columns[0].unit },
        axes: axes.map((axis) => this.columns.find((column) => column.name === axis)),
        range: all.at(-1) > all[0] ? [all[0], all.at(-1)] : undefined,
      };
      const isNew = !node.data;
      await drawMap(node, map, points);
      if (!isNew) return;
      node.on("plotly_hover", ({ points }) => showTooltip(this.describe(points[0].customdata)));
      node.on("plotly_unhover", () => showTooltip([]));
    });
  },

  describe(index) {
    const entries = this.entries(this.row(), index).map(([column, at]) => [column.name, withUnit(column, at)]);
    const limits = this.limitsAt(this.row(), index).filter(({ isLocal }) => isLocal);
    const binding = limits.map(({ text }) => ["binds", text]);
    return [[`case ${index}`, `weight ${percent(this.shares[index])}`], ...entries.slice(0, 20), ...binding];
  },

  /** Without a front, the first row is the design that is nearest to feasible. */
  row: () => Math.max(0, designs.markedRow()),

  draw() {
    const row = this.row();
    $("#cases h2").textContent = `Design ${designs.ids[row]}, case by case`;
    $("#maps-note").hidden = !this.maps.length;
    this.drawWhole(row);
    this.drawTable(row);
    return Promise.all(this.drawMaps(row));
  },
};

function limitsText(limits) {
  const slopes = limits.filter(({ kind }) => kind === "slope").map(({ name }) => name);
  const others = limits.filter(({ kind }) => kind !== "slope").map(({ text }) => text);
  return [...others, ...(slopes.length ? [`slope of ${slopes.join(", ")}`] : [])].join("; ");
}

function isBroken({ values, min, max }, row) {
  return values[row] < (min ?? -Infinity) || values[row] > (max ?? Infinity);
}

function drawCases(content) {
  byCase.load(content);
  return byCase.draw();
}
