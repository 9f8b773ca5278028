// The traces and layout that Plotly draws for a signal, and for the strip of events.

const LINE_COLOURS = ["#2563a8", "#13807a", "#7a56a8", "#4d7c2a", "#a8487a", "#52606d"];
const EVENT_COLOUR = "#d9822b";

// Plotly reads a subset of HTML in every label. Users' text never goes into a hovertemplate,
// where it would expand %{...} as well.
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function tickLabel(text) {
  const characters = [...text];
  return literal(characters.length > 15 ? characters.slice(0, 14).join("") + "…" : text);
}

function eventText(event) {
  return `${event.at.toFixed(3)} s · ${literal(event.source)} · ${literal(event.kind)}<br>${literal(event.detail)}`;
}

function baseLayout() {
  const axis = { gridcolor: "#eef0f3", zeroline: false, automargin: false };
  return {
    // The same margins everywhere, so that one time is at one place in every plot.
    margin: { l: 104, r: 16, t: 8, b: 22 },
    font: { family: getComputedStyle(document.body).fontFamily, size: 11, color: "#66727f" },
    showlegend: false,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: "#d3d9df", font: { color: "#1f2933" }, align: "left" },
    xaxis: { ...axis, type: "linear", ticksuffix: " s", exponentformat: "none" },
    yaxis: { ...axis, type: "linear", fixedrange: true, exponentformat: "none", nticks: 5, ticklabelstandoff: 6 },
  };
}

// A null between two points breaks the line.
function line(signal) {
  const breaks = new Set(signal.breaks);
  const x = [];
  const y = [];
  let tick = 0;
  signal.steps.forEach((step, index) => {
    tick += step;
    if (breaks.has(index)) {
      x.push(null);
      y.push(null);
    }
    x.push(tick / signal.ticksPerSecond);
    y.push(signal.values[index]);
  });
  return { x, y };
}

// The values in a time range, with the points on either side, whose lines reach into it.
function valueRange(x, y, [from, until]) {
  const first = Math.max(x.findLastIndex((time) => time !== null && time <= from), 0);
  const last = x.findIndex((time) => time !== null && time >= until);
  const values = y.slice(first, last < 0 ? undefined : last + 1).filter((value) => value !== null);
  const low = values.reduce((a, b) => Math.min(a, b));
  const high = values.reduce((a, b) => Math.max(a, b));
  const padding = (high - low) * 0.08 || Math.max(1, Math.abs(low) * 1e-6);
  return [low - padding, high + padding];
}

function signalFigure(signal, events, colour) {
  const { x, y } = line(signal);
  const labels = new Map(signal.labels);
  const describe = (value) => literal(labels.get(value) ?? `${value} ${signal.unit}`);
  const alone = y.map((value, i) => value !== null && y[i - 1] == null && y[i + 1] == null);
  const traces = [{
    x,
    y,
    mode: !signal.regular ? "markers" : alone.includes(true) ? "lines+markers" : "lines",
    marker: { color: colour, opacity: 1, size: signal.regular ? alone.map((is) => (is ? 5 : 0)) : 5 },
    line: { color: colour, width: 1.3, simplify: false, shape: signal.stepped ? "hv" : "linear" },
    hoverinfo: "text",
    hovertext: y.map((value, i) => (value === null ? "" : `${describe(value)}<br>${x[i]} s`)),
  }];

  const layout = baseLayout();
  if (y.some((value) => Math.abs(value) >= 1e12)) layout.yaxis.exponentformat = "e";
  const levels = signal.stepped ? [...new Set(signal.values)] : [];
  if (levels.length > 0 && levels.length <= 8) {
    layout.yaxis.tickvals = levels;
    layout.yaxis.ticktext = levels.map((value) => tickLabel(labels.get(value) ?? String(value)));
  }
  if (events.length > 0) {
    layout.yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
    traces.push({
      x: events.flatMap((event) => [event.at, event.at, null]),
      y: events.flatMap(() => [0, 1, null]),
      yaxis: "y2",
      mode: "lines",
      line: { color: EVENT_COLOUR, width: 1, dash: "dot" },
      opacity: 0.6,
      hoverinfo: "skip",
    }, { ...eventMarks(events, () => 0.97, "triangle-down"), yaxis: "y2" });
  }
  return { traces, layout, fit: signal.stepped ? undefined : (range) => valueRange(x, y, range) };
}

function eventMarks(events, height, symbol) {
  return {
    x: events.map((event) => event.at),
    y: events.map(height),
    mode: "markers",
    marker: { color: EVENT_COLOUR, size: 8, symbol },
    hoverinfo: "text",
    hovertext: events.map(eventText),
  };
}

function eventsFigure(events, kinds) {
  const layout = baseLayout();
  layout.yaxis.tickvals = kinds.map((_, row) => row);
  layout.yaxis.ticktext = kinds.map(tickLabel);
  layout.yaxis.range = [kinds.length - 0.5, -0.5];
  return { traces: [eventMarks(events, (event) => kinds.indexOf(event.kind), "diamond")], layout };
}

