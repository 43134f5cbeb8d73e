// The panel with the molecule: a solid cartoon, the other end's ghost, and the axes and their angles.

const [MOST_AXES, MOST_HINGE_NAMES, GHOST_OPACITY] = [3, 8, 0.24];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

class Molecule {
  canvas = byId("molecule");
  solid = new Raster();
  ghost = new Raster();

  constructor(view) {
    this.view = view;
    const { canvas } = this;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.held = pointerIn(canvas, event);
      this.pointAt(...this.held);
    };
    canvas.onpointerup = canvas.onpointercancel = () => (this.held = null);
    canvas.onpointerleave = () => view.point(null);
    canvas.onpointermove = (event) => {
      const [x, y] = pointerIn(canvas, event);
      if (!this.held) return this.pointAt(x, y);
      this.turn(x - this.held[0], y - this.held[1]);
      this.held = [x, y];
    };
    canvas.onwheel = (event) => {
      if (!event.ctrlKey) return; // A pinch comes as this too. A plain wheel scrolls the page.
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.08 : 1 / 1.08);
    };
    canvas.onkeydown = (event) => this.press(event);
    byId("closer").onclick = () => this.zoom(1.2);
    byId("further").onclick = () => this.zoom(1 / 1.2);
    byId("reset").onclick = () => this.reset();
    byId("save").onclick = () => this.save();
  }

  press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) this.turn(...ARROWS[event.key].map((way) => 20 * way));
    else if ("+=-".includes(event.key)) this.zoom(event.key === "-" ? 1 / 1.2 : 1.2);
    else if (event.key === " ") this.view.togglePlaying();
    else return;
    event.preventDefault();
  }

  pointAt(x, y) {
    const owner = this.solid.ownerAt(x, y);
    this.view.point(this.points[owner] ? owner : null, this.canvas, x, y);
  }

  reset() {
    this.camera = new Camera(this.view.motion, this.canvas.clientWidth, this.canvas.clientHeight);
    this.paint();
  }

  turn(dx, dy) {
    this.view.point(null);
    this.camera.turn(dx, dy);
    this.request();
  }

  zoom(factor) {
    this.camera.scale = clamp(this.camera.scale * factor, 0.2, 80);
    this.request();
  }

  // A quick picture at the next frame, and a fine one once nothing has changed for a moment.
  request() {
    cancelAnimationFrame(this.frame);
    clearTimeout(this.pause);
    this.frame = requestAnimationFrame(() => {
      this.paint(1.25);
      this.pause = setTimeout(() => this.paint(), 200);
    });
  }

  save() {
    this.paint(3);
    this.compose(3);
    html("a", { download: `${this.view.scene.name.replace(/[^\w@.-]+/g, "-")}.png`, href: this.canvas.toDataURL() }).click();
    this.paint();
  }

  paint(density = 2) {
    const { scene, motion, position } = this.view;
    const { points, profile } = this.view.shape();
    const colours = scene.columnDomains.map((_, i) => channelsOf(this.view.colourOf(i)));
    const steps = clamp(Math.round((density * 3000) / points.length), 2, 8);
    const nSides = steps > 4 ? 10 : 6;
    this.points = points;
    // Owners past the last residue are the axes and the hinges' beads.
    const ink = colours.push(channelsOf("#3a4350")) - 1;
    const tubes = [...cartoonOf(scene, points, profile, steps), ...this.marks(ink)];
    this.solid.paint(tubes, colours, this.camera, density, nSides);

    const other = position ? motion.from : motion.to;
    const state = [motion, other, density, this.camera.rows, this.camera.scale, this.view.state];
    if (state.some((value, i) => value !== this.ghostState?.[i])) {
      const isStill = (i) => scene.columnDomains[i] === FIXED && scene.domains.length > 0 && !this.view.state?.tells[i];
      const moving = other.points.map((p, i) => (isStill(i) || motion.from === motion.to ? null : p));
      this.ghost.paint(cartoonOf(scene, moving, profileOf(scene, other), steps), colours, this.camera, density, nSides);
      this.ghostState = state;
    }
    this.compose();
  }

  get screws() {
    return this.view.motion.rotating.filter((screw) => !this.view.figuresOf(screw.label).slides).slice(0, MOST_AXES);
  }

  get hinges() {
    return this.view.scene.hinges.filter(({ kind, column }) => kind === "domain" && this.points[column]);
  }

  marks(owner) {
    const half = 0.6 * this.camera.radius;
    const rod = [[-half, 0.01], [-half, 0.28], [half - 3, 0.28], [half - 3, 0.9], [half, 0.01]];
    const bead = range(9).map((k) => [-0.95 * Math.cos((k * Math.PI) / 8), 0.95 * Math.sin((k * Math.PI) / 8) + 0.01]);
    return [
      ...this.screws.map(({ point, axis }) => lathe(point, axis, rod, owner)),
      ...this.hinges.map(({ column }) => lathe(this.points[column], this.camera.rows[0], bead, owner)),
    ];
  }

  compose(density = Math.max(devicePixelRatio, 2)) {
    const { width, height } = this.camera;
    Object.assign(this.canvas, { width: width * density, height: height * density });
    const pen = this.canvas.getContext("2d");
    pen.scale(density, density);
    pen.fillStyle = "white";
    pen.fillRect(0, 0, width, height);
    for (const layer of [this.ghost, this.solid]) {
      pen.globalAlpha = layer === this.ghost ? GHOST_OPACITY : 1;
      pen.drawImage(layer.canvas, 0, 0, width, height);
    }
    this.taken = [];
    for (const screw of this.screws) this.drawAngle(pen, screw);
    for (const { column } of this.hinges.slice(0, MOST_HINGE_NAMES)) {
      this.write(pen, this.view.scene.residues[column].name, this.camera.project(this.points[column]), 12);
    }
    if (this.points[this.view.pointed]) {
      pen.beginPath();
      pen.arc(...this.camera.project(this.points[this.view.pointed]).slice(0, 2), 10, 0, 2 * Math.PI);
      strokeWithHalo(pen, 2);
    }
  }

  // The wedge that the domain's centre sweeps.
  drawAngle(pen, screw) {
    const arc = range(25).map((k) => this.camera.project(screwed(screw.centre, screw, k / 24)));
    const trace = (points) => {
      pen.beginPath();
      for (const [x, y] of points) pen.lineTo(x, y);
    };
    trace([arc[0], this.camera.project(screw.point), arc[24]]);
    pen.setLineDash([4, 4]);
    strokeWithHalo(pen, 1);
    pen.setLineDash([]);
    trace(arc);
    const [[x, y], [px, py]] = [arc[24], arc[22]];
    const heading = Math.atan2(y - py, x - px);
    for (const barb of [-0.45, 0.45]) {
      pen.moveTo(x, y);
      pen.lineTo(x - 9 * Math.cos(heading + barb), y - 9 * Math.sin(heading + barb));
    }
    strokeWithHalo(pen, 2);
    this.write(pen, degrees(this.view.figuresOf(screw.label).angle), arc[12], 17);
  }

  // Beside a point, on the first side where no other text is.
  write(pen, text, [x, y], size) {
    pen.font = `600 ${size}px ${getComputedStyle(document.body).fontFamily}`;
    const [w, h] = [pen.measureText(text).width + 8, size + 5];
    const places = [[x + 10, y - h], [x - w - 10, y - h], [x + 10, y + 4], [x - w - 10, y + 4]];
    const isFree = ([left, top]) =>
      left > 0 && left + w < this.camera.width &&
      this.taken.every(([l, t, r, b]) => left > r || left + w < l || top > b || top + h < t);
    const place = places.find(isFree);
    if (!place) return;
    this.taken.push([...place, place[0] + w, place[1] + h]);
    pen.fillStyle = "#ffffffdd";
    pen.beginPath();
    pen.roundRect(...place, w, h, 4);
    pen.fill();
    Object.assign(pen, { fillStyle: INK, textBaseline: "middle" });
    pen.fillText(text, place[0] + 4, place[1] + h / 2 + 1);
  }
}

function strokeWithHalo(pen, lineWidth) {
  Object.assign(pen, { strokeStyle: "#ffffffcc", lineWidth: lineWidth + 2.5, lineCap: "round" }).stroke();
  Object.assign(pen, { strokeStyle: INK, lineWidth }).stroke();
}
