// How one conformation turns into another: a screw for each domain, and a straight line for the rest.

const MIN_ROTATION = (2 * Math.PI) / 180; // Below this, the place of an axis is noise.

// The screw that best lays the points ps on qs, by Horn's quaternion.
function screwBetween(ps, qs) {
  const [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]] = covariance(ps, qs);
  const [w, ...vector] = leadingVector([
    [xx + yy + zz, yz - zy, zx - xz, xy - yx],
    [yz - zy, xx - yy - zz, xy + yx, zx + xz],
    [zx - xz, xy + yx, yy - xx - zz, yz + zy],
    [xy - yx, zx + xz, yz + zy, zz - xx - yy],
  ]);
  const [centre, travel] = [centreOf(ps), minus(centreOf(qs), centreOf(ps))];
  const angle = 2 * Math.atan2(norm(vector), Math.abs(w));
  const facts = { centre, size: ps.length, degrees: (angle * 180) / Math.PI };
  if (angle < MIN_ROTATION) return { ...facts, axis: unit(travel), point: centre, angle: 0, shift: norm(travel) };
  const axis = unit(scaled(vector, w < 0 ? -1 : 1));
  const shift = dot(travel, axis);
  const chord = moved(travel, axis, -shift);
  const point = moved(moved(centre, chord, 0.5), cross(axis, chord), 0.5 / Math.tan(angle / 2));
  return { ...facts, axis, point, angle, shift };
}

function screwed(p, screw, t) {
  if (!screw) return p;
  const { point, axis, angle, shift } = screw;
  return moved(moved(point, turned(minus(p, point), axis, t * angle)), axis, t * shift);
}

class Motion {
  constructor(scene, from, to) {
    [this.from, this.to] = [from, to];
    const [a, b, labels] = [from.points, to.points, scene.columnDomains];
    const moving = range(a.length).filter((i) => a[i] && b[i] && labels[i] > FIXED);
    this.screws = new Map();
    for (const [label, own] of grouped(moving, (i) => labels[i])) {
      if (own.length >= 4) this.screws.set(label, { label, ...screwBetween(own.map((i) => a[i]), own.map((i) => b[i])) });
    }
    // A residue of no domain rides with the domain before it.
    let carrier = labels.find((label) => label >= FIXED);
    this.carriers = labels.map((label) => this.screws.get((carrier = label >= FIXED ? label : carrier)));
    this.rests = a.map((p, i) => p && b[i] && minus(b[i], screwed(p, this.carriers[i], 1)));
  }

  // The domains that turn, the most conspicuous first.
  get rotating() {
    const weight = (screw) => screw.angle * Math.sqrt(screw.size);
    return [...this.screws.values()].filter((screw) => screw.angle).sort((p, q) => weight(q) - weight(p));
  }

  // A residue that only one end has is there for that end's half of the way.
  at(t) {
    return this.from.points.map((p, i) => {
      const [q, screw] = [this.to.points[i], this.carriers[i]];
      if (p && q) return moved(screwed(p, screw, t), this.rests[i], t);
      return t < 0.5 ? p && screwed(p, screw, t) : q && screwed(q, screw, t - 1);
    });
  }
}

const seriesOf = (name) => name.replace(/@\d+$/, "");

// The conformations on the way: between two frames of one trajectory, those that lie between.
function pathBetween(scene, from, to) {
  if (!scene.frames || from === to || seriesOf(from.name) !== seriesOf(to.name)) return [from, to];
  const drawn = new Map(scene.conformations.map((own) => [own.name, own]));
  const series = scene.members.filter(({ chain }) => drawn.has(chain) && seriesOf(chain) === seriesOf(from.name));
  const frames = series.map(({ chain }) => drawn.get(chain));
  const [i, j] = [frames.indexOf(from), frames.indexOf(to)];
  if (i < 0 || j < 0) return [from, to];
  return i < j ? frames.slice(i, j + 1) : frames.slice(j, i + 1).reverse();
}

// For each residue, the RMS change in degrees of the C-alpha torsion about the bond before it.
function torsionChangesOf(scene) {
  const torsions = scene.conformations.map(({ points }) => {
    const linked = linksOf(scene, points);
    return points.map((_, i) => (linked[i - 2] && linked[i - 1] && linked[i] ? torsion(...points.slice(i - 2, i + 2)) : null));
  });
  return range(scene.columnDomains.length).map((i) => {
    const [first, ...others] = torsions.map((own) => own[i]).filter((angle) => angle !== null);
    const squares = others.reduce((sum, angle) => sum + Math.acos(Math.cos(angle - first)) ** 2, 0);
    return others.length ? (Math.sqrt(squares / others.length) * 180) / Math.PI : null;
  });
}
