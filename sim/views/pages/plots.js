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

/** Return a trace's values along an axis, and the ends of their error bars. */
function reach(trace, axis) {
  const { array = [], arrayminus = [] } = trace[`error_${axis}`] ?? {};
  const values = [...(trace[axis] ?? [])];
  return [...values, ...array.map((up, at) => values[at] + up), ...arrayminus.map((down, at) => Math.max(values[at] - down, values[at] / 10))];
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
    const log = layout[name].type === "log" ? logTicks(data.flatMap((trace) => reach(trace, name[0]))) : { exponentformat: "none" };
    layout[name] = { automargin: true, zeroline: false, gridcolor: "#ececec", linecolor: "#999", ...log, ...layout[name] };
  }
  return Plotly.react(node, data, { ...look, ...layout }, { responsive: true, displayModeBar: false, showTips: false });
}
