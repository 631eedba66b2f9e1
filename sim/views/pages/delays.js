// The split and the tail of the delay, for the packets in the window.
"use strict";

const Delays = (() => {
  const KINDS = { mean: "Mean", slowest: `Slowest ${100 * DATA.slowest} %` };
  const TAIL_STEP = 1.03; // the ratio of two shares that the tail tells apart
  const differs = watcher();

  /** Return the figures of delivered packets. Each stands for `weight` of them, which is 1 in a whole trace. */
  function measured(packets) {
    const sorted = packets.filter(({ weight }) => weight).sort((a, b) => b.took - a.took);
    if (!sorted.length) return null;
    const count = sum(sorted.map(({ weight }) => weight));
    const [mean, slowest, tail] = [sorted[0].totals.map(() => 0), sorted[0].totals.map(() => 0), { x: [], y: [] }];
    let slower = 0;
    for (const packet of sorted) {
      const own = Math.min(Math.max(DATA.slowest * count - slower, 0), packet.weight);
      packet.totals.forEach((length, part) => {
        mean[part] += (length * packet.weight) / count;
        slowest[part] += (length * own) / (DATA.slowest * count);
      });
      slower += packet.weight;
      if (packet === sorted.at(-1) || slower / count > TAIL_STEP * (tail.y.at(-1) ?? 0)) {
        tail.x.push(packet.took);
        tail.y.push(slower / count);
      }
    }
    return { count, mean, slowest, tail, sample: sorted.some(({ weight }) => weight !== 1) ? sorted.length : null };
  }

  /** Without a zoom the figures are those of `inspect`, which has read every packet. */
  const isStored = (view) => !view.isZoomed && view.heardBy === undefined && (view.isAll || view.by === DATA.choice.by);

  function figures(view, { point, group, row }) {
    return isStored(view) ? point.delays[row] : measured(Packets(point).within({ ...view, group: point.groups[group] }));
  }

  function split(subjects) {
    const brief = (value) => value.toLocaleString("en", value < 1000 ? { minimumSignificantDigits: 3, maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
    return Object.entries(KINDS).flatMap(([kind, title]) => {
      const longest = Math.max(...subjects.map((subject) => sum(subject[kind])));
      return [element("h4", {}, title), ...subjects.map(({ point, name, sample, [kind]: lengths }) => {
        const waits = lengths.map((length, part) => ({ part, length })).filter(({ length }) => length > 1e-6 * sum(lengths));
        return element("div", { className: `parts ${kind}` },
          element("div", {}, `${name}: ${sample ? "about " : ""}`, element("strong", {}, `${brief(sum(lengths))} s`)),
          delayBar(point, waits, sum(lengths) / longest),
          element("div", { className: "legend" }, ...waits.map(({ part, length }) => key(`${brief(length)} s ${point.parts[part][0]}`, point.parts[part][1]))));
      })];
    });
  }

  function basis(view, subjects) {
    const counts = subjects.map(({ name, count, sample }) => `${name}: ${sample ? `estimated from ${counted(sample)} of about ` : ""}${counted(count)}`);
    const isSampled = !isStored(view) && view.points.some(({ isWhole }) => !isWhole);
    const advice = isSampled ? " This page holds a sample; for exact figures, run inspect with --from and --to." : "";
    return (subjects.length ? `Delivered packets. ${counts.join("; ")}.` : `No delivered packet is here.`) + advice;
  }

  async function show(view) {
    if (!differs(view.point, view.other, view.group, view.by, view.span, view.heardBy)) return;
    const subjects = Address.subjects(view).map((subject) => ({ ...subject, ...figures(view, subject) })).filter(({ count }) => count);
    let which = `of the packets ${DATA.verbs[view.by]} in this window`;
    if (view.isAll) which = isStored(view) ? "after the warm-up" : "in the whole run";
    byId("delay-title").textContent = `Delay ${which}${view.heardBy === undefined ? "" : `, heard by ${view.heardBy}`}`;
    byId("delay-basis").textContent = basis(view, subjects);
    byId("delay").querySelector(".figures").hidden = !subjects.length;
    if (!subjects.length) return;
    byId("split").replaceChildren(...split(subjects));
    const traces = subjects.map(({ name, ink, isOverlay, tail }) => ({
      ...tail, name: literal(name), mode: "lines+markers", marker: { size: 2 }, line: { color: ink, width: 1.6, dash: isOverlay ? "3px,2px" : "solid" },
      hovertemplate: "<b>%{y:.3~g}</b> took %{x:.4~g} s or longer<br>%{fullData.name}<extra></extra>",
    }));
    await draw(byId("tail"), traces, {
      height: 360, dragmode: false, showlegend: true,
      xaxis: { title: { text: "Delay (s)" }, fixedrange: true },
      yaxis: { title: { text: "Share that took so long or longer" }, type: "log", fixedrange: true },
    });
  }

  return { show };
})();
