// The track in metres east and north of its start. What lies in the time range is drawn strongly, and fills the plot.

const WGS84_RADIUS_M = 6378137;
const WGS84_FLATTENING = 1 / 298.257223563;
const TRACK_COLOUR = "#2563a8";
// The plot is never less than this across, so that the noise of a standstill looks like none.
const SMALLEST_VIEW_M = 20;

const radians = (degrees) => (degrees * Math.PI) / 180;

// Metres from the earth's centre, with x through the equator at longitude 0 and z through the north pole.
function earthCentred(latitude, longitude) {
  const squaredEccentricity = WGS84_FLATTENING * (2 - WGS84_FLATTENING);
  const sine = Math.sin(radians(latitude));
  const normal = WGS84_RADIUS_M / Math.sqrt(1 - squaredEccentricity * sine * sine);
  const fromAxis = normal * Math.cos(radians(latitude));
  return {
    x: fromAxis * Math.cos(radians(longitude)),
    y: fromAxis * Math.sin(radians(longitude)),
    z: normal * (1 - squaredEccentricity) * sine,
  };
}

// The points on the plane that touches the earth at the first of them. The date line is nothing special there.
// A null stands for a break in the line.
function trackPoints(track) {
  const latitudes = undoDifferences(track.latitudes, track.stepsPerDegree);
  const longitudes = undoDifferences(track.longitudes, track.stepsPerDegree);
  const origin = earthCentred(latitudes[0], 0);
  const tilt = radians(latitudes[0]);
  const points = undoDifferences(track.milliseconds, 1000).map((time, i) => {
    const { x, y, z } = earthCentred(latitudes[i], longitudes[i] - longitudes[0]);
    const north = (z - origin.z) * Math.cos(tilt) - (x - origin.x) * Math.sin(tilt);
    return { time, east: y, north, latitude: latitudes[i], longitude: longitudes[i] };
  });
  return withBreaks(points, track.breaks);
}

// The place at a time between two points.
function between(before, after, time) {
  const share = (time - before.time) / (after.time - before.time);
  const mixed = (key) => before[key] + (after[key] - before[key]) * share;
  return { time, east: mixed("east"), north: mixed("north") };
}

// The points in a time range. A line that leaves the range is cut there.
function pointsIn(points, regular, [from, until]) {
  const inside = [];
  points.forEach((point, i) => {
    const before = regular && point ? points[i - 1] : null;
    for (const time of [from, until]) {
      if (before && before.time < time && time < point.time) inside.push(between(before, point, time));
    }
    if (!point || (from <= point.time && point.time <= until)) inside.push(point);
  });
  return inside;
}

function viewOf(values) {
  const [low, high] = extent(values);
  const half = Math.max((high - low) * 1.15, SMALLEST_VIEW_M) / 2;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}

function trackLine(points, regular, colour) {
  const along = (key) => points.map((point) => point && point[key]);
  return lineOrDots(along("east"), along("north"), regular, colour);
}

function endMarks(points) {
  const ends = points.length > 0 ? [points[0], points.at(-1)] : [];
  return {
    x: ends.map((point) => point.east),
    y: ends.map((point) => point.north),
    text: ends.map((point) => `${point.time.toFixed(1)} s`),
    textposition: ["top center", "bottom center"],
    mode: "markers+text",
    marker: { size: 9, color: ["#fff", TRACK_COLOUR], line: { color: TRACK_COLOUR, width: 2 } },
    hoverinfo: "skip",
  };
}

// Plotly's own answer to a new size keeps the scales equal only by widening the view, further each time.
const trackResized = new ResizeObserver((changes) => {
  for (const { target } of changes) drawn.get(target)?.(range);
});

function paintTrack(plot, track) {
  const points = trackPoints(track);
  const describe = ({ latitude, longitude, time }) => `${latitude.toFixed(6)}°, ${longitude.toFixed(6)}°<br>${time} s`;
  const all = trackLine(points, track.regular, BACKGROUND_COLOUR);
  Object.assign(all, { hoverinfo: "text", hovertext: points.map((point) => (point ? describe(point) : "")) });

  const showRange = (times) => {
    if (plot.clientWidth === 0) return; // It has just been hidden.
    const inside = pointsIn(points, track.regular, times);
    const chosen = { ...trackLine(inside, track.regular, TRACK_COLOUR), hoverinfo: "skip" };
    chosen.line.width = 2;
    const inView = inside.some(Boolean) ? chosen : all;
    const layout = titledLayout("metres east", "metres north");
    layout.xaxis.range = viewOf(inView.x);
    Object.assign(layout.yaxis, { range: viewOf(inView.y), scaleanchor: "x" });
    Object.assign(layout, { width: plot.clientWidth, height: plot.clientHeight });
    Plotly.react(plot, [all, chosen, endMarks(inside.filter(Boolean))], layout, { ...CONFIG, responsive: false });
  };
  trackResized.observe(plot);
  showRange(range);
  return showRange;
}

