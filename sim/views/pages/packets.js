// A point's packets, and each one's story: its waits and attempts, in order.
"use strict";

const Packets = remembered((point) => {
  const NAMED_OTHERS = 8;

  function unpacked([id, group, terminal, generated, finished, fate, cause, flat, frames, weight, late, starts, elevation = null, esn0 = null, way]) {
    const totals = point.parts.map(() => 0);
    for (let at = 0; at < flat.length; at += 2) totals[flat[at]] += flat[at + 1];
    const took = finished === null ? sum(totals) : finished - generated;
    const main = totals.indexOf(Math.max(...totals));
    const sent = (starts?.map((start) => start / point.slots) ?? frames).map((frame) => frame * point.frame_s);
    return {
      id, group, terminal, generated, finished, fate, cause, flat, frames, weight, late, starts, elevation, esn0, way, totals, took, sent,
      main: fate !== "pending" && took > 0 ? main : null, share: totals[main] / took,
    };
  }

  const all = point.packets.map(unpacked);
  const numbered = new Map(all.map((packet) => [packet.id, packet]));
  const waits = ({ flat }) => flat.flatMap((part, at) => (at % 2 ? [] : [{ part, length: flat[at + 1] }]));
  const mainWait = (packet) => (packet.main === null ? "" : `${Math.round(100 * packet.share)} % ${point.parts[packet.main][0]}`);

  /** Return those of a view's window, group and satellite. */
  function within({ isAll, holds, by, group, heardBy }) {
    const isInside = by === "generated" ? (p) => holds(p.generated) : (p) => holds(p.finished) || p.sent.some(holds);
    const satellite = point.receivers.indexOf(heardBy);
    return all.filter((p) => (isAll || isInside(p)) && (group === undefined || point.groups[p.group] === group)
      && (heardBy === undefined || p.way?.[0].includes(satellite)));
  }

  function ending(packet) {
    if (packet.fate === "pending") return "It was still pending when the run ended.";
    if (packet.fate === "delivered") return `It was delivered after ${seconds(packet.took)} s: ${mainWait(packet)}.`;
    return `It was ${packet.fate} after ${seconds(packet.took)} s (${packet.cause}): ${packet.late ? DATA.late : point.causes[packet.cause]}.`;
  }

  /** Return who heard and decoded a packet, and its way down. */
  function wayDown({ way: [heard, decoded, receiver = null, station = null, byGround], cause }) {
    const names = (receivers) => receivers.map((at) => point.receivers[at]).join(", ");
    const [first, where] = [point.receivers[receiver], station === null ? "" : ` at ${station}`];
    const sentences = heard.length ? [`It was heard by ${names(heard)}, and decoded by ${names(decoded) || "none"}.`] : [];
    if (byGround) sentences.push(`The ground solved it, once the equations of ${first} had come${where}.`);
    else if (receiver !== null && cause !== "no_station") sentences.push(`Its first copy came from ${first}${where}.`);
    return sentences.join(" ");
  }

  function burstLine({ place, outcome, others }) {
    const links = (ids) => ids.flatMap((id, at) => [at ? ", " : "", Address.link(String(id), Address.toPacket(id), { ariaLabel: `Packet ${id}` })]);
    const line = element("li", {}, `${place}: ${outcome}`);
    if (others === null) return line;
    if (others.length > NAMED_OTHERS) line.append(element("details", {}, element("summary", {}, `collided with ${others.length} others`), ...links(others)));
    else line.append(...(others.length ? ["; collided with ", ...links(others)] : ["; alone"]));
    return line;
  }

  /** Return an attempt's lines: for each receiver how it saw the packet, and then the bursts. */
  function attemptLines(packet, { bursts, isHeld }, isLast) {
    const lines = [];
    for (const receiver of new Set(bursts.map(({ lane }) => lane.receiver))) {
      const own = bursts.filter(({ lane }) => lane.receiver === receiver);
      const seen = [receiver && `at ${receiver}`, Words.seen(own[0].lane)].filter(Boolean).join(": ");
      lines.push(...(seen ? [element("li", { className: "seen" }, seen)] : []), ...own.map(burstLine));
    }
    if (!bursts.length && isLast && Words.seen(packet)) lines.push(element("li", { className: "seen" }, Words.seen(packet)));
    if (!isHeld) lines.push(element("li", {}, `this page does not hold ${bursts.length ? "all " : ""}its bursts`));
    return lines;
  }

  function steps(packet) {
    let count = 0;
    return waits(packet).map(({ part, length }) => {
      const step = element("li", { className: "legend" }, key(`${seconds(length)} s ${point.parts[part][0]}`, point.parts[part][1]));
      if (part !== DATA.air) return step;
      const attempt = picturesOf(point).attempt(packet, count++);
      step.firstChild.append(`: attempt ${count}, ${attempt.when} `, Address.link(`frame ${attempt.number}`, Address.toFrame(attempt.number, packet.id)));
      step.append(element("ul", {}, ...attemptLines(packet, attempt, count === packet.frames.length)));
      return step;
    });
  }

  /** Fill `panel` with packet `number`. `origin` is the frame whose picture led here, if one did. */
  function show(panel, { number, origin }) {
    const packet = numbered.get(number);
    panel.append(element("h3", { tabIndex: -1 }, `Packet ${number}`));
    if (origin !== undefined) panel.append(element("p", {}, Address.link(`Back to frame ${origin}`, Address.toFrame(origin, number))));
    if (!packet) return panel.append(leftOut(point, `--packet ${number}`));
    const margin = 0.1 * packet.took + 2 * point.frame_s;
    const zoom = () => {
      Explorer.zoom([packet.generated - margin, packet.generated + packet.took + margin], { ...Address.toPacket(number, origin), pass: null });
      byId("over-time").scrollIntoView({ block: "nearest" });
    };
    panel.append(
      element("p", {}, `Generated at ${seconds(packet.generated)} s by terminal ${packet.terminal} of ${point.groups[packet.group]}.`),
      element("p", {}, element("strong", {}, ending(packet))),
      ...(packet.way ? [element("p", {}, wayDown(packet))] : []),
      delayBar(point, waits(packet)),
      element("ol", {}, ...steps(packet)),
      element("p", {}, element("button", { onclick: zoom }, "Zoom to its life"), " ", element("button", { onclick: () => Table.reveal(number) }, "Back to the table")),
    );
  }

  return { all, mainWait, show, within };
});
