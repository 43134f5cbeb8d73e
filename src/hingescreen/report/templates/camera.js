// Where the molecule is seen from. The projection is parallel, so that angles look as they are.

const [TILT, MARGIN] = [0.2, 24]; // In radians, so that an axis is not a dot, and in pixels.

class Camera {
  // Along the axis of the largest motion, and turned about it so that the molecule is largest.
  constructor(motion, width, height) {
    Object.assign(this, { width, height });
    const all = [...motion.from.points, ...motion.to.points].filter(Boolean);
    const points = all.filter((_, i) => i % Math.ceil(all.length / 3000) === 0);
    const [centre, [screw]] = [centreOf(points), motion.rotating];
    const axis = screw?.axis ?? leadingVector(covariance(points, points).map((row) => scaled(row, -1)));
    const front = scaled(axis, dot(minus(screw?.centre ?? largestMove(motion), centre), axis) < 0 ? -1 : 1);
    const towards = turned(front, across(front), screw ? TILT : 0);
    const fits = range(36).map((k) => {
      const right = turned(across(towards), towards, (k * Math.PI) / 36);
      return this.fitted(points, [right, cross(towards, right), towards]);
    });
    Object.assign(this, best(fits, ({ scale }) => -scale));
    this.radius = greatest(points.map((p) => distance(p, centre)), 1);
  }

  fitted(points, rows) {
    let [centre, spans] = [[0, 0, 0], []];
    for (const row of rows) {
      const along = points.map((p) => dot(p, row));
      const [low, high] = [Math.min(...along), Math.max(...along)];
      centre = moved(centre, row, (low + high) / 2);
      spans.push(high - low + 2 * HELIX_WIDTH);
    }
    return { rows, centre, scale: Math.min((this.width - 2 * MARGIN) / spans[0], (this.height - 2 * MARGIN) / spans[1]) };
  }

  rotate(v) {
    return [dot(this.rows[0], v), dot(this.rows[1], v), dot(this.rows[2], v)];
  }

  project(p) {
    const [x, y, z] = this.rotate(minus(p, this.centre));
    return [this.width / 2 + this.scale * x, this.height / 2 - this.scale * y, z];
  }

  // As a drag by so many pixels does.
  turn(dx, dy) {
    const axis = unit(moved(scaled(this.rows[1], dx), this.rows[0], dy));
    this.rows = this.rows.map((row) => turned(row, axis, -Math.hypot(dx, dy) / 120));
  }
}

function largestMove({ from, to }) {
  const i = best(from.points.keys(), (at) => (from.points[at] && to.points[at] ? -distance(from.points[at], to.points[at]) : NaN));
  return from.points[i] ?? from.points.find(Boolean);
}
