// Adds the features and the legend to the map. Users' text goes in through textContent alone.
function annotate(map, group, data) {
  function add(parent, tag, className, text) {
    const element = L.DomUtil.create(tag, className, parent);
    element.textContent = text;
    return element;
  }

  function addKey(parent, shape, colour, label) {
    const row = add(parent, "div", "", "");
    add(row, "i", shape, "").style.background = colour;
    add(row, "span", "", label);
  }

  document.title = data.title;
  // Above the level images, which share the default pane with vector layers.
  const renderer = L.canvas({ pane: map.createPane("features"), tolerance: 4 });
  map.getPane("features").style.zIndex = 450;
  L.geoJSON(data.features, {
    renderer,
    style: ({ geometry, properties }) =>
      geometry.type.endsWith("Point")
        ? { color: "#000", weight: 1, fillColor: properties.colour, fillOpacity: 1 }
        : { color: properties.colour, weight: 1.2 },
    pointToLayer: (feature, place) => L.circleMarker(place, { radius: 5, renderer }),
  })
    .bindPopup(({ feature }) => {
      const popup = add(null, "div", "", "");
      feature.properties.lines.forEach((line, i) => add(popup, i ? "div" : "b", "", line));
      return popup;
    })
    .addTo(group);

  const legend = add(null, "div", "legend", "");
  add(legend, "b", "", data.title);
  if (data.classes.length) {
    const indicator = add(legend, "div", "indicator", data.indicators[data.shown]);
    map.on("baselayerchange", ({ name }) => (indicator.textContent = data.indicators[name]));
    add(legend, "div", "", data.unit);
  }
  data.classes.forEach(([colour, label]) => addKey(legend, "class", colour, label));
  data.keys.forEach(([colour, label]) => addKey(legend, "source", colour, label));
  add(legend, "small", "", data.credit);
  const control = L.control({ position: "bottomright" });
  control.onAdd = () => legend;
  control.addTo(map);
  L.control.scale({ imperial: false }).addTo(map);
}
