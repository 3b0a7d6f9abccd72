// Brings the parts of templates/ui.html to life on every page.
import { drawCharts } from "./charts.js";
import { getJson, sendFormsInPlace } from "./forms.js";
import { mapOf } from "./map.js";
import { makeSortable } from "./tables.js";

async function followJob(box) {
  while (box.isConnected) {
    await new Promise((wake) => setTimeout(wake, 1000));
    const job = await getJson(box.dataset.job).catch(() => null);
    if (!job) continue;
    box.querySelector("progress").value = job.progress;
    box.querySelector("[role=status]").textContent = job.text;
    if (job.finished) return box.dataset.then ? location.assign(box.dataset.then) : location.reload();
  }
}

function enliven() {
  const all = (selector) => document.querySelectorAll(selector);
  all("table[data-sortable]").forEach(makeSortable);
  all(".map").forEach(mapOf);
  all("[data-job]").forEach(followJob);
  all("[data-from-fragment]").forEach((input) => (input.value = location.hash.slice(1)));
  drawCharts(all(".chart"));
}

document.addEventListener("click", async ({ target }) => {
  if (target.matches(".menu-button")) target.ariaExpanded = target.ariaExpanded !== "true";
  if (target.matches("[data-print]")) print();
  if (target.matches("[data-copy]")) {
    const secret = target.previousElementSibling;
    getSelection().selectAllChildren(secret);
    // Browsers offer the clipboard only over HTTPS and on localhost.
    await navigator.clipboard?.writeText(secret.textContent);
    target.textContent = navigator.clipboard ? "Copied" : "Press Ctrl-C";
  }
});

// A date changes with each digit that is typed, so a typed one waits for Enter or the next field.
let typedIn = null;
const submitsItself = (field) => field.form?.matches("[data-auto-submit]");
document.addEventListener("keydown", ({ target, key }) => {
  if (key === "Enter" && target === typedIn && submitsItself(target)) target.form.requestSubmit();
  typedIn = target.type === "date" && /^(\d|Arrow.*|Tab|Backspace)$/.test(key) ? target : null;
});
document.addEventListener("pointerdown", () => (typedIn = null));
document.addEventListener("change", ({ target }) => {
  if (submitsItself(target) && target !== typedIn) target.form.requestSubmit();
});
document.addEventListener("focusout", ({ target }) => {
  const left = target === typedIn && target.value !== target.defaultValue;
  if (left && submitsItself(target)) target.form.requestSubmit();
});
document.addEventListener("dustline:page", enliven);
sendFormsInPlace();
enliven();
