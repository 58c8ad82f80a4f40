// What the other scripts share. Text from the archive only ever enters a page as text nodes.

const { content, dataset } = document.querySelector("meta[name=phrases]");
const PHRASES = JSON.parse(content);
const LANGUAGE = document.documentElement.lang;

/** The server finds each call of this by its text, so the phrase must stand in it, in double quotes. */
export const _ = (phrase, values = {}) => (PHRASES[phrase] ?? phrase).replace(/\{(\w+)\}/g, (_whole, name) => values[name]);

/** As the `time` filter writes it. */
export const time = (moment) => new Date(moment).toLocaleString("sv", { timeZone: dataset.zone });

export async function request(url, options) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error(_("The console does not answer. Check the connection."));
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: _("The console answered {status}.", { status: response.status }) }));
  throw Object.assign(new Error(refusal.error), { key: refusal.key, status: response.status });
}

export const getJson = async (url, options) => (await request(url, options)).json();

export const getPage = async (url) => new DOMParser().parseFromString(await (await request(url)).text(), "text/html");

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const number = (value, digits = 6) =>
  String(Number(value.toPrecision(digits))).replace("-", "−").replace(".", LANGUAGE === "en" ? "." : ",");

export const count = (value) => value.toLocaleString(LANGUAGE);

const UNITS = { dB: _("dB"), dBm: _("dBm"), dBc: _("dBc"), dBuV: _("dBµV"), "dBuV/m": _("dBµV/m"), Hz: _("Hz"), kHz: _("kHz"), s: _("s") };
export const unitName = (unit) => UNITS[unit] ?? unit;

const PREFIXES = {
  Hz: [[1e9, _("GHz")], [1e6, _("MHz")], [1e3, UNITS.kHz], [1, UNITS.Hz]],
  s: [[1, UNITS.s], [1e-3, _("ms")], [1e-6, _("µs")]],
};

export function withUnit(value, unit, digits = 10) {
  const [factor, name] = PREFIXES[unit].find(([size]) => Math.abs(value) >= size) ?? [1, unitName(unit)];
  return `${number(value / factor, digits)} ${name}`;
}
