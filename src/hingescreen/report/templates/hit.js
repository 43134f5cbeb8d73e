// One pair: its trace, distance map, RMSDh curve and residue track.

const MAP_SIDE = 300;
const LONGEST_BOND = 4.3;
const distance = (p, q) => Math.hypot(p[0] - q[0], p[1] - q[1], p[2] - q[2]);
let shownHit = null;
let player = null;

// A point after the share t of a domain's screw motion, by Rodrigues' formula.
function screwed(p, domain, t) {
  if (!domain || domain.axis_x === null) return p;
  const u = [domain.axis_x, domain.axis_y, domain.axis_z];
  const centre = [domain.point_x, domain.point_y, domain.point_z];
  const v = p.map((x, i) => x - centre[i]);
  const angle = (t * domain.angle * Math.PI) / 180;
  const along = (u[0] * v[0] + u[1] * v[1] + u[2] * v[2]) * (1 - Math.cos(angle)) + t * domain.shift;
  return v.map((x, i) => {
    const [j, k] = [(i + 1) % 3, (i + 2) % 3];
    const across = u[j] * v[k] - u[k] * v[j];
    return centre[i] + x * Math.cos(angle) + across * Math.sin(angle) + u[i] * along;
  });
}

// Domains turn about their axes. What that leaves over moves in a straight line.
function between(hit, t) {
  let carrier = hit.domain.find((domain) => domain);
  return hit.a.map((p, i) => {
    carrier = hit.domain[i] || carrier;
    const domain = hit.domains[carrier - 1];
    const end = screwed(p, domain, 1);
    return screwed(p, domain, t).map((x, c) => x + t * (hit.b[i][c] - end[c]));
  });
}

function line3d(points, style) {
  const [x, y, z] = [0, 1, 2].map((c) => points.map((p) => (p ? p[c] : null)));
  return { type: "scatter3d", mode: "lines", x, y, z, hoverinfo: "text", ...style };
}

function drawTrace(hit) {
  const points = between(hit, Number(byId("morph").value));
  const traces = [...new Set(hit.domain)].map((domain) => {
    const bonds = [];
    for (let i = 1; i < points.length; i++) {
      if (hit.domain[i] === domain && distance(hit.a[i - 1], hit.a[i]) < LONGEST_BOND) bonds.push(i - 1, i, -1);
    }
    const style = { line: { color: domainColour(domain), width: 7 }, text: bonds.map((i) => plain(hit.labels[i] ?? "")) };
    return line3d(bonds.map((i) => points[i]), style);
  });
  const all = [...hit.a, ...hit.b];
  const centre = [0, 1, 2].map((c) => all.reduce((sum, p) => sum + p[c], 0) / all.length);
  const reach = all.reduce((most, p) => Math.max(most, distance(p, centre)), 1) * 1.1;
  for (const d of hit.domains.slice(1)) {
    const ends = [-0.7, 0.7].map((s) => ["x", "y", "z"].map((c) => d[`point_${c}`] + s * reach * d[`axis_${c}`]));
    const line = { color: domainColour(d.domain), width: 3, dash: "dash" };
    traces.push(line3d(ends, { line, text: `axis of domain ${d.domain}` }));
  }
  const [xaxis, yaxis, zaxis] = centre.map((x) => ({ visible: false, range: [x - reach, x + reach] }));
  // Looking nearly along the first axis shows the most motion.
  const first = hit.domains[1] ?? { axis_x: 0.6, axis_y: 0.6, axis_z: 0.5 };
  const eye = { x: 1.1 * first.axis_x + 0.1, y: 1.1 * first.axis_y + 0.1, z: 1.1 * first.axis_z };
  const scene = { xaxis, yaxis, zaxis, aspectmode: "cube", dragmode: "orbit", camera: { eye } };
  draw("trace", traces, { scene, height: 520, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: hit.name });
}

function residueAxis(hit) {
  const every = Math.ceil(hit.labels.length / 10);
  const tickvals = [...hit.labels.keys()].filter((i) => i % every === 0);
  return axis("residue", { tickvals, ticktext: tickvals.map((i) => plain(hit.labels[i])) });
}

function drawMap(hit) {
  const every = Math.ceil(hit.a.length / MAP_SIDE);
  const some = [...hit.a.keys()].filter((i) => i % every === 0);
  const z = some.map((i) => some.map((j) => distance(hit.b[i], hit.b[j]) - distance(hit.a[i], hit.a[j])));
  const colorbar = { title: { text: "Å" }, thickness: 12 };
  const map = { type: "heatmap", x: some, y: some, z, zmid: 0, colorscale: "RdBu", colorbar, hovertemplate: "%{z:.1f} Å<extra></extra>" };
  const side = { ...residueAxis(hit), constrain: "domain" };
  draw("map", [map], { height: 330, xaxis: side, yaxis: { ...side, scaleanchor: "x" } });
}

function drawCurve(hit) {
  const curve = { y: hit.curve, mode: "lines+markers", line: { color: domainColour(1) } };
  const ring = { x: [hit.k], y: [hit.curve[hit.k]], mode: "markers", marker: { size: 15, symbol: "circle-open", color: "#1d2430" } };
  draw("curve", [curve, ring], { height: 180, xaxis: axis("k", { dtick: 1 }), yaxis: axis("RMSDh(k), Å", { rangemode: "tozero" }) });
}

function drawTrack(hit) {
  const hovertext = hit.labels.map(plain);
  const bars = { type: "bar", y: hit.deviation, hovertext, hoverinfo: "text+y", marker: { color: hit.domain.map(domainColour) } };
  const f = { y: hit.f, yaxis: "y2", hovertext, hoverinfo: "text+y", mode: "lines", line: { color: "#1d2430", width: 1.3, shape: "hvh" } };
  const shapes = hit.hinges.map(({ cut, kind }) => ({
    type: "line", x0: cut - 0.5, x1: cut - 0.5, yref: "paper", y0: 0, y1: 1,
    line: { color: "#c0392b", width: 1.5, dash: kind === "domain" ? "solid" : "dot" },
  }));
  const yaxis = axis("deviation, Å", { domain: [0, 0.62] });
  const yaxis2 = axis("f", { domain: [0.68, 1], type: "log", dtick: 1 });
  draw("track", [bars, f], { height: 260, bargap: 0, shapes, xaxis: residueAxis(hit), yaxis, yaxis2 });
}

function showHit(hit) {
  shownHit = hit;
  byId("hit-heading").textContent = [hit.name, hit.heading, hit.title].filter(Boolean).join(" · ");
  byId("hit-text").textContent = hit.text;
  [...byId("hits").children].forEach((button, i) => button.setAttribute("aria-pressed", data.hits[i] === hit));
  for (const plot of [drawTrace, drawMap, drawCurve, drawTrack]) plot(hit);
}

function togglePlaying() {
  let phase = Math.acos(1 - 2 * byId("morph").value);
  const step = () => {
    byId("morph").value = (1 - Math.cos((phase += 0.12))) / 2;
    drawTrace(shownHit);
  };
  player = player ? clearInterval(player) : setInterval(step, 60);
  byId("play").textContent = player ? "Pause" : "Play";
}

if (data.hits.length) {
  for (const hit of data.hits.length > 1 ? data.hits : []) {
    append(byId("hits"), "button", hit.name).onclick = () => showHit(hit);
  }
  byId("morph").oninput = () => drawTrace(shownHit);
  byId("play").onclick = togglePlaying;
  showHit(data.hits[0]);
}
