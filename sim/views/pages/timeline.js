// The linked timelines, and what a mouse does on them. A finger scrolls the page.
"use strict";

const Timeline = (() => {
  const PANEL_PX = 92;
  const DOUBLE_CLICK_MS = 400; // a little over Plotly's own
  const MOST_SHADED = 200;
  const [WARMUP, IN_VIEW] = ["#00000012", "#009e731c"];
  const node = byId("timeline");
  const differs = watcher();

  /** Return the times with a satellite in view: the chosen one, or else any. */
  function inView({ point, heardBy, window: [from_s, to_s] }) {
    const passes = Passes.of(point).filter((pass) => heardBy === undefined || pass.satellite === heardBy);
    const spans = point.receivers.length > 1 && heardBy === undefined ? point.inView : passes.map((pass) => [pass.from_s, pass.to_s]);
    const shown = spans.filter(([a, b]) => b > from_s && a < to_s);
    return shown.length > MOST_SHADED ? [] : shown;
  }

  function shade([x0, x1], fillcolor) {
    return { type: "rect", layer: "below", yref: "paper", y0: 0, y1: 1, x0, x1, fillcolor, line: { width: 0 } };
  }

  /** Return an axis's title in lines that fit a panel's height. */
  function wrapped(title) {
    const lines = title.match(/\S.{0,13}(?=\s|$)|\S{1,14}/g) ?? [];
    return (lines.length > 3 ? [...lines.slice(0, 2), `${lines[2]}…`] : lines).map(literal).join("<br>");
  }

  function reading(view, most) {
    const [frames, ...others] = new Set(view.points.map((point) => Series.step(point, view.window, most)));
    return [
      `Load counts the attempts sent, and dotted the packets generated${view.point.carriers > 1 ? ", on each carrier" : ""}.`,
      `Loss and delay stand where a packet ${view.by === "sent" ? "met its fate" : "was generated"}.`,
      Address.subjects(view).length > 1 ? `Each line of loss is a share of its own packets, and the bars count ${view.other ? "the first point alone" : "all groups"}.` : "",
      view.heardBy === undefined ? "" : "The timelines count all satellites.",
      "Pale dots are the longest delays.",
      view.points.some((point) => point.recorded.length) ? "A recorded value has its mean and its range." : "",
      `A step is ${frames > 1 ? `${counted(frames)} frames` : "one frame"}${others.map((other) => `, and ${counted(other)} in the overlay`)}.`,
    ].join(" ");
  }

  async function show(view) {
    if (!differs(view.point, view.other, view.group, view.by, view.span, view.heardBy)) return;
    const most = Math.max(node.clientWidth / 5, 40);
    const [panels, passes] = [Series.panels(view, most), inView(view)];
    const layout = {
      height: PANEL_PX * panels.length + 46, showlegend: false, barmode: "stack", hovermode: "x unified",
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
      margin: { l: 70, r: 12, t: 6, b: 40 },
      grid: { rows: panels.length, columns: 1, pattern: "coupled", ygap: 0.16 },
      xaxis: { title: { text: "Time (s)" }, range: [...view.window], hoverformat: ",.7~g", spikethickness: 1, spikemode: "across" },
      shapes: [shade([0, view.point.warmup_s], WARMUP), ...passes.map((span) => shade(span, IN_VIEW))],
    };
    const traces = panels.flatMap(({ title, traces: own, isFree }, at) => {
      const isBlank = !own.some(({ y }) => y.some(Boolean));
      const range = isBlank ? { range: [0, 1], nticks: 2 } : { rangemode: "tozero" };
      layout[`yaxis${at ? at + 1 : ""}`] = { title: { text: wrapped(title), font: { size: 11 } }, fixedrange: true, zeroline: true, zerolinecolor: "#bbb", ...(isFree ? {} : range) };
      // A panel with no trace would not be drawn.
      return (own.length ? own : [{ x: [null], y: [null] }]).map((trace) => ({ ...trace, yaxis: `y${at ? at + 1 : ""}` }));
    });
    const entries = [
      ...Series.legend(view),
      ...(view.point.warmup_s > view.window[0] ? [["warm-up", "#00000022"]] : []),
      ...(passes.length ? [[`${view.heardBy ?? "satellite"} in view`, "#009e7333"]] : []),
    ];
    byId("legend").replaceChildren(...entries.map(([name, ink]) => key(name, ink)));
    byId("reading").textContent = reading(view, most);
    node.style.height = `${layout.height}px`;
    await draw(node, traces, layout);
  }

  /** Call `zoomed` with each new window, `reset` on a double click, and `clicked` with a single one's time. */
  function listen({ zoomed, reset, clicked }) {
    let [timer, isTouch, isSecond] = [0, false, false];
    node.addEventListener("pointerdown", ({ pointerType }) => {
      [isTouch, isSecond] = [pointerType === "touch", false];
      clearTimeout(timer);
    }, true);
    node.on("plotly_relayout", (change) => {
      if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
      differs(); // the plot has moved, so it is drawn again even if the address stays
      zoomed([...node.layout.xaxis.range]);
    });
    node.on("plotly_doubleclick", () => {
      isSecond = true;
      clearTimeout(timer);
      if (!isTouch) reset();
    });
    node.on("plotly_click", ({ points }) => {
      if (!isTouch && !isSecond) timer = setTimeout(clicked, DOUBLE_CLICK_MS, points[0].x);
    });
  }

  Plotly.setPlotConfig({ doubleClick: false }); // Plotly's own reset would be a second change of the address
  return { show, listen };
})();
