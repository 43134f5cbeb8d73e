// A cartoon from C-alpha atoms alone: helices and strands are told by their distances.

const LONGEST_LINK = 4.5;
const [COIL_RADIUS, HELIX_WIDTH, STRAND_WIDTH, ARROW_WIDTH] = [0.3, 1.25, 1.0, 1.7];
const MOST_FOR_STRANDS = 12000; // Finding partners takes the square of this.

// Whether each residue is bonded to the next.
function linksOf(scene, points) {
  const isOneChain = (i) => scene.residues[i].chain === scene.residues[i + 1].chain;
  return points.map((p, i) => Boolean(p && points[i + 1]) && isOneChain(i) && distance(p, points[i + 1]) < LONGEST_LINK);
}

// "H", "E" or "" for each residue.
function secondaryStructure(scene, points) {
  const [linked, kinds] = [linksOf(scene, points), points.map(() => "")];
  const span = (i, n) => (range(n).every((k) => linked[i + k]) ? distance(points[i], points[i + n]) : NaN);
  const near = (i, j, limit) => distance(points[i], points[j]) < limit;
  const extended = points.length > MOST_FOR_STRANDS ? [] : range(points.length).filter((i) => span(i - 1, 2) > 5.9);
  for (const i of extended) {
    const runsBeside = (j) => [1, -1].some((way) => near(i - 1, j - way, 6.3) && near(i + 1, j + way, 6.3));
    if (extended.some((j) => Math.abs(i - j) > 2 && near(i, j, 5.7) && runsBeside(j))) kinds.fill("E", i, i + 2);
  }
  points.forEach((_, i) => {
    const isTurn = (at) => Math.abs(span(at, 3) - 5.25) < 0.65;
    if (isTurn(i) && isTurn(i + 1) && Math.abs(span(i, 4) - 6.2) < 0.7) kinds.fill("H", i + 1, i + 5);
  });
  for (const { value, start, stop } of runsOf(kinds)) {
    if (stop - start < (value === "H" ? 5 : 3)) kinds.fill("", start, stop);
  }
  return kinds;
}

// For each residue, four numbers that can be blended between conformations: its half width, the
// half width just after it, which makes an arrow's head, and whether it is in a helix or a strand.
function profileOf(scene, conformation) {
  const kinds = (conformation.kinds ??= secondaryStructure(scene, conformation.points));
  return (conformation.profile ??= kinds.map((kind, i) => {
    const isInner = kinds[i + 1] === kind;
    if (kind === "H") return [HELIX_WIDTH, HELIX_WIDTH, 1, 0];
    if (kind !== "E" || !isInner) return [COIL_RADIUS, COIL_RADIUS, 0, 0];
    return [STRAND_WIDTH, kinds[i + 2] === "E" ? STRAND_WIDTH : ARROW_WIDTH, 0, 1];
  }));
}

// Tubes, each a list of rings. A ring is an ellipse with its half width along side.
function cartoonOf(scene, points, profile, steps) {
  const linked = linksOf(scene, points);
  const tubes = [];
  for (const { value, start, stop } of runsOf(linked)) {
    if (value) tubes.push(ribbon(points.slice(start, stop + 1), profile.slice(start, stop + 1), start, steps));
  }
  return tubes;
}

function ribbon(atoms, profile, first, steps) {
  const last = atoms.length - 1;
  const around = (list, i) => [list[Math.max(i - 1, 0)], list[Math.min(i + 1, last)]];
  // Strands lose their pleat, and coils some of their corners.
  const guides = atoms.map((p, i) => {
    const [, , helix, strand] = profile[i];
    return i > 0 && i < last ? mixed(p, mixed(...around(atoms, i), 0.5), 0.2 * (1 - helix) + 0.3 * strand) : p;
  });
  const tangents = guides.map((_, i) => scaled(minus(...around(guides, i)), -0.5 - 0.3 * profile[i][2]));
  let before = [0, 0, 0];
  const sides = atoms.map((_, i) => {
    const at = clamp(i, 1, last - 1);
    const side = last > 1 ? unit(cross(...around(atoms, at).map((p) => minus(p, atoms[at])))) : across(unit(tangents[0]));
    return (before = dot(side, before) < 0 ? scaled(side, -1) : side);
  });
  const rings = [];
  for (let i = 0; i < last; i++) {
    const [chord, u, v] = [minus(guides[i + 1], guides[i]), tangents[i], tangents[i + 1]];
    const hasStep = i === 0 || profile[i][0] !== profile[i][1];
    for (let step = hasStep ? 0 : 1; step <= steps; step++) {
      // Hermite's cubic, and its slope.
      const t = step / steps;
      const centre = moved(moved(moved(guides[i], chord, t * t * (3 - 2 * t)), u, t * (1 - t) ** 2), v, t * t * (t - 1));
      const along = unit(moved(moved(scaled(chord, 6 * t * (1 - t)), u, (1 - t) * (1 - 3 * t)), v, t * (3 * t - 2)));
      const up = unit(cross(along, mixed(sides[i], sides[i + 1], t)));
      const width = profile[i][1] + t * (profile[i + 1][0] - profile[i][1]);
      rings.push({ centre, side: cross(up, along), up, width, height: COIL_RADIUS, owner: first + i + (t > 0.5) });
    }
  }
  return rings;
}

// Rings about a line. Each stop is a distance along it, and a radius.
function lathe(point, axis, stops, owner) {
  const side = across(axis);
  const up = cross(axis, side);
  return stops.map(([along, radius]) => ({ centre: moved(point, axis, along), side, up, width: radius, height: radius, owner }));
}
