// A sliding receiver's window at the end of a frame: attempts as rows, in the order of their recovery.
// Times are in slots from the start of the run, as the terminals send.
"use strict";

const Windows = remembered((point) => {
  const { shown, memory, lead: reach, sections } = point.window;
  const [RECOVERED, GIVEN_UP] = [0, 1];
  const MARGIN = 0.06; // on each side, as a share of the window: it holds the verdicts that lie beyond
  const [GOOD, BAD, PERIOD] = ["#007a55", "#b2182b", "#fdf6dc"];
  const stored = new Map(point.frames.map((period) => [period[0], period]));
  const time = (slots) => slots.toFixed(reach ? 2 : 0);
  const place = (burst) => Words.place(point, time(burst.start), burst);

  /** Return a period's slots. A lane is an attempt at one receiver, and has one `id` in all periods. */
  function unpacked([, attempts, slots]) {
    const lanes = attempts.map(([packet, group, start, outcome, settled = null, receiver = null, by = null, elevation = null, esn0 = null]) => (
      { id: `${packet} ${start} ${receiver}`, packet, group, start, outcome, settled, receiver, by, elevation, esn0 }));
    return slots.map(([slot, rows, offsets, levels, equations, overLimit, carrier]) => ({
      slot, equations, overLimit,
      bursts: rows.map((row, at) => ({ lane: lanes[row], start: slot + offsets[at], level: levels[at], carrier })),
    }));
  }

  /** Return a window's edges, and the periods that hold its bursts. */
  function extent(number) {
    const end = (number + 1) * point.slots;
    const first = Math.max(end - shown, 0);
    const oldest = Math.max(Math.floor((first - reach) / point.slots), 0);
    return { first, end, periods: Array.from({ length: number + 1 - oldest }, (_, at) => oldest + at) };
  }

  const isWhole = (number) => stored.has(number) && extent(number).periods.every((period) => stored.has(period));
  const numbers = [...stored.keys()].filter((number) => stored.get(number)[2].length && isWhole(number)).sort((a, b) => a - b);

  function get(number) {
    const { first, end, periods } = extent(number);
    const slots = periods.flatMap((period) => unpacked(stored.get(period))).filter(({ slot }) => slot >= first - reach);
    const section = ({ outcome, settled }) => (outcome === RECOVERED ? (settled > end - point.slots) + (settled > end) : 2 + outcome);
    const lanes = [...new Map(slots.flatMap(({ bursts }) => bursts.map(({ lane }) => [lane.id, lane]))).values()].sort((a, b) => (
      (a.receiver ?? "").localeCompare(b.receiver ?? "") || section(a) - section(b) || a.settled - b.settled || a.start - b.start || a.packet - b.packet));
    const rows = new Map(lanes.map(({ id }, row) => [id, row]));
    const heading = (lane) => (lane.receiver ? `${lane.receiver}, ` : "") + sections[section(lane)];
    return { first, end, slots, lanes, heading, row: ({ id }) => rows.get(id) };
  }

  function verdict({ outcome, settled, by }) {
    const words = ["recovered", "given up", "with no verdict"][outcome];
    return words + (settled === null ? "" : ` at slot ${settled}`) + (by ? ` by ${by}` : "");
  }

  function outcome(slot, burst) {
    const isSpare = burst.lane.outcome === RECOVERED && burst.lane.settled < burst.start + 1;
    return isSpare ? "ended after its recovery" : Words.outcome(slot, slot.bursts.indexOf(burst));
  }

  function rows({ first, end, slots, lanes, heading, row }) {
    const [gap, inside] = [(MARGIN * (end - first)) / 2, (at) => Math.min(Math.max(at, first), end)];
    const mark = ({ outcome: own, settled, by, receiver }) => ({
      at: inside(settled) + gap * Math.sign(settled - inside(settled)),
      ...(own === GIVEN_UP ? { sign: "✕", ink: BAD } : { sign: by === receiver ? "◆" : "◇", ink: GOOD }),
    });
    const found = lanes.map((lane) => ({
      ...lane, section: heading(lane), words: `${Words.sender(point, lane)}, ${verdict(lane)}`, isPale: lane.outcome === GIVEN_UP, bursts: [],
      frame: lane.start !== null && [lane.start, lane.start + point.slots].map(inside), verdict: lane.settled !== null && mark(lane),
    }));
    for (const [slot, burst] of slots.flatMap((each) => each.bursts.map((own) => [each, own]))) {
      found[row(burst.lane)].bursts.push({
        from: inside(burst.start), to: inside(burst.start + 1), words: `${place(burst)}: ${outcome(slot, burst)}`,
        label: point.carriers > 1 ? String(burst.carrier) : burst.level?.toFixed(0), isCrowded: slot.overLimit && point.carriers > 1,
      });
    }
    return found;
  }

  /** Single packets share one place in their burst, and each XOR has its own to the right of that. */
  function joins({ first, end, slots, row }) {
    return slots.flatMap(({ bursts, equations }) => {
      const xors = equations.filter((members) => members.length > 1);
      return equations.filter(({ length }) => length).map((members) => ({
        at: bursts[members[0]].start + 0.5 + (0.5 * (xors.indexOf(members) + 2)) / (xors.length + 2),
        rows: members.map((member) => row(bursts[member].lane)),
      }));
    }).filter(({ at }) => first <= at && at <= end);
  }

  /** With several carriers a whole slot is not crowded, so the bursts themselves are shaded. */
  function bands({ first, end, slots, lanes }) {
    const crowded = slots.filter(({ slot, overLimit }) => overLimit && slot >= first && point.carriers === 1).map(({ slot, bursts }) => (
      { from: slot, to: slot + 1, rows: Picture.rowsAt(lanes, bursts[0].lane.receiver) }));
    return lanes.length ? [{ from: end - point.slots, to: end, rows: [0, lanes.length - 1], ink: PERIOD }, ...crowded] : [];
  }

  function picture(view) {
    const { first, end } = view;
    const step = [1, 2, 5, 10, 20, 50, 100].find((each) => 4 * each >= end - first) ?? Math.ceil((end - first) / 400) * 100;
    const ticks = Array.from({ length: 5 }, (_, at) => (Math.ceil(first / step) + at) * step).filter((tick) => tick <= end);
    return {
      range: [first - MARGIN * (end - first), end + MARGIN * (end - first)], width: 1, digits: point.carriers > 1 && point.carriers <= 10 ? 1 : 2,
      ticks: ticks.map((at) => ({ at, text: at })), rules: [first, ...ticks, end], rows: rows(view), joins: joins(view), bands: bands(view),
    };
  }

  function caption({ first, end, lanes }) {
    const attempts = [...new Map(lanes.map((lane) => [`${lane.packet} ${lane.start}`, lane])).values()];
    const solved = attempts.filter((lane) => lane.outcome === RECOVERED).length;
    let what = "the receiver's memory";
    if (end - first > memory) what = `of which the receiver remembers ${counted(memory)}`;
    else if (end - first < Math.min(memory, end)) what = `the last ${counted(end - first)} of the ${counted(memory)} in the receiver's memory`;
    return `Slots ${first} to ${end - 1}, ${what}. ${solved} of ${attempts.length} attempts were recovered in the end.`;
  }

  /** Fill `panel` with the window of frame `number`. `origin` is the packet whose story led here, if one did. */
  function show(panel, asked) {
    panel.append(...Picture.heading(point, numbers, asked));
    if (!isWhole(asked.number)) return panel.append(leftOut(point, `--frame ${asked.number}`));
    const view = get(asked.number);
    panel.append(element("p", {}, caption(view)), Picture.legend(point, view.lanes, view.slots, key(`frame ${asked.number}`, PERIOD)));
    const label = point.carriers > 1 ? " with its carrier" : view.slots.some(({ bursts }) => bursts[0]?.level !== undefined) && " with its SNR in dB";
    const isWide = Picture.show(panel, asked, picture(view));
    panel.append(element("p", { className: "aside" },
      `A line is a packet's own frame, and a box a burst${(isWide && label) || ""}, pale if it was given up. A dot is a decoded packet, and joined dots an XOR. `,
      `A diamond marks its recovery${view.lanes[0]?.receiver ? ", hollow if another receiver's copy or the ground's counted," : ","} and a cross its giving up. `,
      "Those beyond the window stand in the margins. A row leads to its packet's story, and the arrow keys move between rows."));
  }

  /** Return a packet's attempt: its words, the frame whose window ends with its last burst, and its bursts. */
  function attempt(packet, at) {
    const [begun, start] = [packet.frames[at], packet.starts[at]];
    const slots = [-1, 0, 1, 2].flatMap((step) => (stored.has(begun + step) ? unpacked(stored.get(begun + step)) : []));
    const isOwn = ({ lane }) => lane.packet === packet.id && lane.start === start;
    const own = slots.filter(({ bursts }) => bursts.some(isOwn));
    const bursts = own.map((slot) => {
      const burst = slot.bursts.find(isOwn);
      const overlaps = ({ lane, carrier, start: from }) => (
        lane.receiver === burst.lane.receiver && carrier === burst.carrier && lane.packet !== packet.id && Math.abs(from - burst.start) < 1);
      const others = slots.filter((near) => Math.abs(near.slot - slot.slot) <= reach).flatMap((near) => near.bursts).filter(overlaps);
      // Without slots, a burst at a period's edge may overlap some that this page does not hold.
      const isKnown = [slot.slot - reach, slot.slot + reach].every((near) => near < 0 || stored.has(Math.floor(near / point.slots)));
      return { lane: burst.lane, place: place(burst), outcome: outcome(slot, burst), others: isKnown ? [...new Set(others.map(({ lane }) => lane.packet))] : null };
    });
    return {
      when: `from slot ${time(start)}${own.length ? `, ${verdict(bursts[0].lane)}` : ""}; see`, bursts,
      number: own.length ? Math.floor(own.at(-1).slot / point.slots) : begun,
      isHeld: [begun, Math.min(Math.ceil(start / point.slots), point.bins.end - 1)].every((period) => stored.has(period)),
    };
  }

  return { attempt, numbers, show, size: (number) => stored.get(number)[1].length };
});

const picturesOf = (point) => (point.window ? Windows : Frames)(point);
