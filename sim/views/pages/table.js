// The table of the packets in the window.
"use strict";

const Table = (() => {
  const PAGE = 15;
  const section = document.getElementById("packets");
  const control = (id) => document.getElementById(id);
  const delay = (p) => (p.fate === "delivered" ? p.took : null);
  const columns = [
    { title: "Packet", value: (p) => p.id, numeric: true },
    { title: "Group", value: (p) => DATA.groups[p.group] },
    { title: "Terminal", value: (p) => p.terminal, numeric: true },
    { title: "Generated (s)", value: (p) => p.generated, text: seconds, numeric: true },
    { title: "Delay (s)", value: delay, text: seconds, numeric: true },
    { title: "Attempts", value: (p) => p.frames.length, numeric: true },
    { title: "Fate", value: (p) => (p.cause ? `${p.fate}: ${p.cause}` : p.fate) },
    { title: "Largest part", value: (p) => (p.main === null ? null : p.main + p.share / 2), text: (_, p) => Packets.mainWait(p) },
  ];
  const order = new Intl.Collator("en", { numeric: true });
  let [sorted, falling, page, rows, view, chosen] = [columns[4], true, 0, [], null, null];

  /** What has no value comes last, either way. */
  function compare(a, b) {
    const [x, y] = [sorted.value(a), sorted.value(b)];
    if (x === null || y === null) return (x === null) - (y === null) || a.id - b.id;
    return (typeof x === "string" ? order.compare(x, y) : x - y) * (falling ? -1 : 1) || a.id - b.id;
  }

  function row(packet) {
    const cells = columns.map(({ value, text = String, numeric }) => element(
      "td", { className: numeric ? "number" : "" }, value(packet) === null ? "–" : text(value(packet), packet)));
    cells[0].replaceChildren(element("a", { href: `#packet=${packet.id}` }, String(packet.id)));
    return element("tr", { className: packet.id === chosen ? "chosen" : "", onclick: () => (location.hash = `packet=${packet.id}`) }, ...cells);
  }

  function turnTo(number) {
    page = Math.max(Math.min(number, Math.ceil(rows.length / PAGE) - 1), 0);
    const [low, high] = [page * PAGE, Math.min((page + 1) * PAGE, rows.length)];
    section.querySelector("tbody").replaceChildren(...rows.slice(low, high).map(row));
    const [from, to, total] = [low + 1, high, rows.length].map((n) => n.toLocaleString("en"));
    control("count").textContent = (rows.length ? `${from} to ${to} of ${total}` : "None") + (DATA.whole ? "" : " in this page");
    [control("earlier").disabled, control("later").disabled] = [!page, high >= rows.length];
  }

  function show(next = view) {
    view = next;
    const [fate, cause, [from_s, to_s]] = [control("fate").value, control("cause").value, view.window];
    rows = Packets.all.filter((p) => from_s <= p.generated && p.generated <= to_s && (view.group === "" || p.group === +view.group)
      && (!fate || p.fate === fate) && (!cause || p.cause === cause)).sort(compare);
    columns.forEach((column) => (column.head.ariaSort = column === sorted ? (falling ? "descending" : "ascending") : null));
    turnTo(0);
  }

  function mark(id) {
    chosen = id;
    turnTo(page);
  }

  function reveal(id) {
    turnTo(Math.floor(rows.findIndex((packet) => packet.id === id) / PAGE));
    section.scrollIntoView({ block: "nearest" });
  }

  for (const column of columns) {
    const sort = () => {
      [sorted, falling] = [column, column === sorted ? !falling : column === columns[4]];
      show();
    };
    column.head = element("th", { className: column.numeric ? "number" : "" }, element("button", { onclick: sort }, column.title));
    section.querySelector("thead tr").append(column.head);
  }
  for (const name of ["fate", "cause"]) {
    const values = [...new Set(Packets.all.map((packet) => packet[name]))].filter(Boolean).sort();
    control(name).append(...values.map((value) => new Option(value, value)));
    control(name).onchange = () => show();
  }
  control("earlier").onclick = () => turnTo(page - 1);
  control("later").onclick = () => turnTo(page + 1);
  return { show, mark, reveal, first: () => rows[0] };
})();
