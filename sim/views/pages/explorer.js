// Ties the views together: each change of the address draws them, and each control changes the address.
"use strict";

const Explorer = (() => {
  const panel = byId("detail");
  const [otherPoint, otherSubject, otherAsked] = [watcher(), watcher(), watcher()];
  let [view, drawn] = [null, Promise.resolve()];

  /** Return a time with the digits that a window of this length needs. */
  function rounded(time_s, [from_s, to_s]) {
    return +time_s.toFixed(Math.min(Math.max(3 - Math.floor(Math.log10(to_s - from_s)), 0), 9));
  }

  /** An edge at or beyond the run's is left out of the address, unless a pass would then set it. */
  function setWindow([from_s, to_s], more) {
    const [first_s, last_s] = view.pass ? view.whole : [null, null];
    Address.go({ from: from_s > view.whole[0] ? from_s : first_s, to: to_s < view.whole[1] ? to_s : last_s, page: null, ...more });
  }

  const zoom = (span, more) => setWindow(span.map((time_s) => rounded(time_s, span)), more);
  const reset = () => Address.go({ from: null, to: null, pass: null, page: null });

  function scale(factor) {
    const [middle, half] = [sum(view.window) / 2, Math.max((factor * (view.window[1] - view.window[0])) / 2, view.point.frame_s / 2)];
    zoom([middle - half, middle + half]);
  }

  /** An edge that is typed past the other one takes that along, and the window keeps its length. */
  function typed(input) {
    const [time_s, [from_s, to_s], [first_s, last_s]] = [input.valueAsNumber, view.window, view.whole];
    const isFrom = input.id === "from";
    if (isFrom ? time_s >= last_s : time_s <= first_s) {
      input.setCustomValidity(`This page runs from ${seconds(first_s)} s to ${seconds(last_s)} s.`);
      input.reportValidity();
      return showTimes();
    }
    const moved = (edge_s) => rounded(edge_s, view.window);
    if (Number.isNaN(time_s)) setWindow(isFrom ? [first_s, to_s] : [from_s, last_s]);
    else if (isFrom) setWindow([time_s, time_s < to_s ? to_s : moved(time_s + to_s - from_s)]);
    else setWindow([time_s > from_s ? from_s : moved(time_s - to_s + from_s), time_s]);
  }

  function showTimes() {
    ["from", "to"].map(byId).forEach((input, at) => {
      const time_s = +view.window[at].toFixed(6);
      if (input.valueAsNumber === time_s) return;
      input.value = time_s;
      if (input === document.activeElement) input.select(); // Tab had selected it, to be typed over
    });
  }

  function showPoint({ variant, answer, notes }) {
    byId("variant").textContent = [variant, DATA.chosen].filter(Boolean).join(", ");
    byId("summary").replaceChildren(...answer.map((line) => element("li", {}, line)));
    byId("notes").replaceChildren(...[...DATA.notes, ...notes].map((note) => element("p", { className: "note" }, note)));
    byId("notes").hidden = !byId("notes").children.length;
  }

  function showControls() {
    const { point, other } = view;
    const options = (points) => points.map(({ number, variant }) => [number, `${number}: ${variant}`]);
    const groups = point.shownGroups.length > 1 ? point.shownGroups.map((group) => point.groups[group]) : [];
    offer("point", options(DATA.points), point.number);
    offer("with", [["", "none"], ...options(DATA.points.filter((each) => each !== point))], other?.number);
    offer("group", [["", "all"], ...groups.map((name) => [name, name])], groups.length ? view.group : "");
    byId("points").hidden = DATA.points.length < 2;
    byId("by").value = view.by;
    showTimes();
    const { numbers, size } = picturesOf(point);
    const inside = numbers.filter((number) => (number + 1) * point.frame_s > view.window[0] + DATA.tolerance_s && view.window[1] > number * point.frame_s + DATA.tolerance_s);
    const busiest = inside.reduce((best, number) => (size(number) > size(best) ? number : best), inside[0]);
    byId("busiest").replaceChildren(inside.length ? Address.link("Open a busy frame", Address.toFrame(busiest), { id: "to-busiest" }) : "");
  }

  /** Show the frame or the packet that is asked for, or else the table's first. */
  function showDetail(isFirst) {
    const { point, frame, origin } = view;
    const packet = frame === undefined ? view.packet ?? Table.first()?.id : undefined;
    const isAsked = otherAsked(frame, view.packet) && (frame ?? view.packet) !== undefined;
    const [focus, hadFocus] = [document.activeElement.id, panel.contains(document.activeElement)];
    Table.mark(packet);
    if (otherSubject(point, frame, packet, origin)) {
      panel.replaceChildren();
      panel.hidden = (frame ?? packet) === undefined;
      if (frame !== undefined) picturesOf(point).show(panel, { number: frame, origin });
      else if (packet !== undefined) Packets(point).show(panel, { number: packet, origin });
      panel.scrollTop = 0;
    } else if (!isAsked) {
      return;
    }
    if (isFirst || !(isAsked || hadFocus)) return;
    ((hadFocus && byId(focus)) || panel.querySelector("h3") || byId("listed")).focus({ preventScroll: true });
    panel.scrollIntoView({ block: panel.offsetHeight > innerHeight ? "start" : "nearest" });
  }

  function openNearest(time_s) {
    const { numbers } = picturesOf(view.point);
    const away = (number) => Math.abs(number + 0.5 - time_s / view.point.frame_s);
    if (numbers.length) Address.go(Address.toFrame(numbers.reduce((best, number) => (away(number) < away(best) ? number : best))));
  }

  /** Draw the address. The body's `data-shown` has it once the plots are done too. */
  function route() {
    const [isFirst, hash, own] = [!view, location.hash, (view = Address.view())];
    if (otherPoint(view.point)) showPoint(view.point);
    showControls();
    Passes.show(view);
    Table.show(view);
    showDetail(isFirst);
    Address.renewLinks();
    drawn = drawn.catch(reportError).then(async () => {
      if (own !== view && !isFirst) return;
      await Timeline.show(own);
      await Delays.show(own);
      document.body.dataset.shown = hash;
    });
  }

  async function start() {
    for (const id of ["with", "group", "by", "fate", "cause"]) {
      byId(id).onchange = () => Address.go({ [id]: byId(id).value, ...(id === "with" ? {} : { page: null }) });
    }
    byId("satellite").onchange = () => Address.go({ satellite: byId("satellite").value, pass: null, page: null });
    byId("point").onchange = ({ target: { value } }) => Address.go({
      point: value, with: view.other?.number === +value ? view.point.number : view.other?.number, page: null, ...Address.toPacket(null),
    });
    for (const input of ["from", "to"].map(byId)) {
      input.onchange = () => typed(input);
      input.oninput = () => input.setCustomValidity("");
    }
    [byId("zoom-in").onclick, byId("zoom-out").onclick, byId("reset").onclick] = [() => scale(0.5), () => scale(2), reset];
    window.onhashchange = route;
    route();
    await drawn;
    const zoomed = (span) => {
      zoom(span);
      route(); // a drag that leaves the address as it is has still moved the plot
    };
    Timeline.listen({ zoomed, reset, clicked: openNearest });
    document.body.classList.add("ready");
  }

  start();
  return { zoom };
})();
