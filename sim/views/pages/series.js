// What the timelines show. Bins are merged to suit the window, so that zooming in shows more.
"use strict";

const Series = (() => {
  const CAUSE_INKS = ["#882255", "#332288", "#999933", "#44AA99", "#CC6677", "#777777", "#AA4499", "#117733", "#88CCEE", "#DDCC77", "#000000"];
  const expanded = remembered((short) => short.flatMap((value) => (value < 0 ? Array(-value).fill(0) : value)));
  const causesOf = (point) => Object.keys(point.causes).filter((cause) => cause in point.bins.sent || cause in point.bins.generated);
  const causeInk = (point, cause) => CAUSE_INKS[causesOf(point).indexOf(cause) % CAUSE_INKS.length];
  const added = (lists) => lists[0].map((_, at) => sum(lists.map((list) => list[at])));

  /** Return at most about `most` stretches that cover a window, each of whole bins of `width` frames. */
  function stretches({ bins: { first, end }, frame_s }, width, [from_s, to_s], most) {
    const count = Math.ceil((end - first) / width);
    const low = Math.max(Math.floor((from_s / frame_s - first) / width + 1e-9), 0);
    const high = Math.min(Math.ceil((to_s / frame_s - first) / width - 1e-9), count);
    const step = Math.max(Math.ceil((high - low) / most), 1);
    const found = [];
    for (let at = low - (low % step); at < high; at += step) {
      const frames = Math.min(first + (at + step) * width, end) - first - at * width;
      found.push({ at, next: at + step, frames, time_s: (first + at * width + frames / 2) * frame_s });
    }
    return found;
  }

  /** Return a group's sums over the stretches. Delay and loss go by the view's time. */
  function sums(view, { point, row }, most) {
    const spans = stretches(point, point.bins.width, view.window, most);
    const over = (by, name, combine = sum) => spans.map(({ at, next }) => (
      name in point.bins[by] ? combine(expanded(point.bins[by][name][row]).slice(at, next)) : 0));
    const fates = (name, combine) => over(view.by, name, combine);
    const failed = added([spans.map(() => 0), ...causesOf(point).map((cause) => fates(cause))]);
    return { spans, x: spans.map(({ time_s }) => time_s), events: (name) => over("sent", name), fates, failed, finished: added([failed, fates("delivered")]) };
  }

  function line({ name, ink, isOverlay }, what, x, y, more = {}) {
    return {
      x, y, name: literal(`${name}, ${what}`), mode: "lines", hovertemplate: "%{fullData.name}: %{y:.4~g}<extra></extra>",
      marker: { color: ink, size: 3 }, ...more, line: { color: ink, width: 1.4, dash: isOverlay ? "3px,2px" : "solid", ...more.line },
    };
  }

  function share(subject, what, x, parts, totals, more) {
    return line(subject, what, x, parts.map((part, at) => (totals[at] ? (100 * part) / totals[at] : null)), {
      mode: "lines+markers", customdata: parts.map((part, at) => [part, totals[at]]),
      hovertemplate: "%{fullData.name}: %{y:.3~g} % (%{customdata[0]:,} of %{customdata[1]:,})<extra></extra>", ...more,
    });
  }

  /** Return bars by cause, of the first point's shown groups together. */
  function causeBars(view, groups) {
    const own = groups.filter(({ point }) => point === view.point);
    if (!own.length) return [];
    const [{ x, spans }, finished] = [own[0], added(own.map((group) => group.finished))];
    const whose = own.length > 1 ? { name: "all groups" } : own[0];
    return causesOf(view.point).map((cause) => {
      const counts = added(own.map((group) => group.fates(cause)));
      return share(whose, cause, x, counts, finished.map((total, at) => counts[at] && total), {
        type: "bar", width: spans.map(({ frames }) => frames * view.point.frame_s),
        marker: { color: causeInk(view.point, cause), opacity: groups.length > 1 ? 0.55 : 1, line: { width: 0 } },
      });
    }).filter(({ y }) => y.some(Boolean));
  }

  function backlog(group) {
    if (!group.point.bins.backlogByGroup) group = { ...group, name: "all groups", ink: "#444444" };
    const rows = group.point.bins.backlogByGroup ? group.events("backlog") : group.whole.events("backlog");
    return line(group, "backlog", group.x, rows.map((value, at) => value / group.spans[at].frames));
  }

  /** Return a recorded series: its mean, in a band from its least to its greatest value. */
  function recorded(view, subject, { name, width, rows }, most) {
    const spans = stretches(subject.point, width, view.window, most);
    const merged = new Map();
    for (const [bin, count, total, least, greatest] of spans.length ? rows : []) {
      const span = spans[Math.floor((bin - spans[0].at) / (spans[0].next - spans[0].at))];
      if (!span) continue;
      const before = merged.get(span) ?? [0, 0, least, greatest];
      merged.set(span, [before[0] + count, before[1] + total, Math.min(before[2], least), Math.max(before[3], greatest)]);
    }
    const [x, values] = [[...merged.keys()].map(({ time_s }) => time_s), [...merged.values()]];
    const edge = (at) => ({ x, y: values.map((each) => each[at]), mode: "lines", line: { width: 0 }, hoverinfo: "skip" });
    return [
      edge(2), { ...edge(3), fill: "tonexty", fillcolor: `${subject.ink}22` },
      line(subject, name, x, values.map(([count, total]) => total / count), {
        mode: "lines+markers", customdata: values,
        hovertemplate: "%{fullData.name}: %{y:.4~g} (%{customdata[2]:.4~g} to %{customdata[3]:.4~g})<extra></extra>",
      }),
    ];
  }

  function controllers({ point: first, points }) {
    return points.filter((point) => point.recorded.some(({ group }) => group === null)).map((point) => ({
      point, group: null, isOverlay: point !== first, ink: point === first ? "#444444" : "#882255",
      name: points.length > 1 ? `${point.variant}, controller` : "controller",
    }));
  }

  function recordedPanels(view, most) {
    const named = new Map();
    for (const subject of [...controllers(view), ...Address.subjects(view)]) {
      for (const series of subject.point.recorded.filter(({ group }) => group === subject.group)) {
        named.set(series.name, [...(named.get(series.name) ?? []), ...recorded(view, subject, series, most)]);
      }
    }
    return [...named].map(([title, traces]) => ({ title, traces, isFree: new Set(traces.flatMap(({ y }) => y)).size > 1 }));
  }

  /** Return each panel's title and traces, with about `most` points across. One that `isFree` need not show 0. */
  function panels(view, most) {
    const groups = Address.subjects(view).map((subject) => (
      { ...subject, ...sums(view, subject, most), whole: subject.point.bins.backlogByGroup || sums(view, { ...subject, row: 0 }, most) }));
    const rate = (g, what, name, more) => line(
      g, what, g.x, g.events(name).map((value, at) => value / (g.spans[at].frames * g.point.slots * g.point.carriers)), more);
    const delays = (g) => {
      const delivered = g.fates("delivered");
      return [
        line(g, "mean delay", g.x, g.fates("delay_s").map((total, at) => (delivered[at] ? total / delivered[at] : null)), { mode: "lines+markers" }),
        line(g, "longest delay", g.x, g.fates("longest_s", (own) => Math.max(...own) || null), { mode: "markers", opacity: 0.5 }),
      ];
    };
    // A sliding receiver gives up later than it decodes, so a step with open attempts would look too good.
    const judged = (g) => {
      const open = g.events("open");
      return g.events("attempts").map((count, at) => (open[at] ? 0 : count));
    };
    return [
      { title: "Load (packets/slot)", traces: groups.flatMap((g) => [rate(g, "offered", "generated", { line: { dash: "1px,2px" } }), rate(g, "sent", "attempts")]) },
      { title: "Throughput (packets/slot)", traces: groups.map((g) => rate(g, "delivered", "delivered")) },
      { title: "Failed attempts (%)", traces: groups.map((g) => share(g, "failed attempts", g.x, g.events("failed"), judged(g))) },
      { title: "Not arrived (%)", traces: [...causeBars(view, groups), ...(groups.length > 1 ? groups.map((g) => share(g, "not arrived", g.x, g.failed, g.finished)) : [])] },
      { title: "Delay (s)", traces: groups.flatMap(delays) },
      { title: "Backlog (packets)", traces: groups.filter((g, at) => g.point.bins.backlogByGroup || g.point !== groups[at - 1]?.point).map(backlog) },
      ...recordedPanels(view, most),
    ];
  }

  function legend(view) {
    return [
      ...[...Address.subjects(view), ...controllers(view)].map(({ name, ink, isOverlay }) => [isOverlay ? `${name} (dashed)` : name, ink]),
      ...causesOf(view.point).map((cause) => [cause, causeInk(view.point, cause)]),
    ];
  }

  return { legend, panels, step: (point, span, most) => stretches(point, point.bins.width, span, most)[0]?.frames ?? 1 };
})();
