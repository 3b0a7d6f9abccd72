// Sorting a table by a click on a heading. Cells without a value always come last.
const collator = new Intl.Collator(undefined, { numeric: true });

function keyOf(cell) {
  const value = cell.dataset.value ?? cell.textContent.trim();
  if (["", "None", "nan"].includes(value)) return null;
  return Number.isNaN(Number(value)) ? value : Number(value);
}

export function sortRows(table) {
  const heading = table.querySelector("th[aria-sort]");
  if (!heading) return;
  const sign = heading.ariaSort === "ascending" ? 1 : -1;
  const rows = [...table.tBodies[0].rows].map((row) => [keyOf(row.cells[heading.cellIndex]), row]);
  rows.sort(([a], [b]) => {
    if (a === null || b === null) return (a === null) - (b === null);
    return sign * (typeof a === "number" && typeof b === "number" ? a - b : collator.compare(a, b));
  });
  table.tBodies[0].append(...rows.map(([, row]) => row));
}

export function makeSortable(table) {
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings.filter((cell) => !cell.querySelector(".unseen"))) {
    const button = Object.assign(document.createElement("button"), { type: "button", className: "link" });
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const first = heading.matches(".num") ? "descending" : "ascending";
      const order = { ascending: "descending", descending: "ascending" }[heading.ariaSort] ?? first;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.ariaSort = order;
      sortRows(table);
    });
  }
}
