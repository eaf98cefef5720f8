// What each set and the battery did at one time, and why, in words.
const powerText = (values, point) => `${figure(values[point], values.unit)} ${data.power}`;
const isOn = (values, point) => Math.abs(values[point]) > values.unit / 2;
const mostOf = (place, point) => limits[place]?.[point] ?? data.sets[place].most;
const isFull = (set, place, point) => set.p[point] >= 0.995 * mostOf(place, point) - set.p.unit;

function setText(track, place, time, point) {
  const set = track.sets[place], change = Math.max(upTo(set.times, time) - 1, 0);
  const state = set.codes[change] % STATES, since = set.times[change];
  const sameDay = data.dated && Math.floor(since / 86400) === Math.floor(time / 86400);
  const when = !data.dated ? timeText(since) : sameDay ? clock(since) : timeText(since);
  const name = ["Stopped", "Running", "Not available"][state];
  const wasOut = change > 0 && set.codes[change - 1] % STATES === OUT;
  let text = change ? `${name} since ${when}` : `${name} from the beginning`;
  if (state === STOPPED && wasOut) text = `Available again since ${when}, and not started`;
  else if (change && state !== OUT) {
    const why = data.reasons[Math.floor(set.codes[change] / STATES)] ?? track.why;
    if (data.swaps.includes(set.codes[change])) text += " in a change of sets";
    text += why ? `, because ${why}` : "";
  }
  if (state === OUT) return `${text}.`;
  if (isLimited(place, data.sets[place].most, point)) text += `. Limited to ${powerText(limits[place], point)}`;
  if (state === RUNNING) {
    const { least, most } = data.sets[place], output = set.p[point];
    if (isFull(set, place, point)) text += ". At full output";
    else if (Math.abs(output - least) <= set.p.unit) text += ". At its least output";
    else text += `. At ${Math.round((100 * output) / most)} % of its rating`;
  }
  return `${text}.`;
}

function batteryText(track, point) {
  const power = track.battery[point], soc = track.soc[point], { soc_min, soc_max } = data.battery;
  const giving = track.sets.map((set, place) => [set, place]).filter(([set]) => isOn(set.p, point));
  let text;
  if (Math.abs(power) <= 0.005 * data.battery.p_discharge) {
    if (["p_charge", "p_discharge"].every((key) => limits[key]?.[point] === 0)) text = "Not available";
    else if (soc >= soc_max - 0.005) text = "Rests, as it is full";
    else text = soc >= 0 && soc <= soc_min + 0.005 ? "Rests, as it is empty" : "Rests";
  } else if (power < 0) {
    const spare = renewable[point] > load[point];
    text = spare ? "Stores renewable output that the load does not need" : "Charges from the running sets, which raises their loading";
  } else if (!giving.length) text = "Discharges, so that no set has to run";
  else if (giving.every(([set, place]) => isFull(set, place, point))) text = "Discharges, as the running sets are at full output";
  else text = "Discharges in place of more output from the sets";
  return soc < 0 ? `${text}.` : `${text}. Charge ${Math.round(100 * soc)} %.`;
}

function rowsOf(track, time, point) {
  const rows = track.sets.map((set, place) =>
    [colorOf(place), data.sets[place].name, powerText(set.p, point), setText(track, place, time, point)]);
  if (track.battery) rows.push([COLORS.battery, "Battery", powerText(track.battery, point), batteryText(track, point)]);
  if (isOn(renewable, point)) {
    const used = `${figure(renewable[point] - track.curtailed[point], renewable.unit)} ${data.power}`;
    const cut = isOn(track.curtailed, point) ? `A further ${powerText(track.curtailed, point)} is curtailed.` : "All of it is used.";
    rows.push([COLORS.renewable, "Renewable", used, cut]);
  }
  if (isOn(track.shortfall, point)) {
    const lacks = track.shortfall[point] > 0;
    const why = lacks ? "The sets that are on line cannot give more." : "The running sets cannot give less.";
    rows.push([COLORS.unserved, lacks ? "Unserved" : "Surplus", powerText(track.shortfall, point).replace("-", ""), why]);
  }
  return rows;
}

function swatch(color) {
  const mark = document.createElement("i");
  mark.style.background = color;
  return mark;
}

function writeReadouts(time) {
  const point = pointAt(time), when = timeText(time).replace(/^h/, "H");
  document.getElementById("moment").textContent =
    point < 0 ? `${when}: no good readings, so this time is left out` : `${when}: a load of ${powerText(load, point)}`;
  document.querySelectorAll(".readout tbody").forEach((body, at) => {
    body.replaceChildren();
    for (const [color, name, ...cells] of point < 0 ? [] : rowsOf(tracks[at], time, point)) {
      const row = body.insertRow();
      row.appendChild(document.createElement("th")).append(swatch(color), name);
      for (const cell of cells) row.insertCell().textContent = cell;
    }
  });
}

function writeKey() {
  const any = (key, test) => tracks.some((track) => track[key]?.some(test));
  const keys = [
    ["#000", "load", true],
    [COLORS.renewable, "renewable", renewable.some(Boolean)],
    [COLORS.curtailed, "curtailed", any("curtailed", Boolean)],
    [COLORS.battery, "from the battery", data.battery],
    [COLORS.charging, "into the battery", data.battery],
    [COLORS.unserved, "unserved", any("shortfall", (value) => value > 0)],
    [COLORS.out, "not available", tracks[0].sets.some((set) => set.codes.some((code) => code % STATES === OUT))],
    [COLORS.limited, "limited", Object.keys(limits).length],
    [COLORS.hole, "left out", ends.some((end, i) => end < starts[i + 1])],
  ];
  for (const [color, text] of keys.filter((key) => key[2])) {
    document.getElementById("key").appendChild(document.createElement("span")).append(swatch(color), text);
  }
}
