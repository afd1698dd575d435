// Draws the page from its content.

const SECTIONS = {
  cases: drawCases,
  suspects: drawSuspects,
  convergence: drawConvergence,
  models: drawModels,
  failures: drawFailures,
  timeline: drawTimeline,
  linkage: drawLinkage,
};
let report;

/** A live run may be carried over into another study, whose columns the views know nothing of. */
const studyOf = ({ designs }) =>
  JSON.stringify(designs.columns.filter(({ role }) => role !== "output").map(({ name }) => name));

async function drawReport(content) {
  document.body.ariaBusy = "true";
  if (report && studyOf(report) !== studyOf(content)) resetExplorer();
  report = content;
  designs.load(report.designs);
  drawOverview(report.overview);
  await drawExplorer();
  for (const [name, drawSection] of Object.entries(SECTIONS)) {
    // Lets the browser show what there is so far.
    await new Promise((resolve) => setTimeout(resolve));
    $(`#${name}`).hidden = !report[name];
    if (report[name]) await drawSection(report[name], $(`#${name}`));
  }
  document.body.ariaBusy = "false";
}

const firstDrawing = drawReport(JSON.parse($("#content").textContent));
