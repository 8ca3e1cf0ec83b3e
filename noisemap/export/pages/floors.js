// The floor selector of a run's map. It chooses the façade points, and colours the buildings.
const floorSelector = noisemap.ready.then((page) => {
  const own = page.extra.facades, words = page.extra.words;
  const buildings = page.layers.find(({ key }) => key === "buildings");
  const facades = page.layers.find(({ key }) => key === "facades");
  const selector = { ...own, buildings, facades, chosen: 0 }; // 0 stands for all floors
  const top = own.floor.reduce((a, b) => Math.max(a, b), 0);
  if (!top) return selector;

  const label = page.add(null, "label", "floor", words.Floor), select = page.add(label, "select");
  page.panel.querySelector(".views").after(label);
  page.add(select, "option", "", words["all (the highest level)"]);
  for (let floor = 1; floor <= top; floor++) page.add(select, "option", "", floor);
  select.onchange = () => {
    selector.chosen = select.selectedIndex;
    page.map.closePopup();
    page.show(page.shown().key);
  };

  // The highest class on the chosen floor of each building that has this floor.
  const highest = new Map();
  page.beforeShow.push((view) => {
    highest.clear();
    own.floor.forEach((floor, i) => {
      if (floor !== selector.chosen || view.named) return;
      const building = own.building[i];
      highest.set(building, Math.max(highest.get(building) ?? -1, facades.classes[view.key][i]));
    });
  });
  facades.isShown = (i) =>
    selector.chosen ? own.floor[i] === selector.chosen : own.highest[page.shown().key][i];
  buildings.colourOf = (i) => {
    if (!selector.chosen) return null;
    return highest.has(i) ? page.colourOfClass(highest.get(i)) : buildings.colour;
  };
  buildings.isMarked = (line) => buildings.table.columns[0].values[line] === selector.chosen;
  page.show(page.shown().key);
  return selector;
});
