// A page shows before its modules arrive. What is done meanwhile is held, and repeated once they
// listen; otherwise a form would go without its question, and a refusal would lose what was typed.
// This is no module, so that it runs before the page shows.
{
  const held = [];
  const ready = new AbortController();

  const hold = (type, applies, repeat) => {
    const listener = (event) => {
      if (!applies(event.target)) return;
      event.preventDefault();
      event.stopImmediatePropagation();
      held.push(() => repeat(event));
    };
    addEventListener(type, listener, { capture: true, signal: ready.signal });
  };

  hold("submit", (form) => form.getAttribute("method") === "post", ({ target, submitter }) => target.requestSubmit(submitter));
  hold("click", (target) => target.matches("button[type=button]"), ({ target }) => target.click());
  for (const type of ["input", "change"]) {
    hold(type, () => true, ({ target }) => target.dispatchEvent(new Event(type, { bubbles: true })));
  }

  document.addEventListener("DOMContentLoaded", () => {
    ready.abort();
    for (const repeat of held) repeat();
  });
}
