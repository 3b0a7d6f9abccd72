// Forms are sent without leaving the page, so that a refusal loses nothing that was typed.
const headers = () => ({
  "X-Requested-With": "fetch",
  "X-CSRF-Token": document.querySelector("meta[name=csrf]").content,
});

async function request(url, options) {
  const response = await fetch(url, { ...options, headers: headers() }).catch(() => {
    throw new Error("The server cannot be reached. Check the connection and try again.");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({}));
  throw new Error(refusal.detail ?? `The server answered ${response.status}.`);
}

export const getJson = async (url) => (await request(url)).json();
export const post = (url, body) => request(url, { method: "POST", body });

function showRefusal(form, text) {
  const note = Object.assign(document.createElement("p"), {
    className: "note bad refusal",
    role: "alert",
    textContent: text,
  });
  form.append(note);
  note.scrollIntoView({ block: "nearest" });
}

function goTo(address) {
  const next = new URL(address, location.href);
  const samePage = next.pathname === location.pathname && next.search === location.search;
  location.assign(next);
  if (samePage && next.hash) location.reload();
}

function showPage(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  document.title = page.title;
  const main = page.querySelector("main");
  document.querySelector("main").replaceWith(main);
  // The button that had the focus is gone, so the keyboard would start again at the menu.
  main.tabIndex = -1;
  main.focus();
  scrollTo(0, 0);
  document.dispatchEvent(new Event("dustline:page"));
}

async function send(form, button) {
  const fields = new FormData(form, button);
  const body = form.enctype === "multipart/form-data" ? fields : new URLSearchParams(fields);
  form.querySelector(".refusal")?.remove();
  const release = () => (form.ariaBusy = "false");
  form.ariaBusy = "true";
  try {
    const action = button?.getAttribute("formaction") ?? form.getAttribute("action");
    const response = await post(action, body);
    const next = response.headers.get("Location");
    if (next) {
      // This page stays until the next arrives, and a second press would do the thing twice.
      addEventListener("pagehide", release, { once: true });
      return goTo(next);
    }
    showPage(await response.text());
  } catch (error) {
    showRefusal(form, error.message);
  }
  release();
}

export function sendFormsInPlace() {
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (form.getAttribute("method") !== "post" || event.defaultPrevented) return;
    event.preventDefault();
    const question = event.submitter?.dataset.confirm ?? form.dataset.confirm;
    if (form.ariaBusy !== "true" && (!question || confirm(question))) send(form, event.submitter);
  });
}
