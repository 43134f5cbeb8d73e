// Every chain of a protein at its rotation, in a row for each state, or along a trajectory's frames.

const [MOST_STATE_ROWS, MOST_NAMED_DOTS] = [8, 6];

// The map tells states apart in any protein. One rotation does so only where there are two domains.
function drawChains(view) {
  const { scene } = view;
  const figure = byId("chains");
  view.markers = [];
  figure.hidden = scene.members.length + scene.classified.length < 2;
  if (figure.hidden) return;
  const hasAngles = scene.members.some(({ rotation }) => rotation);
  const hasMap = scene.classified.length > 0 || (scene.members.length > 2 && scene.members.some(({ pc1 }) => pc1 != null));
  fill(byId("chain-plot"));
  fill(byId("state-map"));
  const plots = hasMap ? [stateMap(view)] : [];
  if (scene.frames && hasAngles) plots.push(framePlot(scene));
  else if (!hasMap || (hasAngles && scene.domains.length === 2)) plots.push(statePlot(scene, hasAngles));
  const noun = scene.frames ? "frame" : "chain";
  const isDrawn = (member) => scene.conformations.some(({ name }) => name === member.chain);
  const describe = (dot) => [
    dot.chain,
    [dot.verdict, dot.state && `state ${dot.state}`, dot.label, degrees(dot.rotation), dot.resolution && `${dot.resolution} Å`].filter(Boolean).join(" · "),
    dot.ligands && `Ligands: ${dot.ligands}`,
    !isDrawn(dot) && "Not drawn in this page",
  ];
  for (const { plot, dots } of plots) {
    const marks = plot.appendChild(svg("g"));
    makePointable(plot, dots, describe, (dot) => view.moveTo(dot.chain));
    view.markers.push((...names) => {
      const chosen = dots.filter(({ chain }) => names.includes(chain));
      fill(marks, chosen.map(({ x, y }) => svg("circle", { class: "mark", cx: x, cy: y, r: 7.5 })));
    });
  }
  const total = scene.protein.n_chains;
  fill(figure.querySelector("h3"), `${count(total, noun)}${scene.states.length ? ` in ${count(scene.states.length, "state")}` : ""}`);
  fill(
    figure.querySelector("figcaption"),
    scene.members.length < total && `An even sample of ${scene.members.length.toLocaleString("en")}. `,
    `Click a ${noun} to move to it. Rings mark those on show.`,
    scene.classified.length > 0 && " Diamonds are your chains.",
    !scene.frames && hasSomeLigands(scene) && " Hollow dots have no ligand.",
  );
}

const hasSomeLigands = ({ members }) => members.some(({ ligands }) => ligands) && members.some(({ ligands }) => !ligands);
const rotationRange = (rows) => [-greatest(rows.map(({ rotation }) => -rotation)) * 1.03, greatest(rows.map(({ rotation }) => rotation), 5) * 1.03];

function stateHeading(scene, number, members) {
  const state = scene.states.find((own) => own.state === number);
  if (!state) return [number ? "Further states" : "No state", count(members.length, "chain")];
  return [`State ${number}`, state.label ?? ""];
}

function statePlot(scene, hasAngles) {
  const holder = byId("chain-plot");
  const [width, [bottom, top]] = [holder.clientWidth, rotationRange(scene.members)];
  const hasUnknown = hasAngles && scene.members.some(({ rotation }) => rotation == null);
  const x = scaleOf(bottom, top, 12, width - (hasUnknown ? 60 : 14));
  const rowOf = ({ state }) => (state > MOST_STATE_ROWS ? Infinity : (state ?? 0));
  const rows = [...grouped(scene.members, rowOf)].sort(([p], [q]) => p - q);
  const hasLigands = scene.members.some(({ ligands }) => ligands);
  const radius = scene.members.length > 300 ? 2.5 : scene.members.length > 40 ? 3.5 : 5;
  const [dots, labels] = [[], []];
  let y = 0;
  for (const [state, members] of rows) {
    members.sort((p, q) => (p.rotation ?? 999) - (q.rotation ?? 999));
    const pitch = Math.min(2 * radius + 3, (8 * (width - 24)) / members.length);
    const along = ({ rotation }, i) => (!hasAngles ? 12 + ((i * pitch) % (width - 24)) : rotation == null ? width - 14 : x(rotation));
    const own = members.map((member, i) => ({ ...member, x: along(member, i) }));
    const height = swarm(own, y + 20, radius, rows.length > 4 ? 36 : 70);
    const [name, facts] = stateHeading(scene, state, members);
    const heading = [svg("tspan", { fill: stateColour(members[0].state) }, "● "), svg("tspan", { "font-weight": 600, fill: INK }, name)];
    labels.push(text(0, y + 13, [heading, `  ${shortened(facts, Math.floor(width / 6.6) - 12)}`], "start", "halo"));
    if (hasAngles && own.length <= MOST_NAMED_DOTS) labels.push(dotNames(own, width));
    dots.push(...own);
    y += height + 25;
  }
  const circle = ({ x: cx, y: cy, state, ligands }) =>
    svg("circle", { cx, cy, r: radius - 0.5, stroke: stateColour(state), fill: hasLigands && !ligands ? "white" : stateColour(state), "fill-opacity": 0.8 });
  const axis = hasAngles && [
    xAxis(x, ticksOf(bottom, top, width / 70, 1), 18, y, degrees),
    hasUnknown && text(width - 14, y + 14, "n/a", "middle"),
    text(width / 2, y + 30, `Rotation of domain ${scene.mostMobile} from ${shortened(scene.protein.reference ?? scene.name, 24)}`, "middle"),
  ];
  return { dots, plot: plotIn(holder, y + (hasAngles ? 36 : 0), "Chains by state and rotation. Arrow keys name each, and Enter moves to it.", axis, dots.map(circle), labels) };
}

// Stacks dots that would overlap, closer if they must be. Returns the height that they take.
function swarm(dots, top, radius, most) {
  const stacks = [...grouped(dots, ({ x }) => Math.round(x / (2 * radius))).values()];
  const tallest = greatest(stacks.map((stack) => stack.length));
  const pitch = Math.min(2 * radius, most / tallest);
  const height = (tallest - 1) * pitch + 16;
  for (const stack of stacks) stack.forEach((dot, i) => (dot.y = top + height / 2 + (i - (stack.length - 1) / 2) * pitch));
  return height;
}

// Names beside the dots that have room for one.
function dotNames(dots, width) {
  const taken = dots.map(({ x, y }) => [x - 6, x + 6, y]);
  return dots.map(({ x, y, chain, ligands }) => {
    const name = shortened(ligands ? `${chain} · ${ligands}` : chain, 28);
    const size = 6.8 * name.length;
    const isFree = (left) => left > 0 && left + size < width && taken.every(([l, r, at]) => left > r || left + size < l || Math.abs(at - y) > 11);
    const left = [x + 12, x - 12 - size].find(isFree);
    if (left === undefined) return null;
    taken.push([left, left + size, y]);
    return left > x ? text(left, y + 4, name, "start", "halo") : text(x - 12, y + 4, name, "end", "halo");
  });
}

function framePlot(scene) {
  const holder = byId("chain-plot");
  const [right, [bottom, top]] = [holder.clientWidth - 10, rotationRange(scene.rotations)];
  const [first, last] = [scene.frames[0], scene.frames.at(-1)];
  const [x, y] = [scaleOf(first, last, 36, right), scaleOf(bottom, top, 200, 44)];
  const dots = scene.members.map((member) => ({ ...member, x: x(member.frame), y: y(member.rotation ?? 0) }));
  const frames = new Map(dots.map(({ chain, frame }) => [chain, frame]));
  const rotations = scene.rotations.filter(({ rotation }) => rotation != null).sort((p, q) => frames.get(p.chain) - frames.get(q.chain));
  const curves = [...grouped(rotations, ({ chain, domain }) => `${domain} ${seriesOf(chain)}`).values()];
  const domains = [...new Set(rotations.map(({ domain }) => domain))].sort((p, q) => p - q).slice(0, 4);
  const [hasStates, step] = [scene.states.length > 1, Math.max((right - 36) / scene.frames.length, 1) + 0.5];
  const plot = plotIn(
    holder, 236, "The rotation of each frame. Arrow keys name each, and Enter moves to it.",
    hasStates && legendOf(scene.states.slice(0, 4).map(({ state }) => [`State ${state}`, stateColour(state)]), 0, 13),
    domains.map((domain, i) => [polyline([[90 * i, 26], [90 * i + 12, 26]], domainColour(domain), 2), text(90 * i + 16, 30, `Domain ${domain}`)]),
    xAxis(x, ticksOf(first, last, right / 70, 1), 44, 200),
    yAxis(y, ticksOf(bottom, top, 5, 1), 36, right, degrees),
    curves.map((own) => polyline(own.map(({ chain, rotation }) => [x(frames.get(chain)), y(rotation)]), domainColour(own[0].domain), 2)),
    hasStates && dots.map((dot) => svg("rect", { x: dot.x - step / 2, y: 194, width: step, height: 6, fill: stateColour(dot.state) })),
    text((36 + right) / 2, 231, `Frame. Rotations are from frame ${frames.get(scene.protein.reference) ?? scene.protein.reference}.`, "middle"),
  );
  return { plot, dots };
}
