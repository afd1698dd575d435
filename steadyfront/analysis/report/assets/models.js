// The run's models: the table of which inputs drive which output, and predicted against measured.

const ARROWS = { rises: "↗", falls: "↘", varies: "∿" };

function effectCell(effect) {
  if (!effect) return element("td");
  const [alone, total, shape] = effect;
  const node = element("td", { className: shape, title: `${percent(alone)} alone` }, `${ARROWS[shape]} ${percent(total)}`);
  node.style.setProperty("--share", `${100 * total}%`);
  return node;
}

function drawEffects({ outputs, inputs }, table) {
  const line = (name, cells) => element("tr", {}, element("th", { title: name }, name), ...cells);
  const heads = outputs.map(({ name }) => element("th", { title: name }, name));
  const scores = outputs.map(({ r2, isRanked, model }) =>
    element("td", { title: model }, r2.toFixed(2) + (isRanked ? "" : ": too low to rank")),
  );
  table.replaceChildren(
    element("thead", {}, line("", heads)),
    element("tbody", {}, ...inputs.map(({ name, effects }) => line(name, effects.map(effectCell)))),
    element("tfoot", {}, line("cross-validated R²", scores)),
  );
}

async function drawFit(node, output) {
  const { measured, predicted, ids } = output;
  const ends = [Math.min(...measured), Math.max(...measured)];
  const traces = [
    { x: ends, y: ends, mode: "lines", hoverinfo: "skip", line: { color: "#c5ced8", width: 1 } },
    { x: measured, y: predicted, mode: "markers", hoverinfo: "none", marker: { size: 5, color: BLUES[1][1], opacity: 0.6 } },
  ];
  const layout = {
    height: 240,
    title: { text: title(output, 30), font: { size: 13 } },
    xaxis: axis("measured"),
    yaxis: axis("predicted"),
  };
  await draw(node, traces, layout, []);
  node.on("plotly_hover", ({ points: [{ pointIndex, x, y }] }) =>
    showTooltip([
      [`evaluation ${ids[pointIndex]}`, ""],
      ["measured", number(x)],
      ["predicted", number(y)],
    ]),
  );
  node.on("plotly_unhover", () => showTooltip([]));
}

function drawModels(content, section) {
  section.querySelector(".note").textContent =
    `Total Sobol indices, from quick models of ${counted(content.results, "result")}: the share of each output's ` +
    "variance that an input has a part in, over the measured ranges. As the input grows, the output rises (↗), " +
    "falls (↘) or varies otherwise (∿). An empty cell is below 0.5%." +
    (content.others ? ` Left out: ${counted(content.others, "input")} with less effect.` : "");
  drawEffects(content, section.querySelector("table"));
  [...$("#fits").children].forEach((node) => Plotly.purge(node));
  $("#fits").replaceChildren(...content.outputs.map(() => element("div")));
  return Promise.all([...content.outputs.map((output, i) => drawFit($("#fits").children[i], output)), drawSlices()]);
}
