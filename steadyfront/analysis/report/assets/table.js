// The sortable table of the designs that are shown and selected.

const ROWS_A_PAGE = 10;
const MOST_OF_A_ROLE = 40;

function columnHead({ role = "", labels, unit }, name) {
  const below = unit ? [element("small", {}, clipped(unit, 20))] : [];
  return element("th", { className: `${role} ${labels ? "text" : ""}` }, name, ...below);
}

const table = {
  page: 0,
  /** Without a column to sort by, the front comes first. */
  sortedBy: null,
  direction: 1,

  rows() {
    const values = designs.column(this.sortedBy)?.values;
    const rows = designs.listedRows();
    if (!values) return rows;
    const missing = (row) => Number.isNaN(values[row]);
    return rows.sort((a, b) => missing(a) - missing(b) || this.direction * (values[a] - values[b]) || a - b);
  },

  columns() {
    const roles = ["objective", "constraint", "variable", "output"];
    const columns = roles.flatMap((role) => designs.brief(role).slice(0, MOST_OF_A_ROLE));
    const others = ["worker", "seconds", "error"].map(designs.column);
    return [designs.column("id"), ...columns, ...others].filter(Boolean);
  },

  sort(name) {
    this.direction = this.sortedBy === name ? -this.direction : 1;
    this.sortedBy = name;
    this.page = 0;
    this.draw();
  },

  turn(pages) {
    this.page += pages;
    this.draw();
  },

  turnTo(row) {
    const place = this.rows().indexOf(row);
    if (place >= 0) this.page = Math.floor(place / ROWS_A_PAGE);
    this.draw();
  },

  draw() {
    const [rows, columns] = [this.rows(), this.columns()];
    const pages = Math.max(1, Math.ceil(rows.length / ROWS_A_PAGE));
    this.page = Math.min(this.page, pages - 1);
    const lines = rows
      .slice(this.page * ROWS_A_PAGE, (this.page + 1) * ROWS_A_PAGE)
      .map((row) => this.line(row, columns));
    const heads = element("tr", {}, element("th"), ...columns.map((column) => this.head(column)));
    $("#designs").replaceChildren(element("thead", {}, heads), element("tbody", {}, ...lines));
    $("#page").textContent = `${whole(this.page + 1)} of ${whole(pages)}`;
    $("#previous").disabled = this.page === 0;
    $("#next").disabled = this.page === pages - 1;
    $("#clear").disabled = !designs.selectedIds;
    $("#download").disabled = !rows.length;
    $("#selection").replaceChildren(...this.status(rows.length));
    $("#front-note").textContent = this.note(columns.length);
  },

  head(column) {
    const button = element(
      "button",
      { title: column.name, onclick: () => this.sort(column.name) },
      clipped(column.name, 30),
    );
    const order = this.direction > 0 ? "ascending" : "descending";
    const head = columnHead(column, button);
    head.ariaSort = this.sortedBy === column.name ? order : null;
    return head;
  },

  line(row, columns) {
    const kind = designs.kindOf[row];
    const dot = element("span", { className: "dot" });
    dot.style.background = kind.colour;
    const cells = columns.map((column) => {
      const text = cell(column, row);
      return element(
        "td",
        { className: column.labels ? "text" : "", title: column.labels || !text ? text : column.values[row] },
        text,
      );
    });
    const className = row === designs.markedRow() ? "marked" : "";
    return element(
      "tr",
      { className, onclick: () => mark(row) },
      element("td", { className: "text" }, dot, kind.name),
      ...cells,
    );
  },

  status(count) {
    const listed = element("strong", {}, `${counted(count, "design")}${designs.selectedIds ? " selected" : ""}.`);
    const id = designs.ids[designs.markedRow()];
    if (id === undefined) return [listed];
    const star = element("span", {}, " ★ ");
    star.style.color = MARK;
    const hint = element("span", { className: "note" }, " Drag in a plot to select designs; click one to mark it.");
    return [listed, star, `Design ${id}${id === designs.knee?.id ? `, ${designs.knee.basis}` : ""}.`, hint];
  },

  note(columnCount) {
    const thinned = designs.kinds.filter(({ shown, total }) => shown < total);
    const parts = thinned.map(({ name, shown, total }) => `${whole(shown)} of ${whole(total)} ${name}`);
    // The dot stands for the columns status and feasible.
    const leftOut = designs.columns.length - columnCount - 2;
    return [
      thinned.length &&
        `This page holds an even sample of the designs: ${parts.join(", ")}. The run's CSV files have all.`,
      designs.ids.length > MOST_LINES && "A crowded plot draws a sample, but selects from all.",
      leftOut > 0 && `The download has ${counted(leftOut, "more column")}.`,
      report.overview.repeats && "Outputs are means over each design's repeats.",
    ]
      .filter(Boolean)
      .join(" ");
  },
};

$("#previous").onclick = () => table.turn(-1);
$("#next").onclick = () => table.turn(1);
$("#clear").onclick = () => select(null);
