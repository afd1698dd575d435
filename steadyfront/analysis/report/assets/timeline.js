// When each worker was busy.

function timelineBars({ lanes, starts, seconds, ids, failed }, unit) {
  const colour = (name) => designs.kind(name).colour;
  return {
    type: "bar",
    orientation: "h",
    y: lanes,
    width: 0.7,
    hoverinfo: "text",
    base: starts.map((start) => start / unit.size),
    x: seconds.map((length) => length / unit.size),
    hovertext: ids.map((id, i) => `Evaluation ${id}: ${duration(seconds[i])}${failed[i] ? ", failed" : ""}`),
    // The outline keeps an evaluation visible however short it is.
    marker: {
      color: failed.map((has) => (has ? `${colour("failed")}b0` : `${colour("front")}70`)),
      line: { width: 0.5, color: failed.map((has) => colour(has ? "failed" : "front")) },
    },
  };
}

function timelineLoads(loads, span, unit) {
  const width = span / unit.size / loads[0].length;
  return {
    type: "heatmap",
    z: loads,
    x0: width / 2,
    dx: width,
    zmin: 0,
    zmax: Math.max(1, ...loads.flat()),
    ygap: 2,
    colorscale: [
      [0, "#f3f5f8"],
      [1, designs.kind("front").colour],
    ],
    hovertemplate: "%{z:.0%} busy<extra></extra>",
    colorbar: { title: { text: "busy", side: "right" }, tickformat: ".0%", thickness: 10, outlinewidth: 0 },
  };
}

function drawTimeline({ workers, lanes, span, median, concurrency, bars, loads }, section) {
  // A worker with several slots runs more than one simulation at a time.
  const load =
    concurrency > 1.01 * workers
      ? `running ${number(concurrency, 3)} simulations at a time on average`
      : `busy for ${percent(concurrency / workers)} of the run time`;
  section.querySelector(".note").textContent =
    `${counted(workers, "worker")}, ${load}. The median evaluation took ${duration(median)}. ` +
    `${bars ? "Each bar is an evaluation, red if it failed. " : ""}Pauses between resumes are left out.`;
  const unit = timeUnit(span);
  const yaxis = axis("", {
    tickvals: lanes.map((_, i) => i),
    ticktext: lanes.map((name) => plotText(name, 30)),
    range: [lanes.length - 0.5, -0.5],
    showgrid: false,
    fixedrange: true,
  });
  const xaxis = axis(`run time (${unit.name})`, { range: [0, span / unit.size] });
  const layout = { height: Math.max(150, 80 + 18 * lanes.length), xaxis, yaxis, barmode: "overlay" };
  return draw($("#lanes"), [bars ? timelineBars(bars, unit) : timelineLoads(loads, span, unit)], layout);
}
