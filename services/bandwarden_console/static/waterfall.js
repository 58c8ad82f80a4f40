// A station's last sweeps: the newest and the highest as curves, and all of them as rows of colour.
import { createChart, legendEntry, paddedRange, paintCurve } from "./chart.js";
import { element, getJson, number, sleep, time, unitName, withUnit } from "./common.js";

// From dark to light, so that it also reads in grey.
const RAMP = [[16, 24, 64], [40, 80, 160], [30, 160, 160], [150, 210, 90], [255, 245, 170]];
const NEWEST = { colour: "#1f5fa8" };
const HIGHEST = { colour: "#8a5a2b", dash: [3, 2] };
const REFRESH_MS = 3000;
const AXES_WIDTH = 130;

function colourOf(share) {
  const place = Math.min(Math.max(share, 0), 0.9999) * (RAMP.length - 1);
  const [low, high] = RAMP.slice(Math.floor(place));
  return low.map((part, i) => part + (high[i] - part) * (place % 1));
}

function pictureOf(rows, [low, high]) {
  const picture = element("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(picture.width, picture.height);
  rows.flat().forEach((level, i) => level !== null && image.data.set([...colourOf((level - low) / (high - low || 1)), 255], 4 * i));
  picture.getContext("2d").putImageData(image, 0, 0);
  return picture;
}

function prepared(data) {
  const rows = data.rows.map((row) => row.levels);
  const step = (data.stop_hz - data.start_hz) / (rows[0].length - 1);
  const x = rows[0].map((_, i) => data.start_hz + i * step);
  const highest = x.map((_, i) => rows.reduce((most, row) => (row[i] !== null && (most === null || row[i] > most) ? row[i] : most), null));
  const sorted = Float32Array.from(rows.flat().filter((level) => level !== null)).sort();
  const range = sorted.length ? [sorted[Math.floor(sorted.length * 0.02)], sorted.at(-1)] : [0, 1];
  const times = data.rows.map((row) => time(row.time));
  return { rows, x, step, highest, range, times, unit: unitName(data.unit), picture: pictureOf(rows, range) };
}

function colourKey({ range, unit }) {
  const bar = pictureOf([[...Array(120).keys()]], [0, 119]);
  Object.assign(bar.style, { width: "120px", height: "10px" });
  return element("span", {}, number(range[0], 3), bar, `${number(range[1], 3)} ${unit}`);
}

function createCharts(figure, state) {
  const [upper, lower] = figure.querySelectorAll(".chart");
  const output = figure.querySelector("output");
  const views = [{ x: [0, 1], y: [0, 1], xUnit: "Hz", yLabel: state.unit }, { x: [0, 1], y: [0, 1], xUnit: "Hz", yLabel: "Time" }];
  const read = (cursor, row) => {
    const column = Math.round((cursor.x() - state.x[0]) / state.step);
    const level = state.rows[row]?.[column] ?? null;
    return level === null ? "" : `${state.times[row]}, ${withUnit(state.x[column], "Hz", 6)}, ${number(level)} ${state.unit}`;
  };
  const spectrum = createChart(upper, views[0], {
    paint(pen) {
      paintCurve(pen, { x: state.x, y: state.highest }, HIGHEST);
      paintCurve(pen, { x: state.x, y: state.rows[0] }, NEWEST);
    },
    onCursor: (cursor) => (output.value = cursor ? read(cursor, 0) : ""),
  });
  const waterfall = createChart(lower, views[1], {
    paint({ ctx, bbox }) {
      ctx.imageSmoothingEnabled = false;
      ctx.drawImage(state.picture, bbox.left, bbox.top, bbox.width, bbox.height);
    },
    onCursor: (cursor) => (output.value = cursor ? read(cursor, Math.round(-cursor.y)) : ""),
    yAxis: { space: 40, smallestStep: 1, label: (tick) => state.times[Math.abs(tick)]?.slice(11) ?? "" },
  });
  return () => {
    views[0].x = views[1].x = [state.x[0] - state.step / 2, state.x.at(-1) + state.step / 2];
    views[0].y = paddedRange([...state.highest, ...state.rows[0]]);
    views[1].y = [0.5 - state.rows.length, 0.5];
    spectrum.refresh();
    waterfall.refresh();
  };
}

async function follow(figure) {
  const [status, state] = [figure.querySelector(".hint"), {}];
  let redraw = null;
  do {
    try {
      // Never more columns than pixels, or scaling the picture down would drop peaks.
      const columns = Math.min(Math.max(figure.clientWidth - AXES_WIDTH, 10), 4000);
      Object.assign(state, prepared(await getJson(`${figure.dataset.waterfall}&columns=${columns}`)));
      (redraw ??= createCharts(figure, state))();
      figure.querySelector(".legend").replaceChildren(legendEntry("Newest sweep", NEWEST), legendEntry("Highest", HIGHEST), colourKey(state));
      status.textContent = `${state.rows.length} sweeps from ${state.times.at(-1)} to ${state.times[0]}, one a row. Point at one to read its level.`;
    } catch (error) {
      status.textContent = error.message;
    }
    do await sleep(REFRESH_MS); while (document.hidden);
  } while ("follow" in figure.dataset);
}

document.querySelectorAll("[data-waterfall]").forEach(follow);
