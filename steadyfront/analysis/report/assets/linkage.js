// Which variables the algorithm changes together.

function drawLinkage({ names, others, sizes }, section) {
  section.querySelector(".note").textContent =
    "The algorithm swaps groups of variables between designs. The darker a square, the smaller the group that joins " +
    "its two variables: a dark block is a set that works as one." +
    (others ? ` These are the first ${names.length} variables.` : "");
  const labels = names.map((name) => plotText(name, 20));
  const trace = {
    type: "heatmap",
    showscale: false,
    hoverinfo: "text",
    xgap: names.length > 40 ? 0 : 1,
    ygap: names.length > 40 ? 0 : 1,
    z: sizes.map((row) => row.map((size) => (size ? 1 / Math.sqrt(Math.max(size, 2)) : 0))),
    text: sizes.map((row, i) =>
      row.map((size, j) => `${labels[i]}, ${labels[j]}: ${size ? `a group of ${size}` : "no group"}`),
    ),
    colorscale: [
      [0, "#f3f5f8"],
      [0.3, "#dbe8f7"],
      [0.6, "#4f93d8"],
      [1, "#0d3c78"],
    ],
  };
  const tickvals = names.map((_, i) => i).filter((i) => i % Math.ceil(names.length / 25) === 0);
  const along = axis("", { tickvals, ticktext: tickvals.map((i) => labels[i]), showgrid: false, constrain: "domain" });
  const height = Math.min(560, 160 + 24 * names.length);
  return draw($("#linkage-map"), [trace], {
    height,
    xaxis: along,
    yaxis: { ...along, autorange: "reversed", scaleanchor: "x" },
  });
}
