"use strict";
// The fault in 3D, in parallel projection. Positions are km east, north and up.
(() => {
  const element = (id) => document.getElementById(id);
  const scene = JSON.parse(element("scene").textContent);
  const canvas = element("view");
  const pen = canvas.getContext("2d");
  const help = element("readout").textContent;
  const [low, high] = scene.box;
  const middle = low.map((value, axis) => (value + high[axis]) / 2);
  const size = low.map((value, axis) => high[axis] - value);
  const centres = scene.corners.map((corners) =>
    [0, 1, 2].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / 4));

  // The eye stands at this azimuth from the fault, and this far above the horizontal; both in degrees.
  const DEGREE = Math.PI / 180;
  const facing = Math.atan2(scene.normal[0], scene.normal[1]) / DEGREE;
  const VIEWS = {
    start: [facing + 28, 22],
    face: [facing, Math.asin(scene.normal[2]) / DEGREE],
    edge: [facing + 90, 0],
    above: [180, 90],
  };
  const view = { azimuth: 0, elevation: 0, zoom: 1, patch: -1, station: -1 };
  let outlines = [];
  let stationSpots = [];

  function camera() {
    const [a, e] = [view.azimuth * DEGREE, view.elevation * DEGREE];
    const right = [-Math.cos(a), Math.sin(a), 0];
    const up = [-Math.sin(a) * Math.sin(e), -Math.cos(a) * Math.sin(e), Math.cos(e)];
    const toward = [Math.sin(a) * Math.cos(e), Math.cos(a) * Math.cos(e), Math.sin(e)];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    // One scale for every azimuth, so that the fault does not pulse as it turns.
    const across = Math.hypot(size[0], size[1]);
    const tall = across * Math.abs(Math.sin(e)) + size[2] * Math.cos(e);
    const scale = view.zoom * Math.min((width - 70) / across, (height - 60) / tall);
    const along = (point, axis) => axis.reduce((sum, part, i) => sum + part * (point[i] - middle[i]), 0);
    const project = (point) =>
      [width / 2 + scale * along(point, right), height / 2 - 18 - scale * along(point, up), along(point, toward)];
    return { project, scale, right, up };
  }

  function trace(points, closed) {
    pen.beginPath();
    points.forEach(([x, y]) => pen.lineTo(x, y));
    if (closed) pen.closePath();
  }

  function stroke(points, colour, width = 1, closed = false) {
    trace(points, closed);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  }

  function label(text, x, y, align = "center") {
    Object.assign(pen, { fillStyle: "#333", textAlign: align, textBaseline: "middle", font: "12px sans-serif" });
    pen.fillText(text, x, y);
  }

  function colourOf(layer, value) {
    if (value === null) return "#d9d9d9";
    const share = (value - layer.limits[0]) / (layer.limits[1] - layer.limits[0]);
    return layer.colours[Math.round(Math.min(Math.max(share, 0), 1) * (layer.colours.length - 1))];
  }

  function drawBox({ project }) {
    const posts = [[low[0], low[1]], [high[0], low[1]], [high[0], high[1]], [low[0], high[1]]];
    for (const up of [low[2], high[2]]) stroke(posts.map((post) => project([...post, up])), "#ccd2d8", 1, true);
    for (const post of posts) stroke([project([...post, low[2]]), project([...post, high[2]])], "#ccd2d8");
    if (Math.abs(view.elevation) > 75) return;
    const leftmost = posts.reduce((a, b) => (project([...a, 0])[0] <= project([...b, 0])[0] ? a : b));
    let lastY = -Infinity;
    for (const depth of scene.depths) {
      const [x, y] = project([...leftmost, -depth]);
      if (y - lastY < 13) continue;
      lastY = y;
      stroke([[x - 4, y], [x, y]], "#333");
      label(`${depth} km`, x - 7, y, "right");
    }
  }

  function drawPatches({ project }, layer) {
    const nearness = centres.map((centre) => project(centre)[2]);
    outlines = scene.corners
      .map((corners, patch) => ({ patch, points: corners.map(project) }))
      .sort((a, b) => nearness[a.patch] - nearness[b.patch]);
    for (const { patch, points } of outlines) {
      pen.fillStyle = colourOf(layer, layer.values[patch]);
      trace(points, true);
      pen.fill();
      stroke(points, outlines.length > 1500 ? pen.fillStyle : "rgba(60, 60, 60, 0.35)", 0.6, true);
    }
    if (view.patch >= 0) stroke(scene.corners[view.patch].map(project), "#1f6fb4", 2.5, true);
  }

  function drawGround({ project }) {
    const rows = scene.ground.map((row) => row.map(project));
    const columns = rows[0].map((_, column) => rows.map((row) => row[column]));
    for (const line of [...rows, ...columns]) stroke(line, "rgba(70, 110, 80, 0.2)", 0.7);
    stationSpots = scene.stations.map((station) => project(station.at));
    stationSpots.forEach(([x, y], station) => {
      pen.fillStyle = station === view.station ? "#1f6fb4" : "#fff";
      stroke([[x, y - 8], [x + 4.5, y], [x - 4.5, y]], "#111", 2, true);
      pen.fill();
    });
  }

  function drawHypocentre({ project }) {
    const [x, y] = project(scene.hypocentre);
    const star = Array.from({ length: 10 }, (_, i) => {
      const reach = i % 2 ? 4 : 10;
      return [x + reach * Math.sin(36 * i * DEGREE), y - reach * Math.cos(36 * i * DEGREE)];
    });
    pen.fillStyle = "#7fdbff";
    stroke(star, "#000", 2, true);
    pen.fill();
  }

  function drawKeys({ scale, right, up }, layer) {
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const bar = Math.min(260, width / 2 - 30);
    const step = bar / layer.colours.length;
    layer.colours.forEach((colour, i) => {
      pen.fillStyle = colour;
      pen.fillRect(20 + i * step, height - 36, step + 0.6, 11);
    });
    label(layer.name, 20, height - 46, "left");
    const [least, most] = layer.limits;
    for (const tick of layer.ticks) label(String(tick), 20 + (bar * (tick - least)) / (most - least), height - 15);

    const power = 10 ** Math.floor(Math.log10(110 / scale));
    const km = power * [5, 2, 1].find((n) => n === 1 || n * power * scale <= 110);
    stroke([[width - 20 - km * scale, height - 20], [width - 20, height - 20]], "#111", 2);
    label(`${Number(km.toPrecision(1))} km`, width - 20 - (km * scale) / 2, height - 31);

    ["E", "N", "up"].forEach((name, axis) => {
      if (Math.hypot(right[axis], up[axis]) < 0.15) return;
      const at = (reach) => [width - 52 + reach * right[axis], 52 - reach * up[axis]];
      stroke([at(0), at(28)], "#333", 1.5);
      label(name, ...at(28 + 10 / Math.hypot(right[axis], up[axis])));
    });
  }

  function draw() {
    const ratio = window.devicePixelRatio || 1;
    canvas.width = Math.round(ratio * canvas.clientWidth);
    canvas.height = Math.round(ratio * canvas.clientHeight);
    pen.scale(ratio, ratio);
    pen.lineJoin = "round";
    const eye = camera();
    const layer = scene.layers[element("layer").selectedIndex];
    const ground = element("show-ground").checked;
    stationSpots = [];
    drawBox(eye);
    if (ground && view.elevation < 0) drawGround(eye);
    drawPatches(eye, layer);
    if (scene.hypocentre) drawHypocentre(eye);
    if (ground && view.elevation >= 0) drawGround(eye);
    drawKeys(eye, layer);
  }

  function contains(points, x, y) {
    const sides = points.map(([ax, ay], i) => {
      const [bx, by] = points[(i + 1) % points.length];
      return (bx - ax) * (y - ay) - (by - ay) * (x - ax);
    });
    return sides.some((side) => side > 0) !== sides.some((side) => side < 0);
  }

  function pointAt(x, y) {
    const station = stationSpots.findIndex(([sx, sy]) => Math.hypot(sx - x, sy - 3 - y) < 7);
    const patch = station >= 0 ? -1 : (outlines.findLast(({ points }) => contains(points, x, y))?.patch ?? -1);
    if (patch === view.patch && station === view.station) return;
    Object.assign(view, { patch, station });
    let text = station >= 0 ? `Station ${scene.stations[station].name}` : help;
    if (patch >= 0) {
      const values = scene.layers.map((layer) => `${layer.name} ${layer.values[patch] ?? "–"}`);
      const place = `Patch ${patch + 1}, ${(-centres[patch][2]).toFixed(1)} km below sea level`;
      text = `${place}: ${[...values, `rake ${scene.rake[patch]}°`].join(", ")}`;
    }
    element("readout").textContent = text;
    draw();
  }

  function turn(byAzimuth, byElevation, byZoom = 1) {
    view.azimuth += byAzimuth;
    view.elevation = Math.min(Math.max(view.elevation + byElevation, -90), 90);
    view.zoom = Math.min(Math.max(view.zoom * byZoom, 0.3), 20);
    draw();
  }

  function show(name) {
    [view.azimuth, view.elevation] = VIEWS[name];
    view.zoom = 1;
    draw();
  }

  let grip = null;
  canvas.addEventListener("pointerdown", (event) => {
    grip = event;
    canvas.setPointerCapture(event.pointerId);
    pointAt(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("lostpointercapture", () => (grip = null));
  canvas.addEventListener("pointermove", (event) => {
    if (!grip) return pointAt(event.offsetX, event.offsetY);
    turn(0.4 * (event.clientX - grip.clientX), 0.4 * (event.clientY - grip.clientY));
    grip = event;
  });
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas) return; // Someone reading the page scrolls past.
    event.preventDefault();
    turn(0, 0, event.deltaY < 0 ? 1.12 : 1 / 1.12);
  }, { passive: false });
  const KEYS = {
    ArrowLeft: [-5, 0], ArrowRight: [5, 0], ArrowUp: [0, -5], ArrowDown: [0, 5],
    "+": [0, 0, 1.2], "=": [0, 0, 1.2], "-": [0, 0, 1 / 1.2],
  };
  canvas.addEventListener("keydown", (event) => {
    if (!KEYS[event.key] || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    turn(...KEYS[event.key]);
  });
  for (const name of Object.keys(VIEWS)) element(`view-${name}`).addEventListener("click", () => show(name));
  for (const id of ["layer", "show-ground"]) element(id).addEventListener("change", draw);
  window.addEventListener("resize", draw);
  for (const layer of scene.layers) element("layer").add(new Option(layer.name));
  show("start");
})();
