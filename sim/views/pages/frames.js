// A frame's picture: its packets as rows, in the order in which cancellation freed them.
"use strict";

const Frames = (() => {
  const WIDTH = 1 / DATA.carriers; // a slot's carriers stand side by side
  function unpacked([number, senders, slots]) {
    return {
      number,
      senders: senders.map(([packet, group, round, receiver]) => ({ packet, group, round, receiver })),
      slots: slots.map(([slot, rows, levels, equations, overLimit, carrier]) => (
        { slot, rows, levels, equations, overLimit, carrier, left: slot - 0.5 + carrier * WIDTH })),
    };
  }

  const stored = new Map(DATA.frames.map((frame) => [frame[0], frame]));
  const numbers = [...stored.keys()].sort((a, b) => a - b);
  const get = (number) => (stored.has(number) ? unpacked(stored.get(number)) : null);
  const roundName = (round) => ({ null: "recovered", "-1": "not recovered", 0: "first pass" })[round] ?? `round ${round}`;
  const section = ({ receiver, round }) => (receiver ? `${literal(receiver)}: ` : "") + roundName(round);
  const ink = (group) => (group < 0 ? "#777777" : Timeline.ink(group));

  function traces({ senders, slots }, chosen) {
    const bursts = slots.flatMap(({ slot, carrier, left, rows, levels }) => rows.map((row, at) => ({ slot, carrier, left, row, level: levels[at], ...senders[row] })));
    const each = (value) => bursts.map(value);
    const [x, y] = [[], []];
    for (const { left, equations } of slots) {
      equations.forEach((rows, at) => {
        x.push(...rows.map(() => left + WIDTH * (0.15 + (0.7 * (at + 0.5)) / equations.length)), null);
        y.push(...rows, null);
      });
    }
    const words = (b) => [
      `Packet ${b.packet} of ${literal(DATA.groups[b.group] ?? "a group")}`,
      `slot ${b.slot}${onCarrier(b.carrier)}${b.level === undefined ? "" : `, at ${b.level} dB`}`,
      section(b),
    ].join("<br>");
    return [
      {
        type: "bar", orientation: "h", base: each((b) => b.left + 0.05 * WIDTH), x: each(() => 0.9 * WIDTH), y: each((b) => b.row), width: 0.8,
        customdata: each((b) => b.packet), hovertext: each(words), hoverinfo: "text",
        marker: {
          color: each((b) => ink(b.group) + (b.round === -1 ? "18" : "88")),
          line: { color: each((b) => (b.packet === chosen ? "#000" : ink(b.group))), width: each((b) => (b.packet === chosen ? 2 : b.round === -1 ? 1 : 0)) },
        },
      },
      { x, y, mode: "lines+markers", line: { color: "#000", width: 0.8 }, marker: { size: 3.5 }, hoverinfo: "skip" },
    ];
  }

  function layout({ senders, slots }) {
    const height = Math.min(Math.max(13 * senders.length, 120), 520);
    const starts = senders.map((_, row) => row).filter((row) => !row || section(senders[row]) !== section(senders[row - 1]));
    const rounds = starts.map((row, at) => ({ row, count: (starts[at + 1] ?? senders.length) - row }));
    const labelled = senders.map((_, row) => row).filter((row) => row % Math.ceil((11 * senders.length) / height) === 0);
    const span = (row) => {
      const same = (sender) => sender.receiver === senders[row].receiver;
      return { y0: senders.findIndex(same) - 0.5, y1: senders.findLastIndex(same) + 0.5 };
    };
    return {
      height: height + 50, showlegend: false, barmode: "overlay", margin: { l: 40, r: senders[0]?.receiver ? 160 : 84, t: 6, b: 40 },
      xaxis: { title: { text: "Slot" }, range: [-0.5, DATA.slots - 0.5], showgrid: false, dtick: Math.ceil(DATA.slots / 12) },
      yaxis: {
        title: { text: "Packet" }, range: [senders.length - 0.5, -0.5], showgrid: false, tickfont: { size: 10 },
        tickvals: labelled, ticktext: labelled.map((row) => String(senders[row].packet)),
      },
      shapes: [
        ...slots.filter((s) => s.overLimit).map(({ left, rows }) => (
          { type: "rect", layer: "below", ...span(rows[0]), x0: left, x1: left + WIDTH, fillcolor: "#e8e8e8", line: { width: 0 } })),
        ...starts.slice(1).map((row) => (
          { type: "line", xref: "paper", x0: 0, x1: 1, y0: row - 0.5, y1: row - 0.5, line: { color: "#888", width: 1, dash: "dot" } })),
      ],
      annotations: rounds.filter(({ count }) => (count * height) / senders.length >= 9).map(({ row, count }) => (
        { xref: "paper", x: 1, xanchor: "left", y: row + (count - 1) / 2, text: section(senders[row]), showarrow: false, font: { size: 11 } })),
    };
  }

  /** Fill `panel`. `chosen` is the packet whose story led here, if one did. */
  async function show(panel, number, chosen) {
    const frame = get(number);
    panel.append(...frameHeading(numbers, number, chosen));
    if (!frame) return panel.append(leftOut(`--frame ${number}`));
    const count = (senders) => new Set(senders.map((s) => s.packet)).size;
    const solved = count(frame.senders.filter((s) => s.round !== -1));
    const present = [...new Set(frame.senders.map((s) => s.group))].filter((group) => group >= 0).sort((a, b) => a - b);
    const picture = element("div", { id: "frame" });
    panel.append(
      element("p", {}, `${solved} of ${count(frame.senders)} packets were recovered${frame.senders[0]?.receiver ? " by a receiver" : ""}.`),
      element("div", { className: "legend" }, ...present.map((g) => key(DATA.groups[g], `${ink(g)}88`)), key("over the collision limit", "#e8e8e8")),
      picture,
      element("p", { className: "aside" }, "A box is a burst, pale if its packet was not recovered. A dot is a decoded packet, and joined dots an XOR. Click a burst for its packet's story."),
    );
    await draw(picture, traces(frame, chosen), layout(frame));
    picture.on("plotly_click", ({ points }) => (location.hash = `packet=${points[0].customdata}&from=${number}`));
  }

  return { get, ink, numbers, show };
})();

/** Return a frame's title, and links to its neighbours among `numbers`. */
function frameHeading(numbers, number, chosen) {
  const step = (to, text) => (to === undefined ? [] : [element("a", { href: `#frame=${to}` }, text)]);
  return [
    element("h3", {}, `Frame ${number}, at ${seconds(number * DATA.frame_s)} s`),
    element("div", { className: "controls" },
      ...(chosen === undefined ? [] : [element("a", { href: `#packet=${chosen}` }, `Back to packet ${chosen}`)]),
      ...step(numbers.findLast((n) => n < number), "Earlier frame"),
      ...step(numbers.find((n) => n > number), "Later frame")),
  ];
}

function onCarrier(carrier) {
  return DATA.carriers > 1 ? ` on carrier ${carrier}` : "";
}

function company(others) {
  return ["alone", "with one other"][others] ?? `with ${others} others`;
}

/** Return what came of a burst, which its slot's `equations` know as `member`. */
function burstOutcome(equations, member, overLimit) {
  const own = equations.filter((members) => members.includes(member));
  if (own.length) return own.some((members) => members.length === 1) ? "decoded" : "in a decoded XOR";
  return overLimit ? "over the collision limit" : "not decoded";
}

function seconds(value) {
  return value.toLocaleString("en", { minimumFractionDigits: 3, maximumFractionDigits: 3 });
}

function leftOut(option) {
  return element("p", {}, "This page does not hold it. To see it, run ", element("code", {}, `${DATA.command} ${option}`));
}
