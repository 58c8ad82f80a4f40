// What the map calls a feature's kind, its properties and their values.
import { _ } from "./common.js";

// The worst first: a station's health, then a zone's status, then a finding's.
export const STATES = {
  silent: _("Silent"), clock: _("Wrong clock"), backlog: _("Backlog"), overload: _("Receiver overloaded"), unheard: _("Not heard yet"), healthy: _("Healthy"),
  "not-covered": _("Not covered"), confirmed: _("Confirmed"), suspected: _("Suspected"), undetermined: _("Undetermined"), covered: _("Covered"),
};

export const WORDS = {
  ...STATES, rejected: _("Rejected"), measured: _("Valid"), "below-threshold": _("Below threshold"), wanted: _("Wanted signal"), interferer: _("Interfering signal"),
  open: _("Open"), reported: _("Reported"), resolved: _("Resolved"), merged: _("Merged"), withdrawn: _("Withdrawn"),
  zones: _("Zones"), cases: _("Cases"), sources: _("Sources"), stations: _("Transmitters"),
};

export const KINDS = Object.fromEntries(Object.entries({
  station: _("Station"), zone: _("Zone"), place: _("Place"), finding: _("Interference"), bearing: _("Bearing"), ellipse: _("Error ellipse"),
  crossing: _("Likely source"), candidate: _("Candidate"),
}).map(([kind, name]) => [kind, name.toLowerCase()]));

export const LABELS = {
  survey: _("Survey"), simulated: _("Simulated data"), administration: _("Administration"), frequency_hz: _("Frequency"), channel: _("Channel"),
  erp_dbm: _("ERP"), mode: _("Mode"), origin: _("Source"), status: _("Status"), field_dbuv_m: _("Field"), normalised_dbuv_m: _("Normalised"),
  upper_bound_only: _("Only an upper bound"), covered_places: _("Places covered"), valid_places: _("Valid places"), emed_dbuv_m: _("Least median field"),
  reasons: _("Reasons"), zone: _("Zone"), signal: _("Signal"), sigma_db: "σ", azimuth_deg: _("Azimuth"), case: _("Case"), state: _("State"),
  threshold_dbuv_m: _("Threshold"), threshold_name: _("Threshold from"), bearing_deg: _("Bearing"), sigma_deg: _("Standard uncertainty"),
  semi_major_m: _("Longer semi-axis"), semi_minor_m: _("Shorter semi-axis"), major_azimuth_deg: _("Azimuth of the major axis"),
  confidence_percent: _("Confidence"), distance_m: _("Distance"), bearing_error_deg: _("Bearing error"), fits_bearings: _("Fits the bearings"),
  inside_ellipse: _("Inside the ellipse"), field_error_db: _("Measured less predicted"), rank: _("Rank"),
};
