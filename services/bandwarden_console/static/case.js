// Asks for a change of state, and shows the case again once the archive holds it.
import { _, getJson, sleep } from "./common.js";

const form = document.querySelector("[data-case]");

form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  const [status, buttons] = [form.querySelector(".hint"), form.querySelectorAll("button")];
  const body = JSON.stringify(Object.fromEntries(new FormData(form, event.submitter)));
  buttons.forEach((button) => (button.disabled = true));
  try {
    const asked = await getJson(`${form.dataset.case}/state`, { method: "POST", headers: { "Content-Type": "application/json" }, body });
    for (let tries = 0; ; tries++) {
      status.textContent = tries < 15 ? _("Saving…") : _("The request is stored, and takes effect as soon as the interference service runs.");
      await sleep(tries < 15 ? 300 : 2000);
      const current = await getJson(form.dataset.case);
      if (current.state === asked.state || current.history.some((change) => change.time === asked.time)) break;
    }
    location.assign(form.dataset.page);
  } catch (error) {
    status.textContent = error.message;
    buttons.forEach((button) => (button.disabled = false));
  }
});
