// Follows a run: its progress, its last sweep against the limit, its log and its prompts.
import { createChart, legendEntry, paddedRange, paintCurve } from "./chart.js";
import { _, element, getJson, sleep, unitName } from "./common.js";
import { stylesOf } from "./plot.js";

const REFRESH_MS = 600;

function liveChart(figure) {
  const view = { x: [0, 1], y: [0, 1], xUnit: "Hz" };
  let [curves, styles] = [[], []];
  const chart = createChart(figure.querySelector(".chart"), view, { paint: (pen) => curves.forEach((curve, i) => paintCurve(pen, curve, styles[i])) });
  return (plot) => {
    const [start, stop] = plot.span;
    [curves, styles, figure.hidden] = [plot.curves, stylesOf(plot.curves), false];
    view.x = start < stop ? [start, stop] : [start * 0.99, stop * 1.01];
    Object.assign(view, { xLog: start > 0 && stop > 20 * start, yLabel: unitName(plot.y_unit), y: paddedRange(curves.flatMap((curve) => curve.y)) });
    const remark = plot.is_corrected ? [] : [element("span", {}, _("Drawn with no corrections"))];
    figure.querySelector(".legend").replaceChildren(...curves.map((curve, i) => legendEntry(curve.label, styles[i])), ...remark);
    chart.refresh();
  };
}

function showProgress(section, run) {
  const [form, bar] = [section.querySelector("[data-question]"), section.querySelector("progress")];
  section.querySelector("[data-heading]").textContent = run.is_stopping ? _("Stopping after this sweep…") : run.heading || _("Starting…");
  if (run.total) Object.assign(bar, { max: run.total, value: run.done });
  form.hidden = !run.question;
  if (!run.question || form.elements.question.value === String(run.question.number)) return;
  form.querySelector("b").textContent = run.question.text;
  form.elements.question.value = run.question.number;
  const { wants_text: wantsText, is_yes_or_no: isYesOrNo } = run.question;
  Object.assign(form.elements.answer, { value: "", hidden: !wantsText });
  form.elements.word.forEach((button) => (button.hidden = !isYesOrNo));
  form.querySelector("[data-go-on]").hidden = isYesOrNo && !wantsText;
  form.querySelector(wantsText ? "[name=answer]" : "[data-go-on]").focus();
}

async function follow(section) {
  const [url, log, figure] = [section.dataset.run, section.querySelector("[data-log]"), section.querySelector("[data-live]")];
  const [draw, isRunning] = [liveChart(figure), "running" in section.dataset];
  let [sweeps, lines] = [0, ""];
  do {
    try {
      const run = await getJson(url);
      if (isRunning && run.state !== "running") return location.reload();
      if (isRunning) showProgress(section, run);
      if (lines !== (lines = run.lines.join())) {
        log.replaceChildren(...run.lines.map((line) => element("li", {}, line)));
        log.scrollTop = log.scrollHeight;
      }
      if (sweeps !== (sweeps = run.sweeps)) {
        const plot = await getJson(`${url}/plot?columns=${Math.min(Math.max(section.clientWidth, 10), 4000)}`);
        if (plot) draw(plot);
      }
    } catch (error) {
      if (isRunning) section.querySelector("[data-heading]").textContent = error.message;
    }
    await sleep(REFRESH_MS);
  } while (isRunning);
}

document.querySelectorAll("[data-run]").forEach(follow);
