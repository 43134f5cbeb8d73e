// Making elements. Whatever came from a file becomes a text node, and never markup.

const byId = (id) => document.getElementById(id);
const given = JSON.parse(byId("given").textContent);
const INK = "#1d2430";
const [FIXED, NO_DOMAIN, MOVING_LOOP] = [1, 0, -1];
// The colours of the scene on show, which come with its packet.
const sceneColours = { domains: {}, states: {} };

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value != null) element.setAttribute(name, value);
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const range = (n) => Array.from({ length: n }, (_, i) => i);
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const greatest = (values, least = 0) => values.reduce((most, x) => (x > most ? x : most), least);
const count = (n, one, many = `${one}s`) => `${n.toLocaleString("en")} ${n === 1 ? one : many}`;
const degrees = (angle) => (angle == null ? "" : `${Math.round(angle)}°`);
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const stateColour = (state) => sceneColours.states[state] ?? given.palette.grey;
const domainColour = (domain) => sceneColours.domains[domain] ?? given.palette.grey;
const swatch = (colour) => html("span", { class: "swatch", style: `background: ${colour}` });
const verdictTag = (verdict) => html("span", { class: `tag ${verdict}` }, verdict);

// The item with the least cost.
function best(items, cost) {
  let [found, least] = [undefined, Infinity];
  for (const item of items) {
    const own = cost(item);
    if (own < least) [found, least] = [item, own];
  }
  return found;
}

function grouped(items, key) {
  const groups = new Map();
  for (const item of items) groups.get(key(item))?.push(item) ?? groups.set(key(item), [item]);
  return groups;
}

// Runs of equal values, each from start up to stop.
function runsOf(values) {
  const runs = [];
  values.forEach((value, i) => {
    if (runs.at(-1)?.value === value) runs.at(-1).stop++;
    else runs.push({ value, start: i, stop: i + 1 });
  });
  return runs;
}

// A column is its heading, a function from a row to a cell's content, and perhaps a class.
function table(columns, rows) {
  const heads = columns.map(([name, , style]) => html("th", { class: style }, name));
  const cells = (row) => columns.map(([, content, style]) => html("td", { class: style }, content(row)));
  return html("table", {}, html("tr", {}, heads), rows.map((row) => html("tr", {}, cells(row))));
}

const link = (href, text) => html("a", { href, target: "_blank", rel: "noreferrer" }, text);

// The name of a chain or an entry, as a link if it starts with an archive's id.
function entryLink(name) {
  const pdb = name.match(/^(pdb_\d{4}[1-9][a-z\d]{3}|[1-9][a-z\d]{3})(?=$|[_@ ])/i);
  if (pdb) return link(`https://www.rcsb.org/structure/${pdb[1].toUpperCase()}`, name);
  const predicted = name.match(/^AF-([A-Z\d]{6,10})-F\d/i);
  return predicted ? link(`https://alphafold.ebi.ac.uk/entry/${predicted[1].toUpperCase()}`, name) : name;
}

function uniprotLinks(accessions) {
  const one = (id) => (/^[A-Z\d]{6,10}(-\d+)?$/.test(id) ? link(`https://www.uniprot.org/uniprotkb/${id}`, id) : id);
  return (accessions?.match(/[^,\s]+/g) ?? []).map((id, i) => [i > 0 && ", ", one(id)]);
}

const cautionsOf = (text) => (text?.split(", ") ?? []).map((name) => given.cautions[name] ?? [name, ""]);
const cautionTag = ([label, meaning]) => html("span", { class: "tag caution", title: meaning }, label);

function showCommand(name) {
  const word = /^[\w@.-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`;
  return html("code", {}, `hingescreen show ${name.startsWith("-") ? `--results . -- ${word}` : `${word} --results .`}`);
}

// Lines beside the point (x, y) of an element.
function showTip(lines, element, x, y) {
  const [tip, box] = [byId("tip"), element.getBoundingClientRect()];
  fill(tip, lines.filter(Boolean).map((line) => html("div", {}, line)));
  tip.hidden = false;
  tip.style.left = "0";
  const above = box.top + y - tip.offsetHeight - 12;
  tip.style.left = `${clamp(box.left + x + 12, 4, innerWidth - tip.offsetWidth - 20)}px`;
  tip.style.top = `${above > 0 ? above : box.top + y + 18}px`;
}

function hideTip() {
  byId("tip").hidden = true;
}

function pointerIn(element, event) {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}
