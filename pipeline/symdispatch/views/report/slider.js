// Evaluates the surrogate's own expressions and cost curves, so the slider shows exactly what the runtime gives.
"use strict";
const MOST_ROWS = 60;
const PRICE_STEP = 1e-10; // of capacity, as in the runtime
const element = (id) => document.getElementById(id);
const model = JSON.parse(element("model").textContent);
const [lowest, highest] = [model.feasible[0][0], model.feasible.at(-1)[1]];
const operators = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  min: Math.min,
  max: Math.max,
};

function evaluate(node, names) {
  if (typeof node === "number") return node;
  if (typeof node === "string") return names.get(node);
  if (Array.isArray(node)) return operators[node[0]](evaluate(node[1], names), evaluate(node[2], names));
  const load = names.get("L");
  const piece = node.breaks.findLastIndex((start) => start <= load) + 1;
  const x = load - node.origins[piece];
  return node.coefficients[piece].reduceRight((value, coefficient) => value * x + coefficient);
}

function dispatch(load) {
  const names = new Map([["L", load]]);
  for (const [name, term] of model.terms) names.set(name, evaluate(term, names));
  return model.outputs.map((output) => evaluate(output, names));
}

// A piece of a cost curve, as `CostPiece`. Its trailing zeros are left out.
function costPiece([running, low = 0, high = 0, c0 = 0, c1 = 0, c2 = 0, c3 = 0, e = 0, f = 0, origin = 0, k = 0, r = 0]) {
  const angle = (p) => f * (p - origin);
  return {
    running,
    distance: (p) => Math.max(low - p, p - high, 0),
    cost: (p) => c0 + p * (c1 + p * (c2 + p * c3)) + Math.abs(e * Math.sin(angle(p))) + k * Math.exp(r * p),
    slope: (p) =>
      c1 + p * (2 * c2 + p * 3 * c3) + e * f * Math.cos(angle(p)) * Math.sign(Math.sin(angle(p))) + k * r * Math.exp(r * p),
  };
}

const curves = model.curves.map((curve) => curve.map(costPiece));
const sum = (values) => values.reduce((total, value) => total + value, 0);

// As `Fleet.active_pieces`: the cheapest piece that holds the output, or else the nearest.
function pieceAt(unit, p) {
  const near = Math.min(...curves[unit].map((piece) => piece.distance(p))) + model.rounding;
  const held = curves[unit].filter((piece) => !(piece.distance(p) > near));
  return held.reduce((best, piece) => (piece.cost(p) < best.cost(p) ? piece : best));
}

const cost = (outputs) => sum(outputs.map((p, unit) => pieceAt(unit, p).cost(p)));

// As `Fleet.delivery`: the part of a unit's next increment that reaches the load.
const delivery = (outputs, unit) =>
  model.losses ? 1 - model.losses.linear[unit] - 2 * sum(outputs.map((p, i) => p * model.losses.quadratic[unit][i])) : 1;

// Whether a no-load cost starts or ends between two outputs.
function costSteps(unit, before, after) {
  const runs = pieceAt(unit, after).running;
  const p = runs ? after : before;
  const piece = pieceAt(unit, p);
  return runs !== pieceAt(unit, before).running && Math.abs(piece.cost(p)) > 100 * Math.abs(p * piece.slope(p));
}

// As `Surrogate.marginal_cost`: of the next increment, or of the last before a jump, gap or end.
function price(load, [low, high]) {
  if (model.network) return evaluate(model.network.price, new Map([["L", load]]));
  const outputs = dispatch(load);
  for (const step of [PRICE_STEP * model.capacity, -PRICE_STEP * model.capacity]) {
    if (load + step < low || load + step > high) continue;
    const moved = dispatch(load + step);
    if (moved.some((p, unit) => costSteps(unit, outputs[unit], p))) continue;
    const moves = moved.map((p, unit) => p - outputs[unit]);
    const served = sum(moves.map((move, unit) => move * delivery(outputs, unit)));
    if (sum(moves.map(Math.abs)) >= 100 * Math.abs(step) || Math.abs(served / step - 1) >= 0.5) continue;
    const middles = moves.map((move, unit) => outputs[unit] + move / 2);
    return sum(middles.map((p, unit) => moves[unit] * pieceAt(unit, p).slope(p))) / served;
  }
  return NaN; // a load that stands alone has no increment
}

// As `Unit.fuel_use`, from a polynomial or from points.
function fuelUse(unit, p) {
  const heat = model.heat[unit];
  if (!pieceAt(unit, p).running) return 0;
  if (!Array.isArray(heat[0])) return heat.reduceRight((value, term) => value * p + term);
  if (heat.length === 1) return heat[0][1];
  const first = heat.slice(1, -1).filter(([at]) => at < p).length;
  const [[p0, h0], [p1, h1]] = heat.slice(first);
  return h0 + ((h1 - h0) * (p - p0)) / (p1 - p0);
}

const rounded = (value, digits) => Number(value.toPrecision(digits));
const places = (size, digits) => Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(size) || 1)), 0), 20);
// With the decimals that give `size` so many digits, so that rounding noise reads as 0.
const figure = (value, digits = 6, size = value) =>
  value.toLocaleString("en-US", { maximumFractionDigits: places(size, digits), signDisplay: "negative" });
const largest = model.high.reduce((most, high, i) => Math.max(most, high, -model.low[i]), 0) || 1;
const power = (value, size = largest) => `${figure(value, 5, size)} ${model.unit}`;

function addRow(body, unit, output) {
  const row = body.insertRow();
  const size = Math.max(model.high[unit], -model.low[unit]);
  row.appendChild(document.createElement("th")).textContent = model.names[unit];
  row.insertCell().textContent = pieceAt(unit, output).running ? power(output, size) : "off";
  const range = row.insertCell().appendChild(document.createElement("div"));
  const bar = range.appendChild(document.createElement("div"));
  [range.className, bar.className] = ["range", "bar"];
  range.title = `${model.low[unit]} to ${model.high[unit]} ${model.unit}`;
  range.style.width = `${(100 * size) / largest}%`;
  bar.style.width = `${Math.min((100 * Math.abs(output)) / (size || 1), 100)}%`;
}

function showTotals(load, interval, outputs) {
  const marginal = price(load, interval);
  const totals = [
    ["Cost", `${figure(cost(outputs))} ${model.money}/h`],
    [
      model.network ? "Price of more load at all buses (their load-weighted mean)" : "Price of more load (marginal cost)",
      Number.isNaN(marginal) ? "none here" : `${figure(marginal, 4, Math.abs(marginal) + 1e-6)} ${model.money}/${model.unit}h`,
    ],
    ...model.fuels.map(({ name, measure, units }) => [
      name,
      `${figure(sum(units.map((unit) => fuelUse(unit, outputs[unit]))), 5)} ${measure}/h`,
    ]),
    ...(model.losses ? [["Losses", power(sum(outputs) - load)]] : []),
  ];
  for (const [label, text] of totals) {
    const tile = element("totals").appendChild(document.createElement("div"));
    tile.appendChild(document.createElement("span")).textContent = label;
    tile.appendChild(document.createElement("b")).textContent = text;
  }
}

// Without a load, the tables are emptied.
function showNetwork(load) {
  const { buses, prices, branches, flows, limits } = model.network;
  const at = (table) => Number(evaluate(table, new Map([["L", load]])).toFixed(7));
  const fill = (id, names, cells) => {
    const body = element(id).tBodies[0];
    body.replaceChildren();
    for (const [i, name] of load === undefined ? [] : names.entries()) {
      const row = body.insertRow();
      row.appendChild(document.createElement("th")).textContent = name;
      for (const text of cells(i)) row.insertCell().textContent = text;
    }
  };
  fill("bus-prices", buses, (i) => [`${figure(at(prices[i]), 5)} ${model.money}/${model.unit}h`]);
  fill("line-flows", branches, (i) => {
    const flow = at(flows[i]);
    const limit = limits[i][flow < 0 ? 0 : 1];
    return [power(flow), limit ? `${((100 * flow) / limit).toFixed(1)} %` : ""];
  });
}

// The numbers that a text can mean: none, one, or two for such as "1,400". A box of the type
// "number" is no use here, as browsers drop a comma from it in silence.
function readings(text) {
  const plain = text.trim().replace("−", "-");
  const found = [];
  if (/^[-+]?[1-9]\d{0,2}([,\s])\d{3}(\1\d{3})*(\.\d*)?$/.test(plain)) found.push(Number(plain.replace(/[,\s]/g, "")));
  if (/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(plain)) found.push(Number(plain.replace(",", ".")));
  return found;
}

function refusal(meant) {
  const range = `the range ${figure(lowest, 8)} to ${figure(highest, 8)} ${model.unit}`;
  if (meant.length > 1) return `This could mean ${meant.join(" or ")}: type the one that you mean.`;
  if (!meant.length) return `Type the load as a number, in ${range}.`;
  const gap = lowest < meant[0] && meant[0] < highest ? "it lies in a gap of" : "give one in";
  return `The equations do not serve this load: ${gap} ${range}.`;
}

function show() {
  const meant = readings(element("load").value);
  const typed = meant.length === 1 ? meant[0] : NaN;
  const slack = 1e-13 * Math.max(Math.abs(lowest), Math.abs(highest));
  const interval = model.feasible.find(([low, high]) => low - slack <= typed && typed <= high + slack);
  const body = element("dispatch").tBodies[0];
  const status = element("status");
  body.replaceChildren();
  element("totals").replaceChildren();
  status.className = interval ? "quiet" : "refused";
  if (model.network) showNetwork(interval && Math.min(Math.max(typed, lowest), highest));
  if (!interval) {
    status.textContent = refusal(meant);
    return;
  }
  const load = Math.min(Math.max(typed, interval[0]), interval[1]);
  const outputs = dispatch(load);
  showTotals(load, interval, outputs);
  const wanted = element("filter").value.toLowerCase();
  const units = [...outputs.keys()].filter((unit) => model.names[unit].toLowerCase().includes(wanted));
  for (const unit of units.slice(0, MOST_ROWS)) addRow(body, unit, outputs[unit]);
  status.textContent =
    `Total output ${figure(sum(outputs), 7, model.capacity)} ${model.unit}.` +
    (units.length > MOST_ROWS ? ` The first ${MOST_ROWS} of ${figure(units.length)} units are listed.` : "");
}

function slide() {
  const load = element("slider").valueAsNumber;
  element("load").value = Math.min(Math.max(rounded(load, 5), lowest), highest);
  show();
}

function follow() {
  const meant = readings(element("load").value);
  if (meant.length === 1) element("slider").value = meant[0];
  show();
}

// It starts at a load that can be served: the middle of the widest span of them.
const widest = model.feasible.reduce((best, next) => (next[1] - next[0] > best[1] - best[0] ? next : best));
Object.assign(element("slider"), { min: lowest, max: highest, value: (widest[0] + widest[1]) / 2 });
element("slider").addEventListener("input", slide);
element("load").addEventListener("input", follow);
// After Back or a reload, browsers put the old text into the boxes, and send them no event.
addEventListener("pageshow", follow);
element("filter").hidden = model.names.length <= 20;
element("filter").addEventListener("input", show);
slide();
