// Where in the design space simulations failed, and why.

function drawFailureRate(node, { name, labels, hasEdges, totals, failed }, height) {
  const places = totals.map((_, i) => i);
  const stretch = (i) => (hasEdges ? `${labels[i]} to ${labels[i + 1]}` : plotText(labels[i]));
  const bars = {
    type: "bar",
    x: places,
    y: places.map((i) => (totals[i] ? failed[i] / totals[i] : null)),
    hoverinfo: "text",
    hovertext: places.map((i) => `${stretch(i)}: ${whole(failed[i])} of ${whole(totals[i])} failed`),
    marker: { color: designs.kind("failed").colour, opacity: 0.8 },
  };
  const ticked = hasEdges ? [0, places.length / 2, places.length] : places;
  const xaxis = axis(plotText(name), {
    tickvals: ticked.map((i) => (hasEdges ? i - 0.5 : i)),
    ticktext: ticked.map((i) => plotText(labels[i], 12)),
    range: [-0.5, places.length - 0.5],
    showgrid: false,
    fixedrange: true,
  });
  const yaxis = axis("failed", { tickformat: ".2~%", rangemode: "tozero", fixedrange: true, nticks: 4 });
  return draw(node, [bars], { height, xaxis, yaxis, bargap: 0.08, margin: { l: 50, r: 20, t: 10, b: 42 } }, []);
}

async function drawFailureMap(node, variables) {
  const telling = variables.map(({ name }) => designs.column(name)).filter(Boolean);
  const [x, y = designs.column("id")] = new Set([...telling, ...designs.withRole("variable")]);
  const kinds = [designs.kind("failed"), ...designs.kinds.filter(({ name }) => name !== "failed")];
  const traces = kindTraces(
    x,
    y,
    drawnKinds(
      kinds.filter((kind) => kind.shown),
      MOST_MARKERS / 2,
    ),
  );
  const isNew = !node.data;
  const layout = {
    height: 380,
    xaxis: columnAxis(x),
    yaxis: columnAxis(y),
    showlegend: true,
    legend: { orientation: "h", y: 1.1 },
  };
  await draw(node, traces, layout);
  if (isNew) listenToDesigns(node);
}

function drawFailures({ count, total, reasons, variables }, section) {
  const others = count - reasons.reduce((sum, reason) => sum + reason.count, 0);
  section.querySelector(".note").textContent =
    `${whole(count)} of ${counted(total, "evaluation")} failed or timed out (${percent(count / total)}). ` +
    (variables.length ? "These variables tell best where." : "No variable tells where, beyond chance.");
  const line = (...cells) =>
    element("tr", {}, ...cells.map((text, i) => element("td", { className: ["", "prose", "text"][i] }, text)));
  const heads = ["count", "reason (the first of its kind)", "evaluations"];
  section
    .querySelector("table")
    .replaceChildren(
      element("tr", {}, ...heads.map((text, i) => element("th", { className: i ? "text" : "" }, text))),
      ...reasons.map(({ count, example, ids }) =>
        line(whole(count), example, ids.join(", ") + (count > ids.length ? ", …" : "")),
      ),
      ...(others ? [line(whole(others), "other reasons", "")] : []),
    );
  const rates = $("#failure-rates");
  rates.hidden = !variables.length;
  if (rates.children.length !== variables.length) {
    [...rates.children].forEach((node) => Plotly.purge(node));
    rates.replaceChildren(...variables.map(() => element("div")));
  }
  const height = [300, 190, 150][Math.ceil(variables.length / 2) - 1];
  const drawn = variables.map((variable, i) => drawFailureRate(rates.children[i], variable, height));
  // A design with cases holds no failed simulation, so there is none to draw among the designs.
  $("#failure-map").hidden = Boolean(report.overview.cases);
  return Promise.all([...drawn, report.overview.cases || drawFailureMap($("#failure-map"), variables)]);
}
