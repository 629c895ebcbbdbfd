// Why the search takes an event for a binary: the odds against each other explanation, and the data along the fit.

import { empty, html, svg } from "./dom.js";
import * as format from "./format.js";
import { axes, figure, padded, points } from "./plot.js";

const EXPLANATIONS = { noise: "noise", glitch: "a glitch", line: "a line", other_binaries: "other binaries" };
/** Log odds beyond this are beyond doubt, and are drawn at it. */
const DECISIVE = 40;

const clipped = (odds) => Math.max(-DECISIVE, Math.min(odds, DECISIVE));

/** The plots of an event, given its newest alert and its steps so far. */
export function why(alert, steps) {
  const clock = format.clockOf(alert);
  const weighed = steps.filter((step) => step.evidence);
  if (!weighed.length) return empty("No matched filter has weighed this event in any alert that is kept.");
  return [odds(alert, weighed, clock), alert.trace.length > 0 && trace(alert, clock)];
}

function odds(alert, steps, clock) {
  const curves = Object.keys(EXPLANATIONS).map((name) => [
    name,
    steps
      .filter(({ evidence }) => evidence[name] !== null)
      .map(({ data_end, evidence }) => [clock(data_end), clipped(evidence.binary - evidence[name])]),
  ]);
  const tried = curves.filter(([, curve]) => curve.length);
  const legend = tried.map(([name]) => html("small", { class: `key against-${name}` }, EXPLANATIONS[name]));
  const across = { time: true, range: padded(steps.map((step) => clock(step.data_end)), format.DAY / 2) };
  const up = { label: "Log odds", range: padded([0, ...tried.flatMap(([, curve]) => curve.map(([, y]) => y))], 1) };
  return figure("history", ["A binary, against", ...legend], (box) => {
    const { x, y, layer } = axes(box, `Odds in ${steps.length} alerts of ${alert.event_id}`, across, up);
    for (const [name, curve] of tried) {
      const line = curve.map(([time, value]) => [x(time), y(value)]);
      const dots = line.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: 2 }));
      layer.append(svg("g", { class: `against-${name}` }, svg("polyline", { class: "line", points: points(line) }), dots));
    }
  });
}

function trace({ event_id, trace }, clock) {
  const across = { time: true, range: padded([trace[0].start, trace.at(-1).end].map(clock), format.DAY / 2) };
  const up = { label: "SNR", range: padded([0, ...trace.flatMap(({ data, signal }) => [data - 1, data + 1, signal])], 1) };
  const legend = html("small", {}, "dots: the data along it, with the noise's scatter");
  return figure("history", ["The fitted signal", legend], (box) => {
    const { x, y, layer } = axes(box, `Data and signal in ${trace.length} stretches of ${event_id}`, across, up);
    const steps = trace.flatMap(({ start, end, signal }) => [start, end].map((time) => [x(clock(time)), y(signal)]));
    layer.append(svg("polyline", { class: "line", points: points(steps) }));
    for (const { start, end, data } of trace) {
      const cx = x(clock((start + end) / 2));
      const bar = svg("polyline", { class: "line", points: points([-1, 1].map((side) => [cx, y(data + side)])) });
      layer.append(svg("g", { class: "against-noise" }, bar, svg("circle", { class: "dot", cx, cy: y(data), r: 2.5 })));
    }
  });
}
