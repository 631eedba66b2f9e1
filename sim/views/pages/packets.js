// A packet's story: each wait and each attempt, in order.
"use strict";

const Packets = (() => {
  function unpacked([id, group, terminal, generated, fate, cause, flat, frames, way, late, starts]) {
    const totals = DATA.parts.map(() => 0);
    for (let at = 0; at < flat.length; at += 2) totals[flat[at]] += flat[at + 1];
    const took = totals.reduce((a, b) => a + b);
    const main = totals.indexOf(Math.max(...totals));
    const known = fate !== "pending" && took > 0;
    return { id, group, terminal, generated, fate, cause, flat, frames, way, late, starts, took, main: known ? main : null, share: totals[main] / took };
  }

  const all = DATA.packets.map(unpacked);
  const byId = new Map(all.map((packet) => [packet.id, packet]));
  const waits = ({ flat }) => flat.flatMap((part, at) => (at % 2 ? [] : [{ part, length: flat[at + 1] }]));
  const mainWait = (packet) => (packet.main === null ? "" : `${Math.round(100 * packet.share)} % ${DATA.parts[packet.main][0]}`);

  function ending(packet) {
    if (packet.fate === "pending") return "It was still pending when the run ended.";
    if (packet.fate === "delivered") return `It was delivered after ${seconds(packet.took)} s: ${mainWait(packet)}.`;
    return `It was ${packet.fate} after ${seconds(packet.took)} s (${packet.cause}): ${packet.late ? DATA.late : DATA.causes[packet.cause]}.`;
  }

  function bar(packet) {
    const pieces = waits(packet).map(({ part, length }) => element("span", {
      style: `flex: ${length / packet.took} 0 1px; background: ${DATA.parts[part][1]}`,
      title: `${seconds(length)} s ${DATA.parts[part][0]}`,
    }));
    return element("div", { className: "life" }, ...pieces);
  }

  function bursts(packet, frame) {
    const isOwn = (row) => frame.senders[row].packet === packet.id;
    return frame.slots.filter(({ rows }) => rows.some(isOwn)).map(({ slot, rows, levels, equations, overLimit, carrier }) => {
      const row = rows.find(isOwn);
      const where = frame.senders[row].receiver ? ` at ${frame.senders[row].receiver}` : "";
      const level = levels.length ? `, at ${levels[rows.indexOf(row)]} dB` : "";
      return `slot ${slot}${onCarrier(carrier)}${where}${level}, ${company(rows.length - 1)}: ${burstOutcome(equations, row, overLimit)}`;
    });
  }

  function inCommonFrame(packet, at) {
    const frame = Frames.get(packet.frames[at]);
    return { when: "in", number: packet.frames[at], lines: frame ? bursts(packet, frame) : [] };
  }

  function steps(packet) {
    let attempt = 0;
    return waits(packet).map(({ part, length }) => {
      const step = element("li", { className: "legend" }, key(`${seconds(length)} s ${DATA.parts[part][0]}`, DATA.parts[part][1]));
      if (part !== DATA.air) return step;
      const { when, number, lines } = (DATA.window ? Windows.attempt : inCommonFrame)(packet, attempt++);
      step.firstChild.append(`: attempt ${attempt}, ${when} `, element("a", { href: `#frame=${number}&from=${packet.id}` }, `frame ${number}`));
      if (lines.length) step.append(element("ul", {}, ...lines.map((line) => element("li", {}, line))));
      return step;
    });
  }

  /** Fill `panel`. `origin` is the frame whose picture led here, if one did. */
  function show(panel, id, origin) {
    const packet = byId.get(id);
    panel.append(element("h3", {}, `Packet ${id}`));
    if (origin !== undefined) panel.append(element("p", {}, element("a", { href: `#frame=${origin}&from=${id}` }, `Back to frame ${origin}`)));
    if (!packet) return panel.append(leftOut(`--packet ${id}`));
    const around = element("button", { id: "around" }, "Zoom to its life");
    const margin = 0.1 * packet.took + 2 * DATA.frame_s;
    around.onclick = () => Explorer.zoom([packet.generated - margin, packet.generated + packet.took + margin], true);
    panel.append(
      element("p", {}, `Generated at ${seconds(packet.generated)} s by terminal ${packet.terminal} of ${DATA.groups[packet.group]}.`),
      element("p", {}, element("strong", {}, ending(packet))),
      ...(packet.way ? [element("p", {}, packet.way)] : []),
      bar(packet),
      element("ol", {}, ...steps(packet)),
      element("p", {}, around, " ", element("button", { onclick: () => Table.reveal(id) }, "Back to the table")),
    );
  }

  return { all, mainWait, show };
})();
