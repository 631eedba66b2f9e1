// The charts that sim/views/hover.py has described.

/** Lay a chart out, and return what draws it. Panels that are stacked zoom together. */
function drawChart(figure) {
  const plots = DATA.charts[figure.dataset.chart];
  const stacked = figure.classList.contains("stack");
  const hidden = new Set();
  const panels = element("div", { className: "panels" });
  const nodes = plots.map(({ title }) => {
    const node = element("div");
    panels.append(element("div", {}, ...(title ? [element("h4", {}, title)] : []), node));
    return node;
  });
  const redraw = () => Promise.all(plots.map((plot, at) => drawPanel(nodes[at], plot, hidden)));
  figure.append(legendOf(plots, hidden, redraw), panels);
  return async () => {
    await redraw();
    for (const [at, node] of nodes.entries()) {
      readOnHover(node, plots[at]);
      if (stacked) node.on("plotly_relayout", () => follow(node, nodes));
    }
  };
}

/** A hidden curve takes along its floor, its bounds and its rules. */
function drawPanel(node, plot, hidden) {
  const { data, layout, owners, inches, rows } = plot;
  const shows = (names) => !names.some((name) => hidden.has(name));
  for (const trace of data.filter((each) => each.meta)) trace.visible = shows([trace.meta.name, trace.meta.owner]);
  owners.forEach((names, at) => (layout.shapes[at].visible = shows(names)));
  layout.height = fitNames(plot, node.clientWidth);
  layout.hoverdistance = rows ? 20 : 60;
  if (inches < 3) layout.yaxis.title.text = layout.yaxis.title.text.replace(" (", "<br>(");
  node.style.height = `${layout.height}px`;
  return draw(node, [...data], layout);
}

function follow(leader, nodes) {
  const range = leader.layout.xaxis.range;
  for (const node of nodes.filter((other) => String(other.layout.xaxis.range) !== String(range))) {
    Plotly.relayout(node, { "xaxis.range": [...range] });
  }
}

// All get their places first, so that none is drawn at a width that changes after.
window.chartsDrawn = [...document.querySelectorAll("figure[data-chart]")]
  .map(drawChart)
  .reduce((before, next) => before.then(next), Promise.resolve());
