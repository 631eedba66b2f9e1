// A common frame: its packets as rows, in the order in which cancellation freed them.
"use strict";

const Frames = remembered((point) => {
  const width = 1 / point.carriers; // a slot's carriers stand side by side
  const stored = new Map(point.frames.map((frame) => [frame[0], frame]));
  const numbers = [...stored.keys()].sort((a, b) => a - b);
  const roundName = (round) => ({ null: "recovered", "-1": "not recovered", 0: "first pass" })[round] ?? `round ${round}`;

  function unpacked([, senders, slots]) {
    return {
      senders: senders.map(([packet, group, round = null, receiver = null, elevation = null, esn0 = null]) => ({ packet, group, round, receiver, elevation, esn0 })),
      slots: slots.map(([slot, rows, levels, equations, overLimit, carrier]) => ({ slot, rows, levels, equations, overLimit, carrier, left: slot + carrier * width })),
    };
  }

  const place = (slot, at) => Words.place(point, slot.slot, { carrier: slot.carrier, level: slot.levels[at] });

  function picture({ senders, slots }) {
    const rows = senders.map((sender) => ({
      ...sender, section: (sender.receiver ? `${sender.receiver}, ` : "") + roundName(sender.round),
      words: Words.sender(point, sender), isPale: sender.round === -1, bursts: [],
    }));
    for (const slot of slots) {
      slot.rows.forEach((row, at) => rows[row].bursts.push({
        from: slot.left, to: slot.left + width, label: slot.levels[at]?.toFixed(0), words: `${place(slot, at)}: ${Words.outcome(slot, row)}`,
      }));
    }
    const step = Math.ceil(point.slots / 10);
    const every = (gap) => Array.from({ length: Math.ceil(point.slots / gap) }, (_, at) => at * gap);
    return {
      range: [0, point.slots], width, rows,
      ticks: every(step).map((slot) => ({ at: slot + 0.5, text: slot })),
      counts: senders[0]?.receiver === senders.at(-1)?.receiver ? slots.map((slot) => ({ at: slot.left + width / 2, text: slot.rows.length })) : [],
      rules: every(point.slots > 40 ? step : 1),
      joins: slots.flatMap(({ left, equations }) => equations.map((members, at) => ({ at: left + width * (0.55 + (0.45 * (at + 0.5)) / equations.length), rows: members }))),
      bands: slots.filter(({ overLimit }) => overLimit).map(({ left, rows: own }) => ({ from: left, to: left + width, rows: Picture.rowsAt(senders, senders[own[0]].receiver) })),
    };
  }

  /** Fill `panel` with frame `number`. `origin` is the packet whose story led here, if one did. */
  function show(panel, asked) {
    panel.append(...Picture.heading(point, numbers, asked));
    if (!stored.has(asked.number)) return panel.append(leftOut(point, `--frame ${asked.number}`));
    const frame = unpacked(stored.get(asked.number));
    const count = (senders) => new Set(senders.map(({ packet }) => packet)).size;
    const solved = count(frame.senders.filter(({ round }) => round !== -1));
    panel.append(
      element("p", {}, `${counted(solved)} of ${counted(count(frame.senders))} packets were recovered${frame.senders[0]?.receiver ? " by a receiver" : ""}.`),
      Picture.legend(point, frame.senders, frame.slots));
    const hasLevels = Picture.show(panel, asked, picture(frame)) && frame.slots.some(({ levels }) => levels.length);
    panel.append(element("p", { className: "aside" },
      `A box is a burst${hasLevels ? " with its SNR in dB" : ""}, pale if its packet was not recovered. `,
      point.carriers > 1 ? `A slot's ${point.carriers} carriers stand side by side. ` : "",
      "A dot is a decoded packet, and joined dots an XOR. A row leads to its packet's story, and the arrow keys move between rows."));
  }

  /** Return a packet's attempt: the words before its frame's `number`, and its bursts. */
  function attempt(packet, at) {
    const number = packet.frames[at];
    const { senders, slots } = unpacked(stored.get(number) ?? [number, [], []]);
    const bursts = slots.flatMap((slot) => slot.rows.flatMap((row, position) => (senders[row].packet !== packet.id ? [] : {
      lane: senders[row], place: place(slot, position), outcome: Words.outcome(slot, row),
      others: slot.rows.filter((other) => other !== row).map((other) => senders[other].packet),
    })));
    return { when: "in", number, bursts, isHeld: stored.has(number) };
  }

  return { attempt, numbers, show, size: (number) => stored.get(number)[1].length };
});
