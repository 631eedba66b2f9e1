// The explorer's small parts: numbers as text, controls and tables.
"use strict";

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((a, b) => a + b, 0);
const counted = (value) => Math.round(value).toLocaleString("en");
const seconds = (value) => value.toLocaleString("en", { minimumFractionDigits: 3, maximumFractionDigits: 3 });
const groupInk = (group) => (group < 0 ? "#777777" : DATA.colours[group % DATA.colours.length]);

/** Return `compute` with its result kept for each object. */
function remembered(compute) {
  const known = new WeakMap();
  return (object) => (known.has(object) ? known : known.set(object, compute(object))).get(object);
}

/** Return a function that tells whether its arguments differ from those of its last call. */
function watcher() {
  let before = null;
  return (...now) => {
    const differs = !before || now.some((value, at) => value !== before[at]);
    before = now;
    return differs;
  };
}

/** Give a select its options, as pairs of a value and a text. One with no choice is hidden. */
function offer(id, options, value) {
  const select = byId(id);
  if (JSON.stringify(options) !== select.dataset.options) {
    select.dataset.options = JSON.stringify(options);
    select.replaceChildren(...options.map(([each, text]) => new Option(text, each)));
  }
  select.value = value ?? "";
  select.parentNode.hidden = options.length < 2;
}

/** Make a button lead to `changes` of the address. With none it is dimmed, but keeps the focus. */
function lead(id, changes) {
  byId(id).ariaDisabled = String(!changes);
  byId(id).onclick = () => changes && Address.go(changes);
}

/** Return a table's cell. On a phone it stands under its `title`. */
function cell({ title, numeric }, content) {
  const made = element("td", { className: numeric ? "number" : "" }, content);
  made.dataset.title = title;
  return made;
}

/** Return a bar of a delay's parts, each `{ part, length }`, that fills a `share` of the width. */
function delayBar(point, waits, share = 1) {
  const total = sum(waits.map(({ length }) => length)) || 1;
  const pieces = waits.map(({ part, length }) => element("span", {
    style: `flex: ${length / total} 0 1px; background: ${point.parts[part][1]}`,
    title: `${seconds(length)} s ${point.parts[part][0]}`,
  }));
  return element("div", { className: "life", style: `width: ${100 * share}%` }, ...pieces);
}

function leftOut(point, option) {
  return element("p", {}, "This page does not hold it. To see it, run ", element("code", {}, `${point.command} ${option}`));
}
