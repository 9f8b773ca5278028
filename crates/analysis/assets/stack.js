// The stack of plots, which share one time range.
// A plot exists only while it is near the screen, so that hundreds cost no more than ten.

const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true, typesetMath: false };
const SHADE = "rgba(37, 99, 168, 0.08)";

const byId = (id) => document.getElementById(id);
// A plot's element, to the function that draws it. That returns the function that shows a time range in it.
const painters = new Map();
const drawn = new Map(); // A plot that exists, to the function that shows a time range in it.
let whole;
let range;
let marked; // The span of time that is shaded, if any.

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function swatch(colour) {
  const node = element("span", "swatch");
  node.style.background = colour;
  return node;
}

// The parts of a caption. Notes that are empty or false are left out.
function captionParts(title, notes) {
  return [element("span", "name", title), element("span", "note", notes.filter(Boolean).join(" · "))];
}

function zoom(to, span = marked) {
  range = to;
  marked = to === whole ? undefined : span;
  for (const showRange of drawn.values()) showRange(to);
}

function shading() {
  if (!marked) return [];
  const [x0, x1] = marked;
  return [{ type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", layer: "below", fillcolor: SHADE, line: { width: 0 } }];
}

// Draws a figure whose x axis is the time. `fit` gives the range of its values in a time range.
function paintOverTime(plot, { traces, layout, fit }) {
  layout.xaxis.range = [...range];
  if (fit) layout.yaxis.range = fit(range);
  layout.shapes = shading();
  Plotly.newPlot(plot, traces, layout, CONFIG);
  plot.on("plotly_relayout", (change) => {
    // The echo of zoom() itself. Passing it on could undo a later zoom.
    if ("xaxis.range" in change || !plot.layout) return;
    const [from, until] = plot.layout.xaxis.range;
    if (from !== range[0] || until !== range[1]) zoom([from, until]);
  });
  return (to) => {
    Plotly.relayout(plot, { "xaxis.range": [...to], shapes: shading(), ...(fit && { "yaxis.range": fit(to) }) });
  };
}

function draw(plot) {
  // The observer may tell of a plot that has been hidden since.
  if (drawn.has(plot) || plot.parentNode.hidden) return;
  drawn.set(plot, painters.get(plot)(plot));
  plot.on("plotly_doubleclick", () => zoom(whole));
}

function erase(plot) {
  if (drawn.delete(plot)) Plotly.purge(plot);
}

const nearScreen = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) (isIntersecting ? draw : erase)(target);
}, { rootMargin: "600px 0px" });

// Has a plot drawn anew, as soon as it is near the screen.
function renew(plot) {
  erase(plot);
  nearScreen.unobserve(plot);
  nearScreen.observe(plot);
}

function addFigure(id, caption, paint) {
  const plot = element("div", "plot");
  plot.id = id;
  painters.set(plot, paint);
  const figure = element("figure", "", element("figcaption", "", ...caption), plot);
  byId("stack").append(figure);
  nearScreen.observe(plot);
  return figure;
}

