// The workbench's forms: sending them, dropped files, rows, and keeping what is typed until it is saved.
import { _, element, getJson } from "./common.js";

const TEXT_INPUTS = "input:not([type=file], [type=hidden]), select";
const isTick = (input) => input.type === "checkbox" || input.type === "radio";

function showError(form, error) {
  const alert = [...form.querySelectorAll("[role=alert]")].at(-1);
  Object.assign(alert, { textContent: error.message, hidden: false });
  const input = error.key && form.querySelector(`[name="${CSS.escape(error.key)}"]`);
  input?.setAttribute("aria-invalid", "true");
  input?.closest("details")?.setAttribute("open", "");
  alert.scrollIntoView({ block: "nearest" });
  input?.focus();
}

async function send(form, body) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  form.querySelectorAll("[role=alert]").forEach((alert) => (alert.hidden = true));
  form.querySelectorAll("[aria-invalid]").forEach((input) => input.removeAttribute("aria-invalid"));
  try {
    const { go, notes } = await getJson(form.dataset.post, { method: "POST", body });
    localStorage.removeItem(draftKey(form));
    if ("stay" in form.dataset) form.ariaBusy = null;
    else {
      sessionStorage.setItem("notes", JSON.stringify(notes));
      if (go && go !== location.pathname) location.assign(go);
      else location.reload();
    }
  } catch (error) {
    form.ariaBusy = null;
    showError(form, error);
  }
}

function setUpForm(form) {
  form.onsubmit = (event) => {
    event.preventDefault();
    const twice = event.submitter?.dataset.twice;
    if (twice && event.submitter.textContent !== twice) event.submitter.textContent = twice;
    else send(form, new FormData(form, event.submitter));
  };
  if (!("drop" in form.dataset || "stay" in form.dataset)) keepDraft(form);
}

const draftKey = (form) => `draft ${form.dataset.post} ${form.dataset.draft ?? ""}`;
const stateOf = (form) => [...form.querySelectorAll(TEXT_INPUTS)].map((input) => (isTick(input) ? input.checked : input.value));

/** A draft comes back only to the very form that it was typed in, and so never undoes a later change. */
function keepDraft(form) {
  const tables = [...form.querySelectorAll(".rows")];
  const saved = JSON.stringify([stateOf(form), [...form.elements].map((input) => input.name)]);
  const draft = JSON.parse(localStorage.getItem(draftKey(form)));
  if (draft?.saved === saved) {
    tables.forEach((rows, i) => Array.from({ length: draft.rows[i] - rows.children.length }, () => addRow(rows)));
    form.querySelectorAll(TEXT_INPUTS).forEach((input, i) => (input[isTick(input) ? "checked" : "value"] = draft.state[i]));
    if (JSON.stringify(draft.state) !== JSON.stringify(JSON.parse(saved)[0])) {
      const discard = element("button", { type: "button", className: "link", textContent: _("Discard it") });
      discard.onclick = () => (localStorage.removeItem(draftKey(form)), location.reload());
      form.prepend(element("p", { className: "banner plain" }, _("What you typed here is not saved yet."), " ", discard));
    }
  }
  form.oninput = (event) => {
    if ("submit" in event.target.dataset) return;
    const rows = tables.map((table) => table.children.length);
    localStorage.setItem(draftKey(form), JSON.stringify({ saved, rows, state: stateOf(form) }));
  };
}

function clearRow(row) {
  row.querySelectorAll(TEXT_INPUTS).forEach((input) => (input.value = ""));
  return row;
}

const addRow = (rows) => rows.appendChild(clearRow(rows.lastElementChild.cloneNode(true)));

document.addEventListener("click", ({ target }) => {
  const form = target.closest("form");
  if (target.matches("[data-add-row]")) addRow(target.closest("fieldset").querySelector(".rows")).querySelector(TEXT_INPUTS).focus();
  else if (target.matches("[data-clear-row]")) clearRow(target.closest(".row"));
  else if (target.matches("[data-tick-all]")) {
    form.querySelectorAll("[value='']:checked").forEach((open) => (form.elements[open.name].value = "yes"));
  } else if (target.matches("[data-untick-all]")) form.querySelectorAll("[name=wanted]").forEach((tick) => (tick.checked = false));
  else return;
  form.dispatchEvent(new Event("input"));
});

document.addEventListener("change", ({ target }) => {
  if (!target.matches("[data-submit]")) return;
  if (target.form.dataset.post) send(target.form, new FormData(target.form));
  else target.form.submit();
});

/** Each file under a dropped folder, with its name there. */
async function filesUnder(entry) {
  if (entry.isFile) return [[await new Promise((resolve, reject) => entry.file(resolve, reject)), entry.fullPath.slice(1)]];
  const [reader, found] = [entry.createReader(), []];
  for (let batch; (batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject))).length; ) {
    for (const inner of batch.filter(({ name }) => !name.startsWith("."))) found.push(...(await filesUnder(inner)));
  }
  return found;
}

function setUpDrop(form) {
  function sendFiles(named) {
    const body = new FormData();
    // The name of the one folder that was dropped is no part of its files' names.
    const folders = new Set(named.map(([, name]) => name.match(/^[^/]*\//)?.[0]));
    named.forEach(([file, name]) => body.append("files", file, folders.size === 1 ? name.replace(/^[^/]*\//, "") : name));
    if (named.length) send(form, body);
  }
  for (const input of form.querySelectorAll("input[type=file]")) {
    input.onchange = () => {
      sendFiles([...input.files].map((file) => [file, file.webkitRelativePath || file.name]));
      input.value = "";
    };
  }
  // The whole page takes the drop: a miss would otherwise open the file in place of the page.
  const isOurs = (event) => event.dataTransfer.types.includes("Files") && !event.target.closest("[data-upload]");
  document.ondragover = (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    form.classList.add("over");
  };
  document.ondragleave = () => form.classList.remove("over");
  document.ondrop = async (event) => {
    if (!isOurs(event)) return;
    event.preventDefault();
    form.classList.remove("over");
    const items = [...event.dataTransfer.items].filter((item) => item.kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    const named = items.map(([entry, file]) => (entry?.isDirectory ? filesUnder(entry) : [[file, file.name]]));
    await Promise.all(named).then((lists) => sendFiles(lists.flat()), (error) => showError(form, error));
  };
}

document.querySelectorAll("form[data-post]").forEach(setUpForm);
document.querySelectorAll("form[data-drop]").forEach(setUpDrop);
document.querySelectorAll("[data-read-only] form[data-post] :is(input, select, button)").forEach((input) => (input.disabled = true));
// A page that the Back button brings up from memory would show an old verdict.
addEventListener("pageshow", (event) => event.persisted && location.reload());

const notes = document.querySelector("[data-notes]");
for (const [tone, text] of JSON.parse(sessionStorage.getItem("notes")) ?? []) notes.append(element("p", { className: `banner ${tone}` }, text));
if (notes.querySelector(".bad")) requestAnimationFrame(() => notes.scrollIntoView({ block: "nearest" }));
sessionStorage.removeItem("notes");
