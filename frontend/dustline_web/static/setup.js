// Suggestions from the CEC lists, and dropping outlines by a click on the map.
import { getJson } from "./forms.js";

document.addEventListener("input", async ({ target }) => {
  const search = target.list?.dataset.search;
  if (!search) return;
  const text = target.value;
  const names = await getJson(`${search}&text=${encodeURIComponent(text)}`).catch(() => []);
  // A browser hides options that lack the typed text in one piece, so the label repeats it.
  const option = (name) => new Option(name.toLowerCase().includes(text.toLowerCase()) ? "" : text, name);
  if (target.value === text) target.list.replaceChildren(...names.map(option));
});

function showKept(box) {
  const number = box.name.replace("keep-", "");
  for (const path of document.querySelectorAll(`#outlines path[data-id="${number}"]`)) {
    path.dataset.fill ??= path.getAttribute("fill") ?? "#9ecae1";
    if (box.checked) path.setAttribute("fill", path.dataset.fill);
    else path.removeAttribute("fill");
  }
}

document.querySelector("#outlines .map")?.addEventListener("map:click", ({ detail }) => {
  const box = document.querySelector(`[name="keep-${detail.plot}"]`);
  box?.click();
  box?.scrollIntoView({ block: "nearest" });
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("[name^=keep-]")) showKept(target);
  if (target.matches("[data-refresh]")) target.form.requestSubmit();
});
