// A station's waterfall: the view that is asked for, which the page's address keeps, and the signal measured in it.
import { _, count, element, getJson, number, sleep, time, unitName, withUnit } from "./common.js";
import { createWaterfall } from "./waterfall_charts.js";

const REFRESH_MS = 3000;
const AXES = { width: 130, height: 44 };
const DOUBTS = {
  "few-points": _("The view holds too few points. Zoom out, or give a task with a narrower RBW."),
  gap: _("The sweeps have a gap in this view."),
  "no-signal": _("No signal stands out of the noise. Zoom on one, with free spectrum on both sides."),
  cut: _("A signal reaches the edge of the view. Leave a tenth of the view free on each side."),
  weak: _("The signal is less than 20 dB over the noise, so its bandwidth is uncertain."),
  several: _("The view seems to hold several signals. They are measured as one."),
  "wide-rbw": _("The receiver's resolution widens this signal. Give a task with a narrower RBW."),
  overloaded: _("The receiver was overloaded in some of these sweeps."),
  "no-power": _("A total level needs a known RBW and no peak detector."),
  "average-detector": _("An average detector reads a noise-like signal up to 2.5 dB low."),
  sparse: _("The points are further apart than the RBW, so the total level may be wrong."),
};

function described(data) {
  const values = { count: count(data.sweeps), since: time(data.since), until: time(data.until) };
  if (data.source === "hours") return _("Hourly summaries of {count} sweeps from {since} to {until}.", values);
  const cut = data.is_cut ? ` ${_("Only the newest are shown, until their hourly summary is made.")}` : "";
  return _("{count} sweeps from {since} to {until}.", values) + cut;
}

function figuresOf({ signal, unit, rbw_hz }) {
  const level = (value) => `${number(Number(value.toFixed(1)))} ${unitName(unit)}`;
  const digits = Math.ceil(Math.log10(signal.centre_hz / signal.bandwidth_hz)) + 3;
  return [
    [_("Centre frequency"), withUnit(signal.centre_hz, "Hz", Math.max(digits, 3))],
    [_("99 % bandwidth"), withUnit(signal.bandwidth_hz, "Hz", 3)],
    [_("Total level"), signal.total_level !== null && level(signal.total_level)],
    [_("Level of the highest point"), level(signal.peak_level)],
    [_("Noise floor"), level(signal.noise_floor)],
    [_("Resolution bandwidth"), rbw_hz && withUnit(rbw_hz, "Hz", 3)],
  ].flatMap(([name, value]) => (value ? [element("dt", {}, name), element("dd", {}, value)] : []));
}

async function follow(figure) {
  const find = (selector) => figure.querySelector(selector);
  const [status, result, form] = [find("[role=status]"), find("[data-signal]"), document.querySelector("[data-period]")];
  const first = JSON.parse(figure.dataset.view);
  const query = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => value !== null));
  const charts = createWaterfall(figure, (span, period) => {
    const [since, until] = period?.map((moment) => new Date(moment).toISOString()) ?? [view.since, view.until];
    const [start_hz, stop_hz] = span ? atLeastAFewColumns(span) : [view.start_hz, view.stop_hz];
    go({ ...view, since, until, start_hz, stop_hz });
  });
  let [view, shown, loading] = [history.state ?? first, null, null];

  function atLeastAFewColumns([low, high]) {
    const half = Math.max(high - low, (4 * (shown.stop_hz - shown.start_hz)) / (shown.rows[0].levels.length - 1)) / 2;
    return [Math.max(Math.floor((low + high) / 2 - half), 0), Math.ceil((low + high) / 2 + half)];
  }

  function go(next) {
    history.pushState(next, "", `?${query(next)}`);
    return change(next);
  }

  function change(next) {
    view = next;
    for (const [name, value] of Object.entries(view)) {
      form.elements[name].value = value !== null && ["since", "until"].includes(name) ? time(value).replace(" ", "T") : value;
    }
    for (const link of form.querySelectorAll("[data-keeps-span]")) {
      link.search = query({ ...Object.fromEntries(new URLSearchParams(link.search)), start_hz: view.start_hz, stop_hz: view.stop_hz });
    }
    result.replaceChildren();
    charts.mark(null);
    return load();
  }

  async function load() {
    loading?.abort();
    const { signal } = (loading = new AbortController());
    // Never more cells than pixels, or scaling the picture down would drop peaks.
    const columns = Math.min(Math.max(figure.clientWidth - AXES.width, 10), 4000);
    const rows = Math.max(find(".chart:not(.short)").clientHeight - AXES.height, 1);
    try {
      shown = await getJson(`${figure.dataset.waterfall}/waterfall?${query({ ...view, columns, rows })}`, { signal });
      charts.show(shown, view.since !== null);
      status.textContent = described(shown);
      find("[data-spans]").replaceChildren(...shown.other_spans.map(spanButton));
    } catch (error) {
      if (signal.aborted) return;
      shown = null;
      status.textContent = error.status === 404 ? _("The archive keeps no sweeps of this period and span.") : error.message;
    }
    figure.classList.toggle("void", !shown);
    find("[data-measure]").disabled = !shown;
  }

  function spanButton(span) {
    const text = `${withUnit(span.start_hz, "Hz")} – ${withUnit(span.stop_hz, "Hz")}`;
    return element("button", { onclick: () => go({ ...view, ...span }), title: _("Another span that was swept") }, text);
  }

  async function measure() {
    const measured = view;
    const span = { start_hz: view.start_hz ?? shown.start_hz, stop_hz: view.stop_hz ?? shown.stop_hz };
    const found = await getJson(`${figure.dataset.waterfall}/signal?${query({ ...view, ...span })}`).catch((error) => error);
    if (measured !== view) return;
    if (found instanceof Error) return result.replaceChildren(element("p", { className: "banner bad" }, found.message));
    const basis = found.signal && [element("dl", {}, ...figuresOf(found)), element("p", { className: "hint" }, `${_("Measured on the mean power:")} ${described(found)}`)];
    result.replaceChildren(...found.doubts.map((doubt) => element("p", { className: "banner doubt" }, DOUBTS[doubt])), ...(basis ?? []));
    result.scrollIntoView({ block: "nearest" });
    charts.mark(found.signal && [-0.5, 0.5].map((side) => found.signal.centre_hz + side * found.signal.bandwidth_hz));
  }

  const showAll = () => go({ ...first, start_hz: null, stop_hz: null });
  find("[data-measure]").onclick = measure;
  find("[data-back]").onclick = () => history.back();
  find("[data-all]").onclick = showAll;
  figure.querySelectorAll(".chart").forEach((chart) => (chart.ondblclick = showAll));
  history.replaceState(view, "");
  addEventListener("popstate", () => change(history.state ?? first));
  await change(view);
  for (;;) {
    await sleep(REFRESH_MS);
    if (!document.hidden && !view.since && !view.until && !figure.matches(":active")) await load();
  }
}

document.querySelectorAll("[data-waterfall]").forEach(follow);
