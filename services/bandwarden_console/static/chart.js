// Axes, the cursor and the drag to zoom, on a canvas. Each curve has its own x, with steps and gaps, so the caller paints.
import { element, number, withUnit } from "./common.js";

const INK = "#566273";
const LEAST_AREA_DRAG = 12;
const GRID = "#e9edf2";
const MARGINS = { top: 14, bottom: 30, left: 78, right: 36 };
const NARROW_MARGINS = { ...MARGINS, left: 58, right: 10 };

/** `view` is read at every `refresh`: { x: [min, max], y: [min, max], xUnit, xLog, yLabel }.
 * A drag gives `onZoom` its two x, or else `onZoomArea` its x and its y, each null if it hardly moved that way. */
export function createChart(box, view, { paint, onZoom, onZoomArea, onCursor = () => {}, yAxis = {} }) {
  const toAxis = (x) => (view.xLog ? Math.log10(Math.max(x, 1e-9)) : x);
  const fromAxis = (value) => (view.xLog ? 10 ** value : value);
  const canvas = element("canvas");
  const [hair, band] = [element("i", { className: "hair", hidden: true }), element("i", { className: "band", hidden: true })];
  const area = element("div", { className: "chart-area" }, hair, band);
  box.append(canvas, area);

  function refresh() {
    const scale = devicePixelRatio;
    const margins = box.clientWidth < 480 && !box.closest("[data-waterfall]") ? NARROW_MARGINS : MARGINS;
    const [width, height] = [box.clientWidth - margins.left - margins.right, box.clientHeight - margins.top - margins.bottom];
    if (width <= 0 || height <= 0) return;
    Object.assign(area.style, { left: `${margins.left}px`, top: `${margins.top}px`, width: `${width}px`, height: `${height}px` });
    Object.assign(canvas, { width: box.clientWidth * scale, height: box.clientHeight * scale });
    const bbox = { left: margins.left * scale, top: margins.top * scale, width: width * scale, height: height * scale };
    const [from, to] = view.x.map(toAxis);
    const pen = {
      ctx: canvas.getContext("2d"),
      bbox,
      x: (x) => bbox.left + ((toAxis(x) - from) / (to - from)) * bbox.width,
      y: (y) => bbox.top + ((view.y[1] - y) / (view.y[1] - view.y[0])) * bbox.height,
    };
    const xTicks = view.xLog ? logTicks(...view.x, width) : linearTicks(...view.x, width / 110);
    const mostY = height / (yAxis.space ?? 34);
    const yTicks = yAxis.ticks?.(...view.y, mostY) || linearTicks(...view.y, mostY, yAxis.smallestStep);
    paintAxes(pen, view, xTicks, yTicks, yAxis.label ?? number);
    pen.ctx.save();
    pen.ctx.beginPath();
    pen.ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
    pen.ctx.clip();
    paint(pen);
    pen.ctx.restore();
  }

  const xAt = (left) => fromAxis(toAxis(view.x[0]) + (left / area.clientWidth) * (toAxis(view.x[1]) - toAxis(view.x[0])));
  const leftOf = (event) => Math.min(Math.max(event.clientX - area.getBoundingClientRect().left, 0), area.clientWidth);
  const yAt = (top) => view.y[1] - (top / area.clientHeight) * (view.y[1] - view.y[0]);
  const topOf = (event) => Math.min(Math.max(event.clientY - area.getBoundingClientRect().top, 0), area.clientHeight);
  let dragStart = null;
  const dragged = (event) => {
    const ends = (from, to, least) => (Math.abs(to - from) > least ? [from, to].sort((a, b) => a - b) : null);
    if (!dragStart) return [null, null];
    return [ends(dragStart.left, leftOf(event), onZoomArea ? LEAST_AREA_DRAG : 3), onZoomArea ? ends(dragStart.top, topOf(event), LEAST_AREA_DRAG) : null];
  };
  area.onpointerdown = (event) => {
    if (!(onZoom || onZoomArea) || event.button) return;
    dragStart = { left: leftOf(event), top: topOf(event) };
    area.setPointerCapture(event.pointerId);
  };
  area.onpointermove = (event) => {
    const [left, [lefts, tops]] = [leftOf(event), dragged(event)];
    [hair.hidden, hair.style.left, band.hidden] = [false, `${left}px`, !lefts && !tops];
    const [[x0, x1], [y0, y1]] = [lefts ?? [0, area.clientWidth], tops ?? [0, area.clientHeight]];
    Object.assign(band.style, { left: `${x0}px`, width: `${x1 - x0}px`, top: `${y0}px`, height: `${y1 - y0}px` });
    onCursor({ x: (offset = 0) => xAt(left + offset), y: yAt(topOf(event)) });
  };
  area.onpointerup = area.onpointercancel = (event) => {
    const [lefts, tops] = event.type === "pointerup" ? dragged(event) : [];
    if (onZoomArea && (lefts || tops)) onZoomArea(lefts && lefts.map(xAt), tops && tops.map(yAt).reverse());
    else if (lefts) onZoom(...lefts.map(xAt));
    [dragStart, band.hidden] = [null, true];
  };
  area.onpointerleave = () => {
    hair.hidden = true;
    onCursor(null);
  };
  new ResizeObserver(refresh).observe(box);
  return { toAxis, fromAxis, refresh };
}

function paintAxes({ ctx, bbox, x, y }, view, xTicks, yTicks, labelOf) {
  const scale = devicePixelRatio;
  ctx.font = `${12 * scale}px system-ui, sans-serif`;
  ctx.fillStyle = GRID;
  for (const tick of xTicks) ctx.fillRect(Math.round(x(tick)), bbox.top, scale, bbox.height);
  for (const tick of yTicks) ctx.fillRect(bbox.left, Math.round(y(tick)), bbox.width, scale);
  Object.assign(ctx, { fillStyle: INK, textAlign: "center", textBaseline: "top" });
  let taken = 0;
  for (const tick of xTicks) {
    const text = withUnit(tick, view.xUnit, 11);
    const half = ctx.measureText(text).width / 2;
    if (x(tick) - half < taken || x(tick) + half > ctx.canvas.width) continue;
    ctx.fillText(text, x(tick), bbox.top + bbox.height + 8 * scale);
    taken = x(tick) + half + 8 * scale;
  }
  ctx.save();
  ctx.rotate(-Math.PI / 2);
  ctx.fillText(view.yLabel ?? "", -(bbox.top + bbox.height / 2), 2 * scale);
  ctx.restore();
  Object.assign(ctx, { textAlign: "right", textBaseline: "middle" });
  for (const tick of yTicks) ctx.fillText(labelOf(tick), bbox.left - 6 * scale, y(tick));
}

function linearTicks(start, stop, most, smallestStep = 0) {
  const rough = Math.max((stop - start) / Math.max(most, 2), smallestStep);
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((size) => size >= rough);
  const ticks = [];
  for (let n = Math.ceil(start / step); n * step <= stop && ticks.length < 50; n++) ticks.push(n * step);
  return ticks;
}

function logTicks(start, stop, width) {
  const decades = Math.log10(stop / start);
  if (decades < 1) return linearTicks(start, stop, width / 150);
  const ticks = [];
  for (let power = Math.floor(Math.log10(start)); 10 ** power <= stop && ticks.length < 100; power++) {
    ticks.push(...(width / decades > 220 ? [1, 2, 5] : [1]).map((m) => m * 10 ** power));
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
