// The park map's slider and layers. The address follows them, so any view can be shared.
import { getJson } from "./forms.js";
import { mapOf } from "./map.js";
import { sortRows } from "./tables.js";

const DAY_MS = 86_400_000;
const form = document.querySelector(".map-controls");
const slider = form.querySelector("[type=range]");
const { date } = form.elements;
const table = document.querySelector(".plot-list table");
const trouble = document.getElementById("map-trouble");
const map = mapOf(document.getElementById("map"));
const wanted = () => `?${new URLSearchParams(new FormData(form))}`;

function show({ html, colours, tips }) {
  if (colours.length !== map.plots.length) return location.reload();
  map.paint(colours, tips);
  if (!html) return;
  for (const part of document.querySelectorAll("[data-part]")) part.innerHTML = html[part.dataset.part];
  table.tBodies[0].innerHTML = html.table_rows;
  sortRows(table);
}

// One request at a time, always for the latest position: dragging never builds up a queue.
let shown;
let busy = false;
async function catchUp() {
  if (busy) return;
  busy = true;
  try {
    while (shown !== wanted() && date.value && date.checkValidity()) {
      const query = wanted();
      show(await getJson(form.dataset.source + query));
      history.replaceState(null, "", (shown = query));
    }
    trouble.hidden = true;
  } catch (error) {
    Object.assign(trouble, { hidden: false, textContent: `The map still shows the earlier choice. ${error.message}` });
  } finally {
    busy = false;
  }
}

form.addEventListener("input", ({ target }) => {
  if (target === slider) date.valueAsNumber = Date.parse(date.min) + slider.value * DAY_MS;
  if (target === date && date.value) slider.value = (date.valueAsNumber - Date.parse(date.min)) / DAY_MS;
  slider.ariaValueText = date.value;
  catchUp();
});

function pointAtPlot({ target }) {
  const id = target.closest("[data-plot]")?.dataset.plot;
  map.svg.querySelector(".pointed")?.classList.remove("pointed");
  map.svg.querySelector(`[data-id="${id}"]`)?.classList.add("pointed");
}
for (const event of ["pointerover", "focusin", "pointerleave"]) table.addEventListener(event, pointAtPlot);

show(JSON.parse(document.getElementById("painting").textContent));
