// What all pages share: their data, and drawing with Plotly. Users' names only ever become text.
"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Return an entry of a legend. */
function key(name, colour) {
  return element("span", {}, element("i", { style: `background: ${colour}` }), name);
}

/** Return a text that Plotly shows as typed, and not as its own markup. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Powers of ten, or over a short range plain numbers in steps of 1, 2 and 5. */
function logTicks(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const decades = Math.max(...logs) - Math.min(...logs);
  if (decades > 2) return { exponentformat: "power", dtick: decades > 7 ? 2 : 1 };
  return { tickformat: ".3~g", ...(decades > 0.7 || !decades ? { dtick: "D2" } : {}) };
}

function draw(node, data, layout) {
  const look = {
    font: { family: "system-ui, sans-serif", size: 12, color: "#333" },
    margin: { l: 60, r: 12, t: 10, b: 40 },
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", maxheight: 150, bgcolor: "#fff0" },
  };
  for (const name of Object.keys(layout).filter((each) => /^[xy]axis/.test(each))) {
    const log = layout[name].type === "log" ? logTicks(data.flatMap((trace) => trace[name[0]])) : { exponentformat: "none" };
    layout[name] = { automargin: true, zeroline: false, gridcolor: "#ececec", linecolor: "#999", ...log, ...layout[name] };
  }
  return Plotly.react(node, data, { ...look, ...layout }, { responsive: true, displayModeBar: false, showTips: false });
}

/** Draw a chart's panels. Those that are stacked zoom together. */
function drawChart(figure) {
  const panels = figure.appendChild(element("div", { className: "panels" }));
  const plots = DATA.charts[figure.dataset.chart];
  const stacked = figure.classList.contains("stack");
  const nodes = plots.map(({ title }) => {
    const node = element("div");
    panels.append(element("div", {}, ...(title ? [element("h4", {}, title)] : []), node));
    return node;
  });
  return async () => {
    for (const [at, { data, layout, rows, inches }] of plots.entries()) {
      const node = nodes[at];
      if (stacked && at) layout.showlegend = false;
      const letters = data.filter((t) => t.showlegend).reduce((sum, t) => sum + t.name.length + 9, 0);
      const legend = layout.showlegend ? 20 * Math.min(Math.ceil((letters * 9) / node.clientWidth), 7) : 0;
      layout.height = (rows ? 70 + 26 * rows : 95 * inches) + legend;
      if (inches < 3) layout.yaxis.title.text = layout.yaxis.title.text.replace(" (", "<br>(");
      if (rows && node.clientWidth < 500) {
        layout.yaxis.ticktext = layout.yaxis.ticktext.map((name) => name.replaceAll(", ", ",<br>"));
        layout.height += 8 * rows;
      }
      await draw(node, data, layout);
      if (stacked) node.on("plotly_relayout", () => follow(node, nodes));
    }
  };
}

function follow(leader, nodes) {
  const range = leader.layout.xaxis.range;
  for (const node of nodes.filter((other) => String(other.layout.xaxis.range) !== String(range))) {
    Plotly.relayout(node, { "xaxis.range": [...range] });
  }
}

// All get their places first, so that none is drawn at a width that changes after.
const chartsDrawn = [...document.querySelectorAll("figure[data-chart]")]
  .map(drawChart)
  .reduce((before, next) => before.then(next), Promise.resolve());
