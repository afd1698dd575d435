// The measurements of a noisy run that disagree with all the others.

function drawSuspects({ count, rows }, section) {
  section.querySelector(".note").textContent =
    `${counted(count, "value")} far from what the other measurements predict, and so given little weight in the ` +
    "estimates. Check the record for a slip, or measure the design again." +
    (count > rows.length ? ` These are the first ${rows.length}.` : "");
  const line = (tag, cells) => element("tr", {}, ...cells.map((text) => element(tag, {}, text)));
  const cells = ([id, output, ...numbers]) => [String(id), output, ...numbers.map((value) => number(value ?? NaN, 4))];
  section
    .querySelector("table")
    .replaceChildren(
      element("thead", {}, line("th", ["evaluation", "output", "measured", "expected", "noise"])),
      element("tbody", {}, ...rows.map((row) => line("td", cells(row)))),
    );
}
