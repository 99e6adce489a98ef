// Draws a chart with Plotly.react, so that new data changes the plot in place, without a flicker.
// A mount with `update` set draws nothing itself: it leaves newer data for the chart of its id.
// Mounts come in any order, so an update may be here before its chart.

const PHONE_WIDTH = 400;
const shared = (window.cohortpowerCharts ??= { charts: new Map(), newest: new Map(), plotly: null });

function loadPlotly(url) {
  const root = location.pathname.replace(/[^/]*$/, "");
  shared.plotly ??= new Promise((resolve, reject) => {
    const script = Object.assign(document.createElement("script"), { src: root + url });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => { shared.plotly = null; reject(new Error("Plotly did not load")); };
    document.head.append(script);
  });
  return shared.plotly;
}

function isDark(element) {
  const [red, green, blue] = getComputedStyle(element).color.match(/[\d.]+/g).map(Number);
  return red + green + blue > 384;
}

// On a phone, names take half the width. The figures beneath stay level, and notes stay inside.
function fitPhone({ layout }) {
  if (layout.width > PHONE_WIDTH || !layout.xaxis.gridcolor || layout.yaxis.gridcolor) return;
  layout.xaxis.tickangle = 0;
  for (const key of ["tickvals", "ticktext"]) layout.xaxis[key] = layout.xaxis[key].filter((_, at) => at % 2 === 0);
  for (const note of layout.annotations ?? []) if (note.yref === "paper") note.xanchor = "center";
}

async function draw(chart) {
  const Plotly = await loadPlotly(chart.data.script);
  const { data, plot } = chart;
  if (!plot.isConnected || !plot.clientHeight) return;
  plot.ariaBusy = "true";
  const figure = JSON.parse(isDark(plot) ? data.dark : data.light);
  if (data.large) {
    figure.layout.font.size = Math.max(Math.round(Math.min(innerHeight / 38, innerWidth / 64)), LEAST_TYPE + 2);
    const scale = figure.layout.font.size / 16;
    for (const side of "ltb") figure.layout.margin[side] *= scale;
    for (const trace of figure.data) {
      if (trace.line?.width) trace.line.width *= 1.25 * scale;
      if (trace.marker?.size) trace.marker.size *= 1.1 * scale;
    }
  }
  Object.assign(figure.layout, { width: plot.clientWidth, height: plot.clientHeight });
  fitWords(figure);
  fitPhone(figure);
  // At another size a legend wraps anew, and only a fresh plot makes room for it.
  const resized = plot.layout?.width !== figure.layout.width || plot.layout?.height !== figure.layout.height;
  await Plotly[resized ? "newPlot" : "react"](plot, figure.data, figure.layout, { ...data.config, responsive: false });
  plot.setAttribute("aria-label", data.title);
  if (chart.data === data) plot.ariaBusy = "false";
  plot.removeAllListeners("plotly_click");
  plot.on("plotly_click", ({ points: [point] }) => {
    if (data.clickable) chart.trigger("clicked", [point.data.meta, point.pointIndex]);
  });
}

function download(chart, url, format) {
  Object.assign(document.createElement("a"), { href: url, download: `${chart.data.file}.${format}` }).click();
}

// The server writes the slide, once the answer is settled. The page's headline is about its first chart.
function askForSlide(chart) {
  if (!chart.root.isConnected) return;
  if (document.querySelector(".cp-draft")) return void setTimeout(askForSlide, 300, chart);
  const leads = document.querySelector(".cp-chart") === chart.root;
  const words = (selector) => (leads && document.querySelector(selector)?.textContent) || "";
  shared.awaited = Date.now();
  chart.trigger("slide", [shared.awaited, words(".cp-headline"), words(".cp-context")]);
}

function receiveSlide(chart, slide) {
  if (!slide || slide.request !== shared.awaited) return;
  shared.awaited = null;
  const bytes = Uint8Array.from(atob(slide.content), (character) => character.charCodeAt(0));
  download(chart, URL.createObjectURL(new Blob([bytes])), "pptx");
}

async function save(chart, format) {
  const { data, plot } = chart;
  let url;
  if (format === "csv") {
    url = URL.createObjectURL(new Blob(["\ufeff" + data.csv], { type: "text/csv" }));
  } else {
    // Files are for slides and print: always on white, and carrying their own title.
    const figure = JSON.parse(data.light);
    Object.assign(figure.layout, { paper_bgcolor: "#fff", title: data.heading });
    Object.assign(figure.layout.margin, { t: 100 });
    const size = { width: 1100, height: Math.max(620, plot.clientHeight + 60) };
    url = await window.Plotly.toImage(figure, { format, ...size, scale: format === "png" ? 2 : 1 });
  }
  download(chart, url, format);
}

// One quiet button, which reveals the formats after it.
function downloads(chart) {
  const button = (textContent, more) => Object.assign(document.createElement("button"), { textContent, ...more });
  const formats = ["png", "svg", "csv"].map(
    (format) => button(format.toUpperCase(), { hidden: true, onclick: () => save(chart, format) }));
  formats.push(button("Slide", { hidden: true, title: "One editable PowerPoint slide", onclick: () => askForSlide(chart) }));
  const opener = button("Download", { ariaExpanded: "false", ariaLabel: "Download the chart" });
  opener.onclick = () => {
    for (const format of formats) format.hidden = !format.hidden;
    opener.ariaExpanded = String(!formats[0].hidden);
  };
  const row = Object.assign(document.createElement("div"), { className: "cp-downloads" });
  row.append(opener, ...formats);
  return row;
}

function mount(parent) {
  const root = Object.assign(document.createElement("div"), { className: "cp-chart" });
  const plot = Object.assign(document.createElement("div"), { className: "cp-plot", role: "img" });
  const chart = { root, plot };
  root.append(plot, downloads(chart));
  parent.append(root);
  chart.observer = new ResizeObserver(() => {
    const drawn = plot.layout;
    if (!drawn || drawn.width !== plot.clientWidth || drawn.height !== plot.clientHeight) draw(chart);
  });
  chart.observer.observe(plot);
  return chart;
}

function keep(data) {
  if (!(shared.newest.get(data.id)?.version > data.version)) shared.newest.set(data.id, data);
}

function refresh(chart, id) {
  chart.data = shared.newest.get(id);
  chart.plot.ariaBusy = "true";
  chart.root.style.height = chart.data.height;
  // A chart below the fold waits, so that the one in view is not held up.
  clearTimeout(chart.timer);
  if (chart.root.getBoundingClientRect().top < innerHeight - 60 || !chart.plot.data) draw(chart);
  else chart.timer = setTimeout(draw, 400, chart);
}

// Streamlit redraws the page before it hands new data over, so a chart takes its own on arrival.
function drawOnArrival({ newElement }) {
  const component = newElement?.bidiComponent;
  if (component?.componentName !== "cohortpower_chart") return;
  const data = JSON.parse(component.json);
  const chart = shared.charts.get(data.id);
  if (!chart?.root.isConnected) return;
  keep(data);
  chart.drawnOnArrival = data.version;
  refresh(chart, data.id);
}

export default function ({ data, parentElement, setTriggerValue }) {
  const app = shared.listening ? null : streamlitApp();
  if (app?.handleDeltaMsg) before(app, "handleDeltaMsg", drawOnArrival);
  shared.listening = true;
  keep(data);
  let chart = shared.charts.get(data.id);
  if (!data.update && chart?.root.parentElement !== parentElement) {
    chart = mount(parentElement);
    shared.charts.set(data.id, chart);
  }
  if (!chart) return undefined;
  if (chart.drawnOnArrival === data.version) chart.drawnOnArrival = null;
  else refresh(chart, data.id);
  if (!data.update) chart.trigger = setTriggerValue;
  receiveSlide(chart, data.slide);
  if (data.update) return undefined;
  return () => {
    chart.observer.disconnect();
    window.Plotly?.purge(chart.plot);
    chart.root.remove();
    if (shared.charts.get(data.id) === chart) shared.charts.delete(data.id);
  };
}
