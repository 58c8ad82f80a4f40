// Keeps a page current, and says so when it is not.
import { _, getPage, sleep } from "./common.js";

const REFRESH_MS = 3000;
const status = document.querySelector("[data-live-status]");

for (;;) {
  await sleep(REFRESH_MS);
  const shown = document.querySelector("[data-live]");
  if (document.hidden || shown.matches(":active")) continue;
  try {
    const fresh = (await getPage(location.href)).querySelector("[data-live]");
    // Anything else is the sign-in page.
    if (!fresh) location.reload();
    else if (!fresh.isEqualNode(shown)) {
      const focused = shown.contains(document.activeElement) && document.activeElement.href;
      const ticked = new Set([...shown.querySelectorAll("input:checked")].map((box) => box.value));
      fresh.querySelectorAll("input").forEach((box) => (box.checked = ticked.has(box.value)));
      const scrolled = shown.querySelector("[data-keeps-scroll]")?.scrollTop;
      shown.replaceWith(fresh);
      fresh.querySelector("[data-keeps-scroll]")?.scrollTo({ top: scrolled });
      [...fresh.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
    }
    Object.assign(status, { className: "hint", textContent: "" });
  } catch (error) {
    Object.assign(status, { className: "badge doubt", textContent: `${_("This page is out of date.")} ${error.message}` });
  }
}
