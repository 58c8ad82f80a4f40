// Draws a waterfall: its newest row and its highest levels as curves, and all rows as colour.
import { createChart, legendEntry, paddedRange, paintCurve } from "./chart.js";
import { _, element, number, time, unitName, withUnit } from "./common.js";

// From dark to light, so that it also reads in grey.
const RAMP = [[16, 24, 64], [40, 80, 160], [30, 160, 160], [150, 210, 90], [255, 245, 170]];
const NEWEST = { colour: "#1f5fa8" };
const HIGHEST = { colour: "#8a5a2b", dash: [3, 2] };
const MEASURED = "rgb(31 95 168 / 12%)";
const DAY_S = 86400;
const TICK_STEPS_S = [1, 2, 5, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200, ...[1, 2, 5, 10, 30, 90, 365].map((days) => days * DAY_S)];

const PALETTE = new Uint32Array(Uint8Array.from({ length: 1024 }, (_unused, i) => {
  const place = (Math.floor(i / 4) / 256) * (RAMP.length - 1);
  const [low, high] = RAMP.slice(Math.floor(place));
  return i % 4 === 3 ? 255 : low[i % 4] + (high[i % 4] - low[i % 4]) * (place % 1);
}).buffer);

function pictureOf(rows, [low, high]) {
  const picture = element("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(picture.width, picture.height);
  const pixels = new Uint32Array(image.data.buffer);
  rows.flat().forEach((level, i) => level !== null && (pixels[i] = PALETTE[Math.max(Math.floor(((level - low) / (high - low || 1)) * 255), 0)]));
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

/** The last sweeps get equal rows, whatever their times. A period has a true axis of time, in ms, with its gaps. */
function prepared(data, isPeriod) {
  const rows = data.rows.map((row) => row.levels);
  const step = (data.stop_hz - data.start_hz) / (rows[0].length - 1);
  const x = rows[0].map((_level, i) => data.start_hz + i * step);
  const highest = x.map((_hz, i) => rows.reduce((most, row) => (row[i] !== null && (most === null || row[i] > most) ? row[i] : most), null));
  const sorted = Float32Array.from(rows.flat().filter((level) => level !== null)).sort();
  const range = sorted.length ? [sorted[Math.floor(sorted.length * 0.02)], sorted.at(-1)] : [0, 1];
  const times = data.rows.map((row) => Date.parse(row.time));
  const bands = data.rows.map((row, i) => {
    if (!isPeriod) return [-i - 0.5, -i + 0.5];
    // A sweep that comes a little late leaves no gap.
    const length = Date.parse(row.until) - times[i];
    return [times[i], data.source === "sweeps" && times[i - 1] - times[i] < 3 * length ? times[i - 1] : times[i] + length];
  });
  const y = isPeriod ? [Date.parse(data.since), Date.parse(data.until)] : [0.5 - rows.length, 0.5];
  return { rows, x, y, step, highest, range, times, bands, isPeriod, unit: unitName(data.unit), picture: pictureOf(rows, range) };
}

function colourKey({ range, unit }) {
  const bar = pictureOf([[...Array(120).keys()]], [0, 119]);
  Object.assign(bar.style, { width: "120px", height: "10px" });
  return element("span", {}, number(range[0], 3), bar, `${number(range[1], 3)} ${unit}`);
}

/** On round times of the viewer's zone. */
function timeTicks(from, to, most) {
  const step = 1000 * (TICK_STEPS_S.find((size) => size * 1000 * most >= to - from) ?? (to - from) / 1000 / most);
  const offsetAt = (moment) => Date.parse(`${time(moment).replace(" ", "T")}Z`) - Math.floor(moment / 1000) * 1000;
  const ticks = [];
  for (let local = Math.ceil((from + offsetAt(from)) / step) * step; local - offsetAt(to) <= to; local += step) ticks.push(local - offsetAt(local - offsetAt(from)));
  return ticks;
}

function timeLabel(moment) {
  const [day, hour] = time(moment).split(" ");
  return hour === "00:00:00" ? day.slice(5) : hour.replace(/:00$/, "");
}

/** `onZoom` gets the span, and the period where the drag chose one. Each is null where it did not. */
export function createWaterfall(figure, onZoom) {
  const [upper, lower] = figure.querySelectorAll(".chart");
  const output = figure.querySelector("output");
  const views = [{ xUnit: "Hz" }, { xUnit: "Hz", yLabel: _("Time") }];
  let [state, marked, charts] = [null, null, null];

  const rowAt = (y) => state.bands.findIndex(([from, to]) => y >= from && y <= Math.max(to, from + (state.y[1] - state.y[0]) / lower.clientHeight));
  const read = (cursor, row) => {
    const column = Math.round((cursor.x() - state.x[0]) / state.step);
    const level = state.rows[row]?.[column] ?? null;
    return level === null ? "" : `${time(state.times[row])}, ${withUnit(state.x[column], "Hz", 8)}, ${number(level)} ${state.unit}`;
  };
  const periodOf = (ys) => {
    if (state.isPeriod) return ys;
    const [oldest, newest] = ys.map((y) => state.times[Math.min(Math.max(Math.round(-y), 0), state.times.length - 1)]);
    return [oldest, newest + 1];
  };
  const create = () => [
    createChart(upper, views[0], {
      paint(pen) {
        pen.ctx.fillStyle = MEASURED;
        if (marked) pen.ctx.fillRect(pen.x(marked[0]), pen.bbox.top, pen.x(marked[1]) - pen.x(marked[0]), pen.bbox.height);
        paintCurve(pen, { x: state.x, y: state.highest }, HIGHEST);
        paintCurve(pen, { x: state.x, y: state.rows[0] }, NEWEST);
      },
      onZoom: (...span) => onZoom(span, null),
      onCursor: (cursor) => (output.value = cursor ? read(cursor, 0) : ""),
    }),
    createChart(lower, views[1], {
      paint({ ctx, bbox, y }) {
        ctx.imageSmoothingEnabled = false;
        state.bands.forEach(([from, to], row) => {
          const bottom = Math.ceil(y(from));
          const height = Math.max(bottom - Math.ceil(y(to)), 1);
          ctx.drawImage(state.picture, 0, row, state.picture.width, 1, bbox.left, bottom - height, bbox.width, height);
        });
      },
      onZoomArea: (span, ys) => onZoom(span, ys && periodOf(ys)),
      onCursor: (cursor) => (output.value = cursor ? read(cursor, rowAt(cursor.y)) : ""),
      yAxis: {
        space: 40,
        smallestStep: 1,
        ticks: (...range) => state.isPeriod && timeTicks(...range),
        label: (tick) => (state.isPeriod ? timeLabel(tick) : time(state.times[Math.abs(tick)]).slice(11)),
      },
    }),
  ];

  return {
    show(data, isPeriod) {
      state = prepared(data, isPeriod);
      views[0].x = views[1].x = [state.x[0] - state.step / 2, state.x.at(-1) + state.step / 2];
      Object.assign(views[0], { y: paddedRange([...state.highest, ...state.rows[0]]), yLabel: state.unit });
      views[1].y = state.y;
      (charts ??= create()).forEach((chart) => chart.refresh());
      figure.querySelector(".legend").replaceChildren(legendEntry(_("Newest row"), NEWEST), legendEntry(_("Highest"), HIGHEST), colourKey(state));
    },
    mark(span) {
      marked = span;
      charts?.[0].refresh();
    },
  };
}
