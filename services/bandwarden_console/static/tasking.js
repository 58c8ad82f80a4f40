// The forms of tasks and stations, and a task's page while the task is open.
import { onSubmit, postJson, recallName } from "./changes.js";
import { _, element, getPage, sleep } from "./common.js";

const valuesOf = (form) => Object.fromEntries(new FormData(form));

for (const form of document.querySelectorAll("[data-change]")) {
  onSubmit(form, async () => {
    const values = valuesOf(form);
    for (const input of form.querySelectorAll("[data-factor]")) values[input.name] *= input.dataset.factor;
    await postJson(form.dataset.change, values);
    location.reload();
  });
}

for (const form of document.querySelectorAll("[data-task-form]")) {
  recallName(form);
  form.addEventListener("submit", () => {
    if (form.elements.by) localStorage.setItem("bandwarden_name", form.elements.by.value);
    // A second click would give a second task.
    form.querySelector("button").disabled = true;
  });
  addEventListener("pageshow", () => (form.querySelector("button").disabled = false));
}

for (const form of document.querySelectorAll("[data-add-station]")) {
  form.elements.receiver.addEventListener("change", ({ target }) => {
    for (const label of form.querySelectorAll("[data-analyser]")) label.hidden = label.control.disabled = target.value !== "analyser";
  });
  onSubmit(form, async () => {
    const values = valuesOf(form);
    const groups = values.groups.split(",").map((name) => name.trim()).filter(Boolean);
    handOver(await postJson(form.dataset.addStation, { ...values, groups }));
    form.closest("section").hidden = true;
  });
}

function handOver({ origin, files, login }) {
  const section = Object.assign(document.querySelector("#handover"), { hidden: false });
  section.querySelector(`[data-login="${login}"]`).hidden = false;
  section.querySelector("[data-origin]").textContent = origin;
  for (const [name, text] of Object.entries(files)) {
    const href = `data:application/octet-stream,${encodeURIComponent(text)}`;
    const save = element("a", { className: "button", href, download: name }, _("Save {name}", { name }));
    section.append(element("p", {}, save), element("pre", { className: "scroll" }, text));
  }
}

const seenIn = (page) => page.querySelector("[data-task-seen]")?.dataset.taskSeen;

while (seenIn(document)) {
  await sleep(1500);
  const fresh = document.hidden ? document : await getPage(location.href).catch(() => document);
  if (seenIn(fresh) !== seenIn(document)) {
    location.reload();
    break;
  }
}
