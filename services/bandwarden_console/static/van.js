// Draws the zones and the van from the table beside the map, which live.js keeps current.
import { _, element, getJson } from "./common.js";
import { hideCrowdedLabels } from "./map_background.js";

const STYLES = {
  "predicted-coverage": { className: "predicted", color: "#1f5fa8", weight: 0.6, opacity: 0.6, fillOpacity: 0.12 },
  border: { className: "border", color: "#566273", weight: 2, dashArray: "8 3 2 3" },
};
const ROUTE = { color: "#1f5fa8", weight: 1.5, dashArray: "2 5", interactive: false };
const PLACE = { className: "place", radius: 3, color: "#14263d", weight: 1, fillOpacity: 1, interactive: false };
const ZONE_ZOOM = 18;
const FADE_MS = 300;
const MOST_LABELS = 60;

const panel = document.querySelector("[data-van-panel]");
const follow = document.querySelector("[data-show=van]");
const rows = () => [...panel.querySelectorAll("[data-at]")];
const at = (row) => JSON.parse(row.dataset.at);
const van = () => JSON.parse(panel.querySelector("[data-van]")?.dataset.van ?? "null");
const setFollowing = (isOn) => follow.setAttribute("aria-pressed", isOn);

function mark(where, className, title, zIndexOffset = 0) {
  const icon = L.divIcon({ html: element("i", { className: `mark ${className}` }), className: "", iconSize: [20, 20] });
  return L.marker(where, { icon, title, zIndexOffset });
}

let drawn;

function drawZones(map, layer) {
  const zones = rows();
  const state = JSON.stringify(zones.map((row) => row.dataset));
  if (state === drawn) return;
  drawn = state;
  layer.clearLayers();
  L.polyline(zones.filter((row) => !row.dataset.status.endsWith("covered")).map(at), ROUTE).addTo(layer);
  for (const row of zones) {
    const marker = mark(at(row), row.dataset.status, row.dataset.name).on("click", () => showZone(map, row)).addTo(layer);
    const label = { permanent: zones.length <= MOST_LABELS, direction: "right", offset: [6, 0], pane: "shadowPane" };
    marker.bindTooltip(element("span", {}, row.dataset.name), label);
    for (const place of JSON.parse(row.dataset.places)) L.circleMarker(place, PLACE).addTo(layer);
  }
  // Until the old labels have faded, they would crowd out the new.
  setTimeout(() => hideCrowdedLabels(map.getContainer()), FADE_MS);
}

function drawVan(map, layer) {
  layer.clearLayers();
  if (!van()) return;
  mark(van(), panel.querySelector("#position.good") ? "van" : "van old", _("The van"), 1000).addTo(layer);
  if (follow.getAttribute("aria-pressed") === "true") map.panTo(van(), { animate: false });
}

function showZone(map, row) {
  setFollowing(false);
  map.setView(at(row), ZONE_ZOOM, { animate: false });
}

function showAll(map) {
  const points = [...rows().map(at), van()].filter(Boolean);
  setFollowing(false);
  if (points.length) map.fitBounds(points, { padding: [50, 40], maxZoom: 13, animate: false });
}

document.querySelector("[data-map]").addEventListener("map-drawn", async ({ detail: map }) => {
  const [zoneLayer, vanLayer] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
  const draw = () => (drawZones(map, zoneLayer), drawVan(map, vanLayer));
  showAll(map);
  draw();
  new MutationObserver(draw).observe(panel, { childList: true });
  map.on("dragstart", () => setFollowing(false));
  document.querySelector("[data-show=all]").addEventListener("click", () => showAll(map));
  follow.addEventListener("click", () => {
    setFollowing(true);
    draw();
  });
  panel.addEventListener("click", ({ target }) => target.matches("[data-at] button") && showZone(map, target.closest("tr")));
  try {
    const options = { filter: ({ properties }) => properties.kind in STYLES, style: ({ properties }) => STYLES[properties.kind] };
    L.geoJSON(await getJson("/api/van/prediction"), { ...options, interactive: false }).addTo(map).bringToBack();
  } catch (error) {
    Object.assign(document.querySelector("[data-map-status]"), { className: "hint failed", textContent: error.message });
  }
});
