// Plotly is large, so only a page with a chart loads it.
let loading;

// Days are written as on the rest of the page: 27 Dec 2026.
const DATES = { dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" };

export function plotly() {
  loading ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    Object.assign(script, { src: "/vendor/plotly.min.js", onerror: reject });
    script.onload = () => resolve(window.Plotly);
    document.head.append(script);
  });
  return loading;
}

export async function drawChart(element, { data, layout }) {
  const config = { responsive: true, displayModeBar: false, locale: "en-GB", locales: { "en-GB": { format: DATES } } };
  await (await plotly()).react(element, data, layout, config);
}

export function drawCharts(elements) {
  for (const element of elements) {
    const figure = JSON.parse(element.querySelector("script")?.textContent ?? "null");
    if (figure) drawChart(element, figure);
  }
}
