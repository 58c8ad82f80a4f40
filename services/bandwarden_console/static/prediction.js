// The predicted field over shaded relief, its edges and the border's stretches, as layers under a map's marks.
import { _, element, getJson } from "./common.js";

const LINES = {
  "predicted-coverage": { color: "#123a68", weight: 0.8 },
  "redrawn-coverage": { color: "#7b3fa0", weight: 1.5 },
  "border-stretch": { color: "#c22a22", weight: 5, lineCap: "butt" },
};

async function addLayers(map, { prediction: url, bounds }) {
  const corners = JSON.parse(bounds);
  // Under the lines and marks, and over the base map.
  map.createPane("prediction").style.zIndex = 350;
  const field = L.imageOverlay(`${url}&format=png`, corners, { pane: "prediction", className: "predicted-field", alt: _("Predicted coverage") });
  field.addTo(map);
  map.fitBounds(corners, { animate: false });
  const { features } = await getJson(`${url}&format=geojson`);
  const control = L.control.layers({}, {}, { position: "topright" }).addTo(map);
  // Leaflet takes a layer's name as HTML.
  const list = (layer, name) => control.addOverlay(layer, element("span", {}, name).outerHTML);
  list(field, _("Predicted coverage"));
  const names = { "predicted-coverage": _("Predicted edge at E_med"), "redrawn-coverage": _("Edge, redrawn with the bias"), "border-stretch": _("Over the threshold") };
  for (const [kind, name] of Object.entries(names)) {
    const found = features.filter(({ properties }) => properties.kind === kind);
    if (found.length) list(L.geoJSON(found, { style: { ...LINES[kind], className: kind, fill: false }, interactive: false }).addTo(map), name);
  }
}

for (const section of document.querySelectorAll("[data-prediction]")) {
  section.querySelector("[data-map]").addEventListener("map-drawn", ({ detail: map }) => {
    addLayers(map, section.dataset).catch((error) => (section.querySelector("[data-map-status]").textContent = error.message));
  });
}
