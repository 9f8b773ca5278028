// The traces and layout that Plotly draws for signals, and for the strip of events.

const LINE_COLOURS = ["#2563a8", "#13807a", "#7a56a8", "#4d7c2a", "#a8487a", "#52606d"];
// For lines that share a plot, which must differ more. None is the events' orange.
const DISTINCT_COLOURS = ["#2563a8", "#c8362f", "#1c9454", "#8a4fc0", "#1f2933", "#17a9c4", "#e06aae", "#9a8a1a"];
// For what lies outside the zoom, or is not chosen.
const BACKGROUND_COLOUR = "#c3cad2";
const CONVERTED_DIGITS = 7;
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

// For a plot that is not over time, and so has titles on its axes.
function titledLayout(xTitle, yTitle) {
  const layout = baseLayout();
  layout.margin = { l: 76, r: 16, t: 8, b: 44 };
  Object.assign(layout.xaxis, { title: { text: xTitle, standoff: 8, font: { size: 11 } }, ticksuffix: "" });
  Object.assign(layout.yaxis, { title: { text: yTitle, font: { size: 11 } }, fixedrange: false, nticks: 8 });
  return layout;
}

// The values that were written as their differences, in steps of which `perUnit` make one.
function undoDifferences(differences, perUnit) {
  let sum = 0;
  return differences.map((difference) => (sum += difference) / perUnit);
}

// A null between two points breaks the line. `breaks` are the indices of the points that follow one.
function withBreaks(values, breaks) {
  const follows = new Set(breaks);
  return values.flatMap((value, index) => (follows.has(index) ? [null, value] : value));
}

// The least and the greatest of at least one number. Nulls do not count.
function extent(values) {
  const numbers = values.filter((value) => value !== null);
  return [numbers.reduce((a, b) => Math.min(a, b)), numbers.reduce((a, b) => Math.max(a, b))];
}

// The values in a time range, with the points on either side, whose lines reach into it.
function valuesIn({ x, y }, [from, until]) {
  const first = Math.max(x.findLastIndex((time) => time !== null && time <= from), 0);
  const last = x.findIndex((time) => time !== null && time >= until);
  return y.slice(first, last < 0 ? undefined : last + 1);
}

function valueRange(traces, range) {
  const [low, high] = extent(traces.flatMap((trace) => valuesIn(trace, range)));
  const padding = (high - low) * 0.08 || Math.max(1, Math.abs(low) * 1e-6);
  return [low - padding, high + padding];
}

// Irregular points are dots. So is a point between two breaks, which a line would not show.
function lineOrDots(x, y, regular, colour) {
  const alone = y.map((value, i) => value !== null && y[i - 1] == null && y[i + 1] == null);
  return {
    x,
    y,
    mode: !regular ? "markers" : alone.includes(true) ? "lines+markers" : "lines",
    marker: { color: colour, opacity: 1, size: regular ? alone.map((is) => (is ? 5 : 0)) : 5 },
    line: { color: colour, width: 1.3, simplify: false },
  };
}

// A line is a signal and its colour, with the unit that it is drawn in and the factor that leads to that.
function signalTrace({ signal, colour, unit, factor }, withName) {
  const converted = (value) => (factor === 1 ? value : Number((value * factor).toPrecision(CONVERTED_DIGITS)));
  const x = withBreaks(undoDifferences(signal.steps, signal.ticksPerSecond), signal.breaks);
  const y = withBreaks(signal.values.map(converted), signal.breaks);
  const labels = new Map(signal.labels);
  const name = withName ? `${literal(signal.name)}<br>` : "";
  const describe = (value) => name + literal(labels.get(value) ?? `${value} ${unit}`);
  const trace = lineOrDots(x, y, signal.regular, colour);
  trace.line.shape = signal.stepped ? "hv" : "linear";
  const hovertext = y.map((value, i) => (value === null ? "" : `${describe(value)}<br>${x[i]} s`));
  return { ...trace, hoverinfo: "text", hovertext };
}

// One or more lines over time, on one axis. A state is always alone.
function signalFigure(lines, events) {
  const traces = lines.map((line) => signalTrace(line, lines.length > 1));
  const { signal } = lines[0];
  const layout = baseLayout();
  if (traces.some(({ y }) => y.some((value) => Math.abs(value) >= 1e12))) layout.yaxis.exponentformat = "e";
  if (lines.length > 1) {
    layout.yaxis.nticks = 8;
    // It still shows where another line covers it.
    traces[0].line.width = 2.8;
  }
  const levels = signal.stepped ? [...new Set(signal.values)] : [];
  if (levels.length > 0 && levels.length <= 8) {
    const labels = new Map(signal.labels);
    layout.yaxis.tickvals = levels;
    layout.yaxis.ticktext = levels.map((value) => tickLabel(labels.get(value) ?? String(value)));
  }
  if (events.length > 0) layout.yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
  const fit = signal.stepped ? undefined : (range) => valueRange(traces, range);
  return { traces: [...traces, ...eventTraces(events)], layout, fit };
}

function eventTraces(events) {
  if (events.length === 0) return [];
  const uprights = {
    x: events.flatMap((event) => [event.at, event.at, null]),
    y: events.flatMap(() => [0, 1, null]),
    yaxis: "y2",
    mode: "lines",
    line: { color: EVENT_COLOUR, width: 1, dash: "dot" },
    opacity: 0.6,
    hoverinfo: "skip",
  };
  return [uprights, { ...eventMarks(events, () => 0.97, "triangle-down"), yaxis: "y2" }];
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

