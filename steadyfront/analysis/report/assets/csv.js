// Downloads the table's rows, with the columns and the quoting of evaluations.csv.

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function csvText(text) {
  const isFormula = /^(\s*[=+\-@]|[\t\n])/.test(text) && !/^[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$/.test(text);
  const safe = isFormula ? `'${text}` : text;
  return /[,;\t\n"]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

function csvCell({ labels, values }, row) {
  return labels ? csvText(labels[values[row]]) : Number.isNaN(values[row]) ? "" : String(values[row]);
}

$("#download").onclick = () => {
  const lines = table.rows().map((row) => designs.columns.map((column) => csvCell(column, row)));
  const text = [designs.columns.map(({ name }) => csvText(name)), ...lines].map((line) => `${line.join(",")}\n`);
  const href = URL.createObjectURL(new Blob(text, { type: "text/csv" }));
  element("a", { href, download: "selection.csv" }).click();
  setTimeout(URL.revokeObjectURL, 60_000, href);
};
