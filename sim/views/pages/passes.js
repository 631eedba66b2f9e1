// The list of passes, and the steps from one to the next.
"use strict";

const Passes = (() => {
  const section = byId("passes");
  const differs = watcher();
  const of = remembered(({ passes, receivers, frame_s }) => passes.map(([number, satellite, first, end, counts]) => (
    { number, satellite: receivers[satellite], from_s: first * frame_s, to_s: end * frame_s, counts })));
  const target = (pass) => pass && { pass: pass.number, from: null, to: null, page: null };

  function list(view, passes) {
    const rows = Address.subjects(view).filter(({ isOverlay }) => !isOverlay).map(({ row }) => row);
    const columns = [
      { title: "Pass", numeric: true, content: (pass) => Address.link(String(pass.number), target(pass), { ariaLabel: `Pass ${pass.number}` }) },
      ...(view.point.receivers.length ? [{ title: "Satellite", content: (pass) => pass.satellite }] : []),
      { title: "From (s)", numeric: true, content: (pass) => counted(pass.from_s) },
      { title: "Length (s)", numeric: true, content: (pass) => counted(pass.to_s - pass.from_s) },
      ...DATA.passCounts.map((title, at) => ({ title, numeric: true, content: (pass) => counted(sum(rows.map((row) => pass.counts[row][at]))) })),
    ];
    section.querySelector("thead tr").replaceChildren(...columns.map(({ title, numeric }) => element("th", { className: numeric ? "number" : "" }, title)));
    section.querySelector("tbody").replaceChildren(...passes.map((pass) => element(
      "tr", { id: `pass-${pass.number}`, onclick: (event) => event.target.closest("a") || Address.go(target(pass)) },
      ...columns.map((column) => cell(column, column.content(pass))))));
  }

  function mark(pass) {
    section.querySelector(".chosen")?.classList.remove("chosen");
    const [row, box] = [pass && byId(`pass-${pass.number}`), section.querySelector(".scroll")];
    if (!row) return;
    row.classList.add("chosen");
    const top = row.getBoundingClientRect().top - box.getBoundingClientRect().top;
    if (top < 30 || top + row.offsetHeight > box.clientHeight) box.scrollTop += top - (box.clientHeight - row.offsetHeight) / 2;
  }

  function show(view) {
    const { point, pass, satellite } = view;
    section.hidden = byId("pass-steps").hidden = !of(point).length;
    byId("overlapping").hidden = point.receivers.length < 2;
    const names = point.receivers.length > 1 ? point.receivers.filter((name) => name === satellite || of(point).some((each) => each.satellite === name)) : [];
    offer("satellite", [["", "all"], ...names.map((name) => [name, name])], satellite);
    const passes = of(point).filter((each) => satellite === undefined || each.satellite === satellite);
    if (differs(point, view.group, satellite)) list(view, passes);
    mark(pass);
    const order = (each) => (pass ? each.number - pass.number : each.from_s - view.window[0] || 1);
    lead("previous-pass", target(passes.findLast((each) => order(each) < 0)));
    lead("next-pass", target(passes.find((each) => order(each) > 0)));
    byId("pass-name").textContent = pass ? `Pass ${pass.number}${pass.satellite ? `, of ${pass.satellite}` : ""}` : "";
  }

  return { of, show };
})();
