// The picture of a frame or a window. Each packet is a row of full height, and a link to its story.
"use strict";

const Picture = (() => {
  const LINE_PX = 16;
  const [LEAST_BURST_PX, MOST_PX] = [2.5, 4000];
  const DIGIT_PX = 8.5; // a burst is labelled if it is this wide for each digit
  const CROWDED = "#dcdcdc";

  function shape(tag, attributes) {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
    return made;
  }

  /** The picture is one stop for Tab, and the arrows move between its rows. */
  function steer(links, first) {
    const steps = { ArrowDown: 1, ArrowUp: -1, PageDown: 20, PageUp: -20, End: Infinity, Home: -Infinity };
    links.forEach((link, at) => {
      link.tabIndex = at === first ? 0 : -1;
      link.onkeydown = (event) => {
        if (!(event.key in steps)) return;
        event.preventDefault();
        const next = links[Math.min(Math.max(at + steps[event.key], 0), links.length - 1)];
        [link.tabIndex, next.tabIndex] = [-1, 0];
        next.focus();
      };
    });
  }

  /**
   * Draw into `panel`. Along `range` lie `ticks` of `{ at, text }`, `rules`, and bursts of one `width`, with labels of some `digits`.
   * A row is `{ packet, group, section, words, isPale, bursts: [{ from, to, words, label, isCrowded }], frame, verdict }`.
   * `joins` of `{ at, rows }` are equations, and `bands` of `{ from, to, rows, ink }` shade from a first to a last row.
   */
  function show(panel, { number, origin }, { range: [low, high], width, digits = 2, ticks, counts = [], rules, rows, joins, bands }) {
    const x = (at) => `${(100 * (at - low)) / (high - low)}%`;
    const across = (from, to) => `left: ${x(from)}; width: ${x(low + to - from)};`;
    const box = panel.appendChild(element("div", { id: "frame" }));
    const least = Math.min((LEAST_BURST_PX * (high - low)) / width, MOST_PX);
    const isWide = (Math.max(box.clientWidth - 75, least) * width) / (high - low) >= digits * DIGIT_PX;
    const [lines, tops, links] = [[], [], []];
    rows.forEach((row, at) => {
      if (row.section !== rows[at - 1]?.section) {
        const count = rows.findLastIndex(({ section }) => section === row.section) + 1 - at;
        lines.push(element("div", { className: "section" }, element("span", {}, `${row.section}: ${counted(count)}`)));
      }
      const ink = groupInk(row.group);
      const track = element("span", { className: "track" },
        ...(row.frame ? [element("span", { className: "own-frame", style: across(...row.frame) })] : []),
        ...row.bursts.map(({ from, to, words, label, isCrowded }) => element("span", {
          className: row.isPale ? "burst pale" : "burst", title: `${row.words}\n${words}`, style: `${across(from, to)} --ink: ${ink};${isCrowded ? ` background: ${CROWDED};` : ""}`,
        }, isWide ? label ?? "" : "")),
        ...(row.verdict ? [element("span", { className: "verdict", style: `left: ${x(row.verdict.at)}; color: ${row.verdict.ink}` }, row.verdict.sign)] : []));
      tops.push(lines.length * LINE_PX);
      links.push(Address.link([element("span", { className: "name" }, String(row.packet)), track], Address.toPacket(row.packet, number), {
        className: row.packet === origin ? "row chosen" : "row", title: row.words, ariaLabel: [row.words, ...row.bursts.map(({ words }) => words)].join("; "),
      }));
      lines.push(links.at(-1));
    });
    const [under, over] = ["under", "over"].map((name) => shape("svg", { class: name, "aria-hidden": true }));
    for (const { from, to, rows: [first, last], ink = CROWDED } of bands) {
      under.append(shape("rect", { x: x(from), width: x(low + to - from), y: tops[first], height: tops[last] + LINE_PX - tops[first], fill: ink }));
    }
    for (const at of rules) under.append(shape("line", { x1: x(at), x2: x(at), y1: 0, y2: "100%", stroke: "#d4d4d4" }));
    for (const { at, rows: members } of joins) {
      const ys = members.map((row) => tops[row] + LINE_PX / 2);
      if (ys.length > 1) over.append(shape("line", { x1: x(at), x2: x(at), y1: Math.min(...ys), y2: Math.max(...ys), stroke: "#000" }));
      over.append(...ys.map((cy) => shape("circle", { cx: x(at), cy, r: 2 })));
    }
    const scale = (name, marks) => element("div", { className: "row" }, element("span", { className: "name" }, name),
      element("span", { className: "track" }, ...marks.map(({ at, text }) => element("span", { className: "tick", style: `left: ${x(at)}` }, text))));
    box.append(element("div", { style: `--line: ${LINE_PX}px; min-width: calc(${least}px + var(--name))` },
      element("div", { className: "scales" }, scale("Slot", ticks), ...(isWide && counts.length ? [scale("Bursts", counts)] : [])),
      element("div", { className: "rows" }, under, ...lines, over)));
    const chosen = Math.max(rows.findIndex(({ packet }) => packet === origin), 0);
    steer(links, chosen);
    box.scrollTop = (tops[chosen] ?? 0) - box.clientHeight / 2;
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight) panel.append(element("p", { className: "aside" }, "Scroll the picture for the rest."));
    return isWide;
  }

  /** Return a frame's title, and links to its neighbours among `numbers`. */
  function heading(point, numbers, { number, origin }) {
    const step = (to, id, text) => (to === undefined ? [] : [Address.link(text, Address.toFrame(to), { id })]);
    return [
      element("h3", { tabIndex: -1 }, `Frame ${number}, at ${seconds(number * point.frame_s)} s`),
      element("div", { className: "controls" },
        ...(origin === undefined ? [] : [Address.link(`Back to packet ${origin}`, Address.toPacket(origin))]),
        ...step(numbers.findLast((n) => n < number), "earlier-frame", "Earlier frame"),
        ...step(numbers.find((n) => n > number), "later-frame", "Later frame")),
    ];
  }

  function legend(point, lanes, slots, ...more) {
    const present = [...new Set(lanes.map(({ group }) => group))].filter((group) => group >= 0).sort((a, b) => a - b);
    return element("div", { className: "legend" }, ...present.map((group) => key(point.groups[group], `${groupInk(group)}88`)), ...more,
      ...(slots.some(({ overLimit }) => overLimit) ? [key("over the collision limit", CROWDED)] : []));
  }

  /** Return the first and the last of a receiver's rows. */
  function rowsAt(lanes, receiver) {
    const same = (lane) => lane.receiver === receiver;
    return [lanes.findIndex(same), lanes.findLastIndex(same)];
  }

  return { heading, legend, rowsAt, show };
})();

/** An attempt's and a burst's facts, in words. */
const Words = {
  seen: ({ elevation, esn0 }) => [elevation !== null && `elevation ${elevation.toFixed(1)}°`, esn0 !== null && `Es/N0 ${esn0.toFixed(1)} dB`].filter(Boolean).join(", "),
  sender: (point, lane) => [`Packet ${lane.packet} of ${point.groups[lane.group] ?? "a group"}`, lane.receiver && `at ${lane.receiver}`, Words.seen(lane)].filter(Boolean).join(", "),
  place: (point, slot, { carrier, level }) => (
    `slot ${slot}${point.carriers > 1 ? ` on carrier ${carrier}` : ""}${level === undefined ? "" : `, SNR ${level.toFixed(1)} dB`}`),

  /** Return what came of a burst, which its slot's `equations` know as `member`. */
  outcome({ equations, overLimit }, member) {
    const own = equations.filter((members) => members.includes(member));
    if (own.length) return own.some((members) => members.length === 1) ? "decoded" : "in a decoded XOR";
    return overLimit ? "over the collision limit" : "not decoded";
  },
};
