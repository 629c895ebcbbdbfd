// The whitened spectrograms and the false-alarm maps of A and E, with the live events drawn over them.

import { byId, empty, html, svg, update } from "./dom.js";
import { number, utc } from "./format.js";
import { colourBar, extent, paint } from "./heatmap.js";
import { coloured, numbers } from "./labels.js";
import { axes, figure, points } from "./plot.js";
import { eventLink } from "./table.js";

const CHANNELS = ["A", "E"];
const SOLAR_MASS = 4.925490947641267e-6; // G M_sun / c^3, in seconds

/** `answer` is that of api/v1/maps, or null while there is none for this stream. */
export function showMaps(answer, events) {
  const names = answer?.maps.map((maps) => maps.configuration) ?? [];
  const select = byId("configuration");
  update(select, names, () => names.map((name) => html("option", { value: name }, name)));
  select.parentElement.hidden = names.length < 2;
  const maps = answer?.maps[select.selectedIndex];
  const merged = maps ? mergedWithin(maps, events.closed) : [];
  // An event's number is the place of its card, which one that has just merged still has.
  const live = events.cards.flatMap((alert, index) => (alert.alert_type === "MERGED" ? [] : { alert, index }));
  byId("maps-note").textContent = maps ? `At ${utc(events.clock(answer.data_end))}. Numbers mark the live events.` : "";
  update(byId("glow"), merged, () => merged.length > 0 && explainGlow(merged));
  update(byId("maps"), [Boolean(answer), maps, live, merged], () => {
    if (!maps) return empty(answer ? "No maps until this search next runs." : "Waiting for the maps.");
    return [
      ...CHANNELS.map((channel) => spectrogram(maps, channel, { ...events, live, merged }, answer.data_end)),
      ...CHANNELS.map((channel) => fapMap(maps, channel, { ...events, live })),
    ];
  });
}

/** A light binary lies above these maps' band, and one that only its merger gave away leaves no track. */
const leavesTrack = ({ detections }) => detections.some(({ search }) => ["coherent", "excess-power"].includes(search));

const mergedWithin = (maps, closed) =>
  closed
    .filter((alert) => alert.alert_type === "MERGED" && alert.coalescence_time.value > maps.frame_times[0])
    .filter(leavesTrack);

const explainGlow = (merged) => [
  "These days of data still hold the inspiral of ",
  merged.map((alert, i) => [i > 0 && " and ", eventLink(alert)]),
  ", drawn in white. Every chirp slice that crosses it gathers its power, so the false-alarm maps may glow ",
  "where no merger is coming. The search masks that inspiral before it looks for new sources; these maps do not.",
];

function spectrogram(maps, channel, { live, merged, clock }, dataEnd) {
  const times = maps.frame_times.map(clock);
  const millihertz = maps.frequencies.map((f) => 1e3 * f);
  const [start] = extent(times);
  const now = clock(dataEnd);
  // The axis runs on past the data, to show where the chirps are heading.
  const across = { time: true, range: [start, now + 0.2 * (now - start)] };
  const up = { label: "Frequency (mHz)", range: [millihertz[0], millihertz.at(-1)], log: true };
  const level = (power) => Math.log1p(power) / Math.log1p(100);
  const bar = colourBar("Power / noise", [0, 1, 10, 100].map((power) => [level(power), number(power)]));
  const title = `Whitened spectrogram, ${channel}`;
  return figure("map", [title, bar], (box) => {
    const plot = axes(box, `${title}, with the chirps of ${live.length} live events`, across, up);
    paint(plot, times, millihertz, maps.power[channel], level);
    plot.layer.append(
      svg("path", { class: "now", d: `M${plot.x(now)} 0V${plot.height}` }),
      svg("text", { class: "start", x: plot.x(now) + 4, y: plot.height - 6 }, "latest"),
      ...merged.map((alert) => svg("polyline", { class: "line past", points: points(track(plot, alert, clock)) })),
      ...chirps(plot, live, clock),
    );
  });
}

/** The leading-order track of an inspiral: f = (5 / 256 tau)^(3/8) Mc^(-5/8) / pi. */
function track({ x, y, height }, alert, clock) {
  const mass = alert.chirp_mass.value * SOLAR_MASS;
  return Array.from({ length: height + 1 }, (_, down) => {
    const tau = (5 / 256) * mass ** (-5 / 3) * (Math.PI * 1e-3 * y.invert(down)) ** (-8 / 3);
    return [x(clock(alert.coalescence_time.value - tau)), down];
  });
}

function chirps(plot, live, clock) {
  const tracks = live.map(({ alert, index }) => ({ index, path: track(plot, alert, clock) }));
  const line = ({ index, path }) => coloured(svg("polyline", { class: "line track", points: points(path) }), index);
  // Numbers are staggered down the tracks, as those of mergers a few hours apart run close together.
  const marks = tracks.map(({ index, path }) => ({
    index,
    point: path.find(([along, down]) => down >= 12 + 20 * (index % 4) && along > 0 && along < plot.width),
  }));
  return [...tracks.map(line), ...numbers(plot, marks.filter(({ point }) => point))];
}

function fapMap(maps, channel, { live, clock }) {
  const times = maps.coalescence_times.map(clock);
  const masses = maps.chirp_masses.map((mass) => mass / 1e6);
  const across = { label: "Merger time", time: true, range: extent(times) };
  const up = { label: "Chirp mass (10⁶ M☉)", range: extent(masses), log: true };
  const lowest = (name) => maps.log10_fap[name].flat().reduce((a, b) => Math.min(a, b ?? 0), 0);
  // A and E share a scale, which grows in steps to hold the loudest source.
  const deepest = 50 * 2 ** Math.ceil(Math.log2(Math.max(1, ...CHANNELS.map((name) => -lowest(name) / 50))));
  const level = (log10Fap) => Math.log1p(-log10Fap / 3) / Math.log1p(deepest / 3);
  const marks = [0, -6, -deepest].map((value) => [level(value), number(value)]);
  const title = `False-alarm probability, ${channel}`;
  return figure("map", [title, colourBar("log₁₀ FAP", marks)], (box) => {
    const plot = axes(box, `${title}; its lowest base-10 logarithm is ${lowest(channel)}`, across, up);
    paint(plot, times, masses, maps.log10_fap[channel], level);
    plot.layer.append(...markers(plot, live, clock));
  });
}

function markers(plot, live, clock) {
  const marks = live.map(({ alert, index }) => ({
    index,
    point: [plot.x(clock(alert.coalescence_time.value)), plot.y(alert.chirp_mass.value / 1e6)],
  }));
  const spot = ({ index, point: [cx, cy] }) => coloured(svg("circle", { class: "dot outlined", cx, cy, r: 4 }), index);
  return [...numbers(plot, marks), ...marks.map(spot)];
}
