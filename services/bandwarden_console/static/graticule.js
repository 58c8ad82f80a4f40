// Lines of latitude and longitude, so that a map with no tiles still says where it is.
import { element, number } from "./common.js";

const STEPS_DEG = [0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60];
const LINE = { color: "#9aa7b8", weight: 1, opacity: 0.35, interactive: false };

function ticks(from, to, most) {
  const step = STEPS_DEG.find((size) => (to - from) / size <= most) ?? 90;
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, i) => (first + i) * step);
}

function label(where, degrees, sides, iconAnchor) {
  const value = Number(degrees.toFixed(4));
  const html = element("div", { className: "graticule" }, `${number(Math.abs(value), 8)}°${value ? sides[Number(value < 0)] : ""}`);
  return L.marker(where, { icon: L.divIcon({ html, className: "", iconAnchor }), interactive: false, keyboard: false });
}

export function addGraticule(map) {
  const layer = L.layerGroup().addTo(map);
  map.on("moveend", () => {
    const [bounds, size] = [map.getBounds(), map.getSize()];
    const [west, east] = [bounds.getWest(), bounds.getEast()];
    const [south, north] = [Math.max(bounds.getSouth(), -85), Math.min(bounds.getNorth(), 85)];
    layer.clearLayers();
    for (const latitude of ticks(south, north, size.y / 80)) {
      layer.addLayer(L.polyline([[latitude, west], [latitude, east]], LINE));
      layer.addLayer(label([latitude, east], latitude, "NS", [54, 16]));
    }
    for (const longitude of ticks(west, east, size.x / 110)) {
      layer.addLayer(L.polyline([[south, longitude], [north, longitude]], LINE));
      layer.addLayer(label([north, longitude], L.Util.wrapNum(longitude, [-180, 180], true), "EW", [-4, -2]));
    }
  });
}
