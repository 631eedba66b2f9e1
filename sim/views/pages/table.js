// The table of the packets in the window.
"use strict";

const Table = (() => {
  const PAGE = 15;
  const section = byId("packets");
  const order = new Intl.Collator("en", { numeric: true });
  const [otherPoint, otherRows, otherPage] = [watcher(), watcher(), watcher()];
  let [point, rows] = [null, []];
  const columns = [
    { name: "packet", title: "Packet", value: (p) => p.id, numeric: true },
    { name: "group", title: "Group", value: (p) => point.groups[p.group] },
    { name: "terminal", title: "Terminal", value: (p) => p.terminal, numeric: true },
    { name: "generated", title: "Generated (s)", value: (p) => p.generated, text: seconds, numeric: true },
    { name: "sent", title: "Last sent (s)", value: (p) => p.sent.at(-1) ?? null, text: seconds, numeric: true },
    { name: "delay", title: "Delay (s)", value: (p) => (p.fate === "delivered" ? p.took : null), text: seconds, numeric: true },
    { name: "attempts", title: "Attempts", value: (p) => p.frames.length, numeric: true },
    { name: "fate", title: "Fate", value: (p) => (p.cause ? `${p.fate}: ${p.cause}` : p.fate) },
    { name: "part", title: "Largest part", value: (p) => (p.main === null ? null : p.main + p.share / 2), text: (_, p) => Packets(point).mainWait(p) },
  ];
  const isShown = ({ name }) => name !== "group" || point.groups.length > 1;
  const choices = remembered((own) => Object.fromEntries(["fate", "cause"].map((name) => (
    [name, [...new Set(Packets(own).all.map((packet) => packet[name]))].filter(Boolean).sort()]))));

  /** `sort` is a column's name, after a minus if it falls. */
  function sorting(sort = "") {
    const column = columns.find(({ name }) => name === sort.replace(/^-/, ""));
    return column ? { column, isFalling: sort.startsWith("-") } : sorting("-delay");
  }

  /** What has no value comes last, either way. */
  function comparer({ column, isFalling }) {
    return (a, b) => {
      const [x, y] = [column.value(a), column.value(b)];
      if (x === null || y === null) return (x === null) - (y === null) || a.id - b.id;
      return (typeof x === "string" ? order.compare(x, y) : x - y) * (isFalling ? -1 : 1) || a.id - b.id;
    };
  }

  function row(packet) {
    const cells = columns.filter(isShown).map((column) => {
      const value = column.value(packet);
      return cell(column, value === null ? "–" : (column.text ?? String)(value, packet));
    });
    cells[0].replaceChildren(Address.link(String(packet.id), Address.toPacket(packet.id)));
    return element("tr", { id: `packet-${packet.id}`, onclick: (event) => event.target.closest("a") || Address.go(Address.toPacket(packet.id)) }, ...cells);
  }

  function turnTo(wanted) {
    const page = Math.max(Math.min(wanted, Math.ceil(rows.length / PAGE)), 1);
    if (!otherPage(rows, page)) return;
    const [low, high] = [(page - 1) * PAGE, Math.min(page * PAGE, rows.length)];
    section.querySelector("tbody").replaceChildren(...rows.slice(low, high).map(row));
    const count = rows.length ? `${counted(low + 1)} to ${counted(high)} of ${counted(rows.length)}` : "None";
    byId("count").textContent = count + (point.isWhole ? "" : " that this page holds");
    lead("earlier", page > 1 && { page: page - 1 });
    lead("later", high < rows.length && { page: page + 1 });
  }

  function showHeads(sorted) {
    if (otherPoint(point)) columns.forEach((column) => (column.head.hidden = !isShown(column)));
    for (const column of columns) {
      const isSorted = column === sorted.column;
      const falls = isSorted ? !sorted.isFalling : column.name === "delay";
      column.head.ariaSort = isSorted ? (sorted.isFalling ? "descending" : "ascending") : null;
      column.head.firstChild.onclick = () => Address.go({ sort: (falls ? "-" : "") + column.name, page: null });
    }
  }

  function show(view) {
    point = view.point;
    for (const name of ["fate", "cause"]) {
      // A filter that this point has no packet for is still applied, so it is still shown.
      const values = new Set([...choices(point)[name], view[name]].filter(Boolean));
      offer(name, [["", "all"], ...[...values].map((value) => [value, value])], view[name]);
    }
    const heard = view.heardBy === undefined ? "" : `, heard by ${view.heardBy}`;
    byId("listed").textContent = (view.isAll ? "Packets of the whole run" : `Packets ${DATA.verbs[view.by]} in this window`) + heard;
    if (otherRows(point, view.span, view.by, view.group, view.heardBy, view.fate, view.cause, view.sort)) {
      const wanted = (p) => (!view.fate || p.fate === view.fate) && (!view.cause || p.cause === view.cause);
      rows = Packets(point).within(view).filter(wanted).sort(comparer(sorting(view.sort)));
      showHeads(sorting(view.sort));
    }
    turnTo(view.page);
  }

  function mark(id) {
    section.querySelector(".chosen")?.classList.remove("chosen");
    byId(`packet-${id}`)?.classList.add("chosen");
  }

  /** Turn to a packet's row and give it the focus. If it has none, the table's title gets that. */
  function reveal(id) {
    const page = Math.floor(rows.findIndex((packet) => packet.id === id) / PAGE) + 1;
    if (page) {
      turnTo(page);
      Address.go({ page: page > 1 ? page : null });
    }
    (byId(`packet-${id}`)?.querySelector("a") ?? byId("listed")).focus();
  }

  for (const column of columns) {
    column.head = element("th", { className: column.numeric ? "number" : "" }, element("button", {}, column.title));
    section.querySelector("thead tr").append(column.head);
  }
  return { show, mark, reveal, first: () => rows[0] };
})();
