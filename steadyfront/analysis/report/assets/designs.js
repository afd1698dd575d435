// The designs, and which of them are shown, selected and marked. A design is known by its row.

class Designs {
  /** Selections are kept by id, so that they outlast a live page's updates. */
  selectedIds = null;
  markedId = null;
  hiddenKinds = new Set();

  load({ kinds, columns, knee }) {
    this.columns = columns.map(unpacked);
    this.ids = this.column("id").values;
    this.objectives = this.withRole("objective");
    this.knee = knee;
    let start = 0;
    this.kinds = kinds.map((kind) => ({ ...kind, rows: Array.from({ length: kind.shown }, () => start++) }));
    this.kindOf = this.kinds.flatMap((kind) => kind.rows.map(() => kind));
  }

  column = (name) => this.columns.find((column) => column.name === name);
  kind = (name) => this.kinds.find((kind) => kind.name === name);
  withRole = (...roles) => roles.flatMap((role) => this.columns.filter((column) => column.role === role));
  /** Without the cells of maps, which have a section of their own. */
  brief = (...roles) => this.withRole(...roles).filter(({ isCell }) => !isCell);
  shownKinds = () => this.kinds.filter((kind) => kind.shown && !this.hiddenKinds.has(kind.name));
  isSelected = (row) => !this.selectedIds || this.selectedIds.has(this.ids[row]);
  listedRows = () => this.shownKinds().flatMap((kind) => kind.rows.filter(this.isSelected));

  /** The rows that axes are fitted to: the front, or failing that the next best kind. */
  leadingRows = () => this.shownKinds()[0]?.rows ?? [];

  /** The design that was clicked, or else the knee. */
  markedRow = () => this.ids.indexOf(this.markedId ?? this.knee?.id);

  describe(row) {
    const columns = [
      ...this.withRole("objective", "constraint").slice(0, 12),
      ...this.brief("variable").slice(0, 8),
    ];
    const entries = [...columns, this.column("error")]
      .filter(Boolean)
      .map((column) => [column.name, clipped(withUnit(column, row), 160)]);
    return [[`design ${this.ids[row]}`, this.kindOf[row].name], ...entries.filter(([, text]) => text)];
  }
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Every column gets `values` to plot, with NaN for none. Those of a text column index its sorted `labels`. */
function unpacked({ floats, whole, codes, labels, ...column }) {
  if (floats !== undefined) return { ...column, values: new Float64Array(bytesOf(floats).buffer) };
  if (whole) return { ...column, values: Float64Array.from(whole, (value) => value ?? NaN) };
  const sorted = [...labels].sort(new Intl.Collator("en", { numeric: true }).compare);
  const places = new Map(sorted.map((label, place) => [label, place]));
  return { ...column, labels: sorted, values: Float64Array.from(codes, (code) => places.get(labels[code])) };
}

function evenly(rows, most) {
  return rows.length <= most
    ? rows
    : Array.from({ length: most }, (_, i) => rows[Math.round((i * (rows.length - 1)) / (most - 1 || 1))]);
}

const cell = (column, row) => column.labels?.[column.values[row]] ?? number(column.values[row]);

const withUnit = (column, row) => cell(column, row) && [cell(column, row), column.unit].filter(Boolean).join(" ");

const designs = new Designs();
