// Draws the page. Users' text goes in through textContent alone.
const noisemap = (() => {
  const MOST_DRAWN = 15000; // of one layer at a time; more would make the page sluggish
  const OVER_BACKGROUND = 70; // the opacity with which streets show through [%]
  const PANEL_WIDTH = 290;
  const NO_VALUE = "#666666"; // unlike both the lowest class and a building that has no colour
  let map, data, view, hints, legend, colours, slider, clicked;
  const rasters = {}, beforeShow = [];

  function add(parent, tag, className = "", text = "") {
    const element = L.DomUtil.create(tag, className, parent);
    element.textContent = text;
    return element;
  }

  function addInput(parent, text, properties) {
    const label = add(parent, "label");
    const input = Object.assign(add(label, "input"), properties);
    add(label, "span", "", text);
    return input;
  }

  function addControl(position, className) {
    const box = add(null, "div", `box ${className}`);
    L.DomEvent.disableClickPropagation(box).disableScrollPropagation(box);
    Object.assign(L.control({ position }), { onAdd: () => box }).addTo(map);
    return box;
  }

  const isWide = () => map.getSize().x > 700; // as in leaflet.css
  const coveredWidth = () => (isWide() ? PANEL_WIDTH : 0);
  const toMetres = (place) => map.options.crs.project(place);
  const toPlace = (point) => map.options.crs.unproject(point);
  const valueOf = (code) => (code - data.codes[1]) / data.codes[0];
  const classOf = ({ breaks }, value) => breaks.filter((limit) => limit <= value).length;

  // The view's raster, painted pixel by pixel, so that it is sharp and in place at every zoom.
  const Colours = L.GridLayer.extend({
    createTile(tile) {
      const side = this.getTileSize().x;
      const canvas = Object.assign(add(null, "canvas"), { width: side, height: side });
      const codes = rasters[view.key];
      if (!codes) return canvas;
      const corner = (i) =>
        toMetres(map.unproject([(tile.x + i) * side, (tile.y + i) * side], tile.z));
      const first = corner(0), pixel = corner(1).subtract(first).divideBy(side);
      const context = canvas.getContext("2d"), image = context.createImageData(side, side);
      const pixels = new Uint32Array(image.data.buffer), palette = paletteOf(view);
      for (let i = 0; i < pixels.length; i++) {
        const x = first.x + ((i % side) + 0.5) * pixel.x;
        const y = first.y + (Math.floor(i / side) + 0.5) * pixel.y;
        const cell = packing.cellAt(data.grid, x, y);
        if (cell >= 0) pixels[i] = palette[codes[cell]];
      }
      context.putImageData(image, 0, 0);
      return canvas;
    },
  });

  // A pixel's four bytes for each code.
  function paletteOf(shown) {
    if (!shown.palette) {
      const bytes = (hex) => (hex ? [...hex.match(/\w\w/g).map((h) => parseInt(h, 16)), 255] : [0, 0, 0, 0]);
      const byClass = new Uint32Array(Uint8Array.from(shown.colours.flatMap(bytes)).buffer);
      const colour = (_, code) => (code ? byClass[classOf(shown, valueOf(code))] : 0);
      shown.palette = Uint32Array.from({ length: 2 * data.codes[1] + 1 }, colour);
    }
    return shown.palette;
  }

  // The view's raster with one pixel for each cell, if it has one.
  function rasterPicture() {
    const codes = rasters[view.key];
    if (!codes) return null;
    const { columns: width, rows: height } = data.grid, palette = paletteOf(view);
    const pixels = new Uint8ClampedArray(Uint32Array.from(codes, (code) => palette[code]).buffer);
    const canvas = Object.assign(add(null, "canvas"), { width, height });
    canvas.getContext("2d").putImageData(new ImageData(pixels, width), 0, 0);
    return canvas;
  }

  const colourOfClass = (number) => (number < 0 ? NO_VALUE : view.colours[number] || "#FFFFFF");

  function styleOf(layer, i) {
    const classes = view && layer.classes[view.key];
    const own = classes && colourOfClass(classes[i]);
    const colour = layer.colourOf?.(i) ?? own ?? layer.colour;
    return layer.features[i].dimension === 1
      ? { color: colour, weight: metresPerPixel() > 2 ? 1 : 2 }
      : { color: "#444", weight: 0.6, fillColor: colour, fillOpacity: 1, radius: layer.radius };
  }

  function metresPerPixel() {
    const [a, b] = [[0, 0], [100, 0]].map((point) => map.containerPointToLatLng(point));
    return map.distance(a, b) / 100;
  }

  function drawn(layer, i, renderer) {
    const { dimension, paths } = layer.features[i];
    const places = paths.map((path) => path.map(toPlace));
    const style = { renderer, ...styleOf(layer, i) };
    const shapes = dimension
      ? [(dimension === 1 ? L.polyline : L.polygon)(places, style)]
      : places.map(([place]) => L.circleMarker(place, style));
    return shapes.map((shape) => shape.on("click", () => (clicked = { layer, i })));
  }

  // Only what is in sight is drawn, which keeps a city usable.
  function drawFeatures() {
    const sight = map.getBounds().pad(0.15);
    const bounds = L.bounds(toMetres(sight.getSouthWest()), toMetres(sight.getNorthEast()));
    const hidden = [];
    for (const layer of data.layers) {
      layer.group.clearLayers();
      if (!layer.on) continue;
      const seen = [...layer.features.keys()]
        .filter((i) => (layer.isShown?.(i) ?? true) && bounds.intersects(layer.features[i].bounds));
      if (seen.length > MOST_DRAWN || metresPerPixel() > (layer.coarsest ?? Infinity)) {
        hidden.push(layer.label);
        continue;
      }
      if (layer.heights) seen.sort((a, b) => layer.heights[b] - layer.heights[a]);
      for (const i of seen.reverse()) { // the first on top
        drawn(layer, i, data.renderer).forEach((shape) => layer.group.addLayer(shape));
      }
    }
    hints.textContent = hidden.length ? data.words["Zoom in to see: "] + hidden.join(", ") : "";
  }

  const textOf = (value, digits) => (typeof value === "number" ? value.toFixed(digits) : value ?? "–");

  function addRow(table, label, value, unit, digits) {
    if (value === null || value === "") return;
    const row = add(table, "tr");
    add(row, "th", "", label);
    add(row, "td", "", `${textOf(value, digits)} ${unit}`.trim());
    return row;
  }

  function addTable(popup, layer, i) {
    const { caption, feature, columns } = layer.table;
    const lines = [...feature.keys()].filter((line) => feature[line] === i);
    if (!lines.length) return;
    add(popup, "small", "", caption);
    const frame = add(popup, "div", "lines"), table = add(frame, "table"), head = add(table, "tr");
    columns.forEach(({ label }) => add(head, "th", "", label));
    for (const line of lines) {
      const isMarked = layer.isMarked?.(line), row = add(table, "tr", isMarked ? "shown" : "");
      columns.forEach(({ values, digits }) => add(row, "td", "", textOf(values[line], digits)));
      if (isMarked) requestAnimationFrame(() => (frame.scrollTop = row.offsetTop - frame.clientHeight / 2));
    }
  }

  function describe(layer, i, popup = add(null, "div", "popup")) {
    add(popup, "b", "", layer.headings[i]);
    if (layer.table) addTable(popup, layer, i);
    const table = add(popup, "table");
    layer.rows.forEach((row) => addRow(table, row.label, row.values[i], row.unit, row.digits));
    return popup;
  }

  function addLevels(popup, place) {
    const { x, y } = toMetres(place), cell = data.grid ? packing.cellAt(data.grid, x, y) : -1;
    const known = data.views.filter(({ key }) => cell >= 0 && rasters[key]?.[cell]);
    const table = known.length ? add(popup, "table", "levels") : null;
    for (const each of known) {
      const value = valueOf(rasters[each.key][cell]);
      const tenths = Math.floor(value * 10 + 0.75) / 10; // it was rounded down to a twentieth
      const shown = each.named ? each.labels[classOf(each, value)] : tenths;
      addRow(table, each.label, shown, each.unit, 1)?.classList.toggle("shown", each === view);
    }
  }

  function onClick({ latlng }) {
    const popup = add(null, "div", "popup"), feature = clicked;
    clicked = null;
    if (!feature || feature.layer.features[feature.i].dimension > 0) addLevels(popup, latlng);
    if (feature) {
      describe(feature.layer, feature.i, popup);
      feature.layer.onClick?.(feature.i);
    }
    if (!popup.children.length) add(popup, "span", "", data.words["no level here"]);
    const size = map.getSize(), autoPanPaddingBottomRight = [coveredWidth() + 5, 5];
    L.popup({ maxWidth: Math.min(400, size.x - 70), maxHeight: size.y * (isWide() ? 0.7 : 0.5), autoPanPaddingBottomRight })
      .setLatLng(latlng).setContent(popup).openOn(map);
  }

  function drawLegend() {
    legend.replaceChildren();
    if (!view) return;
    add(legend, "b", "", view.description + (view.unit && ` [${view.unit}]`));
    const keys = add(legend, "div", view.named ? "keys" : "keys ranges");
    const addKey = (colour, label) => {
      const key = add(keys, "div");
      add(key, "i").style.background = colour || "transparent";
      add(key, "span", "", label);
    };
    if (data.layers.some(({ classes }) => classes[view.key]?.includes(-1))) {
      addKey(NO_VALUE, view.missing || data.words["no level"]);
    }
    // A cell without a level is transparent too. A feature without one is not.
    const also = rasters[view.key] ? data.words[", or a cell with no level"] : "";
    view.labels.forEach((label, i) => addKey(view.colours[i], label + (view.colours[i] ? "" : also)));
  }

  function show(key) {
    view = data.views.find((each) => each.key === key);
    if (view) view.button.checked = true;
    beforeShow.forEach((prepare) => prepare(view));
    drawLegend();
    colours?.remove().addTo(map); // Leaflet's redraw() misplaces tiles at a fractional zoom
    drawFeatures();
  }

  function setOpacity(percent) {
    slider.value = percent;
    colours.setOpacity(percent / 100);
    map.getContainer().style.setProperty("--opacity", percent / 100);
  }

  function addBackgrounds(parent) {
    const label = add(parent, "label", "", data.words.Background), select = add(label, "select");
    add(select, "option", "", data.words.none);
    const layers = data.backgrounds.map(({ url, label: name, credit, on }) => {
      add(select, "option", "", name).selected = on;
      return L.tileLayer(url, { attribution: credit, maxZoom: 22, maxNativeZoom: 19, zIndex: 0 });
    });
    select.onchange = () => {
      layers.forEach((layer) => layer.remove());
      layers[select.selectedIndex - 1]?.addTo(map);
      if (slider) setOpacity(select.selectedIndex ? OVER_BACKGROUND : 100);
    };
    select.onchange();
  }

  function addPanel() {
    const panel = addControl("topright", "panel");
    add(panel, "h1", "", data.title);
    const views = add(panel, "div", "views");
    for (const each of data.views) {
      const onchange = () => (map.closePopup(), show(each.key));
      each.button = addInput(views, each.label, { type: "radio", name: "view", value: each.key, onchange });
    }
    // The notes come first, as a long list of layers would push them out of sight.
    data.notes.forEach((note) => add(panel, "small", "", note));
    hints = add(panel, "small", "hints");
    const options = Object.assign(add(panel, "details"), { open: isWide() });
    add(options, "summary", "", data.words.Options);
    if (colours) {
      slider = add(add(options, "label", "", data.words.Opacity), "input");
      Object.assign(slider, { type: "range", value: 100, oninput: () => setOpacity(slider.value) });
    }
    if (data.backgrounds.length) addBackgrounds(options);
    for (const layer of [...data.layers].reverse()) {
      const onchange = ({ target }) => ((layer.on = target.checked), drawFeatures());
      const box = addInput(options, layer.label, { type: "checkbox", checked: true, onchange });
      const shape = ["point", "line", "area"][layer.features[0].dimension];
      add(box.parentNode, "i", shape).style.background = layer.colour;
    }
    return panel;
  }

  function extent() {
    if (data.grid) return L.bounds(data.grid.bounds.slice(0, 2), data.grid.bounds.slice(2));
    const corners = data.layers.flatMap(({ features }) => features.map(({ bounds }) => bounds));
    return L.bounds(corners.flatMap(({ min, max }) => [min, max]));
  }

  async function build() {
    data = JSON.parse(new TextDecoder().decode(await packing.inflate(noisemapData.data)));
    for (const [key, text] of Object.entries(noisemapData.rasters)) {
      rasters[key] = await packing.raster(text);
    }
    document.documentElement.lang = data.language;
    data.renderer = L.canvas({ tolerance: 3 });
    for (const layer of data.layers) {
      layer.features = packing.shapes(layer.shapes, data.codes[2]);
      Object.assign(layer, { on: true, group: L.layerGroup().addTo(map) });
    }
    const { min, max } = extent();
    const paddingBottomRight = [coveredWidth(), 0], maxZoom = map.getMaxZoom() - 3;
    map.fitBounds([toPlace(min), toPlace(max)], { paddingBottomRight, maxZoom, animate: false });
    view = data.views.find(({ key }) => key === data.shown);
    const zooms = { minZoom: map.getMinZoom(), maxZoom: map.getMaxZoom() };
    if (data.grid) colours = new Colours({ zIndex: 1, noWrap: true, className: "colours", ...zooms }).addTo(map);
    const panel = addPanel();
    legend = addControl("bottomright", "legend");
    map.zoomControl.setPosition("bottomleft");
    L.control.scale({ imperial: false, maxWidth: 85 }).addTo(map);
    map.attributionControl.setPrefix("noisemap, Leaflet");
    if (data.credit) map.attributionControl.addAttribution(add(null, "span", "", data.credit).innerHTML);
    map.on({ click: onClick, moveend: drawFeatures });
    show(data.shown);
    document.body.classList.add("ready");
    // A further script may give a layer `onClick(i)`, `colourOf(i)`, `isShown(i)` and, for the lines
    // of its table, `isMarked(line)`. It may add functions to `beforeShow`, and then `show` a view.
    return {
      map, panel, legend, add, addInput, show, beforeShow, describe, colourOfClass, rasterPicture, coveredWidth,
      shown: () => view, views: data.views, layers: data.layers, extra: data.extra,
    };
  }

  let begin;
  const ready = new Promise((resolve) => (begin = resolve)).then(build);
  function start(leafletMap) {
    map = leafletMap;
    if (window.DecompressionStream) begin();
    else map.getContainer().textContent = noisemapData.tooOld;
  }
  return { start, ready };
})();
