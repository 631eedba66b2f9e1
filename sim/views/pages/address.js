// The whole view lives in the address. Controls and links only change that, and all is drawn from it.
"use strict";

const Address = (() => {
  const targets = new WeakMap();
  const asked = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

  /** A change to null removes a key. The point is always named, as a bare # scrolls to the top. */
  function href(changes, now = asked()) {
    const entries = Object.entries({ point: DATA.first, ...now, ...changes });
    return `#${new URLSearchParams(entries.filter(([, value]) => (value ?? "") !== ""))}`;
  }

  function link(content, changes, properties = {}) {
    const made = element("a", { href: href(changes), ...properties }, ...[content].flat());
    targets.set(made, changes);
    return made;
  }

  /** Make links that were not drawn again keep the rest of the new view. */
  function renewLinks() {
    const now = asked();
    for (const each of document.links) if (targets.has(each)) each.href = href(targets.get(each), now);
  }

  function extent({ bins, frame_s }) {
    return [DATA.choice.from ?? 0, Math.min(DATA.choice.to ?? Infinity, Math.max(bins.end, bins.first + 1) * frame_s)];
  }

  /** Return the times of a view: `whole` and `window` for the plots, and `holds` for packets. */
  function times(points, from_s, to_s) {
    const whole = [extent(points[0])[0], Math.max(...points.map((point) => extent(point)[1]))];
    const inside = [Math.max(from_s ?? 0, whole[0]), Math.min(to_s ?? Infinity, whole[1])];
    const isZoomed = inside[0] < inside[1] && (inside[0] > whole[0] || inside[1] < whole[1]);
    // A packet can reach the ground after the last frame, so a window with no end has none for packets.
    const [low, high] = isZoomed ? [inside[0], Math.min(to_s ?? Infinity, DATA.choice.to ?? Infinity)] : [whole[0], DATA.choice.to ?? Infinity];
    return {
      whole, isZoomed, window: isZoomed ? inside : whole, span: `${low} ${high}`,
      isAll: !isZoomed && DATA.choice.from === null && DATA.choice.to === null,
      holds: (time_s) => time_s !== null && low <= time_s + DATA.tolerance_s && time_s + DATA.tolerance_s < high,
    };
  }

  /** Return the view. What the address gives wrongly is taken as not given. */
  function view() {
    const given = asked();
    const number = (name) => (/^\d+$/.test(given[name]) ? +given[name] : undefined);
    const time = (name) => (given[name] && Number.isFinite(+given[name]) ? +given[name] : undefined);
    const numbered = (wanted) => DATA.points.find((each) => each.number === wanted);
    const point = numbered(number("point")) ?? numbered(DATA.first);
    const other = DATA.points.find((each) => each !== point && each.number === number("with"));
    const points = other ? [point, other] : [point];
    const pass = Passes.of(point).find((each) => each.number === number("pass"));
    const satellite = point.receivers.length > 1 && point.receivers.includes(given.satellite) ? given.satellite : undefined;
    return {
      point, other, points, pass, satellite,
      heardBy: point.receivers.length > 1 ? pass?.satellite ?? satellite : undefined,
      group: point.shownGroups.map((group) => point.groups[group]).find((name) => name === given.group),
      by: Object.keys(DATA.verbs).find((name) => name === given.by) ?? DATA.choice.by,
      ...times(points, time("from") ?? pass?.from_s, time("to") ?? pass?.to_s),
      fate: given.fate, cause: given.cause, sort: given.sort, page: number("page") ?? 1,
      packet: number("packet"), frame: number("frame"), origin: number("origin"),
    };
  }

  /** Return a view's groups, point by point. `row` is where the point's sums have the group. */
  function subjects({ point: first, points, group: wanted }) {
    return points.flatMap((point) => point.shownGroups.map((group, row) => {
      const names = [points.length > 1 && point.variant, (point.groups.length > 1 || points.length < 2) && point.groups[group]];
      const isOverlay = point !== first;
      return { point, group, row, isOverlay, name: names.filter(Boolean).join(", "), ink: groupInk(group + isOverlay * first.groups.length) };
    }).filter(({ group }) => wanted === undefined || point.groups[group] === wanted));
  }

  return {
    link, renewLinks, subjects, view,
    go: (changes) => (location.hash = href(changes)),
    toPacket: (packet, origin) => ({ packet, frame: null, origin }),
    toFrame: (frame, origin) => ({ packet: null, frame, origin }),
  };
})();
