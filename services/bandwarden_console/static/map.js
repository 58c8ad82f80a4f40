// Zones, stations, bearings and ellipses. Leaflet takes strings as HTML, so it is only ever given elements.
import { element, getJson, number, request, withUnit } from "./common.js";
import { addGraticule } from "./graticule.js";

const SHAPES = {
  bearing: { className: "bearing", color: "#7a3fb0", weight: 2, dashArray: "7 5" },
  ellipse: { className: "ellipse", color: "#b3261e", weight: 2, fillOpacity: 0.12 },
};
const BORDERS = { className: "border", color: "#566273", weight: 1.5, dashArray: "8 3 2 3", fill: false, interactive: false };
const UNITS = [["_dbuv_m", "dBµV/m"], ["_dbm", "dBm"], ["_db", "dB"], ["_deg", "°"], ["_percent", "%"], ["_m", "m"]];
const NOT_LISTED = ["kind", "name", "record", "monitoring"];
const Z_OFFSETS = { place: -100, crossing: 100 };
const MOST_LABELS = 40;
const PLACES_FROM_ZOOM = 13;

function markOf({ kind, status, monitoring }) {
  if (kind === "zone" || kind === "place") return `${kind} ${["covered", "not-covered"].includes(status) ? status : "undetermined"}`;
  return monitoring ? "monitor" : kind;
}

function described(key, value) {
  if (key.endsWith("_hz")) return [key.slice(0, -3), withUnit(value, "Hz")];
  const [ending, unit] = UNITS.find(([suffix]) => key.endsWith(suffix)) ?? [];
  return unit ? [key.slice(0, -ending.length), `${number(value, 4)} ${unit}`] : [key, { true: "yes", false: "no" }[value] ?? String(value)];
}

function popup(properties) {
  const rows = Object.entries(properties)
    .filter(([key, value]) => value !== null && !NOT_LISTED.includes(key) && !(value === false && ["simulated", "upper_bound_only"].includes(key)))
    .map(([key, value]) => described(key, value))
    .flatMap(([name, text]) => [element("dt", {}, name.replaceAll("_", " ")), element("dd", {}, text)]);
  const [folder, id] = [["records", properties.record], ["cases", properties.case], ["stations", properties.origin]].find(([, given]) => given) ?? [];
  const link = id ? [element("a", { href: `/${folder}/${encodeURIComponent(id)}` }, "Open its page")] : [];
  return element("div", {}, element("b", {}, `${properties.name} (${properties.kind})`), element("dl", {}, ...rows), ...link);
}

function layerOf(features) {
  const named = features.filter(({ properties }) => ["zone", "station", "finding", "candidate"].includes(properties.kind));
  const labelled = new Set();
  const hasZone = new Set(named.filter((each) => each.properties.kind === "zone").map((each) => each.properties.name));
  return L.geoJSON(features, {
    style: ({ properties }) => SHAPES[properties.kind],
    pointToLayer(feature, where) {
      const { kind, name, rank, status } = feature.properties;
      const html = element("i", { className: `mark ${markOf(feature.properties)}` }, String(rank ?? ""));
      // A finding lies on its zone, and a candidate on its station and often on the crossing. Each steps aside.
      const iconAnchor = kind === "candidate" || (kind === "finding" && hasZone.has(name)) ? [24, 24] : [10, 10];
      const icon = L.divIcon({ html, className: "", iconSize: [20, 20], iconAnchor });
      const marker = L.marker(where, { icon, title: [kind, name, status].filter(Boolean).join(", "), zIndexOffset: Z_OFFSETS[kind] ?? 0 });
      if (named.length <= MOST_LABELS && named.includes(feature) && !labelled.has(name)) {
        labelled.add(name);
        marker.bindTooltip(element("span", {}, name), { permanent: true, direction: "right", offset: [6, 0], pane: "shadowPane" });
      }
      return marker;
    },
    onEachFeature: (feature, layer) => layer.bindPopup(() => popup(feature.properties)),
  });
}

/** Of two names that overlap only the first shows. The other is still in its mark's title and popup. */
function hideCrowdedLabels(box) {
  const taken = [];
  for (const label of box.querySelectorAll(".leaflet-tooltip")) {
    const own = label.getBoundingClientRect();
    const isCrowded = taken.some((r) => own.left < r.right && own.right > r.left && own.top < r.bottom - 3 && own.bottom > r.top + 3);
    label.style.visibility = isCrowded ? "hidden" : "";
    if (!isCrowded) taken.push(own);
  }
}

async function start(box, status) {
  const map = L.map(box, { minZoom: 1, maxZoom: 19, attributionControl: Boolean(box.dataset.tiles), zoomSnap: 0.5 });
  addGraticule(map);
  L.control.scale({ imperial: false }).addTo(map);
  map.fitWorld({ animate: false });
  if (box.dataset.tiles) {
    L.tileLayer(box.dataset.tiles, { maxZoom: 19, attribution: element("span", {}, box.dataset.attribution).innerHTML }).addTo(map);
  }
  const response = await request(box.dataset.map);
  const { features } = await response.json();
  const isPlace = ({ properties }) => properties.kind === "place";
  const [marks, places] = [layerOf(features.filter((each) => !isPlace(each))).addTo(map), layerOf(features.filter(isPlace))];
  map.on("zoomend", () => (map.getZoom() >= PLACES_FROM_ZOOM ? places.addTo(map) : places.remove()));
  map.on("zoomend", () => hideCrowdedLabels(box));
  // A far candidate would shrink the bearings to a speck.
  const near = marks.getLayers().filter(({ feature }) => feature.properties.kind !== "candidate" || feature.properties.rank === 1);
  if (near.length) map.fitBounds(L.featureGroup(near).getBounds(), { paddingTopLeft: [70, 50], paddingBottomRight: [130, 40], maxZoom: 14, animate: false });
  box.dispatchEvent(new CustomEvent("map-drawn", { detail: map }));
  const cut = response.headers.get("Bandwarden-Truncated");
  status.textContent = !features.length
    ? "Nothing has a position yet. Zones, stations and cases appear here as surveys, sweeps and the register arrive."
    : `Click a mark for its values.${features.some(isPlace) ? " Zoom in on a zone to see its places." : ""}`
      + (cut ? ` Only 1,000 of these are shown: ${cut}. Choose a channel to see others.` : "");
  if (box.dataset.borders) {
    L.geoJSON(await getJson(box.dataset.borders), { style: BORDERS, pointToLayer: () => null }).addTo(map).bringToBack();
  }
}

for (const box of document.querySelectorAll("[data-map]")) {
  const status = box.parentElement.querySelector("[data-map-status]");
  start(box, status).catch((error) => (status.textContent = error.message));
}
