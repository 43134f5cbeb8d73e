// The list of a protein's states: what makes each, and what goes with it.

function drawStates(view) {
  const { states, frames, classified } = view.scene;
  const item = (state) => {
    const facts = [
      count(state.n_chains, frames ? "frame" : "chain"),
      state.n_crystal_forms > 0 && count(state.n_crystal_forms, "crystal form"),
      state.continuum && "a continuum",
      state.ligands && `with ${state.ligands}`,
      state.partners && `bound to ${state.partners}`,
    ];
    const onclick = () => {
      view.selectState(state.state);
      byId("states").querySelectorAll("button")[states.indexOf(state)].focus({ preventScroll: true });
    };
    return html(
      "button", { class: "state", "aria-pressed": view.state === state, onclick },
      swatch(state.colour), html("b", {}, `State ${state.state}`, state.label && `: ${state.label}`), " ",
      html("span", { class: "quiet" }, facts.filter(Boolean).join(", ")),
      state.description && html("div", {}, state.description.replaceAll("..", "–").replace(/^d/, "D"), "."),
    );
  };
  const isListed = states.length > 1 || states.some(({ label, continuum }) => label || continuum);
  const verdicts = [["Your chain", ({ chain }) => chain, "long"], ["Verdict", ({ verdict }) => verdict], ["State", ({ state }) => state, "number"], ["Label", ({ label }) => label]];
  const scrolled = byId("states").querySelector(".scroll")?.scrollTop ?? 0;
  fill(
    byId("states"),
    classified.length > 0 && foldedTable(verdicts, classified),
    isListed && html("div", { class: "scroll" }, states.map(item)),
    states.length > 1 && html("p", { class: "quiet" }, "Click a state to see its residues.", states.some((own) => own.ligands || own.partners) && " Ligands and partners are associations, and show no cause."),
  );
  byId("states").querySelector(".scroll")?.scrollTo(0, scrolled);
}
