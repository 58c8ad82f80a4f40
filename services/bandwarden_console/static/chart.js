// uPlot gives the axes, the cursor and the drag to zoom. It wants one x for all series, and each of our curves has
// its own, with steps and gaps, so they are painted here.
import { element, number, withUnit } from "./common.js";

const FONT = "12px system-ui, sans-serif";
const AXIS = { font: FONT, labelFont: FONT, stroke: "#566273", grid: { stroke: "#e9edf2", width: 1 }, ticks: { show: false } };

/** `view` is read at every `refresh`: { x: [min, max], y: [min, max], xUnit, xLog, yLabel }. */
export function createChart(box, view, { paint, onZoom, onCursor, yAxis = {} }) {
  const toAxis = (x) => (view.xLog ? Math.log10(Math.max(x, 1e-9)) : x);
  const fromAxis = (value) => (view.xLog ? 10 ** value : value);
  const size = () => ({ width: box.clientWidth, height: box.clientHeight });
  const xAxis = { ...AXIS, space: 110, size: 30, values: (_, ticks) => ticks.map((tick) => withUnit(fromAxis(tick), view.xUnit, 11)) };
  if (view.xLog) xAxis.splits = () => logTicks(...view.x, box.clientWidth).map(toAxis);
  const chart = new uPlot({
    ...size(),
    padding: [14, 36, 0, 0],
    legend: { show: false },
    cursor: { drag: { x: Boolean(onZoom), setScale: false }, points: { show: false }, bind: { dblclick: () => null } },
    scales: { x: { time: false, range: () => view.x.map(toAxis) }, y: { range: () => view.y } },
    series: [{}, { paths: () => null, points: { show: false } }],
    axes: [xAxis, { ...AXIS, size: 64, labelSize: 18, label: view.yLabel, values: (_, ticks) => ticks.map((tick) => number(tick)), ...yAxis }],
    hooks: {
      draw: [(u) => {
        const { ctx, bbox } = u;
        ctx.save();
        ctx.beginPath();
        ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
        ctx.clip();
        paint({ ctx, bbox, x: (x) => u.valToPos(toAxis(x), "x", true), y: (y) => u.valToPos(y, "y", true) });
        ctx.restore();
      }],
      setSelect: [(u) => {
        const { left, width } = u.select;
        u.setSelect({ width: 0, height: 0 }, false);
        if (width > 3) onZoom(fromAxis(u.posToVal(left, "x")), fromAxis(u.posToVal(left + width, "x")));
      }],
      setCursor: [(u) => {
        const { left, top } = u.cursor;
        onCursor(left < 0 ? null : { x: (offset = 0) => fromAxis(u.posToVal(left + offset, "x")), y: u.posToVal(top, "y") });
      }],
    },
  }, [[0, 1], [0, 1]], box);
  new ResizeObserver(() => chart.setSize(size())).observe(box);
  return { toAxis, fromAxis, refresh: () => chart.setData([view.x.map(toAxis), view.y]) };
}

function logTicks(start, stop, width) {
  const decades = Math.log10(stop / start);
  const ticks = [];
  if (decades < 1) {
    const rough = (stop - start) / Math.max(2, width / 190);
    const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
    for (let n = Math.ceil(start / step); n * step <= stop && ticks.length < 50; n++) ticks.push(n * step);
    return ticks;
  }
  for (let power = Math.floor(Math.log10(start)); 10 ** power <= stop; power++) {
    ticks.push(...(width / decades > 260 ? [1, 2, 5] : [1]).map((m) => m * 10 ** power));
  }
  return ticks.filter((tick) => tick >= start && tick <= stop);
}

/** A point with no neighbour would make no line, so it is drawn as a dot. */
export function paintCurve({ ctx, x, y }, curve, { colour, width = 1.2, dash = [], dots = false }) {
  const line = new Path2D();
  const marks = new Path2D();
  const scale = devicePixelRatio;
  curve.y.forEach((level, i) => {
    if (level === null) return;
    const [px, py] = [x(curve.x[i]), y(level)];
    const startsLine = (curve.y[i - 1] ?? null) === null;
    if (dots || (startsLine && (curve.y[i + 1] ?? null) === null)) {
      marks.moveTo(px, py);
      marks.arc(px, py, (dots ? 3.5 : 1.5) * scale, 0, 2 * Math.PI);
    } else {
      line[startsLine ? "moveTo" : "lineTo"](px, py);
    }
  });
  Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: width * scale, lineJoin: "round" });
  ctx.setLineDash(dash.map((length) => length * scale));
  ctx.stroke(line);
  ctx.fill(marks);
  ctx.setLineDash([]);
}

export function legendEntry(text, style) {
  const key = element("canvas", { width: 28 * devicePixelRatio, height: 10 * devicePixelRatio });
  key.style.width = "28px";
  const pen = { ctx: key.getContext("2d"), x: (x) => x * key.width, y: (y) => y * key.height };
  paintCurve(pen, style.dots ? { x: [0.5], y: [0.5] } : { x: [0, 1], y: [0.5, 0.5] }, style);
  return element("span", {}, key, text);
}

export function paddedRange(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const margin = (high - low) * 0.09 || 1;
  return [low - margin, high + margin];
}
