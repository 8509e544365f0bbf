// Drawing on a canvas, and the panel that the map, the globe and the sky plot share.

/** A canvas's context, cleared, sharp on any screen, and measured in CSS pixels. */
function penFor(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas, ratio = devicePixelRatio;
  const pixels = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== pixels[0] || canvas.height !== pixels[1]) [canvas.width, canvas.height] = pixels;
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return Object.assign(pen, { font: `11px ${FONT}`, textBaseline: "middle", textAlign: "left", lineJoin: "round", globalAlpha: 1 });
}

function stroke(pen, colour, width = 1, dashes = []) {
  pen.setLineDash(dashes);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
  pen.setLineDash([]);
}

const fill = (pen, colour) => Object.assign(pen, { fillStyle: colour }).fill();
const write = (pen, text, x, y, colour, textAlign = "left") => Object.assign(pen, { fillStyle: colour, textAlign }).fillText(text, x, y);

function trace(pen, points) {
  points.forEach(([x, y], index) => (index ? pen.lineTo(x, y) : pen.moveTo(x, y)));
}

function line(pen, points, ...look) {
  pen.beginPath();
  trace(pen, points);
  stroke(pen, ...look);
}

function disc(pen, [x, y], radius) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, TURN);
}

/** Add a node's symbol to the path. Kinds differ by shape. `closePath` would be slow on a path of thousands. */
function symbol(pen, kind, [x, y], size) {
  const far = 1.3 * size;
  if (kind === "base_station") trace(pen, [[x, y - far], [x + size, y + 0.8 * size], [x - size, y + 0.8 * size], [x, y - far]]);
  else if (kind === "aircraft") trace(pen, [[x, y - far], [x + far, y], [x, y + far], [x - far, y], [x, y - far]]);
  else if (kind === "satellite") pen.rect(x - size, y - size, 2 * size, 2 * size);
  else {
    pen.moveTo(x + size, y);
    pen.arc(x, y, size, 0, TURN);
  }
}
const SYMBOLS = { base_station: "▲", aircraft: "◆", satellite: "■", ground: "●" };

function shortened(pen, text, width) {
  if (pen.measureText(text).width <= width) return text;
  const fits = firstWhere(0, text.length, (count) => pen.measureText(`…${text.slice(-count - 1)}`).width > width);
  return fits ? `…${text.slice(-fits)}` : "";
}

/** Labels on a dark panel that keep off each other and off the edges; the first come first. */
class Labels {
  #taken = [];
  #written = new Set();

  constructor(pen) {
    this.pen = pen;
  }

  add(text, [x, y], colour, gap = 9, leftFirst = false) {
    const { pen } = this, { clientWidth, clientHeight } = pen.canvas;
    if (this.#written.has(text) || x < 0 || x > clientWidth || y < 8 || y > clientHeight - 8) return false;
    this.#written.add(text);
    text = shortened(pen, text, 0.48 * clientWidth);
    const width = pen.measureText(text).width;
    const isFree = (left) => left > 2 && left + width < clientWidth - 2
      && !this.#taken.some(([from, to, level]) => left < to + 6 && left + width > from - 6 && Math.abs(level - y) < 14);
    const sides = [x + gap, x - gap - width], left = leftFirst ? sides.findLast(isFree) : sides.find(isFree);
    if (left === undefined) return false;
    this.#taken.push([left, left + width, y]);
    if (colour === NIGHT.bright) Object.assign(pen, { fillStyle: `${NIGHT.ground}ee` }).fillRect(left - 3, y - 8, width + 6, 16);
    else Object.assign(pen, { strokeStyle: `${NIGHT.ground}cc`, lineWidth: 3, textAlign: "left" }).strokeText(text, left, y);
    write(pen, text, left, y, colour);
    return true;
  }
}

/** Two canvases: `drawStill` paints what stays as time passes, and `drawMoving` the rest, listing its `targets`. */
class Panel {
  targets = [];

  constructor(selector, replay, geometry, clock) {
    Object.assign(this, { element: find(selector), replay, geometry, clock });
    this.still = make("canvas", { ariaHidden: "true" });
    this.moving = make("canvas", { role: "img", ariaLabel: find("h2", this.element).textContent });
    this.element.append(this.still, this.moving);
    this.moving.onpointermove = (event) => this.#move(event);
    this.moving.onpointerleave = (event) => showTip(event, "");
    this.moving.onclick = (event) => {
      const node = !this.dragged && this.#nodeAt(event);
      if (replay.isTerminal.has(node)) clock.choose(node, replay.laneFor(node, clock.lane));
    };
    new ResizeObserver(() => this.redraw()).observe(this.element);
    clock.on("time node lane", () => this.width && this.#paint());
  }

  redraw() {
    [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
    if (!this.width) return;
    this.drawStill(penFor(this.still));
    this.#paint();
  }

  #paint() {
    this.targets = [];
    this.drawMoving(penFor(this.moving));
  }

  /** Let the reader move the view; the subclass gives `pan`, `zoom` and `home`. */
  makeMovable() {
    const moved = (action) => (event) => {
      action(event);
      this.#soon();
    };
    const button = (text, title, action) => make("button", { title, ariaLabel: title, onclick: moved(action) }, text);
    this.element.append(make("div", { className: "zoom" }, button("+", "Zoom in", () => this.zoom(1.6)),
      button("−", "Zoom out", () => this.zoom(1 / 1.6)), button("⌂", "Show the whole scene", () => this.home())));
    this.moving.ondblclick = moved((event) => this.zoom(2, [event.offsetX, event.offsetY]));
    this.moving.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      moved(() => this.zoom(wheelFactor(event), [event.offsetX, event.offsetY]))();
    }, { passive: false });
    this.moving.onpointerdown = (event) => {
      this.moving.setPointerCapture(event.pointerId);
      [this.grip, this.dragged] = [[event.clientX, event.clientY], false];
    };
    this.moving.onlostpointercapture = () => {
      this.grip = null;
      if (this.dragged) this.#soon();
    };
  }

  #soon() {
    this.pending ||= requestAnimationFrame(() => {
      this.pending = 0;
      this.redraw();
    });
  }

  #move(event) {
    if (!this.grip) {
      const node = this.#nodeAt(event), lane = this.replay.laneFor(node, this.clock.lane);
      this.moving.style.cursor = lane ? "pointer" : "";
      return showTip(event, lane ? this.replay.describe(lane, node, this.clock.t).text : this.replay.names[node]);
    }
    const [dx, dy] = [event.clientX - this.grip[0], event.clientY - this.grip[1]];
    if (!this.dragged && Math.hypot(dx, dy) < 4) return;
    [this.grip, this.dragged] = [[event.clientX, event.clientY], true];
    this.pan(dx, dy);
    this.#soon();
  }

  #nodeAt({ offsetX, offsetY }) {
    let [nearest, least] = [NOBODY, 12];
    for (const [node, [x, y]] of this.targets) {
      const apart = Math.hypot(x - offsetX, y - offsetY);
      if (apart <= least) [nearest, least] = [node, apart];
    }
    return nearest;
  }

  /** The stays of a terminal whose peer is there, each marked if its link is down. */
  linksOf(node) {
    const { replay, clock: { t } } = this;
    return replay.servingAt(node, t).filter((stay) => {
      stay.outage = replay.outageAt(replay.lanes[stay.link], node, t);
      stay.colour = stay.outage ? NIGHT.outage : replay.links[stay.link].colour;
      return !["out_of_view", "node_down"].includes(stay.outage?.cause);
    });
  }
}

const wheelFactor = (event) => Math.exp(-clamp(event.deltaY, -40, 40) / 100);
