// The 3D view of a run's map. x is east, y north and z up, in metres from the scene's corner.
// scripts/bundle_three.py bundles the classes of three.js that this file names.
const view3d = Promise.all([noisemap.ready, floorSelector]).then(([page, floors]) => {
  const { add } = page, { words, scene: data } = page.extra;
  const SKY = "#E9EFF5", GROUND = "#FFFFFF", ROOF = "#C9C9C9", EDGE = "#333333", PICKED = "#0050FF";
  const JOINT = 0.15; // the wall shows this far round each panel, so that floors can be counted [m]
  const GROUND_PIXELS = 2048, NAME_PIXELS = 20;
  const NAMES_WITHIN = 900; // further away, a name would cover other buildings [m]
  const container = page.map.getContainer(), [width, depth] = data.size;
  const shapes = (packed) => packing.shapes(packed, data.step).map(({ paths }) => paths);
  let stage, renderer, scene, camera, controls, ground, blocks, panels, others, outline, names;
  let details, north, isOpen = false, isDue = false;

  // Triangles with a colour and an owner each, which become one mesh.
  class Surfaces {
    corners = [];
    colours = [];
    owners = [];

    triangle(points, colour, owner, shade = 1) {
      for (const point of points) {
        this.corners.push(...point);
        this.colours.push(colour.r * shade, colour.g * shade, colour.b * shade);
      }
      this.owners.push(owner);
    }

    quad([a, b, c, d], ...rest) {
      this.triangle([a, b, c], ...rest);
      this.triangle([a, c, d], ...rest);
    }

    wall(a, b, bottoms, tops, colour, owner) {
      const shade = 0.72 + 0.2 * Math.cos(Math.atan2(b.y - a.y, b.x - a.x) + 0.6);
      const corners = [[a.x, a.y, bottoms[0]], [b.x, b.y, bottoms[1]], [b.x, b.y, tops[1]], [a.x, a.y, tops[0]]];
      this.quad(corners, colour, owner, shade);
    }

    // There is no lighting, so that a level has exactly the colour of the legend.
    // Of surfaces in one plane, that with the least `behind` is seen.
    mesh(behind) {
      const geometry = geometryOf(this.corners);
      geometry.setAttribute("color", new THREE.Float32BufferAttribute(this.colours, 3));
      const material = new THREE.MeshBasicMaterial({ vertexColors: true, side: THREE.DoubleSide, ...pushedBack(behind) });
      return Object.assign(new THREE.Mesh(geometry, material), { owners: this.owners });
    }
  }

  const pushedBack = (steps) => ({ polygonOffset: true, polygonOffsetFactor: steps, polygonOffsetUnits: 4 * steps });
  const geometryOf = (corners) =>
    new THREE.BufferGeometry().setAttribute("position", new THREE.Float32BufferAttribute(corners, 3));
  const lines = (corners, color) =>
    new THREE.LineSegments(geometryOf(corners), new THREE.LineBasicMaterial({ color }));
  const sides = (ring) => ring.slice(1).map((end, k) => [ring[k], end]);

  function buildBlocks(footprints) {
    const surfaces = new Surfaces(), edges = [];
    const wall = new THREE.Color(data.buildings.colour), roof = new THREE.Color(ROOF);
    footprints.forEach((rings, i) => {
      const base = data.buildings.base[i], top = data.buildings.roof[i];
      for (const [a, b] of rings.flatMap(sides)) {
        surfaces.wall(a, b, [base, base], [top, top], wall, i);
        edges.push(a.x, a.y, top, b.x, b.y, top, a.x, a.y, base, b.x, b.y, base);
        if (a.distanceTo(b) > 2) edges.push(a.x, a.y, base, a.x, a.y, top);
      }
      // Each outer ring runs anticlockwise, and its courtyards follow it.
      const polygons = [];
      for (const ring of rings.map((own) => own.slice(1).map(({ x, y }) => new THREE.Vector2(x, y)))) {
        if (polygons.length && THREE.ShapeUtils.isClockWise(ring)) polygons.at(-1).push(ring);
        else polygons.push([ring]);
      }
      for (const polygon of polygons) {
        const triangles = THREE.ShapeUtils.triangulateShape(polygon[0], polygon.slice(1)), points = polygon.flat();
        triangles.forEach((own) => surfaces.triangle(own.map((k) => [points[k].x, points[k].y, top]), roof, i));
      }
    });
    scene.add((blocks = surfaces.mesh(2)), lines(edges, EDGE));
  }

  // The pieces of wall that a façade point stands for: `length` along the ring, centred on it.
  function stretchOfWall(rings, point, length) {
    let nearest = { distance: Infinity };
    for (const ring of rings) {
      let passed = 0;
      for (const [a, b] of sides(ring)) {
        const foot = L.LineUtil.closestPointOnSegment(point, a, b), distance = foot.distanceTo(point);
        if (distance < nearest.distance) nearest = { distance, ring, at: passed + a.distanceTo(foot) };
        passed += a.distanceTo(b);
      }
    }
    const own = sides(nearest.ring), pieces = [];
    let passed = -own.reduce((sum, [a, b]) => sum + a.distanceTo(b), 0);
    for (const [a, b] of [...own, ...own, ...own]) { // the stretch may pass the ring's first vertex
      const side = a.distanceTo(b), between = (metres) => a.add(b.subtract(a).multiplyBy(metres / side));
      const from = Math.max(nearest.at - length / 2 + JOINT - passed, 0);
      const to = Math.min(nearest.at + length / 2 - JOINT - passed, side);
      if (to > from) pieces.push([between(from), between(to)]);
      passed += side;
    }
    return pieces;
  }

  function buildPanels(footprints) {
    const surfaces = new Surfaces(), { length, counts, bottom, top } = data.facades, unset = new THREE.Color();
    let i = 0;
    shapes(data.facades.places).forEach(([[point]], place) => {
      const pieces = stretchOfWall(footprints[floors.building[i]], point, length[place]);
      for (const end = i + counts[place]; i < end; i++) {
        const low = bottom[i] + JOINT, high = top[i] - JOINT;
        pieces.forEach(([a, b]) => surfaces.wall(a, b, [low, low], [high, high], unset, i));
      }
    });
    scene.add((panels = surfaces.mesh(1)));
  }

  function buildOthers() {
    const surfaces = new Surfaces();
    for (const { kind, colour: name, segments, ...columns } of data.pieces) {
      const colour = new THREE.Color(name), { z0, z1, bottom0, bottom1, width: across } = columns;
      if (kind === "ground") continue;
      shapes(segments).forEach(([[a, b = a]], i) => {
        if (kind === "wall") return surfaces.wall(a, b, [bottom0[i], bottom1[i]], [z0[i], z1[i]], colour);
        const at = ({ x, y }, z) => [x, y, z], metres = a.distanceTo(b);
        if (metres) {
          const aside = L.point(a.y - b.y, b.x - a.x).multiplyBy(across[i] / 2 / metres);
          const corners = [at(a.add(aside), z0[i]), at(b.add(aside), z1[i]), at(b.subtract(aside), z1[i]), at(a.subtract(aside), z0[i])];
          return surfaces.quad(corners, colour);
        }
        const rim = [[1, 0], [0, 1], [-1, 0], [0, -1], [1, 0]].map((step) => at(a.add(step), z0[i] + 2));
        sides(rim).forEach(([p, q], k) => surfaces.triangle([at(a, z0[i]), p, q], colour, null, 1 - 0.15 * k));
      });
    }
    scene.add((others = surfaces.mesh(2)));
  }

  function buildGround() {
    const { columns, rows, altitudes } = data.terrain;
    const geometry = new THREE.PlaneGeometry(width, depth, columns - 1, rows - 1).translate(width / 2, depth / 2, 0);
    altitudes.forEach((z, i) => geometry.attributes.position.setZ(i, z));
    const scale = GROUND_PIXELS / Math.max(width, depth);
    const canvas = Object.assign(add(null, "canvas"), { width: Math.ceil(width * scale), height: Math.ceil(depth * scale) });
    const map = Object.assign(new THREE.CanvasTexture(canvas), { colorSpace: THREE.SRGBColorSpace, anisotropy: 4 });
    scene.add((ground = new THREE.Mesh(geometry, new THREE.MeshBasicMaterial({ map, ...pushedBack(3) }))));
  }

  function paintGround() {
    const { map } = ground.material, pen = map.image.getContext("2d"), raster = page.rasterPicture();
    const [across, down] = [map.image.width / width, map.image.height / depth];
    pen.setTransform(across, 0, 0, down, 0, 0);
    Object.assign(pen, { fillStyle: GROUND, imageSmoothingEnabled: false, lineCap: "round" }).fillRect(0, 0, width, depth);
    if (raster) {
      const { west, north: top, cell } = data.grid;
      pen.drawImage(raster, west, depth - top, raster.width * cell, raster.height * cell);
    }
    for (const piece of data.pieces.filter(({ kind }) => kind === "ground")) {
      Object.assign(pen, { strokeStyle: piece.colour, lineWidth: Math.max(piece.width, 1 / across) }).beginPath();
      for (const [[a, b = a]] of shapes(piece.segments)) {
        pen.moveTo(a.x, depth - a.y);
        pen.lineTo(b.x, depth - b.y);
      }
      pen.stroke();
    }
    map.needsUpdate = true;
  }

  function paintPanels() {
    const classes = floors.facades.classes[page.shown().key], { color } = panels.geometry.attributes;
    const known = new Map(), colourOf = (name) => known.get(name) ?? known.set(name, new THREE.Color(name)).get(name);
    panels.owners.forEach((i, triangle) => {
      const isChosen = !floors.chosen || floors.floor[i] === floors.chosen;
      const { r, g, b } = colourOf(isChosen ? page.colourOfClass(classes[i]) : data.buildings.colour);
      for (let k = 0; k < 3; k++) color.setXYZ(3 * triangle + k, r, g, b);
    });
    color.needsUpdate = true;
  }

  // Names stand on the roofs, and what is in front hides them.
  function buildNames() {
    names = data.names.map(([i, x, y]) => {
      const name = floors.buildings.headings[i], text = name.length > 28 ? `${name.slice(0, 27)}…` : name;
      const canvas = add(null, "canvas"), pen = canvas.getContext("2d"), font = "26px system-ui, sans-serif";
      pen.font = font;
      Object.assign(canvas, { width: pen.measureText(text).width + 16, height: 2 * NAME_PIXELS });
      Object.assign(pen, { font, fillStyle: "#FFFFFF", textBaseline: "middle" }).fillRect(0, 0, canvas.width, canvas.height);
      Object.assign(pen, { fillStyle: "#000000" }).fillText(text, 8, NAME_PIXELS + 1);
      const map = Object.assign(new THREE.CanvasTexture(canvas), { colorSpace: THREE.SRGBColorSpace, generateMipmaps: false });
      const sprite = new THREE.Sprite(new THREE.SpriteMaterial({ map, sizeAttenuation: false }));
      sprite.center.set(0.5, 0);
      sprite.position.set(x, y, data.buildings.roof[i] + 0.5);
      scene.add(sprite);
      return Object.assign(sprite, { pixels: canvas.width / 2 });
    });
  }

  function placeNames() {
    const taken = [], perPixel = (2 * Math.tan((camera.fov * Math.PI) / 360)) / stage.clientHeight;
    for (const sprite of names) {
      const foot = pixelOf(...sprite.position);
      const box = L.bounds(foot.add([-sprite.pixels / 2, -NAME_PIXELS]), foot.add([sprite.pixels / 2, 0]));
      sprite.scale.set(sprite.pixels * perPixel, NAME_PIXELS * perPixel, 1);
      sprite.visible = sprite.position.distanceTo(camera.position) < NAMES_WITHIN && !taken.some((other) => other.intersects(box));
      if (sprite.visible) taken.push(box);
    }
  }

  function pixelOf(x, y, z) {
    const at = new THREE.Vector3(x, y, z).project(camera);
    return L.point(((1 + at.x) / 2) * stage.clientWidth, ((1 - at.y) / 2) * stage.clientHeight);
  }

  function draw() {
    isDue = false;
    if (!isOpen) return;
    const { clientWidth: across, clientHeight: down } = stage, distance = controls.getDistance();
    if (!renderer.getSize(new THREE.Vector2()).equals({ x: across, y: down })) renderer.setSize(across, down);
    Object.assign(camera, { near: distance / 50, far: distance + 2 * Math.hypot(width, depth) + 500 });
    camera.setViewOffset(across, down, page.coveredWidth() / 2, 0, across, down);
    camera.updateMatrixWorld();
    placeNames();
    north.style.transform = `rotate(${controls.getAzimuthalAngle()}rad)`;
    renderer.render(scene, camera);
  }

  function redraw() {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  }

  function lookAt(target, from) {
    controls.target.set(...target);
    camera.position.set(...from);
    controls.update();
    draw();
  }

  function lookAtStart() {
    const { centre, radius, azimuth } = data.start, turn = (azimuth * Math.PI) / 180;
    const free = Math.min(1, (stage.clientWidth - page.coveredWidth()) / stage.clientHeight);
    const distance = radius / Math.tan((camera.fov * Math.PI) / 360) / free;
    const towards = [0.85 * Math.sin(turn), 0.85 * Math.cos(turn), 0.53];
    lookAt(centre, centre.map((at, k) => at + distance * towards[k]));
  }

  function tell(content, corners = []) {
    details.replaceChildren(...(content ? [content] : []));
    outline.geometry.dispose();
    outline.geometry = geometryOf(corners);
    redraw();
  }

  function pick({ offsetX, offsetY }) {
    const ray = new THREE.Raycaster();
    ray.setFromCamera(new THREE.Vector2((2 * offsetX) / stage.clientWidth - 1, 1 - (2 * offsetY) / stage.clientHeight), camera);
    const hits = ray.intersectObjects([panels, blocks, others, ground]);
    const hit = hits.find((each) => each.object === panels && each.distance < hits[0].distance + 0.05) ?? hits[0];
    const i = hit?.object.owners?.[hit.faceIndex];
    if (hit?.object === panels) {
      const { array } = panels.geometry.attributes.position, corners = [];
      for (let first = panels.owners.indexOf(i); panels.owners[first] === i; first += 2) {
        for (const k of [0, 1, 1, 2, 2, 5, 5, 0]) corners.push(...array.subarray(9 * first + 3 * k, 9 * first + 3 * k + 3));
      }
      tell(page.describe(floors.facades, i), corners);
    } else if (hit?.object === blocks) {
      const isAssessed = i < floors.buildings.headings.length;
      tell(isAssessed ? page.describe(floors.buildings, i) : add(null, "div", "popup", words["This building is not assessed."]));
    } else tell(null);
  }

  function build(canvas, context) {
    add(document.head, "script", "", page.extra.three);
    stage = add(container, "div", "stage");
    stage.append(canvas);
    L.DomEvent.disableClickPropagation(stage).disableScrollPropagation(stage);
    details = add(stage, "div", "box details");
    north = add(add(stage, "div", "north", words.north), "div", "", "↑");
    renderer = new THREE.WebGLRenderer({ canvas, context });
    renderer.setPixelRatio(devicePixelRatio);
    scene = Object.assign(new THREE.Scene(), { background: new THREE.Color(SKY) });
    camera = new THREE.PerspectiveCamera(35);
    camera.up.set(0, 0, 1);
    controls = new THREE.MapControls(camera, canvas);
    Object.assign(controls, { maxPolarAngle: Math.PI / 2, minDistance: 5, maxDistance: 6 * Math.hypot(width, depth), zoomToCursor: true });
    const footprints = shapes(data.buildings.shapes);
    buildGround();
    buildBlocks(footprints);
    buildPanels(footprints);
    buildOthers();
    buildNames();
    scene.add((outline = lines([], PICKED)));
    let pressed;
    canvas.addEventListener("pointerdown", ({ x, y }) => (pressed = L.point(x, y)));
    canvas.addEventListener("click", (event) => pressed.distanceTo([event.x, event.y]) < 5 && pick(event));
    canvas.addEventListener("webglcontextrestored", redraw);
    controls.addEventListener("change", redraw);
    new ResizeObserver(redraw).observe(stage);
  }

  function paint() {
    if (!isOpen) return;
    paintGround();
    paintPanels();
    tell(null);
  }

  function open(wanted) {
    const isFirst = wanted && !stage;
    if (isFirst) {
      const canvas = add(null, "canvas"), context = canvas.getContext("webgl2", { antialias: true });
      refusal.textContent = context ? "" : data.noWebGL;
      if (!context) return void (flat.checked = true);
      build(canvas, context);
    }
    container.classList.toggle("in-3d", (isOpen = wanted));
    page.map.closePopup();
    if (isFirst) lookAtStart();
    paint();
  }

  const modes = add(null, "div", "modes"), refusal = add(null, "p", "refusal"), help = add(page.panel, "div", "only-3d");
  page.panel.querySelector("h1").after(modes, refusal);
  const [flat] = [words.Map, words["3D view"]].map((text, k) =>
    page.addInput(modes, text, { type: "radio", name: "mode", checked: !k, onchange: () => open(k === 1) }));
  for (const [label, colour] of data.keys) {
    const key = add(help, "div", "key");
    add(key, "i").style.background = colour;
    add(key, "span", "", label);
  }
  data.notes.forEach((note) => add(help, "small", "", note));
  page.beforeShow.push(paint);
  return { lookAt, pixelOf };
});
