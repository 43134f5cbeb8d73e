// The whole run: the table of proteins, and the hinge plot.

const MOST_ROWS = 200;

function fillProteins() {
  const wanted = byId("search").value.toLowerCase();
  const rows = data.proteins.rows.filter((row) => row.join(" ").toLowerCase().includes(wanted));
  const body = byId("proteins").tBodies[0];
  body.replaceChildren();
  for (const row of rows.slice(0, MOST_ROWS)) {
    const line = append(body, "tr");
    for (const value of row) append(line, "td", value).classList.toggle("number", typeof value === "number");
    const hit = data.hits.find(({ protein }) => protein === row[0]);
    if (!hit) continue;
    line.className = "hit";
    line.onclick = () => {
      showHit(hit);
      byId("hits").scrollIntoView();
    };
  }
  byId("shown").textContent = `Showing ${Math.min(rows.length, MOST_ROWS)} of ${rows.length}.`;
}

function sortProteins(heading) {
  const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  data.proteins.rows.sort((p, q) => {
    const [x, y] = [p[heading.cellIndex], q[heading.cellIndex]];
    return x === null || y === null ? (x === null) - (y === null) : sign * ((x > y) - (x < y));
  });
  fillProteins();
}

function drawHingePlot() {
  const colours = { rigid: GREY, complex: data.colours[3], local: data.colours[0], hinge: data.colours[1] };
  const traces = Object.entries(colours).map(([name, color]) => {
    const own = data.points.pairs.filter(({ verdict }) => verdict === name);
    const [x, y, text] = [own.map((p) => p.ss), own.map((p) => p.ratio), own.map((p) => plain(p.name))];
    return { name, x, y, text, mode: "markers", marker: { color, size: 6, opacity: 0.7 } };
  });
  const line = { color: GREY, dash: "dot" };
  const shapes = data.threshold === null ? [] : [{ type: "line", x0: data.threshold, x1: data.threshold, yref: "paper", y0: 0, y1: 1, line }];
  const yaxis = axis(`RMSD / RMSDh(${data.points.k})`, { type: "log" });
  draw("hinge-plot", traces, { height: 340, showlegend: true, shapes, xaxis: axis("SS"), yaxis });
}

if (data.proteins) {
  for (const name of data.proteins.columns) {
    append(byId("proteins").tHead.rows[0], "th", name).onclick = ({ target }) => sortProteins(target);
  }
  byId("search").oninput = fillProteins;
  fillProteins();
  drawHingePlot();
}
