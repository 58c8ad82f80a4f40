// Zones, stations, bearings and ellipses. Leaflet takes strings as HTML, so it is only ever given elements.
import { _, element, getJson, number, request, unitName, withUnit } from "./common.js";
import { addGraticule } from "./graticule.js";
import { addBackground, hideCrowdedLabels } from "./map_background.js";
import { addGroupedMarks } from "./map_groups.js";
import { KINDS, LABELS, STATES, WORDS } from "./map_words.js";

const SHAPES = {
  bearing: { className: "bearing", color: "#7a3fb0", weight: 2, dashArray: "7 5" },
  ellipse: { className: "ellipse", color: "#b3261e", weight: 2, fillOpacity: 0.12 },
};
const BORDERS = { className: "border", color: "#566273", weight: 1.5, dashArray: "8 3 2 3", fill: false, interactive: false };
const UNITS = [["_dbuv_m", "dBuV/m"], ["_dbm", "dBm"], ["_db", "dB"], ["_deg", "°"], ["_percent", "%"], ["_m", _("m")]];
const NOT_LISTED = ["kind", "name", "record", "monitoring", "health", "faults"];
const Z_OFFSETS = { place: -100, crossing: 100 };
const MOST_LABELS = 40;
const PLACES_FROM_ZOOM = 13;
const WORST_FIRST = Object.keys(STATES);

// Leaflet's scale has no option for its units.
const Scale = L.Control.Scale.extend({
  _updateScale(bar, text, ratio) {
    L.Control.Scale.prototype._updateScale.call(this, bar, text.replace(/k?m$/, (unit) => (unit === "km" ? _("km") : _("m"))), ratio);
  },
});

function markOf({ kind, status, monitoring, health }) {
  if (kind === "zone" || kind === "place") return `${kind} ${["covered", "not-covered"].includes(status) ? status : "undetermined"}`;
  return monitoring ? `monitor ${health ?? "unknown"}` : kind;
}

/** Shows the English at once, and the viewer's language as soon as the server gives it. */
function sentence(english) {
  const text = new Text(english);
  if (document.documentElement.lang !== "en") getJson(`/api/sentence?${new URLSearchParams({ english })}`).then((own) => (text.data = own), () => {});
  return text;
}

function described(key, value) {
  if (typeof value === "boolean") return value ? _("yes") : _("no");
  if (key.endsWith("_hz")) return withUnit(value, "Hz");
  if (["reasons", "threshold_name"].includes(key)) return sentence(value);
  if (["status", "state", "signal"].includes(key)) return WORDS[value] ?? value;
  const [, unit] = UNITS.find(([suffix]) => key.endsWith(suffix)) ?? [];
  return unit ? `${number(value, 4)}${unit === "°" ? "" : " "}${unitName(unit)}` : String(value);
}

function popup(properties) {
  const rows = Object.entries(properties)
    .filter(([key, value]) => value !== null && !NOT_LISTED.includes(key) && !(value === false && ["simulated", "upper_bound_only"].includes(key)))
    .flatMap(([key, value]) => [element("dt", {}, LABELS[key] ?? key.replaceAll("_", " ")), element("dd", {}, described(key, value))]);
  const [folder, id] = [["records", properties.record], ["cases", properties.case], ["stations", properties.origin]].find(([, given]) => given) ?? [];
  const site = folder === "stations" ? `?${new URLSearchParams({ site: properties.name })}` : "";
  const link = id ? [element("a", { href: `/${folder}/${encodeURIComponent(id)}${site}` }, _("Open its page"))] : [];
  if (properties.faults) rows.unshift(element("dt", {}, _("Health")), element("dd", {}, properties.faults.split(" ").map((name) => STATES[name]).join(", ")));
  return element("div", {}, element("b", {}, `${properties.name} (${KINDS[properties.kind] ?? properties.kind})`), element("dl", {}, ...rows), ...link);
}

/** Every point as a member of the grouped marks, the worst first. */
function membersOf(points) {
  const named = points.filter(({ properties }) => ["zone", "station", "finding", "candidate"].includes(properties.kind));
  const labelled = new Set();
  const hasZone = new Set(named.filter((each) => each.properties.kind === "zone").map((each) => each.properties.name));
  const members = points.map((feature) => {
    const { properties } = feature;
    const { kind, name, rank, status, health, monitoring } = properties;
    const hasLabel = named.length <= MOST_LABELS && named.includes(feature) && !labelled.has(name) && labelled.add(name);
    const badness = WORST_FIRST.includes(health ?? status) ? WORST_FIRST.length - WORST_FIRST.indexOf(health ?? status) : 0;
    // A finding lies on its zone, and a candidate on its station and often on the crossing. Each steps aside.
    const iconAnchor = kind === "candidate" || (kind === "finding" && hasZone.has(name)) ? [24, 24] : [10, 10];
    return {
      where: L.GeoJSON.coordsToLatLng(feature.geometry.coordinates),
      family: ["crossing", "candidate"].includes(kind) ? null : monitoring ? "monitor" : kind,
      state: WORDS[health ?? status] ?? status ?? (monitoring ? _("Monitoring station") : _("Transmitter")),
      badness,
      fromZoom: kind === "place" ? PLACES_FROM_ZOOM : 0,
      label: hasLabel ? name : null,
      mark: () => element("i", { className: `mark ${markOf(properties)}` }, String(rank ?? "")),
      popup: () => popup(properties),
      iconOptions: { className: "", iconSize: [20, 20], iconAnchor },
      options: { title: [KINDS[kind] ?? kind, name, STATES[health] ?? (WORDS[status] ?? status)?.toLowerCase()].filter(Boolean).join(", "), zIndexOffset: (Z_OFFSETS[kind] ?? 0) + 5 * badness },
    };
  });
  return members.sort((a, b) => b.badness - a.badness);
}

async function start(box, status) {
  const map = L.map(box, { minZoom: 1, maxZoom: 19, zoomSnap: 0.5, zoomControl: false });
  L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(map);
  addGraticule(map);
  new Scale({ imperial: false }).addTo(map);
  map.fitWorld({ animate: false });
  const response = await request(box.dataset.map);
  const { features } = await response.json();
  const isPoint = ({ geometry }) => geometry.type === "Point";
  const isPlace = ({ properties }) => properties.kind === "place";
  L.geoJSON(features.filter((each) => !isPoint(each)), {
    style: ({ properties }) => SHAPES[properties.kind],
    onEachFeature: (feature, layer) => layer.bindPopup(() => popup(feature.properties)),
  }).addTo(map);
  // A far candidate would shrink the bearings to a speck.
  const near = features.filter((each) => !isPlace(each) && (each.properties.kind !== "candidate" || each.properties.rank === 1));
  if (near.length) map.fitBounds(L.geoJSON(near).getBounds(), { paddingTopLeft: [70, 50], paddingBottomRight: [130, 40], maxZoom: 14, animate: false });
  addGroupedMarks(map, membersOf(features.filter(isPoint)));
  map.on("moveend", () => hideCrowdedLabels(box));
  hideCrowdedLabels(box);
  addBackground(map, box.dataset, (error) => (status.textContent = error.message));
  box.dispatchEvent(new CustomEvent("map-drawn", { detail: map }));
  const cut = response.headers.get("Bandwarden-Truncated");
  status.textContent = !features.length
    ? _("Nothing has a position yet. Zones, stations and cases appear here as surveys, sweeps and the register arrive.")
    : [
        _("Click a mark for its values."),
        features.some(isPlace) && _("Zoom in on a zone to see its places."),
        cut && _("Not all of these are shown: {kinds}. Choose a channel to see others.", { kinds: cut.split(", ").map((kind) => WORDS[kind].toLowerCase()).join(", ") }),
      ].filter(Boolean).join(" ");
  if (box.dataset.borders) {
    L.geoJSON(await getJson(box.dataset.borders), { style: BORDERS, pointToLayer: () => null }).addTo(map).bringToBack();
  }
}

for (const box of document.querySelectorAll("[data-map]")) {
  const status = box.parentElement.querySelector("[data-map-status]");
  start(box, status).catch((error) => (status.textContent = error.message));
}
