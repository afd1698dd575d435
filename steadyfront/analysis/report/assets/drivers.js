// The table of which variables drive which output.

const ARROWS = { rises: "↗", falls: "↘", varies: "∿" };

function effectCell(effect) {
  if (!effect) return element("td");
  const [share, shape] = effect;
  const node = element("td", { className: shape }, `${ARROWS[shape]} ${percent(share)}`);
  node.style.setProperty("--share", `${100 * share}%`);
  return node;
}

function drawDrivers({ designs: count, outputs, explained, variables, others }, section) {
  const among = report.overview.cases ? `${counted(count, "simulation")} and within each case` : counted(count, "design");
  section.querySelector(".note").textContent =
    `The share of each output's variation that a variable explains, over ${among}. As the variable ` +
    "grows, the output rises (↗), falls (↘) or varies otherwise (∿). An empty cell is slight, or could be chance." +
    (others ? ` Left out: ${counted(others, "variable")} with less effect.` : "");
  const line = (name, cells) => element("tr", {}, element("th", { title: name }, name), ...cells);
  section.querySelector("table").replaceChildren(
    element(
      "thead",
      {},
      line(
        "",
        outputs.map((name) => element("th", { title: name }, name)),
      ),
    ),
    element("tbody", {}, ...variables.map(({ name, effects }) => line(name, effects.map(effectCell)))),
    element(
      "tfoot",
      {},
      line(
        "interactions and noise",
        explained.map((share) => element("td", {}, percent(1 - share))),
      ),
    ),
  );
}
