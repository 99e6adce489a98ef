// Shared by the dashboard's charts and the meeting file.

const LEAST_TYPE = 10; // pixels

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
