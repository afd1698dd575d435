// The page's heading: how the run stands.

function drawOverview(facts) {
  const ending = facts.message.replace(/\.$/, "");
  const headline =
    {
      running: "Running",
      crashed: "Not running: it was killed or crashed",
      finished: `Finished: ${ending}`,
      "by hand": "Run by hand, with ask and tell",
    }[facts.state] ?? `Stopped: ${ending}`;
  $("#standing").textContent = `${headline}. Algorithm ${facts.algorithm}, seed ${facts.seed}.`;
  const figures = [
    [
      facts.budget > facts.evaluations ? `of ${whole(facts.budget)} evaluations` : "evaluations",
      whole(facts.evaluations),
    ],
    facts.adopted && [facts.open ? "results not asked for" : "from the warm start", whole(facts.adopted)],
    facts.open?.length > 0 && ["still open", whole(facts.open.length)],
    facts.cases && ["cases", whole(facts.cases)],
    ["on the front", whole(facts.front_size)],
    [facts.cases ? "feasible designs" : "feasible", whole(facts.feasible)],
    ["failed", whole(facts.failed)],
    facts.timeout && ["timed out", whole(facts.timeout)],
    report.timeline && ["run time", duration(report.timeline.span)],
  ].filter(Boolean);
  $("#figures").replaceChildren(
    ...figures.map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))),
  );
}
