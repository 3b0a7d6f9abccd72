// Panning, zooming, names, a scale and tips for the plot_map macro.
const EARTH_RADIUS = 6378137;
const WORLD = 2 * Math.PI * EARTH_RADIUS;
const LONG_NAME = 8;
const maps = new WeakMap();
// Where a name may stand off its plot, nearest first, in its own widths east and heights south.
const NAME_PLACES = [-2, -1, 0, 1, 2]
  .flatMap((east) => [1.3, 2.3, 3.3, 4.3, 5.3, 6.3].flatMap((rows) => [[east, -rows], [east, rows]]))
  .sort((a, b) => Math.hypot(2.5 * a[0], a[1]) - Math.hypot(2.5 * b[0], b[1]));

const element = (tag, properties) => Object.assign(document.createElement(tag), properties);

export function svgElement(tag, attributes) {
  const created = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) created.setAttribute(name, value);
  return created;
}

// The map in `box`, which sends it "map:click" ({ longitude, latitude, x, y, plot }) and "map:move".
export function mapOf(box) {
  if (!maps.has(box)) maps.set(box, new PlotMap(box));
  return maps.get(box);
}

class PlotMap {
  constructor(box) {
    this.box = box;
    this.svg = box.querySelector("svg");
    this.plots = [...this.svg.querySelectorAll(".plots path")];
    const { x, y, width, height } = this.svg.viewBox.baseVal;
    this.whole = this.view = { x, y, width, height };
    this.names = this.svg.appendChild(svgElement("g", { class: "names" }));
    this.scale = box.appendChild(element("div", { className: "map-scale" }));
    this.tip = box.appendChild(element("div", { className: "map-tip", hidden: true }));
    this.addButtons();
    this.followPointer();
    this.followKeys();
    new ResizeObserver(() => this.annotate()).observe(box);
  }

  // `colours` and `tips` follow the order of the plots; a missing colour is drawn as "no data".
  paint(colours, tips = []) {
    this.plots.forEach((plot, index) => {
      if (colours[index]) plot.setAttribute("fill", colours[index]);
      else plot.removeAttribute("fill");
      plot.dataset.tip = tips[index] ?? "";
    });
  }

  // The plots whose ids are in `ids` show their names however small they are.
  alwaysName(ids) {
    for (const plot of this.plots) plot.toggleAttribute("data-named", ids.has(plot.dataset.id));
    this.annotate();
  }

  show(view) {
    this.view = view;
    this.svg.setAttribute("viewBox", `${view.x} ${view.y} ${view.width} ${view.height}`);
    this.box.classList.toggle("zoomed", view.width < this.whole.width);
    clearTimeout(this.settling);
    this.settling = setTimeout(() => this.annotate(), 80);
  }

  move(view) {
    this.show(view);
    this.box.dispatchEvent(new CustomEvent("map:move", { detail: view }));
  }

  pan(east, south) {
    this.move({ ...this.view, x: this.view.x + east, y: this.view.y + south });
  }

  zoom(factor, about) {
    const { x, y, width, height } = this.view;
    if (width / factor < 20 || width / factor > 8 * this.whole.width) return;
    about ??= { x: x + width / 2, y: y + height / 2 };
    const towards = (edge, fixed) => fixed + (edge - fixed) / factor;
    this.move({ x: towards(x, about.x), y: towards(y, about.y), width: width / factor, height: height / factor });
  }

  pointAt({ clientX, clientY }) {
    return new DOMPoint(clientX, clientY).matrixTransform(this.svg.getScreenCTM().inverse());
  }

  placeOf({ x, y }) {
    const degrees = 180 / Math.PI;
    return {
      longitude: ((Number(this.box.dataset.west) + x) / EARTH_RADIUS) * degrees,
      latitude: Math.atan(Math.sinh((this.box.dataset.north - y) / EARTH_RADIUS)) * degrees,
    };
  }

  addButtons() {
    const buttons = this.box.appendChild(element("div", { className: "map-zoom" }));
    for (const [textContent, ariaLabel, onclick] of [
      ["+", "Zoom in", () => this.zoom(1.6)],
      ["−", "Zoom out", () => this.zoom(1 / 1.6)],
      ["⌂", "Show the whole park", () => this.move(this.whole)],
    ]) {
      buttons.append(element("button", { type: "button", textContent, ariaLabel, title: ariaLabel, onclick }));
    }
  }

  followPointer() {
    let grabbed, dragged;
    this.svg.addEventListener("pointerdown", (event) => {
      grabbed = { at: this.pointAt(event), clientX: event.clientX, clientY: event.clientY };
      dragged = false;
    });
    this.svg.addEventListener("pointermove", (event) => {
      this.showTip(event);
      if (!grabbed || !event.buttons) return;
      dragged ||= Math.hypot(event.clientX - grabbed.clientX, event.clientY - grabbed.clientY) > 4;
      const at = this.pointAt(event);
      if (dragged) this.pan(grabbed.at.x - at.x, grabbed.at.y - at.y);
    });
    this.svg.addEventListener("pointerleave", () => (this.tip.hidden = true));
    this.svg.addEventListener("click", (event) => {
      if (dragged) return;
      const { x, y } = this.pointAt(event);
      const detail = { ...this.placeOf({ x, y }), x, y, plot: event.target.dataset.id };
      this.box.dispatchEvent(new CustomEvent("map:click", { detail }));
      if (event.target.dataset.href) location.assign(event.target.dataset.href);
    });
    // The plain wheel scrolls the page until the map is in use; a pinch arrives as Ctrl and wheel.
    this.svg.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && document.activeElement !== this.svg) return;
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.2 : 1 / 1.2, this.pointAt(event));
    }, { passive: false });
  }

  followKeys() {
    this.svg.addEventListener("keydown", (event) => {
      const step = this.view.width / 10;
      const action = {
        ArrowLeft: () => this.pan(-step, 0),
        ArrowRight: () => this.pan(step, 0),
        ArrowUp: () => this.pan(0, -step),
        ArrowDown: () => this.pan(0, step),
        "+": () => this.zoom(1.6),
        "-": () => this.zoom(1 / 1.6),
      }[event.key];
      if (!action || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      action();
    });
  }

  showTip({ target, clientX, clientY }) {
    const { name, tip } = target.dataset;
    this.tip.hidden = !name;
    if (!name) return;
    this.tip.textContent = tip ? `${name}\n${tip}` : name;
    const frame = this.box.getBoundingClientRect();
    const within = (wanted, room) => `${Math.max(0, Math.min(wanted + 14, room))}px`;
    this.tip.style.left = within(clientX - frame.left, frame.width - this.tip.offsetWidth);
    this.tip.style.top = within(clientY - frame.top, frame.height - this.tip.offsetHeight);
  }

  annotate() {
    const frame = this.svg.getBoundingClientRect();
    if (!frame.width) return;
    const perPixel = 1 / this.svg.getScreenCTM().a;
    const from = this.pointAt({ clientX: frame.left, clientY: frame.top });
    const to = this.pointAt({ clientX: frame.right, clientY: frame.bottom });
    this.svg.querySelector("pattern").setAttribute("patternTransform", `rotate(45) scale(${perPixel})`);
    this.drawNames(perPixel, from, to);
    this.drawScale(perPixel * Math.cos((this.placeOf(from).latitude * Math.PI) / 180));
    if (this.box.dataset.basemap) this.drawTiles(perPixel, from, to);
  }

  drawNames(perPixel, from, to) {
    this.names.setAttribute("font-size", 11 * perPixel);
    this.names.setAttribute("stroke-width", 2.5 * perPixel);
    const inSight = this.plots
      .map(({ dataset }) => {
        const [x, y, room] = dataset.box.split(" ").map(Number);
        const widthOf = (text) => (7 * text.length + 4) * perPixel;
        const isLong = dataset.name.length > LONG_NAME && widthOf(dataset.name) > room;
        const name = (isLong && dataset.named) || dataset.name;
        return { x, y, name, width: widthOf(name), fits: widthOf(name) <= room, always: "named" in dataset };
      })
      .filter(({ x, y }) => x > from.x && x < to.x && y > from.y && y < to.y);
    const height = 13 * perPixel;
    const taken = [];
    const isFree = (x, y, width) => !taken.some((other) => Math.abs(other.x - x) < (other.width + width) / 2 && Math.abs(other.y - y) < height);
    const text = ({ name }, x, y) => Object.assign(svgElement("text", { x, y }), { textContent: name });
    const lines = [];
    const names = [];
    // A name that must show, and that does not fit, takes the nearest free place and a line to its plot.
    for (const plot of inSight.filter(({ always }) => always).sort((a, b) => b.fits - a.fits)) {
      const { width } = plot;
      const inFrame = ([x, y]) => x - width / 2 > from.x && x + width / 2 < to.x && y - height / 2 > from.y && y + height / 2 < to.y;
      const places = NAME_PLACES.map(([east, south]) => [plot.x + east * width, plot.y + south * height * 1.1]);
      const [x, y] = (!plot.fits && places.find((place) => inFrame(place) && isFree(...place, width))) || [plot.x, plot.y];
      taken.push({ x, y, width });
      names.push(text(plot, x, y));
      if (x !== plot.x || y !== plot.y) lines.push(svgElement("line", { x1: plot.x, y1: plot.y, x2: x, y2: y + (Math.sign(plot.y - y) * height) / 2 }));
    }
    for (const plot of inSight) {
      if (plot.fits && !plot.always && isFree(plot.x, plot.y, plot.width)) names.push(text(plot, plot.x, plot.y));
    }
    this.names.replaceChildren(...lines, ...names);
  }

  drawScale(metresPerPixel) {
    const most = 110 * metresPerPixel;
    const decade = 10 ** Math.floor(Math.log10(most));
    const metres = [5, 2, 1].map((step) => step * decade).find((length) => length <= most);
    this.scale.style.width = `${metres / metresPerPixel}px`;
    this.scale.textContent = metres >= 1000 ? `${metres / 1000} km` : `${metres} m`;
  }

  drawTiles(perPixel, from, to) {
    const z = Math.max(0, Math.min(18, Math.round(Math.log2(WORLD / 256 / perPixel))));
    const size = WORLD / 2 ** z;
    const left = Number(this.box.dataset.west) + WORLD / 2;
    const top = WORLD / 2 - this.box.dataset.north;
    const tiles = [];
    for (let x = Math.floor((left + from.x) / size); x * size < left + to.x; x++) {
      for (let y = Math.floor((top + from.y) / size); y * size < top + to.y; y++) {
        const href = this.box.dataset.basemap.replace(/\{([xyz])\}/g, (_, axis) => ({ x, y, z })[axis]);
        tiles.push(svgElement("image", { href, x: x * size - left, y: y * size - top, width: size, height: size }));
      }
    }
    this.svg.querySelector(".tiles").replaceChildren(...tiles);
  }
}
