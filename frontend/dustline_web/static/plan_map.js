// The plan's map, one day at a time. The slider, its buttons and the calendar's dates choose the day.
import { mapOf } from "./map.js";

const card = document.getElementById("plan-by-day");
const slider = card.querySelector("[type=range]");
const dates = [...document.querySelectorAll(".calendar [data-day]")];
const map = mapOf(card.querySelector(".map"));
const { work, captions } = JSON.parse(document.getElementById("plan-days").textContent);
const colour = (look) => getComputedStyle(card).getPropertyValue(`--work-${look}`);

function show(wanted) {
  slider.value = wanted;
  const day = slider.valueAsNumber;
  const earlier = new Set(work.slice(0, day).flat().map(([id]) => String(id)));
  const today = new Map(work[day].map(([id, look, tip]) => [String(id), { look, tip }]));
  const ids = map.plots.map(({ dataset }) => dataset.id);
  const looks = ids.map((id) => today.get(id)?.look ?? (earlier.has(id) ? "earlier" : "later"));
  const colours = new Map([...new Set(looks)].map((look) => [look, colour(look)]));
  map.paint(looks.map((look) => colours.get(look)), ids.map((id) => today.get(id)?.tip));
  map.alwaysName(today);
  card.querySelector("[role=status]").textContent = slider.ariaValueText = captions[day];
  dates.forEach((button, index) => (button.ariaPressed = index === day));
}

slider.addEventListener("input", () => show(slider.value));
for (const button of card.querySelectorAll("[data-step]")) {
  button.addEventListener("click", () => show(slider.valueAsNumber + Number(button.dataset.step)));
}
for (const button of dates) {
  button.addEventListener("click", () => {
    show(button.dataset.day);
    card.scrollIntoView({ block: "nearest" });
  });
}
show(slider.value);
