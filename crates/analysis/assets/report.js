// The viewer: a list of signals, and a stack of plots that share one time range.
// A plot exists only while it is near the screen, so that hundreds cost no more than ten.

const SHOWN_AT_FIRST = 8;
const CONFIG = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true, typesetMath: false };

const byId = (id) => document.getElementById(id);
const figures = new Map(); // A plot's element, to the function that gives its traces and layout.
const drawn = new Map(); // A plot that exists, to the function that fits its values to a time range.
let whole;
let range;

function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function inflate(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function zoom(to) {
  range = to;
  for (const [plot, fit] of drawn) {
    Plotly.relayout(plot, { "xaxis.range": [...to], ...(fit && { "yaxis.range": fit(to) }) });
  }
}

function draw(plot) {
  if (drawn.has(plot)) return undefined;
  const { traces, layout, fit } = figures.get(plot)();
  layout.xaxis.range = [...range];
  if (fit) layout.yaxis.range = fit(range);
  const done = Plotly.newPlot(plot, traces, layout, CONFIG);
  drawn.set(plot, fit);
  plot.on("plotly_doubleclick", () => zoom(whole));
  plot.on("plotly_relayout", (change) => {
    // The echo of zoom() itself. Passing it on could undo a later zoom.
    if ("xaxis.range" in change) return;
    const [from, until] = plot.layout.xaxis.range;
    if (from !== range[0] || until !== range[1]) zoom([from, until]);
  });
  return done;
}

const nearScreen = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (isIntersecting) draw(target);
    else if (drawn.delete(target)) Plotly.purge(target);
  }
}, { rootMargin: "600px 0px" });

function addFigure(id, title, note, make) {
  const plot = element("div", "plot");
  plot.id = id;
  figures.set(plot, make);
  const caption = element("figcaption", "", element("span", "name", title), element("span", "note", note));
  const figure = element("figure", "", caption, plot);
  byId("stack").append(figure);
  nearScreen.observe(plot);
  return figure;
}

// Clocks, raw counts and sums: they move all the time, and say nothing of the drive.
const BOOKKEEPING = /_raw(_|$)|^sensor_time_s$|counter|checksum|crc|alive/i;

// Low for a continuous signal that moves, higher for states and commands, highest for what never changes.
function dullness(signal) {
  return 8 * signal.constant + 4 * BOOKKEEPING.test(signal.column) + 2 * !signal.regular + signal.stepped;
}

// The least dull, taking turns among the sources. A source leads with its speed and distance, then with
// what has a unit and the most samples.
function firstShown(signals) {
  const place = ({ column, unit }) =>
    [column === "speed_mps", column === "distance_m", ["km/h", "m/s", "mph"].includes(unit), unit !== "", true]
      .indexOf(true);
  const taken = new Map();
  const order = (a, b) => dullness(a) - dullness(b) || place(a) - place(b) || b.samples - a.samples;
  const ranked = signals.toSorted(order).map((signal) => {
    taken.set(signal.source, (taken.get(signal.source) ?? 0) + 1);
    return { signal, turn: taken.get(signal.source) };
  });
  ranked.sort((a, b) => dullness(a.signal) - dullness(b.signal) || a.turn - b.turn);
  return new Set(ranked.slice(0, SHOWN_AT_FIRST).map(({ signal }) => signal));
}

function addSignals({ signals, events }) {
  const sources = [...new Set(signals.map((signal) => signal.source))];
  const groups = sources.map((source) => element("div", "", element("h3", "", source)));
  byId("signal-list").append(...groups);
  const shown = firstShown(signals);

  const rows = signals.map((signal, index) => {
    const source = sources.indexOf(signal.source);
    const colour = LINE_COLOURS[source % LINE_COLOURS.length];
    const counts = [signal.values.length, signal.samples].map((count) => count.toLocaleString("en"));
    const note = [signal.unit, signal.thinned && `${counts[0]} of ${counts[1]} samples`].filter(Boolean).join(" · ");
    const own = () => events.filter((event) => event.source === signal.source);
    const figure = addFigure(`plot-${index}`, signal.name, note, () => signalFigure(signal, own(), colour));

    const box = Object.assign(element("input"), { type: "checkbox", id: `show-${index}` });
    const shortName = signal.name.slice(signal.source.length + 1);
    const label = element("label", signal.constant ? "constant" : "", box, shortName);
    label.title = figure.firstChild.title = signal.comment;
    const show = (visible) => {
      box.checked = visible;
      figure.hidden = !visible;
    };
    box.onchange = () => {
      show(box.checked);
      if (box.checked) figure.scrollIntoView({ block: "nearest" });
    };
    show(shown.has(signal));
    return { name: signal.name.toLowerCase(), label, show, source, constant: signal.constant };
  });
  for (const { source, label } of rows.toSorted((a, b) => a.constant - b.constant)) groups[source].append(label);

  byId("filter").oninput = ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const { name, label } of rows) label.hidden = !words.every((word) => name.includes(word));
    for (const group of groups) group.hidden = !group.querySelector("label:not([hidden])");
  };
  byId("show-listed").onclick = () => rows.forEach(({ label, show }) => label.hidden || show(true));
  byId("hide-all").onclick = () => rows.forEach(({ show }) => show(false));
}

function addEvents(events) {
  const kinds = [...new Set(events.map((event) => event.kind))];
  const figure = addFigure("plot-events", "Events", "", () => eventsFigure(events, kinds));
  figure.lastChild.style.height = `${34 + 18 * kinds.length}px`;
}

function linkMoments() {
  for (const button of document.querySelectorAll("button[data-at]")) {
    button.onclick = () => {
      const [at, length] = [Number(button.dataset.at), Number(button.dataset.for)];
      const margin = Math.max(length, Math.min(10, (whole[1] - whole[0]) / 10));
      zoom([at - margin, at + length + margin]);
      byId("plots").scrollIntoView();
    };
  }
}

async function start() {
  const [library, json] = await Promise.all([inflate("plot-library"), inflate("plot-data")]);
  const data = JSON.parse(json);
  if (data.signals.length + data.events.length === 0) return;
  document.head.append(element("script", "", library));
  const padding = (data.range[1] - data.range[0]) / 200 || 1;
  whole = range = [data.range[0] - padding, data.range[1] + padding];

  byId("viewer").hidden = false;
  if (data.events.length > 0) addEvents(data.events);
  addSignals(data);
  linkMoments();
  byId("reset-zoom").onclick = () => zoom(whole);
  await Promise.all([...document.querySelectorAll("figure:not([hidden]) .plot")].slice(0, 2).map(draw));
}

start().then(
  () => { document.body.dataset.ready = "true"; },
  (error) => {
    document.body.dataset.ready = "failed";
    byId("plot-note").textContent = `The plots need a browser from late 2023 or after. (${error})`;
    console.error(error);
  },
);
