// The satellite map: a layer on one or two dates, the plots' values, and a pixel's spectrum.
import { drawChart } from "./charts.js";
import { getJson } from "./forms.js";
import { mapOf, svgElement } from "./map.js";

const MOST_ROWS = 100;
const byId = (id) => document.getElementById(id);
const element = (tag, properties, ...children) => {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
};

const data = JSON.parse(byId("satellite-data").textContent);
const compare = document.querySelector("[name=compare]");
const panes = [...document.querySelectorAll(".pane")].map((box) => ({
  box,
  slider: box.querySelector("input"),
  image: box.querySelector("image.layer"),
  notes: box.querySelector("[data-notes]"),
  map: mapOf(box.querySelector(".map")),
}));
let pixel;

const sceneOf = (pane) => data.scenes[pane.slider.value];
const address = (scene, what) => `${data.base}/satellite/scenes/${scene.id}/${what}`;
const shown = () => panes.filter((pane) => !pane.box.hidden);
const number = (value, digits) => (value == null ? "not known" : value.toFixed(digits).replace("-", "−"));
const share = (value) => (value == null ? "not known" : `${Math.round(100 * value)}%`);
const signed = (value) => (value == null ? "not known" : `${value > 0 ? "+" : ""}${number(value, 1)}%`);

function measured(name, value) {
  const { label, unit } = data.layers[name];
  return `${label}: ${unit && value != null ? `${number(value, 1)} ${unit}` : number(value, 3)}`;
}

function colourOf(value, { colours, scale: [low, high] }) {
  if (value == null) return null;
  const place = Math.min(Math.max((value - low) / (high - low), 0), 0.9999) * (colours.length - 1);
  const step = Math.floor(place);
  return `color-mix(in srgb, ${colours[step + 1]} ${100 * (place - step)}%, ${colours[step]})`;
}

function tip(name, values, index) {
  if (!values.valid_fraction[index]) return "No clear view";
  if (name === "soiled") return `${share(values.soiled_fraction[index])} soiled by the rule`;
  if (name === "colour" || name === "change") return `Change from clean: ${signed(values.change[index])}`;
  return measured(name, values[name][index]);
}

function showImage(pane, scene, name) {
  const [low, high] = data.layers[name].scale;
  const drawn = name !== "change" && !scene.lacks.includes(name);
  const href = `${scene.image}&${new URLSearchParams({ layer: name, low, high })}`;
  pane.image.style.display = drawn ? "" : "none";
  pane.image.previousElementSibling.style.display = ["change", "soiled"].includes(name) ? "none" : "";
  if (!drawn || pane.image.getAttribute("href") === href) return;
  pane.box.ariaBusy = "true";
  pane.image.setAttribute("href", href);
}

function showDate(pane) {
  const scene = sceneOf(pane);
  const clear = scene.clear == null ? "" : scene.clear ? `, ${share(scene.clear)} clear` : ", no clear view";
  pane.box.querySelector("output").textContent = pane.slider.ariaValueText = scene.when + clear;
}

async function showPane(pane) {
  const scene = sceneOf(pane);
  const name = byId("layer").value;
  showDate(pane);
  showImage(pane, scene, name);
  const lacking = scene.lacks.includes(name) ? ["This scene lacks the bands for this layer."] : [];
  pane.notes.textContent = [...lacking, ...scene.notes].join(" ");
  pane.box.querySelector("[data-geotiff]").href = address(scene, "geotiff");
  if (scene.clear == null) return;
  try {
    scene.values ??= await getJson(address(scene, "plots"));
  } catch (error) {
    pane.notes.textContent = error.message;
    return;
  }
  if (scene !== sceneOf(pane) || name !== byId("layer").value) return;
  const noData = `url(#${pane.map.box.id}-no-data)`;
  const fill = (change, index) => {
    if (name === "change") return colourOf(change, data.layers.change) ?? noData;
    return name === "soiled" && !scene.values.valid_fraction[index] ? noData : null;
  };
  pane.map.paint(scene.values.change.map(fill), scene.values.change.map((_, index) => tip(name, scene.values, index)));
  if (pane === panes[0]) showTable(scene);
}

function showTable({ when, values }) {
  const size = (index) => (values.change[index] == null ? -1 : Math.abs(values.change[index]));
  const order = values.change.map((_, index) => index).sort((a, b) => size(b) - size(a));
  const rows = order.slice(0, MOST_ROWS).map((index) => {
    const { id, name } = panes[0].map.plots[index].dataset;
    const cells = [
      signed(values.change[index]),
      number(values.dbsi[index], 3),
      share(values.soiled_fraction[index]),
      share(values.valid_fraction[index]),
    ];
    const link = element("a", { href: `${data.base}/plots/${id}` }, name);
    return element("tr", {}, element("th", { scope: "row" }, link), ...cells.map((text) => element("td", { className: "num" }, text)));
  });
  const error = values.error[order[0]];
  byId("table-date").textContent = when;
  byId("table-about").textContent = [
    error == null
      ? "Change from clean needs three plots in view that were once seen within three days of a cleaning or rain."
      : `Largest change in brightness first. Up to about ${number(2 * error, 1)}% either way is noise.`,
    order.length > MOST_ROWS ? `These are ${MOST_ROWS} of ${order.length} plots.` : "",
  ].join(" ");
  byId("plot-values").querySelector("tbody").replaceChildren(...rows);
}

function showLegend() {
  const name = byId("layer").value;
  const { colours, scale, unit, about } = data.layers[name];
  const patch = (className, background) => element("span", { className, style: background ? `background: ${background}` : "" });
  const entries = [[patch("swatch no-data"), name === "change" ? "Not known" : "Cloud or no data"]];
  if (name === "soiled") {
    entries.unshift([patch("swatch", colours[1]), `DBSI of ${data.threshold} or more`], [patch("swatch", colours[0]), "Below"]);
  } else if (colours.length) {
    const [low, high] = scale.map((end) => (name === "change" ? signed(end) : `${number(end, unit ? 0 : 2)} ${unit}`));
    entries.unshift([low, patch("ramp", `linear-gradient(to right, ${colours})`), high]);
  }
  byId("legend").replaceChildren(...entries.map((parts) => element("li", {}, ...parts)));
  byId("layer-about").textContent = about;
}

async function showSpectrum() {
  if (!pixel || !byId("spectrum")) return;
  const asked = (pixel = { ...pixel });
  const { longitude, latitude } = asked;
  const scenes = shown().map(sceneOf);
  const ask = (scene) => getJson(address(scene, `spectrum?${new URLSearchParams({ longitude, latitude })}`));
  const spectra = await Promise.all(scenes.map(ask)).catch((error) => void (byId("pixel").textContent = error.message));
  if (!spectra || asked !== pixel) return;
  const traces = spectra.map(({ reflectance }, index) => ({
    x: Object.keys(reflectance).map((band) => data.wavelengths[band]),
    y: Object.values(reflectance),
    text: Object.keys(reflectance),
    name: scenes[index].when,
    mode: "lines+markers",
  }));
  const values = Object.entries(spectra[0].layers).filter(([name]) => name in data.layers);
  const said = values.map(([name, value]) => measured(name, value)).join("; ") || "Cloud or no data";
  byId("pixel").textContent = `At ${latitude.toFixed(5)}, ${longitude.toFixed(5)} on ${scenes[0].when}. ${said}.`;
  drawChart(byId("spectrum"), { data: traces, layout: structuredClone(data.spectrum.layout) });
}

function choosePixel({ detail }) {
  pixel = detail;
  for (const { map } of panes) {
    map.svg.querySelector(".marker")?.remove();
    map.svg.append(svgElement("circle", { class: "marker", cx: detail.x, cy: detail.y, r: map.view.width / 120 }));
  }
  showSpectrum();
}

function showAll() {
  panes[1].box.hidden = !compare?.checked;
  showLegend();
  shown().forEach(showPane);
  showSpectrum();
}

panes.forEach((pane, index) => {
  let resting;
  // While the slider is dragged only its label follows, and the map once it rests.
  pane.slider.addEventListener("input", () => {
    showDate(pane);
    clearTimeout(resting);
    resting = setTimeout(showAll, 90);
  });
  pane.image.addEventListener("load", () => (pane.box.ariaBusy = "false"));
  pane.image.addEventListener("error", () => {
    pane.box.ariaBusy = "false";
    pane.notes.textContent = "The picture could not be loaded. Reload the page.";
  });
  pane.map.box.addEventListener("map:move", ({ detail }) => panes[1 - index].map.show(detail));
  pane.map.box.addEventListener("map:click", choosePixel);
});
byId("layer").addEventListener("change", showAll);
compare?.addEventListener("change", showAll);
showAll();
if (byId("spectrum")) {
  // Start in the first plot, beside its name.
  const [middle, y, width] = panes[0].map.plots[0].dataset.box.split(" ").map(Number);
  const x = middle + width / 3;
  choosePixel({ detail: { x, y, ...panes[0].map.placeOf({ x, y }) } });
}
