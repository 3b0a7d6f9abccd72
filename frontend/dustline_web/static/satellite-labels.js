// Steps through random points on a picture. No index is shown, so that it cannot sway the labels.
import { post } from "./forms.js";
import { mapOf, svgElement } from "./map.js";

const VIEW_M = 500;
const section = document.getElementById("labelling");
const progress = document.getElementById("progress");
const points = JSON.parse(document.getElementById("points").textContent);
const map = mapOf(section.querySelector(".map"));
const marker = map.svg.appendChild(svgElement("circle", { class: "marker", r: 12 }));
let current = Math.max(points.findIndex((point) => !point.judged), 0);
let saving = false;

function show(width = map.view.width) {
  const { at: [x, y], judged, soiled } = points[current];
  const height = width * 0.6;
  map.show({ x: x - width / 2, y: y - height / 2, width, height });
  marker.setAttribute("cx", x);
  marker.setAttribute("cy", y);
  const verdict = soiled == null ? "cannot tell" : soiled ? "soiled" : "clean";
  const question = judged ? `Labelled: ${verdict}.` : "Are the modules in the ring soiled?";
  const done = points.filter((point) => point.judged).length;
  progress.textContent = `Point ${current + 1} of ${points.length}; ${done} labelled. ${question}`;
}

function step(by) {
  current = (current + by + points.length) % points.length;
  show();
}

async function label(verdict) {
  const point = points[current];
  const { longitude, latitude } = point;
  saving = true;
  try {
    await post(section.dataset.action, new URLSearchParams({ date: section.dataset.date, longitude, latitude, verdict }));
    Object.assign(point, { judged: true, soiled: { soiled: true, clean: false }[verdict] });
    step(1);
  } catch (error) {
    progress.textContent = `Not saved. ${error.message}`;
  } finally {
    saving = false;
  }
}

section.addEventListener("click", ({ target }) => {
  const { verdict, step: by } = target.closest("button")?.dataset ?? {};
  if (saving) return;
  if (verdict) label(verdict);
  if (by) step(Number(by));
});
document.addEventListener("keydown", ({ target, key, ctrlKey, metaKey, altKey, repeat }) => {
  if (ctrlKey || metaKey || altKey || repeat || target.matches("input, select")) return;
  [...section.querySelectorAll("[data-key]")].find((button) => button.dataset.key === key.toLowerCase())?.click();
});
if (points.length) show(VIEW_M);
else marker.remove();
// No verdict is taken before its point shows.
for (const button of section.querySelectorAll("[data-verdict]")) button.disabled = false;
