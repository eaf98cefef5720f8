// The timeline's controls. Each moves `view`, and `show` brings everything into line with it.
const root = document.getElementById("timeline"), canvases = [...root.querySelectorAll("canvas")];
const [box, spans, scrub] = ["time", "span", "scrub"].map((id) => document.getElementById(id));
const whole = last - first, latest = Math.max(starts.at(-1), last - Math.max(data.tick, 1));
const view = { time: first, from: first, span: whole };
const SPANS = { "10 minutes": 600, "an hour": 3600, "6 hours": 21600, "a day": 86400, "a week": 604800, "a month": 2678400, "a year": 31622400 };

function show(time, centred = false) {
  view.time = Math.min(Math.max(time, first), latest);
  view.span = +spans.value;
  if (centred || view.time < view.from || view.time >= view.from + view.span) view.from = view.time - view.span / 2;
  view.from = Math.max(Math.min(view.from, last - view.span), first);
  if (document.activeElement !== box) fillBox();
  scrub.value = view.time - first;
  scrub.setAttribute("aria-valuetext", timeText(view.time));
  drawCharts(canvases, view);
  writeReadouts(view.time);
}

function fillBox() {
  box.value = data.dated ? iso(view.time).slice(0, Math.round(view.time) % 60 ? 19 : 16) : hourOf(view.time);
}

// The beginning of the point that holds a time, or the time itself in a hole.
const snapped = (time) => starts[pointAt(time)] ?? Math.round(time);

function step(by) {
  const point = upTo(starts, view.time) - 1, inside = by < 0 && starts[point] < view.time;
  show(starts[inside ? point : by < 0 ? upTo(starts, view.time - data.tick / 2) - 1 : point + 1] ?? view.time);
}

function toChange(by) {
  const times = tracks.flatMap((track) => track.sets).map((set) =>
    by > 0 ? set.times[upTo(set.times, view.time)] : set.times[upTo(set.times, view.time - data.tick / 2) - 1]);
  const found = times.filter((time) => time !== undefined);
  if (found.length) show(by > 0 ? Math.min(...found) : Math.max(...found));
}

for (const [text, span] of Object.entries(SPANS)) {
  if (span >= 6 * data.width && span < whole) spans.add(new Option(text, span, false, span === SPANS["a week"]));
}
spans.add(new Option("everything", whole, false, whole <= SPANS["a week"] || !spans.length));
Object.assign(scrub, { min: 0, max: latest - first, step: "any" });
document.querySelectorAll("#ends span").forEach((end, at) => (end.textContent = timeText(at ? last : first)));

spans.addEventListener("change", () => show(view.time, true));
scrub.addEventListener("input", () => show(snapped(first + +scrub.value), true));
box.addEventListener("input", () => {
  if (!Number.isNaN(box.valueAsNumber)) show(data.dated ? box.valueAsNumber / 1000 : 3600 * box.valueAsNumber);
});
box.addEventListener("blur", fillBox);
const BUTTONS = { earlier: [step, -1], later: [step, 1], "last-change": [toChange, -1], "next-change": [toChange, 1] };
for (const [id, [move, by]] of Object.entries(BUTTONS)) {
  document.getElementById(id).addEventListener("click", () => (move(by), fillBox()));
}
for (const canvas of canvases) {
  const point = (event) => {
    const share = (event.offsetX - LEFT) / (canvas.clientWidth - LEFT - RIGHT);
    if (event.buttons !== 1 || share < 0 || share >= 1) return;
    show(Math.max(snapped(view.from + share * view.span), Math.ceil(view.from)));
    fillBox();
  };
  canvas.addEventListener("pointerdown", point);
  canvas.addEventListener("pointermove", point);
  canvas.addEventListener("keydown", (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (by) (event.preventDefault(), step(by));
  });
}
for (const link of document.querySelectorAll("a[data-day]")) {
  link.addEventListener("click", () => {
    if ([...spans.options].some((option) => +option.value === SPANS["a day"])) spans.value = SPANS["a day"];
    show(Date.parse(`${link.dataset.day}T12:00Z`) / 1000, true);
  });
}
window.addEventListener("resize", () => show(view.time));
writeKey();
show(first);
root.dataset.ready = "";
