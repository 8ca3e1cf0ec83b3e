// A click on a candidate colours the windows that it affects.
noisemap.ready.then((page) => {
  const { effects, classes, winners } = page.extra;
  const [windows, candidates] = page.layers.slice(-2);
  const view = (key) => page.views.find((each) => each.key === key);
  const shown = () => page.views.find(({ button }) => button.checked);
  const figures = page.add(null, "div");
  page.panel.querySelector(".views").after(figures);
  figures.style.marginTop = "6px";
  let chosen;

  function choose(i) {
    chosen = i;
    const [stations, ...columns] = effects[i];
    columns.forEach((tenths, column) => {
      const values = (windows.rows[column].values = windows.headings.map(() => null));
      stations.forEach((station, k) => (values[station] = tenths[k] / 10));
    });
  }

  windows.colourOf = (i) => {
    const { key, breaks, colours } = shown();
    const value = windows.rows[["increase", "level"].indexOf(key)]?.values[i] ?? null;
    return (value !== null && colours[breaks.filter((limit) => limit <= value).length]) || "#FFFFFF";
  };
  candidates.colourOf = (i) => {
    const marked = shown().key === "suitability" ? winners.includes(i) : i === chosen;
    return marked ? "#0050FF" : view("suitability").colours[classes[i]];
  };
  candidates.onClick = (i) => {
    choose(i);
    // Its popup would hide the very windows that it colours, so the figures go into the panel.
    page.map.once("popupopen", ({ popup }) => {
      const content = popup.getContent();
      page.map.closePopup();
      figures.replaceChildren(content);
    });
    page.show(shown().key === "suitability" ? "increase" : shown().key);
  };
  choose(winners[0]);
  page.show(shown().key);
});
