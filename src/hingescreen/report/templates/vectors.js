// Vectors as arrays of three numbers.

const minus = (p, q) => [p[0] - q[0], p[1] - q[1], p[2] - q[2]];
const scaled = (p, s) => [s * p[0], s * p[1], s * p[2]];
const moved = (p, v, s = 1) => [p[0] + s * v[0], p[1] + s * v[1], p[2] + s * v[2]];
const mixed = (p, q, t) => moved(p, minus(q, p), t);
const dot = (p, q) => p[0] * q[0] + p[1] * q[1] + p[2] * q[2];
const cross = (p, q) => [p[1] * q[2] - p[2] * q[1], p[2] * q[0] - p[0] * q[2], p[0] * q[1] - p[1] * q[0]];
const norm = (p) => Math.sqrt(dot(p, p));
const distance = (p, q) => norm(minus(p, q));
const unit = (p) => (norm(p) > 1e-9 ? scaled(p, 1 / norm(p)) : [1, 0, 0]);
const centreOf = (points) => scaled(points.reduce((sum, p) => moved(sum, p), [0, 0, 0]), 1 / points.length);
const across = (p) => unit(cross(p, Math.abs(p[0]) < 0.7 ? [1, 0, 0] : [0, 1, 0]));

// Rodrigues' formula. The angle is in radians, about a unit axis through the origin.
function turned(p, axis, angle) {
  const cos = Math.cos(angle);
  return moved(moved(scaled(p, cos), cross(axis, p), Math.sin(angle)), axis, dot(axis, p) * (1 - cos));
}

function torsion(a, b, c, d) {
  const middle = minus(c, b);
  const [u, v] = [cross(minus(b, a), middle), cross(middle, minus(d, c))];
  return Math.atan2(dot(cross(u, v), unit(middle)), dot(u, v));
}

// The sums of p[i] q[j] over paired points, each about its centre.
function covariance(ps, qs) {
  const [from, to, sums] = [centreOf(ps), centreOf(qs), range(3).map(() => [0, 0, 0])];
  ps.forEach((p, at) => {
    const q = minus(qs[at], to);
    for (let i = 0; i < 3; i++) sums[i] = moved(sums[i], q, p[i] - from[i]);
  });
  return sums;
}

// The eigenvector of a symmetric matrix's greatest eigenvalue. Once the matrix is shifted to be
// positive, squaring it again and again leaves that vector in every row.
function leadingVector(matrix) {
  const size = (m) => Math.hypot(...m.flat()) || 1;
  let power = matrix.map((row, i) => row.map((x, j) => x / size(matrix) + (i === j ? 1.01 : 0)));
  for (let round = 0; round < 24; round++) {
    const scale = size(power) ** 2;
    power = power.map((row) => power.map((column) => row.reduce((sum, x, k) => sum + x * column[k], 0) / scale));
  }
  const row = best(power, (own) => -Math.hypot(...own));
  return row.map((x) => x / Math.hypot(...row));
}
