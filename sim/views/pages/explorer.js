// Ties the views together. What the side panel shows is in the address, so Back and links work.
"use strict";

const Explorer = (() => {
  const control = (id) => document.getElementById(id);
  const view = { window: Timeline.whole, group: "" };
  const panel = control("detail");
  const pictures = DATA.window ? Windows : Frames;

  function refresh() {
    const digits = Math.max(3 - Math.floor(Math.log10(view.window[1] - view.window[0])), 0);
    [control("from").value, control("to").value] = view.window.map((time_s) => +time_s.toFixed(digits));
    Table.show(view);
    return Timeline.show(view);
  }

  function zoom([from_s, to_s], scroll = false) {
    const inside = [Math.max(from_s, Timeline.whole[0]), Math.min(to_s, Timeline.whole[1])];
    view.window = inside[0] < inside[1] ? inside : Timeline.whole;
    if (scroll) control("over-time").scrollIntoView({ block: "nearest" });
    return refresh();
  }

  /** Return the frame in this page that is nearest to a time. */
  function nearest(time_s) {
    const away = (number) => Math.abs(number + 0.5 - time_s / DATA.frame_s);
    return pictures.numbers.reduce((best, number) => (away(number) < away(best) ? number : best));
  }

  async function route(event) {
    const asked = new URLSearchParams(location.hash.slice(1));
    const number = (name) => (/^\d+$/.test(asked.get(name)) ? +asked.get(name) : undefined);
    panel.querySelectorAll("#frame").forEach(Plotly.purge);
    panel.replaceChildren();
    const packet = number("packet") ?? Table.first()?.id;
    if (number("frame") !== undefined) {
      await pictures.show(panel, number("frame"), number("from"));
    } else if (packet !== undefined) {
      Packets.show(panel, packet, number("from"));
      Table.mark(packet);
    }
    panel.hidden = !panel.children.length;
    if (event) panel.scrollIntoView({ block: "nearest" });
  }

  async function start() {
    control("group").append(...DATA.bins.groups.map((group) => new Option(DATA.groups[group], group)));
    control("group").parentNode.hidden = DATA.bins.groups.length < 2;
    control("group").onchange = () => {
      view.group = control("group").value;
      refresh();
    };
    control("from").onchange = control("to").onchange = () => zoom([+control("from").value, +control("to").value]);
    control("reset").onclick = () => zoom(Timeline.whole);
    await refresh();
    Timeline.listen(zoom, (time_s) => pictures.numbers.length && (location.hash = `frame=${nearest(time_s)}`));
    window.onhashchange = route;
    await route();
    await chartsDrawn;
    document.body.classList.add("ready");
  }

  start();
  return { zoom };
})();
