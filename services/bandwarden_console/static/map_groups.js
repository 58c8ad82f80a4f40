// Marks of one kind that would overlap become one: the worst of them, with their count.
import { _, count, element } from "./common.js";

const REACH_PX = 30;
const MOST_LISTED = 50;

/** Each member joins the first leader within reach, so the worst lead. */
function grouped(members, map) {
  const [groups, bySquare] = [[], new Map()];
  for (const member of members) {
    const point = map.project(member.where);
    const { x, y } = point.divideBy(REACH_PX).floor();
    const near = [-1, 0, 1].flatMap((dx) => [-1, 0, 1].flatMap((dy) => bySquare.get(`${member.family} ${x + dx} ${y + dy}`) ?? []));
    const joined = member.family && near.find((group) => Math.max(Math.abs(group.point.x - point.x), Math.abs(group.point.y - point.y)) < REACH_PX);
    if (joined) joined.members.push(member);
    else {
      const [group, square] = [{ point, members: [member] }, `${member.family} ${x} ${y}`];
      groups.push(group);
      bySquare.set(square, [...(bySquare.get(square) ?? []), group]);
    }
  }
  return groups;
}

function listOf(members) {
  const rest = members.length - MOST_LISTED;
  return element("div", {}, ...members.slice(0, MOST_LISTED).map((member) => member.popup()), rest > 0 ? _("More marks here: {count}", { count: count(rest) }) : "");
}

function groupMarker(members, map) {
  const [worst] = members;
  const tally = new Map();
  for (const { state } of members) tally.set(state, (tally.get(state) ?? 0) + 1);
  // "2/40" is two as bad as this, of forty.
  const share = tally.size > 1 ? `${tally.get(worst.state)}/` : "";
  const html = element("div", { className: "mark-group" }, worst.mark(), element("b", { className: "mark-count" }, `${share}${members.length}`));
  const title = [...tally].map(([state, number]) => `${state}: ${count(number)}`).join(", ");
  const marker = L.marker(worst.where, { ...worst.options, title, icon: L.divIcon({ ...worst.iconOptions, html }) });
  const bounds = L.latLngBounds(members.map(({ where }) => where));
  const [corner, opposite] = [bounds.getNorthWest(), bounds.getSouthEast()].map((each) => map.project(each, map.getMaxZoom()));
  // No zoom parts the stations on one mast.
  if (corner.distanceTo(opposite) < 2 * REACH_PX) return marker.bindPopup(() => listOf(members), { maxHeight: 280 });
  const open = () => map.setView(bounds.getCenter(), Math.max(Math.min(map.getBoundsZoom(bounds, false, [160, 160]), map.getZoom() + 6), map.getZoom() + 1));
  return marker.on("click", open).on("keypress", ({ originalEvent }) => originalEvent.key === "Enter" && open());
}

function singleMarker({ where, options, iconOptions, mark, popup, label }) {
  const marker = L.marker(where, { ...options, icon: L.divIcon({ ...iconOptions, html: mark() }) }).bindPopup(popup);
  return label ? marker.bindTooltip(element("span", {}, label), { permanent: true, direction: "right", offset: [6, 0], pane: "shadowPane" }) : marker;
}

/** `members` come worst first. One with no `family` always stands alone. Only the marks near the view are on the page. */
export function addGroupedMarks(map, members) {
  const layer = L.layerGroup().addTo(map);
  let [zoom, groups] = [null, []];
  const show = () => {
    if (zoom !== map.getZoom()) {
      zoom = map.getZoom();
      groups = grouped(members.filter(({ fromZoom }) => zoom >= fromZoom), map);
      layer.clearLayers();
    }
    const near = map.getBounds().pad(0.5);
    for (const group of groups) {
      const { members: within } = group;
      if (near.contains(within[0].where)) layer.addLayer((group.marker ??= within.length > 1 ? groupMarker(within, map) : singleMarker(within[0])));
      else if (group.marker) layer.removeLayer(group.marker);
    }
  };
  map.on("moveend", show);
  show();
}
