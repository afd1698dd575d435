// The hypervolume against evaluations and against time.

function drawConvergence({ evaluations, seconds, values, reference, isEstimate }, section) {
  const corner = reference?.map((value, i) => `${designs.objectives[i].name} = ${number(value, 4)}`).join(", ");
  section.querySelector(".note").textContent = reference
    ? `The hypervolume${isEstimate ? ", estimated," : ""} is the share that the front dominates of the box from the best ` +
      `values found to ${corner}. While it still rises, more evaluations pay.`
    : "The best feasible value so far. While it still improves, more evaluations pay.";
  const color = designs.kind("front").colour;
  const unit = timeUnit(seconds.at(-1));
  const plot = (node, x, name) => {
    const fill = reference ? { fill: "tozeroy", fillcolor: `${color}14` } : {};
    const trace = {
      x,
      y: values,
      mode: x.length > 1 ? "lines" : "markers",
      line: { color, shape: "hv" },
      hoverinfo: "x+y",
      ...fill,
    };
    const yaxis = axis(reference ? "hypervolume" : title(designs.objectives[0]));
    return draw(node, [trace], { height: 250, xaxis: axis(name), yaxis });
  };
  const times = seconds.map((value) => value / unit.size);
  return Promise.all([
    plot($("#by-evaluations"), evaluations, "evaluations"),
    // Results from a test bench have no run time.
    report.timeline && plot($("#by-time"), times, `run time (${unit.name})`),
  ]);
}
