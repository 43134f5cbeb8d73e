// What every plot and table shares. Text from structure files is only ever set as text.

const byId = (id) => document.getElementById(id);
const GREY = "#a9b1bc";
const domainColour = (domain) => (domain ? data.colours[(domain - 1) % data.colours.length] : GREY);
// Plotly reads its labels as HTML.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
const axis = (text, more) => ({ title: { text }, zeroline: false, ...more });

function draw(id, traces, layout) {
  const frame = { margin: { l: 55, r: 55, t: 10, b: 40 }, showlegend: false, font: { size: 12 } };
  Plotly.react(id, traces, { ...frame, ...layout }, { displaylogo: false, responsive: true });
}

function append(parent, tag, text) {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text ?? "";
  return child;
}
