// An event's estimates against the time of the data that they were made from.

import { html, svg } from "./dom.js";
import * as format from "./format.js";
import { axes, figure, padded, points } from "./plot.js";

/** First estimates that are this much wider than the last day's leave those too flat to read. */
const FLATTENING = 10;
/** The chirp mass below which masses are drawn in thousands of solar masses, and not in millions. */
const LIGHT = 1e5;

const widest = (steps) => Math.max(...steps.map(({ coalescence_time: t }) => t.upper - t.lower));

/** The plots of an event, given its newest alert, its `steps` so far, and the mission time to run up to. */
export function histories(alert, steps, dataEnd) {
  const clock = format.clockOf(alert);
  const chart = (name, legend, count, start, up, draw) => {
    const across = { time: true, range: padded([start, dataEnd].map(clock), format.DAY / 2) };
    return figure("history", [name, legend], (box) =>
      draw(axes(box, `${name} in ${count} of ${alert.event_id}`, across, up)),
    );
  };
  const band = (name, label, shown, field, convert) => {
    const rows = shown.map(({ [field]: { lower, value, upper } }) => [lower, value, upper].map(convert));
    const times = shown.map((step) => clock(step.data_end));
    const up = { label, range: padded(rows.flat(), 0.01) };
    return chart(name, null, `${rows.length} alerts`, shown[0].data_end, up, (plot) => drawBand(plot, times, rows));
  };
  const timeBand = (name, shown) => {
    const [unit, length] = format.timeUnit(widest(shown) / 2);
    const fromNewest = (time) => (time - alert.coalescence_time.value) / length;
    return band(name, `From newest (${unit})`, shown, "coalescence_time", fromNewest);
  };
  const lastDay = steps.filter((step) => step.data_end >= steps.at(-1).data_end - format.DAY);
  const power = alert.chirp_mass.value < LIGHT ? 3 : 6;

  return {
    times: [
      timeBand("Merger time", steps),
      widest(steps) > FLATTENING * widest(lastDay) && timeBand("Merger time, last day", lastDay),
    ],
    mass: band("Chirp mass", `Mass (${format.powerOfTen(power)} M☉)`, steps, "chirp_mass", (mass) => mass / 10 ** power),
    area(skies) {
      const exponents = skies.flatMap((sky) => [sky.area_50, sky.area_90].map(Math.log10)).filter(Number.isFinite);
      const up = { label: "Area (deg²)", range: padded(exponents, 1).map((e) => 10 ** e), log: true };
      const legend = html("small", {}, "90% above, 50% below");
      const times = skies.map((sky) => clock(sky.data_end));
      const start = Math.min(steps[0].data_end, skies[0].data_end);
      return chart("Sky area", legend, `${skies.length} maps`, start, up, (plot) => drawAreas(plot, times, skies));
    },
  };
}

/** Each row is [lower, value, upper]. The newest also gets a bar, as a single row makes no band. */
function drawBand({ x, y, layer }, times, rows) {
  const [lower, value, upper] = [0, 1, 2].map((k) => rows.map((row, i) => [x(times[i]), y(row[k])]));
  const [cx, cy] = value.at(-1);
  layer.append(
    svg("polygon", { class: "band", points: points([...lower, ...[...upper].reverse()]) }),
    svg("polyline", { class: "line", points: points(value) }),
    svg("polyline", { class: "line", points: points([lower.at(-1), upper.at(-1)]) }),
    svg("circle", { class: "dot", cx, cy, r: 3 }),
  );
}

function drawAreas({ x, y, layer }, times, skies) {
  for (const level of ["area_90", "area_50"]) {
    const line = skies.map((sky, i) => [x(times[i]), y(sky[level])]);
    const dots = line.map(([cx, cy]) => svg("circle", { class: "dot", cx, cy, r: 2 }));
    layer.append(svg("g", { class: level }, svg("polyline", { class: "line", points: points(line) }), dots));
  }
}
