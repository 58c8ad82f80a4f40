// Sends the chosen files, and follows them until their result is archived.
import { _, element, getJson, getPage, sleep } from "./common.js";

const WAITING = { stored: _("The files are stored, and are being read…"), read: _("The files are read, and are being judged…") };
const SLOW_AFTER_MS = 20_000;

function setUp(form) {
  const [status, button, entry] = [form.querySelector("[data-status]"), form.querySelector("button"), form.elements.entry];
  const result = document.querySelector("[data-result]");
  const say = (tone, text) => Object.assign(status, { className: `progress banner ${tone}`, textContent: text });
  const nameOf = (file) => file.webkitRelativePath.replace(/^[^/]*\//, "") || file.name;
  let files = [];

  function choose(chosen) {
    if (!chosen.length) return;
    files = [...chosen];
    const names = files.map(nameOf);
    const rest = names.length > 12 ? ` (+${names.length - 12})` : "";
    form.querySelector("[data-chosen]").textContent = _("Chosen: {names}", { names: names.slice(0, 12).join(", ") + rest });
    const starts = names.filter((name) => /\.toml$/i.test(name));
    entry.replaceChildren(new Option(_("The one plan or survey"), ""), ...starts.map((name) => new Option(name, name)));
    entry.parentElement.hidden = starts.length < 2;
    button.disabled = false;
  }

  for (const input of form.querySelectorAll("input[type=file]")) {
    input.onchange = () => {
      choose(input.files);
      // A browser cannot send a file that was edited after it was chosen, so choosing it again must count.
      input.value = "";
    };
  }
  form.ondragover = (event) => event.preventDefault();
  form.ondrop = (event) => {
    event.preventDefault();
    const hasFolder = [...event.dataTransfer.items].some((item) => item.webkitGetAsEntry()?.isDirectory);
    if (hasFolder) say("doubt", _("A folder cannot be dropped here. Use “Choose a folder”."));
    else choose(event.dataTransfer.files);
  };

  async function send() {
    const body = new FormData();
    body.append("entry", entry.value);
    files.forEach((file) => body.append("files", file, nameOf(file)));
    say("plain", _("Sending…"));
    await Promise.all(files.map((file) => file.slice(0, 1).arrayBuffer().catch(() => {
      throw new Error(_("{name} has changed since it was chosen. Choose the files again.", { name: file.name }));
    })));
    let upload = await getJson(form.dataset.upload, { method: "POST", body });
    for (const began = Date.now(); upload.state in WAITING; ) {
      const isSlow = Date.now() - began > SLOW_AFTER_MS;
      say("plain", WAITING[upload.state] + (isSlow ? ` ${_("If this lasts, check that all services run. Nothing is lost by leaving this page.")}` : ""));
      await sleep(isSlow ? 2000 : 250);
      upload = await getJson(`${form.dataset.upload}/${upload.id}`);
    }
    if (upload.state === "refused") throw new Error(upload.message);
    const href = `/records/${upload.result_id}`;
    const page = await getPage(href);
    page.querySelectorAll("#summary a").forEach((link) => (link.href = href + link.getAttribute("href")));
    const more = element("p", { className: "more" }, element("a", { href }, `${_("Open the whole result")} →`));
    const summary = page.querySelector("#summary") ?? element("section");
    summary.append(more);
    result.append(page.querySelector(".heading"), ...page.querySelectorAll("main > .banner"), summary);
    say("plain", _("Archived. The result is below."));
  }

  form.onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    result.replaceChildren();
    await send().catch((error) => say("bad", error.message));
    button.disabled = false;
  };
}

document.querySelectorAll("[data-upload]").forEach(setUp);
