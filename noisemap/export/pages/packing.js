// Unpacks what packing.py packs. Coordinates are the page's metres.
const packing = {
  async inflate(text) {
    const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    return new Uint8Array(await new Response(stream).arrayBuffer());
  },

  async raster(text) {
    const bytes = await packing.inflate(text);
    const codes = new Uint16Array(bytes.length / 2);
    for (let i = 0, code = 0; i < codes.length; i++) {
      codes[i] = code = (code + bytes[i] + 256 * bytes[codes.length + i]) & 0xffff;
    }
    return codes;
  },

  // The index of the cell at a place, or -1.
  cellAt({ bounds, nodes, column, row, columns, rows }, x, y) {
    const u = ((x - bounds[0]) / (bounds[2] - bounds[0])) * (nodes - 1);
    const v = ((y - bounds[1]) / (bounds[3] - bounds[1])) * (nodes - 1);
    if (!(u >= 0 && v >= 0 && u < nodes - 1 && v < nodes - 1)) return -1;
    const i = Math.floor(v) * nodes + Math.floor(u), s = u % 1, t = v % 1;
    const between = (at) =>
      (1 - t) * ((1 - s) * at[i] + s * at[i + 1]) +
      t * ((1 - s) * at[i + nodes] + s * at[i + nodes + 1]);
    const c = Math.floor(between(column)), r = Math.floor(between(row));
    return c >= 0 && r >= 0 && c < columns && r < rows ? r * columns + c : -1;
  },

  shapes({ dimensions, paths, vertices, steps }, metresPerStep) {
    let x = 0, y = 0, path = 0, at = 0;
    const nextPoint = () =>
      L.point((x += steps[at++]) * metresPerStep, (y += steps[at++]) * metresPerStep);
    const nextPath = () => Array.from({ length: vertices[path++] }, nextPoint);
    return dimensions.map((dimension, i) => {
      const own = Array.from({ length: paths[i] }, nextPath);
      return { dimension, paths: own, bounds: L.bounds(own.flat()) };
    });
  },
};
