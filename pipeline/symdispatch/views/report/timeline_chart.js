// Draws one schedule: who serves the load, which sets run, and the charge.
const PALETTE = ["#1f4e8c", "#5b9bd5", "#7a5aa6", "#2a9d9f", "#a9c7ea", "#b58fcf", "#36607a", "#8fd0d2", "#c9799f", "#8a7f6d"];
const COLORS = {
  renewable: "#f2c94c", battery: "#3f9c6d", charging: "#b5dcc6", unserved: "#b3261e",
  curtailed: "#fbeec1", out: "#b3261e", limited: "#e8a33d", hole: "#d5dae0", text: "#5c6670",
};
const colorOf = (place) => PALETTE[place % PALETTE.length];
const LEFT = 64, RIGHT = 6, POWER = 150, LANE = 13, CHARGE = 34, AXIS = 20;

function layersOf(track) {
  return [
    ...track.sets.map((set, place) => [colorOf(place), (i) => set.p[i]]),
    [COLORS.renewable, (i) => Math.max(renewable[i] - track.curtailed[i], 0)],
    [COLORS.battery, (i) => Math.max(track.battery?.[i] ?? 0, 0)],
    [COLORS.unserved, (i) => Math.max(track.shortfall[i], 0)],
    [COLORS.curtailed, (i) => track.curtailed[i]],
  ];
}

// For each column of pixels, the points from one up to another. There are none in a hole.
function columnsOf(view, count) {
  return Array.from({ length: count }, (_, x) => {
    const [from, to] = [x, x + 1].map((edge) => view.from + (view.span * edge) / count);
    const middle = pointAt((from + to) / 2);
    if (to - from < data.width && middle >= 0) return [middle, middle + 1];
    return [upTo(ends, from), upTo(starts, to - 1e-3)];
  });
}

function meansOf(columns, value) {
  return columns.map(([from, to]) => {
    let sum = 0;
    for (let i = from; i < to; i++) sum += value(i);
    return to > from ? sum / (to - from) : NaN;
  });
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

// Round times within the view, at least `least` apart, each with its label.
function ticksOf(view, least) {
  const ticks = [], end = view.from + view.span;
  const steps = [1, 5, 15, 60, 300, 900, 1800, 3600, 10800, 21600, 43200, 86400, 172800, 604800];
  const step = data.dated ? steps.find((one) => one >= least) : 3600 * roundStep(least / 3600);
  if (step) {
    for (let time = Math.ceil(view.from / step) * step; time <= end; time += step) {
      const label = !data.dated ? `${hourOf(time)} h` : time % 86400 ? clock(time) : dayOf(time);
      ticks.push([time, label]);
    }
    return ticks;
  }
  const months = [1, 2, 3, 6, 12, 24, 60].find((one) => one * 2.6e6 >= least) ?? 240;
  const year = +iso(view.from).slice(0, 4);
  for (let month = 0, time; (time = Date.UTC(year, month) / 1000) <= end; month += months) {
    if (time >= view.from) ticks.push([time, month % 12 ? MONTHS[month % 12] : `${year + month / 12}`]);
  }
  return ticks;
}

function line(pen, values, y, color) {
  pen.strokeStyle = color;
  pen.beginPath();
  values.forEach((value, x) => {
    if (Number.isNaN(value)) return;
    if (x && !Number.isNaN(values[x - 1])) pen.lineTo(LEFT + x, y(value));
    else pen.moveTo(LEFT + x, y(value));
    pen.lineTo(LEFT + x + 1, y(value));
  });
  pen.stroke();
}

function label(pen, text, y) {
  let shown = text;
  for (let kept = 8; pen.measureText(shown).width > LEFT - 6 && kept > 1; kept--) {
    shown = `${text.slice(0, kept)}…${text.slice(-2)}`;
  }
  pen.fillStyle = COLORS.text;
  pen.fillText(shown, LEFT - 5, y);
}

function drawPower(pen, { stack, charging, loads }, low, high) {
  const y = (power) => 14 + ((POWER - 14) * (high - power)) / (high - low);
  const step = roundStep((high - low) / 5);
  for (let power = Math.ceil(low / step) * step; power <= high; power += step) {
    label(pen, figure(power, step / 10), y(power));
    pen.fillStyle = "#e8ebef";
    pen.fillRect(LEFT, Math.round(y(power)), loads.length, 1);
  }
  pen.textAlign = "left";
  pen.fillStyle = COLORS.text;
  pen.fillText(data.power, 0, 6);
  pen.textAlign = "right";
  const bottom = loads.map(() => 0);
  for (const [color, values] of stack) {
    pen.fillStyle = color;
    values.forEach((value, x) => {
      if (value > 0) pen.fillRect(LEFT + x, y((bottom[x] += value)), 1, y(0) - y(value));
    });
  }
  pen.fillStyle = COLORS.charging;
  charging.forEach((value, x) => value < 0 && pen.fillRect(LEFT + x, y(0), 1, y(value) - y(0)));
  line(pen, loads, y, "#000");
}

function drawLane(pen, set, place, view, columns) {
  const top = POWER + 6 + LANE * place, end = view.from + view.span;
  const x = (time) => LEFT + (columns.length * (Math.min(Math.max(time, view.from), end) - view.from)) / view.span;
  label(pen, data.sets[place].name, top + LANE / 2);
  for (let k = Math.max(upTo(set.times, view.from) - 1, 0); set.times[k] < end; k++) {
    const state = set.codes[k] % STATES, from = x(set.times[k]);
    if (state === STOPPED) continue;
    pen.fillStyle = state === OUT ? COLORS.out : colorOf(place);
    const [inset, width] = [state === OUT ? 4 : 1, x(set.times[k + 1] ?? last) - from];
    pen.fillRect(from, top + inset, Math.max(width, 0.3), LANE - 2 * inset);
  }
  drawLimits(pen, columns, top + 1, (i) => isLimited(place, data.sets[place].most, i));
}

function drawLimits(pen, columns, top, limited) {
  pen.fillStyle = COLORS.limited;
  meansOf(columns, limited).forEach((share, x) => share > 0 && pen.fillRect(LEFT + x, top, 1, 3));
}

function drawCharge(pen, track, columns, top) {
  label(pen, "charge", top + CHARGE / 2);
  pen.fillStyle = "#f1f4f8";
  pen.fillRect(LEFT, top, columns.length, CHARGE);
  const charges = meansOf(columns, (i) => (track.soc[i] < 0 ? NaN : track.soc[i]));
  line(pen, charges, (soc) => top + 1 + (CHARGE - 2) * (1 - soc), COLORS.battery);
  const keys = ["p_charge", "p_discharge"];
  drawLimits(pen, columns, top, (i) => keys.some((key) => isLimited(key, data.battery[key], i)));
}

// All the schedules, on one scale of power.
function drawCharts(canvases, view) {
  const count = Math.max(canvases[0].clientWidth - LEFT - RIGHT, 10), columns = columnsOf(view, count);
  const loads = meansOf(columns, (i) => load[i]);
  const powers = tracks.map((track) => ({
    loads,
    stack: layersOf(track).map(([color, value]) => [color, meansOf(columns, value)]),
    charging: meansOf(columns, (i) => Math.min(track.battery?.[i] ?? 0, 0)),
  }));
  const known = (values) => values.filter((value) => !Number.isNaN(value));
  const tops = powers.flatMap(({ stack }) => loads.map((_, x) => stack.reduce((sum, [, v]) => sum + v[x], 0)));
  const high = Math.max(...known(tops), ...known(loads), load.unit);
  const low = Math.min(...known(powers.flatMap((one) => one.charging)), ...known(loads), 0);
  const lanes = POWER + 10 + LANE * data.sets.length, height = lanes + (data.battery ? CHARGE : 0);
  const x = (time) => LEFT + (count * (time - view.from)) / view.span;
  canvases.forEach((canvas, at) => {
    const pen = canvas.getContext("2d"), scale = Math.ceil(window.devicePixelRatio || 1);
    canvas.style.height = `${height + AXIS}px`;
    [canvas.width, canvas.height] = [scale * canvas.clientWidth, scale * (height + AXIS)];
    pen.scale(scale, scale);
    Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "right", textBaseline: "middle" });
    drawPower(pen, powers[at], low, high);
    tracks[at].sets.forEach((set, place) => drawLane(pen, set, place, view, columns));
    if (data.battery) drawCharge(pen, tracks[at], columns, lanes);
    pen.fillStyle = COLORS.hole;
    loads.forEach((value, column) => Number.isNaN(value) && pen.fillRect(LEFT + column, 14, 1, height - 14));
    Object.assign(pen, { textAlign: "center", fillStyle: COLORS.text });
    for (const [time, text] of ticksOf(view, (view.span * 58) / count)) {
      pen.fillRect(Math.round(x(time)), height, 1, 4);
      if (x(time) < LEFT + count - 12) pen.fillText(text, x(time), height + 12);
    }
    pen.fillStyle = "#d9730d";
    pen.fillRect(x(view.time) - 1, 8, 2, height - 8);
  });
}
