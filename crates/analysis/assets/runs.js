// The runs: their curves of speed against distance, and the click that leads from one to the plots over time.

const RUN_KINDS = { brake: "Braking", accelerate: "Acceleration" };

function runTrace(run, stepsPerUnit, chosen) {
  return {
    x: undoDifferences(run.distances, stepsPerUnit),
    y: undoDifferences(run.speeds, stepsPerUnit),
    mode: "lines",
    line: {
      color: chosen && run !== chosen ? BACKGROUND_COLOUR : run.colour,
      width: run === chosen ? 2.6 : 1.5,
      dash: run.hasDropout ? "dash" : "solid",
    },
    hovertemplate: `Run ${run.number}<br>%{y:.1f} km/h at %{x:.2f} m<extra></extra>`,
  };
}

// Adds the plot of the runs of one kind. Returns the function that draws it, with any chosen run on top.
function addOverlay(kind, runs, stepsPerUnit, choose) {
  const plot = Object.assign(element("div", "overlay"), { id: `overlay-${kind}` });
  const caption = captionParts(RUN_KINDS[kind], [runs.length === 1 ? "1 run" : `${runs.length} runs`]);
  byId("overlays").append(element("figure", "", element("figcaption", "", ...caption), plot));
  let order = runs;
  const findRow = ({ points }) => {
    const run = order[points[0].curveNumber];
    choose(run);
    run.row.scrollIntoView({ block: "nearest" });
  };
  return (chosen) => {
    const isNew = !plot.layout;
    const layout = titledLayout("metres from the start of the run", "km/h");
    layout.yaxis.rangemode = "tozero";
    order = runs.toSorted((a, b) => (a === chosen) - (b === chosen));
    const traces = order.map((run) => runTrace(run, stepsPerUnit, runs.includes(chosen) && chosen));
    Plotly.react(plot, traces, layout, { ...CONFIG, doubleClick: "autosize" });
    if (isNew) plot.on("plotly_click", findRow);
  };
}

// Ticks the speed that the runs were found in, zooms to one of them, and brings it onto the screen.
function showRun(run) {
  const own = entries.filter(({ signal }) => signal?.isRunSpeed);
  for (const { box } of own) box.checked = true;
  arrange();
  const [start, end] = run.span;
  const margin = Math.max((end - start) / 4, 1);
  zoom([start - margin, end + margin], run.span);
  (own.length > 0 ? figureOf(own[0]) : byId("plots")).scrollIntoView({ block: "nearest" });
}

function addRuns({ stepsPerUnit, list }) {
  if (list.length === 0) return;
  const rows = document.querySelectorAll("#runs tbody tr");
  const overlays = [];
  const choose = (chosen) => {
    for (const run of list) run.row.classList.toggle("chosen", run === chosen);
    for (const drawOverlay of overlays) drawOverlay(chosen);
  };
  byId("runs").append(Object.assign(element("div", "pair"), { id: "overlays" }));
  list.forEach((run, index) => Object.assign(run, { number: index + 1, row: rows[index] }));

  for (const kind of Object.keys(RUN_KINDS)) {
    const runs = list.filter((run) => run.kind === kind);
    runs.forEach((run, index) => (run.colour = DISTINCT_COLOURS[index % DISTINCT_COLOURS.length]));
    if (runs.length > 0) overlays.push(addOverlay(kind, runs, stepsPerUnit, choose));
  }
  for (const run of list) {
    run.row.firstChild.prepend(swatch(run.colour));
    // A click on the row's button arrives here too.
    run.row.onclick = () => {
      choose(run);
      showRun(run);
    };
  }
  byId("runs").classList.add("linked");
  byId("runs").querySelector("p").append(" Click a run to zoom the plots to it.");
  byId("reset-zoom").addEventListener("click", () => choose(undefined));
  choose(undefined);
}

