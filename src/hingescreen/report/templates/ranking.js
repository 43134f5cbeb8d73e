// A ranked table that can be sorted and searched. A family takes one row until it is unfolded.

const ROWS_AT_ONCE = 100;

const angleCell = ({ angle }) =>
  angle != null && [degrees(angle), html("span", { class: "bar", style: `--share: ${Math.min(angle / 0.9, 100)}%` })];

// The first column is the rank, and the second the row's button. Figures sort downwards first.
const PROTEIN_COLUMNS = [
  { key: "name", heading: "Protein", style: "name" },
  { key: "protein", heading: "Chain", style: "short wide-only", cell: (row) => entryLink(row.protein) },
  { key: "uniprot", heading: "UniProt", style: "wide-only", cell: (row) => uniprotLinks(row.uniprot) },
  { key: "verdict", heading: "Motion", cell: (row) => verdictTag(row.verdict) },
  { key: "angle", heading: "Angle", style: "number", cell: angleCell },
  { key: "n_states", heading: "States", style: "number" },
  { key: "n_chains", heading: "Chains", style: "number" },
  { key: "ligands", heading: "Ligands", cell: (row) => html("span", { title: row.ligands }, shortened(row.ligands ?? "", 24)) },
  { key: "partners", heading: "Partners", style: "wide-only", cell: (row) => html("span", { title: row.partners }, shortened(row.partners ?? "", 24)) },
  { key: "cautions", heading: "Cautions", cell: (row) => cautionsOf(row.cautions).map(cautionTag) },
];
const ASSEMBLY_COLUMNS = [
  { key: "name", heading: "Assembly", style: "name" },
  { key: "entry_a", heading: "Entries", style: "short", cell: (row) => [entryLink(row.entry_a), " / ", entryLink(row.entry_b)] },
  { key: "verdict", heading: "Motion", cell: (row) => verdictTag(row.verdict) },
  { key: "angle", heading: "Angle", style: "number", cell: angleCell },
  { key: "rmsd", heading: "RMSD", style: "number", cell: (row) => row.rmsd != null && `${row.rmsd.toFixed(1)} Å` },
  { key: "n_chains", heading: "Chains", style: "number" },
  { key: "n_bodies", heading: "Bodies", style: "number" },
];

class Ranking {
  // Each row has an id, which `hingescreen show` takes, and a place if it is drawn.
  constructor(name, columns, rows, view) {
    Object.assign(this, { name, rows, view, element: byId(name), sorted: rows });
    const isUsed = ({ key }) => key === "name" || rows.some((row) => row[key] != null);
    this.columns = [{ key: "rank", heading: "#", style: "number" }, ...columns.filter(isUsed)];
    [this.search, this.body] = ["input", "tbody"].map((tag) => this.element.querySelector(tag));
    const heading = (column) => {
      const cell = html("th", { class: column.style, scope: "col" }, html("button", { onclick: () => this.sort(column, cell) }, column.heading));
      return cell;
    };
    fill(this.element.querySelector("thead"), html("tr", {}, this.columns.map(heading)));
    this.scroller = this.element.querySelector(".scroll");
    this.scroller.onscroll = ({ target }) => target.scrollTop + 2 * target.clientHeight > target.scrollHeight && this.extend();
    this.search.oninput = () => this.filter();
    this.body.onkeydown = (event) => this.press(event);
    this.filter();
  }

  sort({ key, style }, cell) {
    const before = cell.getAttribute("aria-sort");
    const falls = before ? before === "ascending" : style === "number" && key !== "rank";
    for (const other of cell.parentNode.children) other.removeAttribute("aria-sort");
    cell.setAttribute("aria-sort", falls ? "descending" : "ascending");
    const keyed = this.rows.map((row) => [row[key]?.toLowerCase?.() ?? row[key], row]);
    keyed.sort(([x], [y]) => (x == null || y == null ? (x == null) - (y == null) : (falls ? -1 : 1) * ((x > y) - (x < y))));
    this.sorted = keyed.map(([, row]) => row);
    this.filter();
  }

  filter() {
    const words = this.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = (row) =>
      (row.text ??= [row.id, row.name, row.uniprot, row.verdict, row.ligands, row.partners, row.label, row.chains, row.cautions, cautionsOf(row.cautions).map(([label]) => label)].join(" ").toLowerCase());
    const found = this.sorted.filter((row) => words.every((word) => textOf(row).includes(word)));
    this.families = [...grouped(found, (row) => row.family ?? row.rank - 1).values()];
    const all = this.name === "proteins" ? count(this.rows.length, "protein") : `${count(this.rows.length, "pair")} of entries`;
    const folded = this.families.length < found.length ? `, in ${count(this.families.length, "family", "families")}` : "";
    fill(this.element.querySelector("[role=status]"), `${words.length ? `${found.length.toLocaleString("en")} of ` : ""}${all}${folded}`);
    fill(this.body);
    [this.nShown, this.scroller.scrollTop] = [0, 0];
    this.extend();
  }

  extend() {
    for (const [first, ...relatives] of this.families.slice(this.nShown, (this.nShown += ROWS_AT_ONCE))) {
      const line = this.body.appendChild(this.lineOf(first));
      if (relatives.length) line.querySelector(".name").append(this.foldButton(line, relatives));
    }
  }

  foldButton(line, relatives) {
    let lines = [];
    const onclick = (event) => {
      event.stopPropagation();
      for (const own of lines) own.remove();
      lines = lines.length ? [] : relatives.map((row) => this.lineOf(row, "relative"));
      line.after(...lines);
      event.target.setAttribute("aria-expanded", lines.length > 0);
    };
    return html("button", { class: "fold", "aria-expanded": false, onclick }, `+${relatives.length} related`);
  }

  lineOf(row, style = "") {
    const content = ({ key, cell }) =>
      key === "name" ? html("button", { class: "plain" }, row.name || row.id) : cell ? cell(row) : row[key]?.toLocaleString("en");
    const onclick = async ({ target }) => {
      if (target.closest("a")) return;
      await this.open(row);
      byId("view").scrollIntoView({ block: "nearest" });
      byId("heading").focus({ preventScroll: true });
    };
    const attributes = { class: `${style} ${row.place === undefined ? "undrawn" : ""}`, "aria-current": row === this.current || null, onclick };
    return (row.line = html("tr", attributes, this.columns.map((column) => html("td", { class: column.style }, content(column)))));
  }

  // Up and down go through the rows, and show each.
  press(event) {
    const way = { ArrowDown: "nextSibling", ArrowUp: "previousSibling" }[event.key];
    const line = event.target.closest("tr")[way];
    if (!line) return;
    event.preventDefault();
    line.querySelector("button").focus();
    this.open(this.rows.find((row) => row.line === line));
  }

  async open(row = this.current ?? this.rows[0]) {
    if (!row) return;
    this.current?.line?.removeAttribute("aria-current");
    row.line?.setAttribute("aria-current", true);
    this.current = row;
    await this.view.open(row.place, { name: row.id, title: row.name, verdict: row.verdict, protein: row.protein && row });
  }
}
