// Reading the packets that packets.py writes.

const RESIDUE_NAMES = Object.fromEntries(
  "AAla RArg NAsn DAsp CCys QGln EGlu GGly HHis IIle LLeu KLys MMet FPhe PPro SSer TThr WTrp YTyr VVal USec OPyl"
    .split(" ")
    .map((word) => [word[0], word.slice(1)]),
);

async function unpack(name) {
  const text = atob(byId(`packed-${name}`).textContent);
  const packed = new Uint8Array(text.length).map((_, i) => text.charCodeAt(i));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const buffer = await new Response(stream).arrayBuffer();
  const end = 4 + new DataView(buffer).getUint32(0, true);
  return { content: JSON.parse(new TextDecoder().decode(buffer.slice(4, end))), planes: new Uint8Array(buffer, end) };
}

function rowsOf(columns = {}) {
  const names = Object.keys(columns);
  return range(columns[names[0]]?.length ?? 0).map((i) => {
    const row = {};
    for (const name of names) row[name] = columns[name][i];
    return row;
  });
}

// Each conformation gets its points, with null where it has no residue.
async function unpackScene(place) {
  const { content: scene, planes } = await unpack(place);
  const [n, size] = [scene.columnDomains.length, planes.length / 4];
  const integer = (i) => {
    const folded = planes[i] | (planes[size + i] << 8) | (planes[2 * size + i] << 16) | (planes[3 * size + i] << 24);
    return (folded >>> 1) ^ -(folded & 1);
  };
  scene.conformations.forEach((own, c) => {
    let sum = [0, 0, 0];
    own.points = range(n).map((i) => {
      sum = sum.map((x, axis) => x + integer(3 * (c * n + i) + axis));
      return moved(c ? scene.conformations[0].points[i] : [0, 0, 0], sum, scene.grid);
    });
    for (let h = 0; h < own.missing.length; h += 2) own.points.fill(null, own.missing[h], own.missing[h + 1]);
  });
  for (const state of scene.states) {
    state.tells = Array(n).fill(false);
    for (let run = 0; run < state.columns.length; run += 2) state.tells.fill(true, state.columns[run], state.columns[run + 1]);
  }
  for (const name of ["members", "rotations", "classified"]) scene[name] = rowsOf(scene[name]);
  scene.frames?.forEach((frame, i) => (scene.members[i].frame = frame));
  scene.residues = residuesOf(scene.chains);
  return scene;
}

function residuesOf(chains) {
  const residues = [];
  for (const chain of chains) {
    let number = 0;
    chain.numberSteps.forEach((step, i) => {
      number += step;
      const [letter, id] = [chain.sequence[i], `${number}${chain.insertionCodes[i].trim()}`];
      const name = `${chains.length > 1 ? `${chain.name} ` : ""}${RESIDUE_NAMES[letter] ?? "Xaa"}${id}`;
      residues[chain.start + i] = { chain, letter, number, id, name };
    });
  }
  return residues;
}
