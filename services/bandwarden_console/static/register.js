// Saves a row of the register, or previews a table and then sends it.
import { onSubmit, postJson, recallName } from "./changes.js";
import { getJson, request } from "./common.js";

const [rowForm, tableForm] = ["[data-row]", "[data-table]"].map((selector) => document.querySelector(selector));
const showHistory = () => location.assign("/register/history");

async function saveRow(pressed) {
  const fields = Object.fromEntries(new FormData(rowForm));
  if (pressed === "remove") await postJson(`${rowForm.dataset.row}/remove`, { by: fields.by, comment: fields.comment });
  else if (!(await postJson(rowForm.dataset.row, fields)).stored) return location.assign("/register");
  showHistory();
}

async function sendTable(pressed) {
  const body = new FormData();
  for (const [name, value] of new FormData(tableForm)) if (value !== "") body.append(name, value);
  if (pressed === "replace") return getJson(tableForm.dataset.table, { method: "POST", body }).then(showHistory);
  dropPreview();
  const answer = await request("/api/register-preview", { method: "POST", body });
  const preview = new DOMParser().parseFromString(await answer.text(), "text/html").querySelector("#preview");
  document.querySelector("#preview").replaceWith(preview);
  recallName(tableForm);
  preview.scrollIntoView({ block: "nearest" });
}

const dropPreview = () => document.querySelector("#preview").replaceChildren();

if (rowForm) onSubmit(rowForm, saveRow);
if (tableForm) {
  onSubmit(tableForm, sendTable);
  // What is sent must be what was previewed.
  tableForm.addEventListener("input", ({ target }) => target.closest("#preview") || dropPreview());
}
