// Along the sequence: domains, hinges with their ranges, how far each residue moves, and how its torsion changes.

const LANES = { hinges: 12, domains: 24, secondary: 49, moves: [74, 122], torsions: [142, 176], height: 196 };

function drawTrack(view) {
  const { scene, motion } = view;
  const [holder, n] = [byId("track"), scene.columnDomains.length];
  const width = holder.clientWidth;
  const x = scaleOf(0, n, 0, width);
  const moves = motion.from.points.map((p, i) => p && motion.to.points[i] && distance(p, motion.to.points[i]));
  const torsionChanges = (scene.torsionChanges ??= torsionChangesOf(scene));
  const cursor = svg("line", { class: "mark", y1: LANES.domains - 3, y2: LANES.torsions[1], visibility: "hidden" });
  const title = ([top], name, words) => text(0, top - 4, [svg("tspan", { "font-weight": 600, fill: INK }, name), ` ${words}`], "start", "halo");
  const isNarrow = width < 600;
  const plot = plotIn(
    holder, LANES.height, "The sequence. Arrow keys name each residue.",
    hingeMarks(scene, x, width),
    domainBand(scene, x),
    secondaryBand(scene, motion.from, x),
    bars(moves, x, LANES.moves, 2, (i) => view.colourOf(i)),
    view.state && stateBand(view.state, x),
    bars(torsionChanges, x, LANES.torsions, 30, () => "#5b6573"),
    title(LANES.moves, "Displacement", `${isNarrow ? "" : `from ${motion.from.name} to ${motion.to.name}, `}up to ${greatest(moves).toFixed(1)} Å`),
    title(LANES.torsions, "Torsion change", `${isNarrow ? "" : `as the RMS change of Cα pseudo-torsions among the ${scene.conformations.length} drawn, `}up to ${degrees(greatest(torsionChanges))}`),
    residueAxis(scene, x, width),
    cursor,
  );
  view.markResidue = (i) => filled(cursor, { x1: x(i + 0.5), x2: x(i + 0.5), visibility: i === null ? "hidden" : "visible" }, []);
  const point = (i) => view.point(clamp(i, 0, n - 1), plot, x(clamp(i, 0, n - 1)), LANES.domains);
  plot.setAttribute("tabindex", 0);
  plot.onpointermove = plot.onpointerdown = (event) => point(Math.floor((pointerIn(plot, event)[0] / width) * n));
  plot.onpointerleave = plot.onblur = () => view.point(null);
  plot.onkeydown = (event) => {
    if (!ARROWS[event.key]?.[0]) return;
    event.preventDefault();
    point((view.pointed ?? -1) + ARROWS[event.key][0] * (event.shiftKey ? 10 : 1));
  };
}

function domainBand(scene, x) {
  return runsOf(scene.columnDomains).map(({ value, start, stop }) => {
    const size = x(stop) - x(start);
    const name = value >= FIXED && scene.domains.length > 1 && size > 18 && (size > 80 ? `${partNoun(scene)} ${value}` : value);
    const isDark = dot(channelsOf(domainColour(value)), [0.3, 0.59, 0.11]) < 135;
    return [
      svg("rect", { x: x(start), y: LANES.domains, width: size, height: 18, fill: domainColour(value) }),
      name && svg("text", { x: x(start) + size / 2, y: LANES.domains + 13, "text-anchor": "middle", style: `fill: ${isDark ? "white" : INK}` }, name),
    ];
  });
}

// The residues that tell the selected state from its nearest, shaded through all lanes.
function stateBand({ tells, colour }, x) {
  const height = LANES.torsions[1] - LANES.domains;
  return runsOf(tells)
    .filter(({ value }) => value)
    .map(({ start, stop }) => svg("rect", { class: "state-residues", x: x(start), y: LANES.domains, width: x(stop) - x(start), height, fill: colour, "fill-opacity": 0.14, stroke: colour }));
}

function secondaryBand(scene, conformation, x) {
  profileOf(scene, conformation);
  const y = LANES.secondary;
  return runsOf(conformation.kinds.map((kind, i) => conformation.points[i] && kind)).map(({ value, start, stop }) => {
    const [left, right] = [x(start), x(stop)];
    const neck = Math.max(right - 6, left);
    if (value === "H") return svg("rect", { x: left, y: y - 3.5, width: right - left, height: 7, rx: 3.5, fill: "#98a1ad" });
    if (value === "E") return svg("path", { d: `M${left},${y - 2}H${neck}v-3L${right},${y}L${neck},${y + 5}v-3H${left}z`, fill: "#5b6573" });
    return value === "" && polyline([[left, y], [right, y]], "#98a1ad", 1);
  });
}

function hingeMarks(scene, x, width) {
  const [marks, taken] = [[], []];
  // Domain hinges have the first claim on the room for names.
  for (const { column, earliest, latest, kind } of [...scene.hinges].sort((p, q) => (q.kind === "domain") - (p.kind === "domain"))) {
    const [at, left, right, top] = [x(column), x(earliest) - 1, x(latest) + 1, LANES.domains];
    marks.push(
      svg("rect", { x: left, y: top, width: right - left, height: LANES.torsions[1] - top, fill: INK, opacity: 0.08 }),
      polyline([[left, top - 1.5], [right, top - 1.5]], INK, 2),
      svg("path", { d: `M${at},${top - 2}l-4,-7h8z`, fill: kind === "domain" ? INK : "white", stroke: INK }),
    );
    if (taken.some((other) => Math.abs(other - at) < 52)) continue;
    taken.push(at);
    marks.push(text(clamp(at, 24, width - 24), LANES.hinges - 1, scene.residues[column].name, "middle", kind === "domain" ? "strong" : null));
  }
  return marks;
}

// The lane is as high as the greatest value, or as least, so that noise stays small.
function bars(values, x, [top, bottom], least, colourOf) {
  const y = scaleOf(0, greatest(values, least), bottom, top);
  const shapes = runsOf(values.map((_, i) => colourOf(i))).map(({ value, start, stop }) => {
    const steps = values.slice(start, stop).map((own, k) => `V${y(own ?? 0).toFixed(1)}H${x(start + k + 1).toFixed(1)}`);
    return svg("path", { d: `M${x(start)},${bottom}${steps.join("")}V${bottom}z`, fill: value });
  });
  return [line(0, bottom, x(values.length), bottom), shapes];
}

// An assembly's axis names its chains, and a chain's gives round residue numbers.
function residueAxis(scene, x, width) {
  const bottom = LANES.torsions[1];
  if (scene.chains.length > 1) {
    return scene.chains.map(({ name, start, sequence }) => [
      line(x(start), LANES.domains + 18, x(start), bottom + 14),
      x(sequence.length) > 7 * name.length + 4 && text(x(start + sequence.length / 2), bottom + 14, x(sequence.length) > 90 ? `Chain ${name}` : name, "middle"),
    ]);
  }
  const step = ticksOf(0, 2 * scene.residues.length, width / 30, 1)[1];
  let taken = -20;
  return scene.residues.map(({ number, id }, i) => {
    if (number % step || x(i) < taken + 32 || x(i) > width - 12) return null;
    taken = x(i);
    return [line(x(i + 0.5), bottom, x(i + 0.5), bottom + 4), text(x(i + 0.5), bottom + 16, id, "middle")];
  });
}
