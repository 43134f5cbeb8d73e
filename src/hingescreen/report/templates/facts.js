// The words and tables of a view.

const MOST_FACT_ROWS = 8;

const partNoun = (scene) => (scene.assembly ? "Body" : "Domain");
const rangesText = (ranges) => (ranges ?? "").replace(/(?<![\w-])(-?\w+)\.\.\1(?!\w)/g, "$1").replaceAll("..", "–").replaceAll(",", ", ");

function drawIdentity({ name, title, verdict, meaning, protein, measures }) {
  const names = (protein ? [name] : name.split(" / ")).map((own, i) => [i > 0 && " / ", entryLink(own)]);
  fill(byId("heading"), title || name);
  fill(
    byId("identity"),
    html("span", {}, verdictTag(verdict), meaning),
    title && html("span", {}, names),
    protein?.uniprot && html("span", {}, "UniProt ", uniprotLinks(protein.uniprot)),
    measures && html("span", {}, measures),
  );
}

function drawFacts(view) {
  const { scene } = view;
  const cautions = cautionsOf(scene.protein?.cautions);
  fill(
    byId("facts"),
    html("div", {}, scene.domains.length > 0 && domainFacts(view)),
    html(
      "div", {},
      scene.hinges.length > 0 && hingeFacts(scene),
      cautions.length > 0 && [html("h3", {}, "Cautions"), cautions.map((own) => html("p", { class: "quiet" }, cautionTag(own), own[1]))],
    ),
  );
}

// A long table shows its first rows, and folds the others away.
function foldedTable(columns, rows) {
  if (rows.length <= MOST_FACT_ROWS + 1) return table(columns, rows);
  const rest = rows.slice(MOST_FACT_ROWS);
  return [table(columns, rows.slice(0, MOST_FACT_ROWS)), html("details", {}, html("summary", {}, `${rest.length} more`), table(columns, rest))];
}

function domainFacts(view) {
  const { scene, motion } = view;
  const rotation = ({ number }) => {
    const { angle, angle_error: error } = view.figuresOf(number);
    if (number <= FIXED) return number === FIXED ? "fixed" : "";
    return angle == null ? "not observed" : [html("b", {}, degrees(angle)), error != null && ` ± ${error.toFixed(1)}°`];
  };
  const shift = ({ number }) => {
    const figures = view.figuresOf(number);
    return number > FIXED && figures.shift != null && `${figures.slides ? "translates " : ""}${Math.abs(figures.shift).toFixed(1)} Å`;
  };
  const name = ({ number }) => [swatch(domainColour(number)), number === MOVING_LOOP ? "Loops" : number];
  const residues = (row) => html("span", { title: row.residues }, shortened(rangesText(row.residues), 120));
  const loops = runsOf(scene.columnDomains).filter(({ value }) => value === MOVING_LOOP);
  const spans = loops.map(({ start, stop }) => [...new Set([start, stop - 1])].map((i) => scene.residues[i].id).join(".."));
  const rows = loops.length ? [...scene.domains, { number: MOVING_LOOP, residues: spans.join(",") }] : scene.domains;
  const columns = [[partNoun(scene), name, "short"], ["Residues", residues, "long"], ["Rotation", rotation, "number"], ["Shift", shift, "number"]];
  return [html("h3", { class: "long" }, `From ${motion.from.name} to ${motion.to.name}`), foldedTable(columns.slice(0, scene.domains.length > 1 ? 4 : 2), rows)];
}

function hingeFacts({ hinges, residues }) {
  const span = ({ earliest, latest, in_gap: inGap }) => [
    earliest < latest ? `${residues[earliest].id}–${residues[latest].id}` : residues[earliest].id,
    inGap && ", at a gap",
  ];
  const columns = [["Before", ({ column }) => residues[column].name], ["Plausible", span], ["Kind", ({ kind }) => kind]];
  if (hinges.some(({ n_observed: seen }) => seen > 1)) {
    columns.push(["Chains bent", ({ support, n_observed: seen }) => `${support} of ${seen}`, "number"]);
  }
  return [html("h3", {}, "Hinges"), foldedTable(columns, hinges)];
}

function drawMembers({ members }) {
  const columns = [
    ["Chain", ({ chain }) => entryLink(chain)],
    ["State", ({ state, substate }) => (substate ? `${state}.${substate}` : state), "number"],
    ["Label", ({ label }) => label],
    ["Rotation", ({ rotation }) => degrees(rotation), "number"],
    ["Resolution", ({ resolution }) => resolution && `${resolution.toFixed(1)} Å`, "number"],
    ["Ligands", ({ ligands }) => ligands],
  ];
  fill(byId("members").lastChild, table(columns, members));
}

function residueFacts({ scene, motion }, i) {
  const [label, p, q] = [scene.columnDomains[i], motion.from.points[i], motion.to.points[i]];
  const hinge = scene.hinges.find(({ earliest, latest }) => earliest <= i && i <= latest);
  return [
    scene.residues[i].name,
    scene.domains.length > 0 && (label >= FIXED ? `${partNoun(scene)} ${label}` : label === MOVING_LOOP ? "In a loop or end that moves" : "In no rigid part"),
    hinge && `${hinge.column === i ? "First after" : "In the range of"} a ${hinge.kind} hinge`,
    p && q ? `Moves ${distance(p, q).toFixed(1)} Å` : `Not in ${(p ? motion.to : motion.from).name}`,
    scene.torsionChanges[i] != null && `Its Cα torsion changes by ${degrees(scene.torsionChanges[i])}`,
    scene.f?.[i] && `Shortest flexible fragment, f: ${scene.f[i]}`,
  ];
}
