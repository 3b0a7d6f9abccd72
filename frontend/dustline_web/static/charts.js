// Plotly is large, so only a page with a chart loads it.
let loading;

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
  const config = { responsive: true, displayModeBar: false };
  await (await plotly()).react(element, data, layout, config);
}

export function drawCharts(elements) {
  for (const element of elements) {
    const figure = JSON.parse(element.querySelector("script")?.textContent ?? "null");
    if (figure) drawChart(element, figure);
  }
}
