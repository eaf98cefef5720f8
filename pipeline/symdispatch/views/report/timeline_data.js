// Unpacks what timeline.py packed, and finds things in it. Times are seconds on the wall's clock.
const data = JSON.parse(document.getElementById("timeline-data").textContent);
const STOPPED = 0, RUNNING = 1, OUT = 2, STATES = 4;

async function inflated(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}
const planes = await inflated(data.packed);

function unpacked(place, origin = 0) {
  if (!place) return null;
  const values = new Float64Array(place.count), size = planes.length / 4;
  for (let i = 0, sum = 0; i < place.count; i++) {
    let code = 0;
    for (let byte = 3; byte >= 0; byte--) code = 256 * code + planes[byte * size + place.at + i];
    sum += code % 2 ? -(code + 1) / 2 : code / 2;
    values[i] = origin + sum * place.unit;
  }
  values.unit = place.unit;
  return values;
}

const starts = unpacked(data.times, data.origin);
const ends = starts.map((start, i) =>
  starts[i + 1] - start <= 1.5 * data.width ? starts[i + 1] : start + data.width);
const first = starts[0], last = ends.at(-1);
const load = unpacked(data.load), renewable = unpacked(data.renewable);
const limits = Object.fromEntries(Object.entries(data.limits).map(([key, at]) => [key, unpacked(at)]));
const tracks = data.tracks.map((track) => ({
  why: track.why,
  ...Object.fromEntries(["battery", "soc", "curtailed", "shortfall"].map((key) => [key, unpacked(track[key])])),
  sets: track.sets.map((set) => ({
    p: unpacked(set.p), times: unpacked(set.times, data.origin), codes: unpacked(set.codes),
  })),
}));

// How many of some rising times are at or before this one.
function upTo(times, time) {
  let low = 0, high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The point that holds a time, or -1 in a hole.
function pointAt(time) {
  const point = upTo(starts, time) - 1;
  return point >= 0 && time < ends[point] ? point : -1;
}

function isLimited(key, rating, point) {
  return key in limits && limits[key][point] < rating - limits[key].unit;
}

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const iso = (time) => new Date(1000 * time).toISOString();
const clock = (time) => iso(time).slice(11, Math.round(time) % 60 ? 19 : 16);
const dayOf = (time) => `${+iso(time).slice(8, 10)} ${MONTHS[iso(time).slice(5, 7) - 1]}`;
const hourOf = (time) => +(time / 3600).toFixed(4);
const timeText = (time) =>
  data.dated ? `${dayOf(time)} ${iso(time).slice(0, 4)}, ${clock(time)}` : `hour ${hourOf(time)}`;

function figure(value, unit) {
  const digits = Math.max(0, -Math.round(Math.log10(unit)));
  return (Math.abs(value) < unit / 2 ? 0 : value).toLocaleString("en-US", { maximumFractionDigits: digits });
}
