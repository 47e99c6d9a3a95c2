// Draws the cells on a canvas, east to the left. A wide region gets the Hammer
// equal-area projection, and a patch a plain one scaled for its latitude.
"use strict";
const { region, frame, cells: packed } = JSON.parse(document.getElementById("data").textContent);
const canvas = document.querySelector("canvas");
const details = document.getElementById("details");
const context = canvas.getContext("2d");
const RADIANS = Math.PI / 180;
const OVER_CAP = "#c2352b";
const RAMP = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

const east = (from, to) => (to < from ? to - from + 360 : to - from);
const regionWidth = east(region.lon_min, region.lon_max);
const wholeSky = regionWidth > 120;
const centre = regionWidth > 300 ? 180 : region.lon_min + regionWidth / 2;
const squeeze = Math.max(0.2, Math.cos(((region.lat_min + region.lat_max) / 2) * RADIANS));
const fromCentre = (lon) => ((((lon - centre) % 360) + 540) % 360) - 180;

function project(offset, lat) {
  if (!wholeSky) return [-offset * squeeze, -lat];
  const half = (offset * RADIANS) / 2, cos = Math.cos(lat * RADIANS);
  const scale = Math.SQRT2 / Math.sqrt(1 + cos * Math.cos(half));
  return [-2 * scale * cos * Math.sin(half), -scale * Math.sin(lat * RADIANS)];
}

// trace follows straight lines in longitude and latitude, which curve on the whole sky.
function trace(corners) {
  const points = [];
  corners.forEach(([x0, y0], i) => {
    const [x1, y1] = corners[i + 1] ?? [x0, y0];
    const steps = wholeSky ? Math.max(1, Math.ceil(Math.hypot(x1 - x0, y1 - y0) / 2)) : 1;
    for (let k = 0; k < steps; k++) {
      const offset = x0 + ((x1 - x0) * k) / steps;
      points.push(project(Math.max(-180, Math.min(180, offset)), y0 + ((y1 - y0) * k) / steps));
    }
  });
  return points;
}

// shapesOf returns two shapes for a cell that runs over the edge of the map.
function shapesOf([west, eastEdge, south, north], outline) {
  const width = east(west, eastEdge), left = fromCentre(west + width / 2) - width / 2;
  let corners = [[left, south], [left + width, south], [left + width, north], [left, north]];
  if (outline) {
    corners = [];
    for (let i = 0; i < outline.length; i += 2) {
      corners.push([left + ((outline[i] - west + 361) % 360) - 1, outline[i + 1]]);
    }
  }
  corners.push(corners[0]);
  const shifts = [0];
  if (wholeSky && left < -180.001) shifts.push(360);
  if (wholeSky && left + width > 180.001) shifts.push(-360);
  return shifts.map((shift) => trace(corners.map(([x, y]) => [x + shift, y])));
}

function extent(points) {
  const box = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    box[0] = Math.min(box[0], x); box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x); box[3] = Math.max(box[3], y);
  }
  return box;
}

function ramp(share) {
  const at = Math.max(0, Math.min(share * 4, 3.999)), low = RAMP[Math.floor(at)], high = RAMP[Math.floor(at) + 1];
  return `rgb(${low.map((value, i) => Math.round(value + (high[i] - value) * (at % 1)))})`;
}

const cells = packed.map(([name, fill, density, rows, margin, bytes, files, ...rest]) => {
  const bounds = rest.slice(0, 4), shapes = shapesOf(bounds, rest[4]);
  return { name, fill, density, rows, margin, bytes, files, bounds, shapes, box: extent(shapes.flat()) };
});
const rounded = (number) => number.toLocaleString("en", { maximumSignificantDigits: 3 });

// The scale is logarithmic. It ends where a thousandth of the covered sky is denser, or a cluster too small to see
// would leave all the rest one colour. It spans a factor of 2 at least, so that noise does not look like structure.
function byDensity() {
  const ranked = cells.filter(({ density }) => density > 0).sort((a, b) => b.density - a.density);
  if (ranked.length === 0) return { low: "The cells have no area", high: "", colour: () => ramp(1) };
  const area = ({ rows, density }) => rows / density;
  let rest = ranked.reduce((sum, cell) => sum + area(cell), 0) / 1000;
  const least = ranked.at(-1).density, most = ranked.find((cell) => (rest -= area(cell)) <= 0).density;
  const spare = Math.sqrt(Math.max(1, 2 / (most / least))), low = least / spare, high = most * spare;
  return {
    low: `Rows per square degree: ${rounded(low)}`,
    high: `${rounded(high)}${ranked[0].density > high ? " or more" : ""}, on a log scale`,
    colour: ({ density }) => ramp(density > 0 ? Math.log(density / low) / Math.log(high / low) : 1),
  };
}

const byFill = () => ({ low: "Fill of the cap: 0%", high: "100%", hasOver: true, colour: ({ fill }) => (fill > 1 ? OVER_CAP : ramp(fill)) });

function colourCells() {
  const { low, high, hasOver, colour } = document.getElementById("colouring").elements.by.value === "fill" ? byFill() : byDensity();
  for (const cell of cells) cell.colour = colour(cell);
  document.getElementById("low").textContent = low;
  document.getElementById("high").textContent = high;
  document.getElementById("beyond").hidden = !hasOver;
}

const rim = trace([[-180, -90], [-180, 90], [180, 90], [180, -90]]);
const world = extent(wholeSky ? rim : [project(-regionWidth / 2, region.lat_min), project(regionWidth / 2, region.lat_max)]);
const view = {};
const toScreen = ([x, y]) => [(x - view.x) * view.scale + canvas.clientWidth / 2, (y - view.y) * view.scale + canvas.clientHeight / 2];
const toWorld = (x, y) => [(x - canvas.clientWidth / 2) / view.scale + view.x, (y - canvas.clientHeight / 2) / view.scale + view.y];

function path(points) {
  context.beginPath();
  for (const point of points) context.lineTo(...toScreen(point));
}

function drawCells() {
  const [left, top] = toWorld(0, 0), [right, bottom] = toWorld(canvas.clientWidth, canvas.clientHeight);
  context.strokeStyle = "#1c233099";
  context.lineWidth = 0.6;
  for (const { box, shapes, colour } of cells) {
    if (box[2] < left || box[0] > right || box[3] < top || box[1] > bottom) continue;
    context.fillStyle = colour;
    const width = (box[2] - box[0]) * view.scale, height = (box[3] - box[1]) * view.scale;
    if (Math.max(width, height) < 5 || Math.min(width, height) < 1) {
      // Too small to have a shape, and much quicker as a rectangle.
      const least = cells.length < 100 ? 6 : 1;
      context.fillRect(...toScreen(box), Math.max(least, width + 0.5), Math.max(least, height + 0.5));
      continue;
    }
    for (const shape of shapes) {
      path(shape);
      context.fill();
      if (Math.min(width, height) > 5) context.stroke();
    }
  }
}

function niceStep(span) {
  const power = 10 ** Math.floor(Math.log10(span / 5));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= span / 7);
}

function gridLine(corners, label, x, y, align) {
  path(trace(corners));
  context.stroke();
  context.textAlign = align;
  context.save();
  context.strokeStyle = "#ffffffcc";
  context.lineWidth = 3;
  context.strokeText(label, x, y);
  context.restore();
  context.fillText(label, x, y);
}

function drawGraticule() {
  context.strokeStyle = "#8a93a655";
  context.fillStyle = "#394256";
  context.lineWidth = 1;
  context.font = "12px system-ui, sans-serif";
  const [left, top] = toWorld(0, 0), [right, bottom] = toWorld(canvas.clientWidth, canvas.clientHeight);
  const [from, to, south, north] = wholeSky ? [-179, 179, -89, 89] : [-right / squeeze, -left / squeeze, Math.max(-90, -bottom), Math.min(90, -top)];
  const lonStep = wholeSky ? 60 : niceStep(to - from), latStep = wholeSky ? 30 : niceStep(north - south);
  const degrees = (value) => `${Number(value.toFixed(7))}°`;
  for (let i = Math.ceil((centre + from) / lonStep); i * lonStep <= centre + to; i++) {
    const offset = i * lonStep - centre, [x, y] = toScreen(project(offset, 0));
    gridLine([[offset, -90], [offset, 90]], degrees((((i * lonStep) % 360) + 360) % 360), x, wholeSky ? y - 4 : canvas.clientHeight - 4, "center");
  }
  for (let i = Math.ceil(south / latStep); i * latStep <= north; i++) {
    const lat = i * latStep, [x, y] = toScreen(project(180, lat));
    gridLine([[-180, lat], [180, lat]], degrees(lat), wholeSky ? x - 8 : 2, y + (wholeSky ? 4 - lat / 10 : -3), wholeSky ? "right" : "left");
  }
  if (wholeSky) {
    path(rim);
    context.stroke();
  }
  context.textAlign = "right";
  context.fillText(frame === "icrs" ? "RA and Dec (ICRS)" : `${frame} longitude and latitude`, canvas.clientWidth - 4, 14);
}

function draw() {
  view.queued = false;
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  context.scale(devicePixelRatio, devicePixelRatio);
  drawCells();
  drawGraticule();
  canvas.dataset.cells = cells.length;
}

function redraw() {
  if (!view.queued) requestAnimationFrame(draw);
  view.queued = true;
}

function reset() {
  const width = Math.max(world[2] - world[0], 1e-5), height = Math.max(world[3] - world[1], 1e-5);
  view.x = (world[0] + world[2]) / 2;
  view.y = (world[1] + world[3]) / 2;
  view.scale = Math.min((canvas.clientWidth - 80) / width, (canvas.clientHeight - 44) / height);
  draw();
}

function zoom(event, factor) {
  const [x, y] = toWorld(event.offsetX, event.offsetY);
  view.x = x + (view.x - x) / factor;
  view.y = y + (view.y - y) / factor;
  view.scale *= factor;
  redraw();
}

function encloses(shape, x, y) {
  let inside = false;
  shape.forEach(([x0, y0], i) => {
    const [x1, y1] = shape[(i + 1) % shape.length];
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0)) inside = !inside;
  });
  return inside;
}

function showDetails(event) {
  const [x, y] = toWorld(event.offsetX, event.offsetY), slack = 4 / view.scale;
  const near = cells.filter(({ box }) => x >= box[0] - slack && x <= box[2] + slack && y >= box[1] - slack && y <= box[3] + slack);
  const cell = near.find(({ shapes }) => shapes.some((shape) => encloses(shape, x, y))) ??
    near.find(({ box }) => Math.min(box[2] - box[0], box[3] - box[1]) < slack);
  details.hidden = !cell;
  if (!cell) return;
  const count = (number) => number.toLocaleString("en");
  details.textContent = [
    `Cell ${cell.name}: ${(100 * cell.fill).toFixed(1)}% full`,
    `${count(cell.rows)} rows, ${count(cell.margin)} margin rows`,
    ...(cell.density > 0 ? [`${rounded(cell.density)} rows per square degree`] : []),
    `${count(cell.bytes)} bytes in ${cell.files} ${cell.files === 1 ? "file" : "files"}`,
    `lon ${cell.bounds[0]} to ${cell.bounds[1]}${cell.bounds[0] > cell.bounds[1] ? ` (through 0, ${rounded(east(...cell.bounds))} degrees wide)` : ""}`,
    `lat ${cell.bounds[2]} to ${cell.bounds[3]}`,
  ].join("\n");
  const fitsRight = event.offsetX + 14 + details.offsetWidth < canvas.clientWidth;
  details.style.left = `${fitsRight ? event.offsetX + 14 : Math.max(0, event.offsetX - 14 - details.offsetWidth)}px`;
  details.style.top = `${Math.min(event.offsetY + 14, canvas.clientHeight - details.offsetHeight)}px`;
}

canvas.addEventListener("mousemove", (event) => {
  if (event.buttons === 0) return showDetails(event);
  view.x -= event.movementX / view.scale;
  view.y -= event.movementY / view.scale;
  redraw();
});
canvas.addEventListener("mouseleave", () => { details.hidden = true; });
canvas.addEventListener("dblclick", (event) => zoom(event, 2));
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page
  event.preventDefault();
  zoom(event, Math.exp(-event.deltaY / 300));
}, { passive: false });
document.getElementById("reset").addEventListener("click", reset);
document.getElementById("scale").style.background = `linear-gradient(to right, ${RAMP.map((rgb) => `rgb(${rgb})`)})`;
document.getElementById("over").style.background = OVER_CAP;
document.getElementById("colouring").addEventListener("change", () => {
  colourCells();
  draw();
});
addEventListener("resize", reset);
colourCells();
reset();
