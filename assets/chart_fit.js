// Shared by the dashboard's charts and the meeting file.

const LEAST_TYPE = 10, LEFT_OF_PLOT = 70; // pixels
const TITLE_LETTER = 0.58; // the width of a title's average letter, in ems of the chart's type

function fitWords(figure) {
  fitLabels(figure);
  wrapTitle(figure);
}

// Labels were placed for a plot of at least `leastPlot` ems. In a smaller one they shrink with it,
// and where that would make them too small to read, a legend names the curves.
function fitLabels({ data, layout }) {
  if (!layout.meta?.leastPlot) return;
  const { width, height, margin, font, meta: { leastPlot: [across, up] } } = layout;
  const room = Math.min((width - margin.l - margin.r) / across, (height - margin.t - margin.b) / up);
  for (const note of layout.annotations) note.font.size = Math.max(Math.min(font.size, room), LEAST_TYPE);
  if (room >= LEAST_TYPE) return;
  for (const trace of data) trace.showlegend ||= layout.annotations.some((note) => note.name && note.name === trace.name);
  layout.annotations = layout.annotations.filter((note) => !note.name);
  layout.showlegend = data.some((trace) => trace.showlegend);
}

// Plotly never wraps an axis's title, so a long one would run off both sides of a narrow plot.
function wrapTitle({ layout: { width, font, xaxis } }) {
  if (!xaxis?.title?.text) return;
  const letters = Math.floor((width - LEFT_OF_PLOT) / (TITLE_LETTER * font.size));
  xaxis.title.text = xaxis.title.text.replace(new RegExp(`(?=.{${letters + 1}})(.{1,${letters}}) `, "g"), "$1<br>");
}
