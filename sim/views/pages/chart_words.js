// The words of a chart: its legend, the names along its axes, and the values under the pointer.

const MARKS = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", cross: "✚", x: "✖", star: "★", "triangle-left": "◀", "triangle-down-open": "▽" };
const DASHES = { solid: "none", dash: "7 5", dashdot: "7 3 2 3", dot: "2 3" };
const LINE_PX = 16;
const RULER = Object.assign(document.createElement("canvas").getContext("2d"), { font: "12px system-ui, sans-serif" });

function swatch({ kind, ink, symbol, dash }) {
  const parts = {
    line: `<path d="M0 6H30" stroke="${ink}" stroke-width="1.6" stroke-dasharray="${DASHES[dash]}"/>`,
    mark: `<text x="15" y="10" font-size="11" text-anchor="middle" fill="${ink}">${MARKS[symbol]}</text>`,
    box: `<rect x="9" width="12" height="12" fill="${ink}"/>`,
    shade: `<rect y="2" width="30" height="8" fill="${ink}" opacity=".25"/>`,
  };
  const used = { curve: ["line", "mark"], marks: ["mark"], bounds: ["mark"], line: ["line"], bars: ["box"] }[kind] ?? ["shade"];
  const holder = element("span", { innerHTML: `<svg width="30" height="12" aria-hidden="true">${used.map((part) => parts[part]).join("")}</svg>` });
  return holder.firstChild;
}

/** Return one legend for all of a chart's panels. A click puts a name into `hidden`, or takes it out. */
function legendOf(plots, hidden, changed) {
  const entries = new Map(plots.flatMap((plot) => plot.legend).map((entry) => [entry.name, entry]));
  const buttons = [...entries.values()].sort((a, b) => a.is_shared - b.is_shared).map((entry) => {
    const button = element("button", { ariaPressed: "true" }, swatch(entry), entry.name);
    button.onclick = () => {
      if (!hidden.delete(entry.name)) hidden.add(entry.name);
      button.ariaPressed = String(!hidden.has(entry.name));
      changed();
    };
    return button;
  });
  return element("div", { className: "entries" }, ...buttons);
}

function widthOf(text) {
  return RULER.measureText(text).width;
}

/** Return a text's lines. A word is broken only if it is itself too wide. */
function linesOf(text, width) {
  const lines = [""];
  for (const word of text.split(/(?<= )/)) {
    for (const piece of widthOf(word.trim()) > width ? [...word] : [word]) {
      if (lines.at(-1) && widthOf((lines.at(-1) + piece).trim()) > width) lines.push("");
      lines[lines.length - 1] += piece;
    }
  }
  return lines.map((line) => line.trim());
}

/** Wrap the names along both axes to a plot's width, and return the height that it then needs. */
function fitNames({ layout, label, ticks, rows, inches }, width) {
  if (rows) layout.xaxis.title.text = linesOf(label, 0.5 * width).map(literal).join("<br>");
  const name = (axis, names, room) => {
    const lines = names.map((each) => linesOf(each, room));
    axis.ticktext = lines.map((each) => each.map(literal).join("<br>"));
    return Math.max(...lines.map((each) => each.length));
  };
  if (rows) return 54 + LINE_PX * layout.xaxis.title.text.split("<br>").length + Math.max(26 * rows, ticks.y.length * (LINE_PX * name(layout.yaxis, ticks.y, 0.38 * width) + 8));
  if (!ticks.x.length) return 95 * inches;
  const room = (width - 80) / ticks.x.length - 8;
  const longest = Math.max(...ticks.x.flatMap((each) => each.split(" ")).map(widthOf));
  const onEnd = room < Math.min(longest, 85);
  layout.xaxis.tickangle = onEnd ? -90 : 0;
  if (!onEnd) return 95 * inches + LINE_PX * (name(layout.xaxis, ticks.x, room) - 1);
  const widest = Math.max(...ticks.x.map(widthOf));
  const length = Math.min(widest, Math.max(160, (1.2 * widest) / Math.max(Math.floor(room / LINE_PX), 1)));
  name(layout.xaxis, ticks.x, length);
  return 95 * inches + length;
}

/** Return a line for each curve that has a value at exactly the place of `nearest`. */
function readingsAt(nearest, { data, label, ticks }) {
  const along = nearest.data.type === "bar" ? "y" : "x";
  const placeOf = (value, { meta }) => Number((value - meta.nudge).toPrecision(10));
  const place = placeOf(nearest.data[along][nearest.pointIndex], nearest.data);
  const curves = new Map();
  for (const [number, trace] of data.entries()) {
    if (trace.visible === false || !trace.meta.values) continue;
    const { name, owner, ink, kind, values } = trace.meta;
    const isNearest = number === nearest.curveNumber;
    const value = values[isNearest ? nearest.pointIndex : trace[along].findIndex((each) => each !== null && placeOf(each, trace) === place)];
    if (!value) continue;
    const whose = ["halo", "bounds"].includes(kind) ? owner : name;
    const curve = curves.get(whose) ?? { ink, values: [] };
    curves.set(whose, { ...curve, values: [...curve.values, value], isNearest: curve.isNearest || isNearest });
  }
  const heading = ticks[along][place] ?? `${label}: ${place.toLocaleString("en", { maximumSignificantDigits: 7 })}`;
  const lines = [...curves].map(([name, { ink, values, isNearest }]) =>
    Object.assign(key(`${name}${name && ": "}${values.join("; ")}`, ink), { className: isNearest ? "nearest" : "" }),
  );
  return [element("span", {}, heading), ...lines];
}

/** Show the values under the pointer, within the window. */
function readOnHover(node, plot) {
  const box = node.parentNode.appendChild(element("div", { className: "reading", hidden: true }));
  const hide = () => (box.hidden = true);
  node.on("plotly_hover", ({ points: [nearest], event }) => {
    if (!nearest.data.meta?.values) return;
    box.replaceChildren(...readingsAt(nearest, plot));
    box.hidden = false;
    const beside = (at, size, room) => `${Math.max(Math.min(at + 16 + size > room ? at - 16 - size : at + 16, room - size), 0)}px`;
    box.style.left = beside(event.clientX, box.offsetWidth, document.documentElement.clientWidth);
    box.style.top = beside(event.clientY, box.offsetHeight, innerHeight);
  });
  node.on("plotly_unhover", hide);
  addEventListener("scroll", hide, { passive: true });
}
