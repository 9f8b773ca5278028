// Unpacks the page's data, and sets up its plots and links.

function inflate(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

function addEvents(events) {
  const kinds = [...new Set(events.map((event) => event.kind))];
  const paint = (plot) => paintOverTime(plot, eventsFigure(events, kinds));
  addFigure("plot-events", captionParts("Events", []), paint).lastChild.style.height = `${34 + 18 * kinds.length}px`;
}

function linkMoments() {
  for (const button of document.querySelectorAll("section:not(#runs) button[data-at]")) {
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
  addTracks(data.tracks);
  if (data.events.length > 0) addEvents(data.events);
  addSignals(data);
  arrange();
  linkControls();
  linkMoments();
  addRuns(data.runs);
  [...document.querySelectorAll("#stack figure:not([hidden]) .plot")].slice(0, 2).forEach(draw);
}

start().then(
  () => { document.body.dataset.ready = "true"; },
  (error) => {
    document.body.dataset.ready = "failed";
    byId("plot-note").textContent = `The plots need a browser from late 2023 or after. (${error})`;
    console.error(error);
  },
);
