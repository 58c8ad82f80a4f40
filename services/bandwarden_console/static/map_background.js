// Coasts, rivers and towns for the part of the earth in view, and the operator's own tiles over them.
import { _, element, getJson } from "./common.js";

const WATER = { stroke: false, fillColor: "#d5e6ee", fillOpacity: 1, fillRule: "evenodd" };
const COAST = { color: "#6f9bb0", weight: 1, fill: false };
const RIVER = { color: "#86b7d0", weight: 1.1 };
const MARGIN = 0.2;
const LARGE_TOWN = 500_000;
// From its dot to a town's name, in pixels. The further places clear a mark that stands on the town.
const TOWN_GAPS = [5, -5, 22, -22];

const overlaps = (a, b) => a.left < b.right && a.right > b.left && a.top < b.bottom - 3 && a.bottom > b.top + 3;

/** Of two names that overlap only the first shows, and a mark's goes before a town's. It is still in the mark's title. */
export function hideCrowdedLabels(box) {
  const measured = (selector) => [...box.querySelectorAll(selector)].map((each) => [each, each.getBoundingClientRect()]);
  const [labels, others, dots, names] = [".leaflet-tooltip", ".mark, .mark-count, .graticule, .leaflet-control", ".town", ".town span"].map(measured);
  const taken = [];
  const take = (own) => !taken.some((other) => overlaps(own, other)) && taken.push(own);
  for (const [label, own] of labels) label.style.visibility = take(own) ? "" : "hidden";
  taken.push(...others.map(([, own]) => own));
  dots.forEach(([town, dot], index) => {
    const [name, { top, bottom, width }] = names[index];
    const starts = TOWN_GAPS.slice(0, town.matches(".large") ? 4 : 2).map((gap) => dot.width / 2 + gap - (gap < 0 ? width : 0));
    const start = starts.find((x) => take({ top: top - 3, bottom: bottom + 3, left: dot.left + x, right: dot.left + x + width }));
    town.style.visibility = start === undefined ? "hidden" : "";
    name.style.left = `${start ?? 0}px`;
    if (start !== undefined) taken.push(dot);
  });
}

function townMark([name, longitude, latitude, population]) {
  const html = element("div", { className: `town ${population >= LARGE_TOWN ? "large" : ""}` }, element("span", {}, name));
  const icon = L.divIcon({ html, className: "", iconSize: [0, 0] });
  return L.marker([latitude, longitude], { icon, pane: "towns", interactive: false, keyboard: false });
}

function addOpenData(map, url, hasTiles, onFailure) {
  // Tiles lie at 200 and a predicted field at 350. Tiles have coasts and towns of their own, and a field has none.
  for (const [name, zIndex] of Object.entries({ water: 150, coasts: hasTiles ? 160 : 360, towns: hasTiles ? 170 : 370 })) {
    Object.assign(map.createPane(name).style, { zIndex, pointerEvents: "none" });
  }
  const [under, over] = ["water", "coasts"].map((pane) => ({ renderer: L.canvas({ pane, padding: MARGIN }), interactive: false }));
  const layer = L.layerGroup().addTo(map);
  let asking;

  async function draw() {
    asking?.abort();
    asking = new AbortController();
    const bounds = map.getBounds().pad(MARGIN);
    const [west, east] = [Math.max(bounds.getWest(), -720), Math.min(bounds.getEast(), 720)];
    const [south, north] = [Math.max(bounds.getSouth(), -86), Math.min(bounds.getNorth(), 86)];
    const width = Math.min(Math.round(((east - west) / 360) * 256 * 2 ** map.getZoom()), 8000);
    if (width < 1 || north <= south) return;
    const found = await getJson(`${url}?${new URLSearchParams({ west, east, south, north, width })}`, { signal: asking.signal });
    const [shores, rivers] = [found.shores, found.rivers].map((lines) => L.GeoJSON.coordsToLatLngs(lines, 1));
    const whole = [[south, west], [south, east], [north, east], [north, west]];
    layer.clearLayers();
    layer.addLayer(L.polygon([whole, ...shores], { ...WATER, ...under }));
    layer.addLayer(L.polyline(rivers, { ...RIVER, ...over }));
    layer.addLayer(L.polyline(shores, { ...COAST, ...over }));
    found.towns.forEach((town) => layer.addLayer(townMark(town)));
    hideCrowdedLabels(map.getContainer());
  }

  const redraw = () => draw().catch((error) => error.name === "AbortError" || onFailure(error));
  map.on("moveend", redraw);
  redraw();
}

export function addBackground(map, { background, tiles, attribution }, onFailure) {
  // Leaflet takes a credit as HTML.
  const credit = (text) => map.attributionControl.addAttribution(element("span", {}, text).outerHTML);
  map.attributionControl.setPrefix(false);
  if (tiles) L.tileLayer(tiles, { maxZoom: 19 }).addTo(map);
  if (tiles && attribution) credit(attribution);
  if (background) {
    addOpenData(map, background, Boolean(tiles), onFailure);
    credit(_("Coasts and rivers: GSHHG (LGPL), approximate. Towns: GeoNames (CC BY 4.0)."));
  } else if (!tiles) credit(_("Coasts, rivers and towns are not drawn, because bandwarden[maps] is not installed."));
}
