// What the forms that change something share.
import { getJson } from "./common.js";

export const postJson = (url, body) => getJson(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

// With no accounts, an operator types a name once.
export function recallName(form) {
  if (form.elements.by) form.elements.by.value ||= localStorage.getItem("bandwarden_name") ?? "";
}

export function say(form, text, tone) {
  const status = Object.assign(form.querySelector("[role=status]"), { textContent: text, className: text ? `progress banner ${tone}` : "progress" });
  if (text) status.scrollIntoView({ block: "nearest" });
}

// Runs `send` with the value of the button that was pressed, and shows a refusal in the form.
export function onSubmit(form, send) {
  recallName(form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (form.elements.by?.value) localStorage.setItem("bandwarden_name", form.elements.by.value);
    const buttons = form.querySelectorAll("button");
    buttons.forEach((button) => (button.disabled = true));
    say(form, "");
    await send(event.submitter?.value).catch((error) => say(form, error.message, "bad"));
    buttons.forEach((button) => (button.disabled = false));
  });
}
