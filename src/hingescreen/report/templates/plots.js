// Scales, axes and pointing, and the three plain plots.

// A function from values to pixels.
const scaleOf = (low, high, start, end) => (value) => start + ((value - low) / (high - low || 1)) * (end - start);

function ticksOf(low, high, most, least = 0) {
  const rough = Math.max((high - low) / Math.max(most, 1), least) || 1;
  const step = [1, 2, 5, 10].map((x) => x * 10 ** Math.floor(Math.log10(rough))).find((x) => x >= rough);
  const first = Math.ceil(low / step);
  return range(Math.floor(high / step) - first + 1).map((k) => Number(((first + k) * step).toPrecision(6)));
}

const text = (x, y, words, anchor = "start", style = null) => svg("text", { x, y, "text-anchor": anchor, class: style }, words);
const line = (x1, y1, x2, y2, style = "grid") => svg("line", { x1, y1, x2, y2, class: style });
const polyline = (points, stroke, width = 1.5) => svg("polyline", { points: points.join(" "), fill: "none", stroke, "stroke-width": width });

function plotIn(holder, height, label, ...children) {
  const plot = svg("svg", { width: holder.clientWidth, height, role: "img", "aria-label": label }, children);
  fill(holder, plot);
  return plot;
}

const xAxis = (x, ticks, top, bottom, name = String) =>
  ticks.map((tick) => [line(x(tick), top, x(tick), bottom), text(x(tick), bottom + 14, name(tick), "middle")]);
const yAxis = (y, ticks, left, right, name = String) =>
  ticks.map((tick) => [line(left, y(tick), right, y(tick)), text(left - 6, y(tick) + 4, name(tick), "end")]);

function legendOf(items, left, y) {
  return items.map(([name, colour]) => {
    const drawn = [svg("circle", { cx: left + 4, cy: y - 4, r: 4, fill: colour }), text(left + 12, y, name)];
    left += 7 * name.length + 26;
    return drawn;
  });
}

// Lets the pointer or the arrow keys reach each dot, which has an x and a y.
function makePointable(plot, dots, describe, choose = () => {}) {
  const ring = plot.appendChild(svg("circle", { class: "mark", r: 7, visibility: "hidden" }));
  let current;
  const point = (dot) => {
    current = dot;
    filled(ring, { cx: dot?.x, cy: dot?.y, visibility: dot ? "visible" : "hidden" }, []);
    if (dot) showTip(describe(dot), plot, dot.x, dot.y);
    else hideTip();
  };
  plot.setAttribute("tabindex", 0);
  plot.onpointermove = plot.onpointerdown = (event) => {
    const [x, y] = pointerIn(plot, event);
    const gap = (dot) => Math.hypot(dot.x - x, dot.y - y);
    point(best(dots, (dot) => (gap(dot) < 24 ? gap(dot) : NaN)));
  };
  plot.onpointerleave = plot.onblur = () => point();
  plot.onclick = () => current && choose(current);
  plot.onkeydown = (event) => {
    if (event.key === "Enter" && current) choose(current);
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const step = (ARROWS[event.key][0] + ARROWS[event.key][1]) * (event.shiftKey ? 10 : 1);
    point(dots[clamp(dots.indexOf(current) + step, 0, dots.length - 1)]);
  };
}

function drawHingePlot({ pairs, k, threshold }) {
  byId("pairs").hidden = !pairs.length;
  if (!pairs.length) return;
  const [holder, scores] = [byId("hinge-plot"), [...pairs.map(({ ss }) => ss), threshold ?? pairs[0].ss]];
  const [low, high, right] = [Math.min(...scores) - 0.1, Math.max(...scores) + 0.1, holder.clientWidth - 8];
  const top = greatest(pairs.map(({ ratio }) => ratio), 2) * 1.1;
  const [x, logY] = [scaleOf(low, high, 34, right), scaleOf(0, Math.log(top), 270, 44)];
  const y = (ratio) => logY(Math.log(Math.max(ratio, 1)));
  const [hinge, local, , complex] = given.palette.plot;
  const colours = { rigid: given.palette.grey, complex, local, hinge };
  const dots = pairs.map((pair) => ({ ...pair, x: x(pair.ss), y: y(pair.ratio) })).sort((p, q) => q.ratio - p.ratio);
  const plot = plotIn(
    holder, 304, "Each pair by its local similarity, and by what cuts gain",
    legendOf(Object.entries(colours).reverse(), 0, 12),
    text(0, 34, `RMSD / RMSDh(${k})`),
    xAxis(x, ticksOf(low, high, 6), 44, 270),
    yAxis(y, [1, 2, 5, 10, 20, 50, 100, 1000].filter((tick) => tick < top), 34, right),
    threshold != null && [line(x(threshold), 44, x(threshold), 270, "mark"), text(x(threshold) + 5, 56, "threshold")],
    dots.map((dot) => svg("circle", { cx: dot.x, cy: dot.y, r: dots.length > 300 ? 2.2 : 4, fill: colours[dot.verdict] ?? colours.rigid, opacity: 0.7 })),
    text((34 + right) / 2, 301, "SS, the local-structure similarity score", "middle"),
  );
  makePointable(plot, dots, (dot) => [dot.name, `${dot.verdict}, SS ${dot.ss}, ratio ${dot.ratio}`]);
}

function drawCurve(fits) {
  const holder = byId("curve");
  holder.parentNode.hidden = !(fits?.curve.length > 1);
  if (holder.parentNode.hidden) return;
  const { curve, k, pair } = fits;
  const [right, top] = [holder.clientWidth - 10, greatest(curve, 0.1)];
  const [x, y] = [scaleOf(0, curve.length - 1, 50, right), scaleOf(0, top, 190, 14)];
  plotIn(
    holder, 224, `RMSDh for 0 cuts and more: ${curve.join(", ")} Å`,
    xAxis(x, ticksOf(0, curve.length - 1, 10, 1), 14, 190),
    yAxis(y, ticksOf(0, top, 5), 50, right, (tick) => `${tick} Å`),
    polyline(curve.map((value, i) => [x(i), y(value)]), given.palette.plot[0], 2),
    k != null && k < curve.length && svg("circle", { class: "mark", cx: x(k), cy: y(curve[k]), r: 6 }),
    text((50 + right) / 2, 221, "Cuts, k", "middle"),
  );
  fill(byId("curve-caption"), `RMSDh(k) of ${pair}: the best fit with k cuts. The ring marks the hinges called.`);
}

function drawDistanceMap({ from, to }) {
  const shared = range(from.points.length).filter((i) => from.points[i] && to.points[i]);
  const some = shared.filter((_, at) => at % Math.ceil(shared.length / 340) === 0);
  const changes = some.flatMap((i) => some.map((j) => distance(to.points[i], to.points[j]) - distance(from.points[i], from.points[j])));
  const [most, side] = [greatest(changes.map(Math.abs), 1), Math.max(some.length, 1)];
  const [image, nearer, further] = [new ImageData(side, side), channelsOf("#2166ac"), channelsOf("#b2182b")];
  changes.forEach((change, at) => {
    image.data.set([...mixed([255, 255, 255], change < 0 ? nearer : further, Math.abs(change) / most), 255], 4 * at);
  });
  Object.assign(byId("map"), { width: side, height: side }).getContext("2d").putImageData(image, 0, 0);
  const words = `Distances between residues, from ${from.name} to ${to.name}, with the first residue at the top left.`;
  fill(byId("map-caption"), `${words} Blue comes nearer and red goes further, by up to ${most.toFixed(1)} Å.`);
}
