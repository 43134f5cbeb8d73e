// Putting the page together.

const view = new View();

// Each tab is a name and what it does. A lone one needs no button.
async function showTabs(tabs) {
  const press = (at) => {
    buttons.forEach((button, i) => button.setAttribute("aria-pressed", i === at));
    return tabs[at][1]();
  };
  const buttons = tabs.map(([name], at) => html("button", { onclick: () => press(at) }, name));
  fill(byId("tabs"), tabs.length > 1 && buttons);
  await press(0);
}

async function showRun() {
  const { content: places } = await unpack("places");
  const rankings = [];
  for (const [name, columns] of [["proteins", PROTEIN_COLUMNS], ["assemblies", ASSEMBLY_COLUMNS]]) {
    if (!byId(name)) continue;
    const rows = rowsOf((await unpack(name)).content);
    rows.forEach((row, at) => Object.assign(row, { rank: at + 1, place: places[name][at], id: row.protein ?? `${row.entry_a} / ${row.entry_b}` }));
    rankings.push(new Ranking(name, columns, rows, view));
  }
  const show = (chosen) => {
    for (const { element } of rankings) element.hidden = element !== chosen.element;
    return chosen.open();
  };
  await showTabs(rankings.map((own) => [own.name[0].toUpperCase() + own.name.slice(1), () => show(own)]));
  const { content: points } = await unpack("plot");
  drawHingePlot(points);
  onNewWidth(() => drawHingePlot(points));
}

// A phone changes its height whenever it scrolls, so only the width counts.
function onNewWidth(action) {
  let width = byId("tabs").parentNode.clientWidth;
  new ResizeObserver(([{ target }]) => {
    if (width !== target.clientWidth) requestAnimationFrame(action);
    width = target.clientWidth;
  }).observe(byId("tabs").parentNode);
}

async function start() {
  onNewWidth(() => view.resize());
  addEventListener("keydown", ({ key }) => key === "Escape" && hideTip());
  if (byId("proteins")) await showRun();
  else await showTabs(given.tabs.map((name, place) => [name, () => view.open(place)]));
  document.body.dataset.ready = true;
}

start();
