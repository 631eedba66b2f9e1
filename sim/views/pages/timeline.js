// The linked timelines. Bins are merged to suit the window, so that zooming in shows more.
"use strict";

const Timeline = (() => {
  const { first, end, width, groups, sums } = DATA.bins;
  const node = document.getElementById("timeline");
  const whole = [first * DATA.frame_s, Math.max(end, first + 1) * DATA.frame_s];
  const causes = Object.keys(DATA.causes).filter((cause) => cause in sums);
  const titles = ["Offered<br>(packets/slot)", "Throughput<br>(packets/slot)", "Backlog<br>(packets)", "Delay (s)", "Not arrived<br>(% by cause)"];
  const ink = (group) => DATA.colours[group % DATA.colours.length];
  const causeInk = (cause) => ["#882255", "#332288", "#999933", "#44AA99", "#CC6677", "#777777", "#AA4499", "#117733", "#88CCEE", "#DDCC77", "#000000"][causes.indexOf(cause)];

  /** Return the stretches that cover a window, each as its first bin and the one after its last. */
  function stretches([from_s, to_s]) {
    const count = sums.generated[0].length;
    const low = Math.max(Math.floor((from_s / DATA.frame_s - first) / width), 0);
    const high = Math.min(Math.ceil((to_s / DATA.frame_s - first) / width), count);
    const step = Math.max(Math.ceil((high - low) / Math.max(node.clientWidth / 5, 40)), 1);
    const found = [];
    for (let at = low - (low % step); at < high; at += step) found.push([at, Math.min(at + step, count)]);
    return found;
  }

  function traces(view, spans) {
    const edge = (bin) => Math.min(first + bin * width, end);
    const frames = spans.map(([a, b]) => edge(b) - edge(a));
    const x = spans.map(([a, b]) => ((edge(a) + edge(b)) / 2) * DATA.frame_s);
    const summed = (name, row) => spans.map(([a, b]) => sums[name][row].slice(a, b).reduce((s, v) => s + v, 0));
    const rows = groups.map((_, row) => row).filter((row) => view.group === "" || groups[row] === +view.group);
    const line = (panel, name, colour, y, more) => ({
      x, y, yaxis: `y${panel}`, name: literal(name), mode: "lines", line: { color: colour, width: 1.4 },
      hovertemplate: "%{fullData.name}: %{y:.3~g}<extra></extra>", ...more,
    });
    const found = [];
    for (const row of rows) {
      const [name, colour] = [DATA.groups[groups[row]], ink(groups[row])];
      const rate = (sum) => summed(sum, row).map((v, at) => v / frames[at] / DATA.slots / DATA.carriers);
      const arrived = summed("arrived", row);
      const longest = spans.map(([a, b]) => Math.max(...sums.longest_s[row].slice(a, b)) || null);
      const dots = { mode: "markers", marker: { color: colour, size: 3, opacity: 0.55 } };
      const joined = { mode: "lines+markers", marker: { size: 2 } };
      found.push(
        line(1, `${name}, offered`, colour, rate("generated")),
        line(2, `${name}, delivered`, colour, rate("delivered")),
        line(4, `${name}, mean delay`, colour, summed("delay_s", row).map((v, at) => (arrived[at] ? v / arrived[at] : null)), joined),
        line(4, `${name}, longest delay`, colour, longest, dots),
      );
    }
    for (const row of DATA.bins.backlog_by_group ? rows : [0]) {
      const [name, colour] = DATA.bins.backlog_by_group ? [DATA.groups[groups[row]], ink(groups[row])] : ["all groups", "#444"];
      found.push(line(3, `${name}, backlog`, colour, summed("backlog", row).map((v, at) => v / frames[at])));
    }
    const made = rows.map((row) => summed("generated", row)).reduce((a, b) => a.map((v, at) => v + b[at]), x.map(() => 0));
    for (const [cause, row] of causes.flatMap((each) => rows.map((own) => [each, own]))) {
      const y = summed(cause, row).map((v, at) => (v ? (100 * v) / made[at] : null));
      if (!y.some(Boolean)) continue;
      const pattern = { shape: ["", "/", ".", "\\", "x"][row % 5], fillmode: "overlay", size: 4 };
      found.push(line(5, `${DATA.groups[groups[row]]}, ${cause}`, "", y, {
        type: "bar", width: frames.map((n) => n * DATA.frame_s), marker: { color: causeInk(cause), pattern, line: { width: 0 } },
        hovertemplate: "%{fullData.name}: %{y:.3~g} %<extra></extra>",
      }));
    }
    // A panel with nothing in it would not be drawn.
    if (!found.some((trace) => trace.yaxis === "y5")) found.push(line(5, "not arrived", "#999", x.map(() => 0)));
    return found;
  }

  function shade(from_s, to_s, colour) {
    return { type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0: from_s, x1: to_s, fillcolor: colour, line: { width: 0 } };
  }

  async function show(view) {
    const spans = stretches(view.window);
    const layout = {
      height: 560, showlegend: false, barmode: "stack", hovermode: "x unified", hoversubplots: "axis",
      margin: { l: 70, r: 12, t: 6, b: 40 },
      grid: { rows: 5, columns: 1, pattern: "coupled", ygap: 0.14 },
      xaxis: { title: { text: "Time (s)" }, range: [...view.window], hoverformat: ".6~g", spikethickness: 1 },
      shapes: [shade(0, DATA.warmup_s, "#00000012"), ...DATA.passes.map(([a, b]) => shade(a, b, "#009e7318"))],
    };
    titles.forEach((text, at) => {
      layout[`yaxis${at ? at + 1 : ""}`] = { title: { text, font: { size: 11 } }, fixedrange: true, rangemode: "nonnegative", autorangeoptions: { include: 0 } };
    });
    await draw(node, traces(view, spans), layout);
    const frames = spans.length ? (spans[0][1] - spans[0][0]) * width : 1;
    document.getElementById("resolution").textContent = `A point is ${frames > 1 ? `${frames.toLocaleString("en")} frames` : "one frame"}.`;
  }

  function legend() {
    const entries = [
      ...groups.map((group) => [DATA.groups[group], ink(group)]),
      ...causes.map((cause) => [cause, causeInk(cause)]),
      ...(DATA.warmup_s > whole[0] ? [["warm-up", "#00000022"]] : []),
      ...(DATA.passes.length ? [["satellite in view", "#009e7333"]] : []),
    ];
    document.getElementById("legend").append(...entries.map(([name, colour]) => key(name, colour)));
  }

  /** Call `zoomed` with each new window, and `clicked` with the time of a click. */
  function listen(zoomed, clicked) {
    node.on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) zoomed([...node.layout.xaxis.range]);
    });
    node.on("plotly_doubleclick", () => setTimeout(zoomed, 0, whole));
    node.on("plotly_click", ({ points }) => clicked(points[0].x));
  }

  legend();
  return { whole, ink, show, listen };
})();
