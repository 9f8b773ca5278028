// The list beside the plots: which signals and tracks are shown, and which signals share a plot.

const SHOWN_AT_FIRST = 8;
// What databases write where a signal has no unit, or a count of anything.
const NO_UNIT = new RegExp(
  "^([-_/?.]*|[01]|n/?a|no ?units?|(unit_)?none|null|units?|unitless|dimensionless|bits?|bytes?|bool(ean)?|flag|" +
    "enum(erated)?|sed|states?|status|raw|hex|dec|ascii|counts?|cnt|steps?|ticks?|digits?|num(ber)?|value)$",
  "i",
);
// Speeds in several units are drawn in the first of these that one of them has: km/h and mph, in m/s.
const PREFERRED_SPEED_UNITS = [1 / 3.6, 0.44704];

// One for each box in the list, with its `label`, `box`, `figure`, and the `text` that the filter searches.
// That of a signal also has the `signal`, its `colour`, the `quantity` by which it may share a plot, and the
// `members`: the entries that are drawn in its figure now, itself first. With none, the figure is hidden.
const entries = [];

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

// Signals with the same quantity may share an axis. A state, or a signal without a unit, has none.
function quantityOf(signal) {
  const unit = signal.unit.trim();
  if (signal.stepped || NO_UNIT.test(unit)) return undefined;
  return signal.metresPerSecond === null ? `unit ${unit}` : "speed";
}

// The lines of the entries that share a plot, all in one unit.
function linesOf(members) {
  const signals = members.map(({ signal }) => signal);
  const inUnit = (size) => signals.find((signal) => Math.abs(signal.metresPerSecond - size) < 1e-9);
  const leader = PREFERRED_SPEED_UNITS.map(inUnit).find(Boolean) ?? signals[0];
  return members.map(({ signal, colour }, index) => ({
    signal,
    colour: members.length > 1 ? DISTINCT_COLOURS[index] : colour,
    unit: leader.unit,
    factor: signal.metresPerSecond === null ? 1 : signal.metresPerSecond / leader.metresPerSecond,
  }));
}

function lineCaption({ signal, colour, unit, factor }, _, lines) {
  const counts = [signal.values.length, signal.samples].map((count) => count.toLocaleString("en"));
  const notes = [
    factor === 1 ? unit : `${unit}, converted from ${signal.unit}`,
    signal.thinned && `${counts[0]} of ${counts[1]} samples`,
  ];
  const key = lines.length > 1 ? [swatch(colour)] : [];
  return Object.assign(element("span", "", ...key, ...captionParts(signal.name, notes)), { title: signal.comment });
}

// Each ticked signal's entry that leads a plot, to the entries in that plot.
function plannedPlots() {
  const plots = new Map();
  const latest = new Map(); // A quantity, to the members of its last plot.
  for (const entry of entries.filter(({ signal, box }) => signal && box.checked)) {
    const shared = byId("together").checked && entry.quantity && latest.get(entry.quantity);
    if (shared && shared.length < DISTINCT_COLOURS.length) {
      shared.push(entry);
    } else {
      plots.set(entry, [entry]);
      latest.set(entry.quantity, plots.get(entry));
    }
  }
  return plots;
}

// Makes the stack show what is ticked.
function arrange() {
  const plots = plannedPlots();
  for (const entry of entries) {
    const { figure, signal, box } = entry;
    figure.hidden = signal ? !plots.has(entry) : !box.checked;
    if (!signal) continue;
    const members = plots.get(entry) ?? [];
    if (members.length === entry.members.length && members.every((member, i) => member === entry.members[i])) continue;
    entry.members = members;
    figure.classList.toggle("together", members.length > 1);
    figure.firstChild.replaceChildren(...linesOf(members).map(lineCaption));
    renew(figure.lastChild);
  }
}

// The figure in which a ticked entry is drawn.
function figureOf(entry) {
  return (entries.find(({ members }) => members?.includes(entry)) ?? entry).figure;
}

function addEntry(entry, id, shortName, checked) {
  entry.box = Object.assign(element("input"), { type: "checkbox", id, checked });
  entry.label = element("label", "", entry.box, shortName);
  entry.box.onchange = () => {
    arrange();
    if (entry.box.checked) figureOf(entry).scrollIntoView({ block: "nearest" });
  };
  entries.push(entry);
  return entry;
}

function addGroup(heading, members) {
  byId("signal-list").append(element("div", "", element("h3", "", heading), ...members.map(({ label }) => label)));
}

function addTracks(tracks) {
  const added = tracks.map((track, index) => {
    const caption = captionParts("Track", [track.name, ...track.notes]);
    const figure = addFigure(`track-${index}`, caption, (plot) => paintTrack(plot, track));
    figure.className = "track";
    return addEntry({ figure, text: `track ${track.name}` }, `show-track-${index}`, track.name, index === 0);
  });
  if (added.length > 0) addGroup("Track", added);
}

function addSignals({ signals, events, tracks }) {
  const sources = [...new Set(signals.map((signal) => signal.source))];
  const coordinates = tracks.flatMap((track) => track.columns);
  // The track shows these better, and their degrees are not those of a steering wheel.
  const isCoordinate = (signal) => coordinates.some((column) => isOfColumn(signal, column));
  const shown = firstShown(signals.filter((signal) => !isCoordinate(signal)));
  // The vehicle's speed tells most about the drive, so it heads the stack.
  for (const signal of signals.filter(({ isRunSpeed }) => isRunSpeed)) shown.add(signal);

  const added = signals.toSorted((a, b) => b.isRunSpeed - a.isRunSpeed).map((signal, index) => {
    const colour = LINE_COLOURS[sources.indexOf(signal.source) % LINE_COLOURS.length];
    const quantity = isCoordinate(signal) ? undefined : quantityOf(signal);
    const entry = { signal, colour, quantity, members: [], text: signal.name };
    const isOwn = (event) => entry.members.some((member) => member.signal.source === event.source);
    const paint = (plot) => paintOverTime(plot, signalFigure(linesOf(entry.members), events.filter(isOwn)));
    entry.figure = addFigure(`plot-${index}`, [], paint);
    addEntry(entry, `show-${index}`, signal.name.slice(signal.source.length + 1), shown.has(signal));
    Object.assign(entry.label, { className: signal.constant ? "constant" : "", title: signal.comment });
    return entry;
  });
  added.sort((a, b) => a.signal.constant - b.signal.constant);
  for (const source of sources) addGroup(source, added.filter(({ signal }) => signal.source === source));
}

// Whether it is that `source.table.column`, from whichever channel or sender.
function isOfColumn(signal, column) {
  return signal.name === column || signal.name.startsWith(`${column} [`);
}

function linkControls() {
  byId("filter").oninput = ({ target }) => {
    const words = target.value.toLowerCase().split(/\s+/);
    for (const { text, label } of entries) label.hidden = !words.every((word) => text.toLowerCase().includes(word));
    for (const group of byId("signal-list").children) group.hidden = !group.querySelector("label:not([hidden])");
  };
  const tick = (chosen, checked) => {
    for (const { box } of chosen) box.checked = checked;
    arrange();
  };
  byId("show-listed").onclick = () => tick(entries.filter(({ label }) => !label.hidden), true);
  byId("hide-all").onclick = () => tick(entries, false);
  byId("reset-zoom").onclick = () => zoom(whole);
  byId("together").onchange = arrange;
}

