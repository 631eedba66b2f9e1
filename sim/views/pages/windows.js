// A sliding receiver's window at the end of a frame: attempts as rows, in the order of their recovery.
// Times are in slots from the start of the run, as the terminals send.
"use strict";

const Windows = DATA.window && (() => {
  const { shown, memory, lead, sections } = DATA.window;
  const [RECOVERED, GIVEN_UP] = [0, 1];
  const MARGIN = 0.08; // on each side, as a share of the window: it holds the verdicts that lie beyond
  const [GOOD, BAD, PERIOD, CROWDED] = ["#007a55", "#b2182b", "#fdf6dc", "#e8e8e8"];
  const stored = new Map(DATA.frames.map((period) => [period[0], period]));
  const place = (time) => time.toFixed(lead ? 2 : 0);

  /** Return a period's slots. A lane is an attempt at one receiver, and has one `id` in all periods. */
  function unpacked([, attempts, slots]) {
    const lanes = attempts.map(([packet, group, start, outcome, settled, receiver, by]) => (
      { id: `${packet} ${start} ${receiver}`, packet, group, start, outcome, settled, receiver, by }));
    return slots.map(([slot, rows, offsets, levels, equations, overLimit, carrier]) => ({
      slot, equations, overLimit,
      bursts: rows.map((row, at) => ({ lane: lanes[row], start: slot + offsets[at], level: levels[at], carrier })),
    }));
  }

  /** Return a window's edges, and the periods that hold its bursts. */
  function extent(number) {
    const end = (number + 1) * DATA.slots;
    const first = Math.max(end - shown, 0);
    const oldest = Math.max(Math.floor((first - lead) / DATA.slots), 0);
    return { first, end, periods: Array.from({ length: number + 1 - oldest }, (_, at) => oldest + at) };
  }

  const isWhole = (number) => extent(number).periods.every((period) => stored.has(period));
  const numbers = [...stored.keys()].filter((number) => stored.get(number)[2].length && isWhole(number)).sort((a, b) => a - b);

  function get(number) {
    const { first, end, periods } = extent(number);
    const slots = periods.flatMap((period) => unpacked(stored.get(period))).filter(({ slot }) => slot >= first - lead);
    const section = ({ outcome, settled }) => (outcome === RECOVERED ? (settled > end - DATA.slots) + (settled > end) : 2 + outcome);
    const lanes = [...new Map(slots.flatMap(({ bursts }) => bursts.map(({ lane }) => [lane.id, lane]))).values()].sort((a, b) => (
      (a.receiver ?? "").localeCompare(b.receiver ?? "") || section(a) - section(b) || a.settled - b.settled || a.start - b.start || a.packet - b.packet));
    const rows = new Map(lanes.map(({ id }, row) => [id, row]));
    const heading = (lane) => (lane.receiver ? `${literal(lane.receiver)}: ` : "") + sections[section(lane)];
    return { first, end, slots, lanes, heading, row: ({ id }) => rows.get(id) };
  }

  function verdict({ outcome, settled, by }) {
    const words = ["recovered", "given up", "with no verdict"][outcome];
    return words + (settled === null ? "" : ` at slot ${settled}`) + (by ? ` by ${by}` : "");
  }

  const named = (lane) => `Packet ${lane.packet} of ${literal(DATA.groups[lane.group] ?? "a group")}${lane.receiver ? `, at ${literal(lane.receiver)}` : ""}`;

  function boxes({ first, end, slots, row }, chosen) {
    const bursts = slots.flatMap((slot) => slot.bursts);
    const each = (value) => bursts.map(value);
    const [left, ink] = [(b) => Math.max(b.start, first), (b) => Frames.ink(b.lane.group)];
    const words = (b) => [named(b.lane), `slot ${place(b.start)}${onCarrier(b.carrier)}${b.level === undefined ? "" : `, at ${b.level} dB`}`, literal(verdict(b.lane))];
    return {
      type: "bar", orientation: "h", base: each(left), x: each((b) => Math.min(b.start + 1, end) - left(b)), y: each((b) => row(b.lane)), width: 0.8,
      customdata: each((b) => b.lane.packet), hovertext: each((b) => words(b).join("<br>")), hoverinfo: "text",
      marker: {
        color: each((b) => ink(b) + (b.lane.outcome === GIVEN_UP ? "18" : "88")),
        line: { color: each((b) => (b.lane.packet === chosen ? "#000" : ink(b))), width: each((b) => (b.lane.packet === chosen ? 2 : 0.5)) },
      },
    };
  }

  function equations({ first, end, slots, row }) {
    const [x, y] = [[], []];
    for (const { bursts, equations: all } of slots) {
      const xors = all.filter((members) => members.length > 1);
      for (const members of all.filter(({ length }) => length)) {
        // Single packets share one place, and each XOR has its own to the right of that.
        const at = bursts[members[0]].start + (xors.indexOf(members) + 2) / (xors.length + 2);
        if (at < first || at > end) continue;
        x.push(...members.map(() => at), null);
        y.push(...members.map((member) => row(bursts[member].lane)), null);
      }
    }
    return { x, y, mode: "lines+markers", line: { color: "#000", width: 0.8 }, marker: { size: 3.5 }, hoverinfo: "skip" };
  }

  function ownFrames({ first, end, lanes, row }) {
    const known = lanes.filter(({ start }) => start !== null);
    return {
      x: known.flatMap(({ start }) => [Math.max(start, first), Math.min(start + DATA.slots, end), null]),
      y: known.flatMap((lane) => [row(lane), row(lane), null]),
      mode: "lines", line: { color: "#999", width: 0.7 }, hoverinfo: "skip", zorder: -1,
    };
  }

  function verdicts({ first, end, lanes, row }) {
    const each = (value) => lanes.filter(({ settled }) => settled !== null).map(value);
    const gap = (MARGIN * (end - first)) / 2;
    const symbol = ({ outcome, by, receiver }) => (outcome === GIVEN_UP ? "x" : by === receiver ? "diamond" : "diamond-open");
    return {
      x: each(({ settled }) => (settled < first ? first - gap : settled > end ? end + gap : settled)), y: each(row), mode: "markers",
      customdata: each((lane) => lane.packet), hovertext: each((lane) => `${named(lane)}<br>${literal(verdict(lane))}`), hoverinfo: "text",
      marker: { size: lanes.length > 90 ? 3.5 : 6, symbol: each(symbol), color: each(({ outcome }) => (outcome === GIVEN_UP ? BAD : GOOD)), line: { width: 0 } },
    };
  }

  function layout({ first, end, slots, lanes, heading, row }) {
    const height = Math.min(Math.max(13 * lanes.length, 120), 520);
    const rows = lanes.map((_, row) => row);
    const starts = rows.filter((row) => !row || heading(lanes[row]) !== heading(lanes[row - 1]));
    const parts = starts.map((row, at) => ({ row, count: (starts[at + 1] ?? lanes.length) - row }));
    const labelled = rows.filter((row) => row % Math.ceil((11 * lanes.length) / height) === 0);
    const band = (x0, x1, fillcolor, more) => ({ type: "rect", layer: "below", x0, x1, fillcolor, line: { width: 0 }, ...more });
    const whole = { yref: "paper", y0: 0, y1: 1 };
    const span = ({ receiver }) => {
      const same = (lane) => lane.receiver === receiver;
      return { y0: lanes.findIndex(same) - 0.5, y1: lanes.findLastIndex(same) + 0.5 };
    };
    const step = [1, 2, 5, 10, 20, 50, 100].find((each) => 5 * each >= end - first) ?? Math.ceil((end - first) / 500) * 100;
    const ticks = Array.from({ length: 6 }, (_, at) => (Math.ceil(first / step) + at) * step).filter((tick) => tick <= end);
    const margin = MARGIN * (end - first);
    return {
      height: height + 50, showlegend: false, barmode: "overlay", margin: { l: 40, r: 76, t: 6, b: 40 },
      xaxis: { title: { text: "Time at the terminals (slots)" }, range: [first - margin, end + margin], showgrid: false, tickvals: ticks, ticktext: ticks.map(String) },
      yaxis: {
        title: { text: "Packet" }, range: [lanes.length - 0.5, -0.5], showgrid: false, tickfont: { size: 10 },
        tickvals: labelled, ticktext: labelled.map((row) => String(lanes[row].packet)),
      },
      shapes: [
        band(end - DATA.slots, end, PERIOD, whole),
        ...slots.filter((s) => s.overLimit).flatMap(({ slot, bursts }) => (DATA.carriers > 1
          ? bursts.map(({ lane }) => band(slot, slot + 1, CROWDED, { y0: row(lane) - 0.5, y1: row(lane) + 0.5 }))
          : band(slot, slot + 1, CROWDED, span(bursts[0].lane)))),
        ...[first, end].map((x) => ({ type: "line", layer: "below", ...whole, x0: x, x1: x, line: { color: "#666", width: 1 } })),
        ...starts.slice(1).map((row) => (
          { type: "line", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5, line: { color: "#888", width: 1, dash: "dot" } })),
      ],
      annotations: parts.map(({ row, count }) => ({ row, count, lines: heading(lanes[row]).split(/(?<=:|recovered|verdict) /) }))
        .filter(({ count, lines }) => (count * height) / lanes.length >= 11 * lines.length)
        .map(({ row, count, lines }) => (
          { xref: "paper", x: 1, xanchor: "left", align: "left", y: row + (count - 1) / 2, text: lines.join("<br>"), showarrow: false, font: { size: 10 } })),
    };
  }

  function caption({ first, end, lanes }) {
    const attempts = [...new Map(lanes.map((lane) => [`${lane.packet} ${lane.start}`, lane])).values()];
    const solved = attempts.filter(({ outcome }) => outcome === RECOVERED).length;
    const [length, all] = [end - first, memory].map((slots) => slots.toLocaleString("en"));
    let what = "the receiver's memory";
    if (end - first > memory) what = `of which the receiver remembers ${all}`;
    else if (end - first < Math.min(memory, end)) what = `the last ${length} of the ${all} in the receiver's memory`;
    return `Slots ${first} to ${end - 1}, ${what}. ${solved} of ${attempts.length} attempts were recovered in the end.`;
  }

  /** Fill `panel`. `chosen` is the packet whose story led here, if one did. */
  async function show(panel, number, chosen) {
    panel.append(...frameHeading(numbers, number, chosen));
    if (!isWhole(number)) return panel.append(leftOut(`--frame ${number}`));
    const view = get(number);
    const present = [...new Set(view.lanes.map((lane) => lane.group))].filter((group) => group >= 0).sort((a, b) => a - b);
    const picture = element("div", { id: "frame" });
    panel.append(
      element("p", {}, caption(view)),
      element("div", { className: "legend" },
        ...present.map((g) => key(DATA.groups[g], `${Frames.ink(g)}88`)), key(`frame ${number}`, PERIOD),
        ...(view.slots.some((slot) => slot.overLimit) ? [key("over the collision limit", CROWDED)] : [])),
      picture,
      element("p", { className: "aside" },
        "A line is a packet's own frame, and a box a burst, pale if it was given up. A dot is a decoded packet, and joined dots an XOR. ",
        `A diamond marks its recovery${view.lanes[0]?.receiver ? ", hollow if another receiver's copy or the ground's counted," : ","} and a cross its giving up. `,
        "Those beyond the window stand in the margins. Click a burst for its packet's story."),
    );
    await draw(picture, [ownFrames(view), boxes(view, chosen), equations(view), verdicts(view)], layout(view));
    picture.on("plotly_click", ({ points }) => (location.hash = `packet=${points[0].customdata}&from=${number}`));
  }

  /** Return a packet's attempt in words, and the frame whose window ends with its last burst. */
  function attempt(packet, at) {
    const [begun, start] = [packet.frames[at], packet.starts[at]];
    const slots = [-1, 0, 1, 2].flatMap((step) => (stored.has(begun + step) ? unpacked(stored.get(begun + step)) : []));
    const isOwn = ({ lane }) => lane.packet === packet.id && lane.start === start;
    const own = slots.filter(({ bursts }) => bursts.some(isOwn));
    const lines = own.map(({ slot, bursts, equations: all, overLimit }) => {
      const burst = bursts.find(isOwn);
      const { receiver, outcome, settled } = burst.lane;
      const overlaps = (other) => other.lane.receiver === receiver && other.carrier === burst.carrier
        && other.lane.packet !== packet.id && Math.abs(other.start - burst.start) < 1;
      const others = slots.filter((near) => Math.abs(near.slot - slot) <= lead).flatMap((near) => near.bursts).filter(overlaps).length;
      const facts = [`slot ${place(burst.start)}${onCarrier(burst.carrier)}${receiver ? ` at ${receiver}` : ""}`];
      if (burst.level !== undefined) facts.push(`at ${burst.level} dB`);
      // Without slots, a burst at a period's edge may overlap some that this page does not hold.
      const isKnown = [slot - lead, slot + lead].every((near) => near < 0 || stored.has(Math.floor(near / DATA.slots)));
      if (isKnown) facts.push(company(others));
      const isSpare = outcome === RECOVERED && settled < burst.start + 1;
      return `${facts.join(", ")}: ${isSpare ? "ended after its recovery" : burstOutcome(all, bursts.indexOf(burst), overLimit)}`;
    });
    const ending = own.length ? `, ${verdict(own[0].bursts.find(isOwn).lane)}` : "";
    return { when: `from slot ${place(start)}${ending}; see`, number: own.length ? Math.floor(own.at(-1).slot / DATA.slots) : begun, lines };
  }

  return { attempt, numbers, show };
})();
