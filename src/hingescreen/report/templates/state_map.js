// The map of a protein's conformations on their first two principal components, and its tree of states.

const MAP_HEIGHT = 250;

function stateMap(view) {
  const { scene } = view;
  const holder = byId("state-map");
  const tree = scene.protein.tree?.includes("(") && parseNewick(scene.protein.tree);
  const treeWidth = tree ? Math.min(150, holder.clientWidth / 3) : 0;
  const [left, right, top, bottom] = [34, holder.clientWidth - treeWidth - 14, 8, MAP_HEIGHT - 34];
  const known = scene.members.map((member) => ({ ...member, pc1: member.pc1 ?? 0, pc2: member.pc2 ?? 0 }));
  const points = [...known, ...scene.classified];
  // Both axes have one scale, so that distances on the map are true to the two components.
  const [xs, ys] = ["pc1", "pc2"].map((name) => points.map((point) => point[name]));
  const [[x0, x1], [y0, y1]] = [xs, ys].map((values) => [-greatest(values.map((v) => -v), -Infinity), greatest(values, -Infinity)]);
  const perPixel = Math.max((x1 - x0) / (right - left - 24), (y1 - y0) / (bottom - top - 24), 0.004);
  const span = (low, high, pixels) => [(low + high - perPixel * pixels) / 2, (low + high + perPixel * pixels) / 2];
  const [across, up] = [span(x0, x1, right - left), span(y0, y1, bottom - top)];
  const [x, y] = [scaleOf(...across, left, right), scaleOf(...up, bottom, top)];
  const dots = points.map((point) => ({ ...point, x: x(point.pc1), y: y(point.pc2) }));
  const radius = known.length > 300 ? 2.5 : known.length > 40 ? 3.5 : 5;
  const marksLigands = !scene.frames && hasSomeLigands(scene);
  const symbol = (dot) =>
    dot.verdict
      ? svg("path", { class: "classified", d: `M${dot.x},${dot.y - 6}l6,6l-6,6l-6,-6z`, stroke: INK, fill: dot.verdict === "known" ? stateColour(dot.state) : "white" })
      : svg("circle", { class: "member", cx: dot.x, cy: dot.y, r: radius, stroke: stateColour(dot.state), fill: marksLigands && !dot.ligands ? "white" : stateColour(dot.state), "fill-opacity": 0.75 });
  const names = scene.states.length > 1 && [...grouped(dots.slice(0, known.length), ({ state }) => state)].slice(0, 12).map(([state, own]) => {
    const highest = best(own, (dot) => dot.y);
    return text(highest.x, Math.max(highest.y - radius - 5, 10), state, "middle", "halo strong");
  });
  const plot = plotIn(
    holder, MAP_HEIGHT, "The conformations by their principal components. Arrow keys name each, and Enter moves to it.",
    xAxis(x, ticksOf(...across, (right - left) / 60), top, bottom),
    yAxis(y, ticksOf(...up, 4), left, right),
    text((left + right) / 2, MAP_HEIGHT - 3, "Principal components 1 and 2, in Å of RMSD", "middle"),
    dots.map(symbol),
    names,
    tree && dendrogram(view, tree, [right + 18, holder.clientWidth - 30], [top + 6, bottom]),
  );
  return { plot, dots };
}

// Each node has its children or a name, and its height above the leaves.
function parseNewick(newick) {
  const tokens = newick.match(/[(),]|:[\d.]+|[\d.]+/g);
  const node = () => {
    const token = tokens.shift();
    const children = [];
    if (token === "(") do children.push(node()); while (tokens.shift() === ",");
    const length = tokens[0]?.startsWith(":") ? Number(tokens.shift().slice(1)) : 0;
    return { name: token, children, length, height: greatest(children.map((child) => child.height + child.length)) };
  };
  return node();
}

const leavesOf = (node) => (node.children.length ? node.children.flatMap(leavesOf) : [node]);

// The leaves are substates. A branch has a state's colour if it holds no other.
function dendrogram(view, root, [left, right], [top, bottom]) {
  const leaves = leavesOf(root);
  const pitch = Math.min((bottom - top) / leaves.length, 26);
  const x = scaleOf(root.height, 0, left, right);
  const shapes = [];
  let labelY = -Infinity;
  const place = (node) => {
    const states = new Set(leavesOf(node).map(({ name }) => parseInt(name)));
    const [state] = states;
    node.colour = states.size > 1 ? "#98a1ad" : stateColour(state);
    if (!node.children.length) {
      node.y = top + pitch * (leaves.indexOf(node) + 0.5);
      const onclick = () => view.selectState(state);
      if (pitch >= 11 || node.name.endsWith(".1")) {
        labelY = Math.max(node.y + 4, labelY + 11);
        shapes.push(svg("text", { class: "leaf", x: right + 4, y: labelY, onclick }, pitch >= 11 ? node.name : state));
      }
      return;
    }
    node.children.forEach(place);
    node.y = (node.children[0].y + node.children.at(-1).y) / 2;
    for (const child of node.children) shapes.push(polyline([[x(node.height), node.y], [x(node.height), child.y], [x(child.height), child.y]], child.colour));
  };
  place(root);
  const axis = top + pitch * leaves.length + 14;
  return [shapes, text(left, axis, `${root.height.toFixed(1)} Å`), text(right, axis, "0", "middle")];
}
