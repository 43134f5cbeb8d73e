// One protein, pair or assembly: which two conformations are on show, and how far between them.

const PLAY_SECONDS = 1.8;
const UNSELECTED = "#dfe3e8";

class View {
  molecule = new Molecule(this);
  pointed = null;

  constructor() {
    const chosen = (id) => this.scene.conformations[byId(id).value];
    byId("from").onchange = () => this.choose(chosen("from"), chosen("to"), 0);
    byId("to").onchange = () => this.choose(chosen("from"), chosen("to"), 1);
    byId("play").onclick = () => this.togglePlaying();
    byId("morph").oninput = ({ target }) => {
      this.stop();
      this.setPosition(Number(target.value));
    };
    byId("more").ontoggle = byId("members").ontoggle = () => this.drawFolded();
  }

  // A place is that of a packet. Without one, the page says how to draw the row.
  async open(place, row) {
    const ticket = (this.ticket = {});
    const scene = place === undefined ? null : await unpackScene(place);
    if (ticket !== this.ticket) return;
    this.stop();
    hideTip();
    byId("view").hidden = false;
    [byId("drawn").hidden, byId("absent").hidden] = [!scene, Boolean(scene)];
    drawIdentity(scene ?? row);
    if (!scene) {
      fill(byId("absent"), html("p", {}, "It is not drawn in this page. In this page's folder, run:"), html("p", {}, showCommand(row.name)));
      return;
    }
    Object.assign(this, { scene, pointed: null, markers: [], motion: null, state: null });
    Object.assign(sceneColours, { domains: scene.domainColours, states: Object.fromEntries(scene.states.map(({ state, colour }) => [state, colour])) });
    for (const id of ["from", "to"]) fill(byId(id), optionsOf(scene));
    byId("player").hidden = scene.conformations.length < 2;
    byId("members").hidden = !scene.members.length;
    fill(byId("members").firstChild, `Table of ${count(scene.members.length, scene.frames ? "frame" : "chain")}`);
    fill(byId("notes"), scene.notes.map((note) => html("li", {}, note)));
    fill(byId("elsewhere"), row && html("p", { class: "quiet" }, "For PyMOL, ChimeraX and Mol*, run in this page's folder: ", showCommand(row.name)));
    drawChains(this);
    this.choose(...scene.opening.map((at) => scene.conformations[at]), 0);
  }

  // The camera stays as the user left it, except on a new scene or state.
  choose(from, to, position) {
    const { scene } = this;
    const isNew = !this.motion;
    Object.assign(this, { motion: new Motion(scene, from, to), path: pathBetween(scene, from, to), legs: [], position });
    byId("from").value = scene.conformations.indexOf(from);
    byId("to").value = scene.conformations.indexOf(to);
    byId("morph").value = position;
    const between = this.path.length > 2 ? `The slider runs through ${count(this.path.length, "frame")}.` : "The way between is interpolated, and is no physical path.";
    fill(byId("molecule-caption"), "Drag to rotate.", from !== to && ` The other end is pale. ${between}`);
    drawStates(this);
    drawFacts(this);
    drawTrack(this);
    this.drawFolded();
    this.mark();
    if (isNew) this.molecule.reset();
    else this.molecule.paint();
  }

  moveTo(name) {
    const to = this.scene.conformations.find((own) => own.name === name);
    if (to) return this.choose(to === this.motion.from ? this.motion.to : this.motion.from, to, 1);
    fill(byId("molecule-caption"), `${name} is not drawn in this page. In the run's folder, run: `, showCommand(name));
  }

  // Shows a state beside its nearest, with the residues that tell them apart. A second click ends that.
  selectState(number) {
    const { scene } = this;
    const stateOf = (wanted) => scene.states.find(({ state }) => state === wanted);
    const drawn = (state) => scene.conformations.find(({ name }) => name === state?.representative);
    this.state = this.state?.state === number ? null : stateOf(number);
    const [from, to] = [drawn(stateOf(this.state?.nearest_state)), drawn(this.state)];
    this.stop();
    if (from && to) {
      this.choose(from, to, 1);
      this.molecule.reset(); // Another state may lie outside the picture.
    } else this.choose(this.motion.from, this.motion.to, this.position);
  }

  // A residue has its domain's colour. With a state selected, only that state's residues have a colour.
  colourOf(i) {
    if (!this.state?.columns.length) return domainColour(this.scene.columnDomains[i]);
    return this.state.tells[i] ? this.state.colour : UNSELECTED;
  }

  resize() {
    if (!this.scene || !byId("drawn").offsetWidth) return;
    drawChains(this);
    this.choose(this.motion.from, this.motion.to, this.position);
    this.molecule.reset();
  }

  drawFolded() {
    if (byId("members").open) drawMembers(this.scene);
    if (!byId("more").open) return;
    drawDistanceMap(this.motion);
    drawCurve(this.scene.rmsdh);
  }

  // The table's figures where they are of these two conformations, and otherwise the page's own fit.
  figuresOf(label) {
    const { scene, motion } = this;
    const [domain, screw] = [scene.domains.find(({ number }) => number === label), motion.screws.get(label)];
    const isMeasured = motion.from !== motion.to && [motion.from, motion.to].every(({ name }) => domain?.between.includes(name));
    return (isMeasured && domain) || { angle: screw?.degrees, shift: screw?.shift };
  }

  // The points and the cartoon's profile at this position.
  shape() {
    const { scene, path } = this;
    const along = this.position * (path.length - 1);
    const leg = Math.min(Math.floor(along), path.length - 2);
    const motion = (this.legs[leg] ??= new Motion(scene, path[leg], path[leg + 1]));
    const [t, start, end] = [along - leg, profileOf(scene, motion.from), profileOf(scene, motion.to)];
    return { points: motion.at(t), profile: start.map((own, i) => own.map((x, k) => x + t * (end[i][k] - x))) };
  }

  setPosition(position) {
    this.position = byId("morph").value = position;
    this.mark();
    this.molecule.request();
  }

  mark() {
    const now = this.path[Math.round(this.position * (this.path.length - 1))];
    for (const mark of this.markers) mark(this.motion.from.name, this.motion.to.name, now.name);
  }

  point(i, element, x, y) {
    if (i === null) hideTip();
    else showTip(residueFacts(this, i), element, x, y);
    if (i === this.pointed) return;
    this.pointed = i;
    this.markResidue(i);
    this.molecule.compose();
  }

  togglePlaying() {
    if (this.playing) return this.stop();
    let [phase, before] = [Math.acos(1 - 2 * this.position), performance.now()];
    const step = () => {
      const now = performance.now();
      phase += (Math.PI * (now - before)) / (1000 * PLAY_SECONDS * (this.path.length > 2 ? 3 : 1));
      before = now;
      this.setPosition((1 - Math.cos(phase)) / 2);
      this.playing = requestAnimationFrame(step);
    };
    fill(byId("play"), "Pause");
    step();
  }

  stop() {
    cancelAnimationFrame(this.playing);
    this.playing = null;
    fill(byId("play"), "Play");
  }
}

// The drawn conformations, under their states.
function optionsOf(scene) {
  const order = new Map(scene.members.map(({ chain, frame, rotation }) => [chain, frame ?? rotation ?? 0]));
  const places = range(scene.conformations.length).sort((p, q) => order.get(scene.conformations[p].name) - order.get(scene.conformations[q].name) || 0);
  const option = (at) => {
    const { name, state } = scene.conformations[at];
    return html("option", { value: at }, state && scene.states.length > 1 ? `${name} · state ${state}` : name);
  };
  const stateOf = (at) => (scene.frames ? 0 : (scene.conformations[at].state ?? 999));
  return places.sort((p, q) => stateOf(p) - stateOf(q)).map(option);
}
