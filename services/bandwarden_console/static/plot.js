// A trace against its limit. Every zoom asks the server for that stretch, thinned to the width of the plot.
import { createChart, legendEntry, paddedRange, paintCurve } from "./chart.js";
import { _, count, element, getJson, number, unitName, withUnit } from "./common.js";

const TRACE_COLOURS = ["#1f5fa8", "#d97a0b", "#0b8577", "#7a3fb0", "#8a5a2b", "#3d8fd1", "#566273"];
const LIMIT_DASHES = [[8, 4], [3, 3], [10, 3, 2, 3]];
const isMeasured = (curve) => curve.role === "trace" || curve.role === "points";

export function stylesOf(curves) {
  // Curves that share a label, such as an upper and a lower limit, share a style and a line in the legend.
  const placeOf = (label, isOfKind) => [...new Set(curves.filter(isOfKind).map((curve) => curve.label))].indexOf(label);
  return curves.map(({ role, label }) => {
    if (role === "guide") return { colour: "#8792a2", width: 1.5, dash: [2, 4] };
    if (role !== "limit") return { colour: TRACE_COLOURS[placeOf(label, isMeasured) % TRACE_COLOURS.length], dots: role === "points" };
    return { colour: "#b3261e", width: 2, dash: LIMIT_DASHES[placeOf(label, (curve) => curve.role === role) % LIMIT_DASHES.length] };
  });
}

function paintOpenStretch({ ctx, bbox, x }, [start, stop]) {
  const width = Math.max(x(stop) - x(start), 4);
  ctx.fillStyle = "rgb(240 180 40 / 16%)";
  ctx.fillRect(x(start), bbox.top, width, bbox.height);
  ctx.fillStyle = "#b98300";
  ctx.fillRect(x(start), bbox.top, width, 4 * devicePixelRatio);
}

/** Where marks crowd, only the worst has its number. */
function paintEmission({ ctx, x, y }, [frequency, level], index, all) {
  const scale = devicePixelRatio;
  const isNear = ([f, l]) => Math.hypot(x(f) - x(frequency), y(l) - y(level)) < 12 * scale;
  Object.assign(ctx, { strokeStyle: "#1b2430", fillStyle: "#1b2430", lineWidth: scale, textAlign: "center", textBaseline: "bottom" });
  ctx.font = `${11 * scale}px system-ui, sans-serif`;
  ctx.beginPath();
  ctx.arc(x(frequency), y(level), 4 * scale, 0, 2 * Math.PI);
  ctx.stroke();
  if (!all.slice(0, index).some(isNear)) ctx.fillText(index + 1, x(frequency), y(level) - 6 * scale);
}

/** The highest point within a few pixels, so that a narrow peak is easy to read. */
function readout(plot, cursor) {
  const [from, to] = [cursor.x(-4), cursor.x(4)];
  let best = null;
  const measured = plot.curves.filter(isMeasured);
  for (const curve of measured) {
    curve.x.forEach((x, i) => {
      const y = curve.y[i];
      if (x >= from && x <= to && y !== null && (!best || y > best.y)) best = { x, y, label: curve.label };
    });
  }
  if (!best) return withUnit(cursor.x(), plot.x_unit, 6);
  const text = `${withUnit(best.x, plot.x_unit)}, ${number(best.y, 4)} ${unitName(plot.y_unit)}`;
  return measured.length > 1 ? `${best.label}: ${text}` : text;
}

function wholeSpan(plot) {
  const xs = plot.curves.flatMap((curve) => curve.x).filter((x) => x !== null && (!plot.x_log || x > 0));
  const [low, high] = xs.reduce(([a, b], x) => [Math.min(a, x), Math.max(b, x)], [Infinity, -Infinity]);
  const margin = Math.abs(low) * 0.01 || 1;
  return low < high ? [low, high] : xs.length ? [low - margin, high + margin] : [1, 10];
}

async function start(figure) {
  const [box, status, section] = [figure.querySelector(".chart"), figure.querySelector(".hint"), figure.closest("section")];
  const pairs = (name) => [...section.querySelectorAll(`[data-${name}]`)].map((row) => row.dataset[name].split(" ").map(Number));
  const url = () => `${figure.dataset.plot}?columns=${Math.min(Math.max(box.clientWidth, 10), 4000)}`;
  const overview = await getJson(url());
  const [whole, styles, open, emissions] = [wholeSpan(overview), stylesOf(overview.curves), pairs("open"), pairs("emission")];
  const view = { x: whole, y: [0, 1], xUnit: overview.x_unit, xLog: overview.x_log, yLabel: unitName(overview.y_unit) };
  let [plot, pending] = [overview, null];
  const chart = createChart(box, view, {
    paint(pen) {
      open.forEach((stretch) => paintOpenStretch(pen, stretch));
      plot.curves.forEach((curve, i) => paintCurve(pen, curve, styles[i]));
      emissions.forEach((emission, i) => paintEmission(pen, emission, i, emissions));
    },
    onZoom: zoom,
    onCursor: (cursor) => (figure.querySelector("output").value = cursor ? readout(plot, cursor) : ""),
  });

  function show(shown) {
    plot = shown;
    const marked = emissions.filter(([x]) => x >= view.x[0] && x <= view.x[1]).map(([, level]) => level);
    view.y = paddedRange([...plot.curves.flatMap((curve) => curve.y), ...marked]);
    chart.refresh();
    const [start, stop] = view.x.map((x) => withUnit(x, view.xUnit, 8));
    status.textContent = _("{count} points from {start} to {stop}. Drag to zoom.", { count: count(plot.points), start, stop });
  }

  async function zoom(from, to) {
    if (!(to - from > Math.abs(to) * 1e-9) || to <= whole[0] || from >= whole[1]) return;
    view.x = [Math.max(from, whole[0]), Math.min(to, whole[1])];
    chart.refresh();
    pending?.abort();
    pending = new AbortController();
    try {
      const query = new URLSearchParams({ start: view.x[0], stop: view.x[1] });
      show(await getJson(`${url()}&${query}`, { signal: pending.signal }));
    } catch (error) {
      if (error.name !== "AbortError") status.textContent = error.message;
    }
  }

  for (const button of figure.querySelectorAll("[data-zoom]")) {
    button.onclick = () => {
      const [from, to] = view.x.map(chart.toAxis);
      const [middle, half] = [(from + to) / 2, ((to - from) / 2) * button.dataset.zoom];
      zoom(chart.fromAxis(middle - half), chart.fromAxis(middle + half));
    };
  }
  box.ondblclick = figure.querySelector("[data-reset]").onclick = () => zoom(...whole);
  for (const button of section.querySelectorAll("[data-focus]")) {
    button.addEventListener("click", () => {
      const [from, to] = button.dataset.focus.split(" ").map(Number);
      const margin = Math.max((to - from) * 0.15, to * 1e-5);
      zoom(from - margin, to + margin);
      figure.scrollIntoView({ block: "nearest" });
    });
  }
  const entries = plot.curves.map(({ label }, i) => [JSON.stringify([label, styles[i]]), legendEntry(label, styles[i])]);
  const legend = [...new Map(entries).values()];
  if (emissions.length) legend.push(element("span", {}, `○ ${_("Worst emissions")}`));
  const stretch = section.querySelector("[data-assumed]") ? _("Assumed stretch") : _("Open stretch");
  if (open.length) legend.push(legendEntry(_("{stretch} (shaded)", { stretch }), { colour: "#b98300", width: 4 }));
  figure.querySelector(".legend").append(...legend);
  show(overview);
}

// A plan may have hundreds of plots, so each loads as it nears the screen.
const nearing = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) {
    if (!isIntersecting) continue;
    nearing.unobserve(target);
    start(target).catch((error) => (target.querySelector(".hint").textContent = error.message));
  }
}, { rootMargin: "5000px" });
document.querySelectorAll("[data-plot]").forEach((figure) => nearing.observe(figure));
