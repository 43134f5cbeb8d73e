// Painting tubes with a depth buffer. It needs no graphics card, so it works on any remote desktop.

const LIGHT = unit([-0.35, 0.5, 0.8]);
const [EMPTY, OUTLINE_STEP] = [-1, 1.6]; // A pixel's owner, and the step in Å that gets an outline.

const channelsOf = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

class Raster {
  canvas = html("canvas");

  // The camera gives CSS pixels, and each of those is density pixels here.
  paint(tubes, colours, camera, density, nSides) {
    this.clear(Math.ceil(camera.width * density), Math.ceil(camera.height * density));
    this.density = density;
    const circle = range(nSides).map((k) => [Math.cos, Math.sin].map((f) => f((2 * Math.PI * k) / nSides)));
    for (const rings of tubes) {
      let before = null;
      for (const ring of rings) {
        const corners = this.cornersOf(ring, circle, camera);
        for (let k = 0; before && k < nSides; k++) {
          const next = (k + 1) % nSides;
          this.triangle(before[k], corners[k], corners[next], ring.owner);
          this.triangle(before[k], corners[next], before[next], ring.owner);
        }
        before = corners;
      }
    }
    this.colour(colours, camera.radius, Math.max(Math.round(density * clamp(camera.scale / 10, 0.4, 1)), 1));
  }

  ownerAt(x, y) {
    return this.owners[Math.floor(y * this.density) * this.width + Math.floor(x * this.density)] ?? EMPTY;
  }

  clear(width, height) {
    if (width !== this.width || height !== this.height) {
      Object.assign(this, { width, height, image: new ImageData(width, height), owners: new Int32Array(width * height) });
      Object.assign(this.canvas, { width, height });
      [this.depths, this.shades] = [new Float32Array(width * height), new Float32Array(width * height)];
    }
    this.image.data.fill(0);
    this.owners.fill(EMPTY);
    this.depths.fill(-1e9);
  }

  // A corner is x, y, its height towards the viewer in Å, and how much light it gets.
  cornersOf({ centre, side, up, width, height }, circle, camera) {
    const [x, y, z] = camera.project(centre);
    const [s, u, { density }, { scale }] = [camera.rotate(side), camera.rotate(up), this, camera];
    return circle.map(([cos, sin]) => {
      const offset = moved(scaled(s, width * cos), u, height * sin);
      const light = dot(unit(moved(scaled(s, height * cos), u, width * sin)), LIGHT);
      return [(x + scale * offset[0]) * density, (y - scale * offset[1]) * density, z + offset[2], Math.max(light, 0)];
    });
  }

  triangle(a, b, c, owner) {
    const { width, height, depths, shades, owners } = this;
    const bx = b[0] - a[0], by = b[1] - a[1], cx = c[0] - a[0], cy = c[1] - a[1];
    const area = bx * cy - by * cx;
    if (!area) return;
    const left = Math.max(Math.ceil(Math.min(a[0], b[0], c[0])), 0);
    const right = Math.min(Math.max(a[0], b[0], c[0]), width - 1);
    const bottom = Math.min(Math.max(a[1], b[1], c[1]), height - 1);
    for (let y = Math.max(Math.ceil(Math.min(a[1], b[1], c[1])), 0); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const u = ((x - a[0]) * cy - (y - a[1]) * cx) / area;
        const v = ((y - a[1]) * bx - (x - a[0]) * by) / area;
        if (u < 0 || v < 0 || u + v > 1) continue;
        const at = y * width + x;
        const depth = a[2] + u * (b[2] - a[2]) + v * (c[2] - a[2]);
        if (depth <= depths[at]) continue;
        depths[at] = depth;
        shades[at] = a[3] + u * (b[3] - a[3]) + v * (c[3] - a[3]);
        owners[at] = owner;
      }
    }
  }

  // What is far fades to white, and an edge with something well behind it is dark.
  colour(colours, radius, reach) {
    const { width, depths, shades, owners } = this;
    const [pixels, row] = [this.image.data, reach * width];
    for (let at = row; at < owners.length - row; at++) {
      if (owners[at] === EMPTY) continue;
      const behind = Math.min(depths[at - reach], depths[at + reach], depths[at - row], depths[at + row]);
      const isEdge = depths[at] - behind > OUTLINE_STEP;
      const fog = clamp(0.12 - (0.42 * depths[at]) / radius, 0, 0.6);
      const shade = shades[at], fourth = shade * shade * shade * shade;
      const light = (1 - fog) * (isEdge ? 0.42 : 0.66 + 0.4 * shade);
      const white = 255 * fog + (isEdge ? 0 : 34 * fourth * fourth);
      const colour = colours[owners[at]];
      for (let c = 0; c < 3; c++) pixels[4 * at + c] = colour[c] * light + white;
      pixels[4 * at + 3] = 255;
    }
    this.canvas.getContext("2d").putImageData(this.image, 0, 0);
  }
}
