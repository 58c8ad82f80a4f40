// Acts on the ticked lines of alerts.
import { onSubmit, postJson, say } from "./changes.js";
import { _ } from "./common.js";

const form = document.querySelector("#acts");
const picks = () => document.querySelectorAll("[data-pick]");
// The page goes on refreshing. An alert that joins a line after it was ticked is not acted on.
let seen = 0;

async function act(name) {
  const fields = new FormData(form);
  const done = await postJson(form.dataset.post, {
    act: name,
    alert_keys: fields.has("all") ? [] : fields.getAll("alert_keys"),
    groups: fields.getAll("groups"),
    all: fields.has("all"),
    filters: JSON.parse(form.dataset.filters),
    seen,
    assignee: name === "assign" ? fields.get("assignee") : null,
    duration_s: name === "silence" ? Number(fields.get("duration_s")) : null,
    comment: fields.get("comment"),
    by: fields.get("by"),
  });
  if (!done.archived) return say(form, _("It is stored, and shows here once the archive has caught up."), "doubt");
  form.reset();
  location.reload();
}

if (form) {
  onSubmit(form, act);
  // Enter in a field presses the button beside it, and not the first of the form.
  form.addEventListener("keydown", (event) => {
    const beside = event.key === "Enter" && event.target.matches("input") && event.target.closest("span")?.querySelector("button");
    if (!beside) return;
    event.preventDefault();
    form.requestSubmit(beside);
  });
  document.addEventListener("click", ({ target }) => {
    if (target.matches("[data-pick], [data-acknowledge]")) seen = Number(document.querySelector("[data-seen]").dataset.seen);
    if (target.matches("[data-acknowledge]")) {
      picks().forEach((pick) => (pick.checked = pick.closest("tr") === target.closest("tr")));
      form.requestSubmit(form.querySelector("[value=acknowledge]"));
    } else if (target.matches("[data-pick][name=all]")) {
      picks().forEach((pick) => (pick.checked = target.checked));
    } else if (target.matches("[data-pick]")) {
      document.querySelectorAll("[data-pick][name=all]").forEach((all) => (all.checked = false));
    }
  });
}
