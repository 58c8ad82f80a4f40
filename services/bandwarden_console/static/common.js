// What the other scripts share. Text from the archive only ever enters a page as text nodes.

export async function request(url, options) {
  const response = await fetch(url, options).catch((error) => {
    throw error.name === "AbortError" ? error : new Error("The console does not answer. Check the connection.");
  });
  if (response.ok) return response;
  const refusal = await response.json().catch(() => ({ error: `The console answered ${response.status}.` }));
  throw new Error(refusal.error);
}

export const getJson = async (url, options) => (await request(url, options)).json();

export const getPage = async (url) => new DOMParser().parseFromString(await (await request(url)).text(), "text/html");

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const number = (value, digits = 6) => String(Number(value.toPrecision(digits))).replace("-", "−");

export const unitName = (unit) => unit.replace("dBuV", "dBµV");

const PREFIXES = {
  Hz: [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"], [1, "Hz"]],
  s: [[1, "s"], [1e-3, "ms"], [1e-6, "µs"]],
};

export function withUnit(value, unit, digits = 10) {
  const [factor, name] = PREFIXES[unit].find(([size]) => Math.abs(value) >= size) ?? [1, unit];
  return `${number(value / factor, digits)} ${name}`;
}
