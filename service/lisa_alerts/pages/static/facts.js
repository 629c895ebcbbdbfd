// What one alert says, as a description list.

import { fact, html } from "./dom.js";
import * as format from "./format.js";

const INTERVALS = { CREDIBLE_90: "90% credible", FAP_CONTOUR: "FAP contour" };
const VERDICTS = { CONFIRMED: "Confirmed", RETRACTED: "Retracted" };

/** `more` are further entries. */
export function facts(alert, ...more) {
  const { coalescence_time: time, protected_period: period, sky } = alert;
  const utc = (missionSeconds) => format.utc(format.clockOf(alert)(missionSeconds));
  const searches = new Set(alert.detections.map((detection) => detection.search));
  const isOver = alert.alert_type === "RETRACTION" || alert.total_snr !== null;
  return html(
    "dl",
    { class: "facts" },
    alert.review && fact("Review", VERDICTS[alert.review.verdict] ?? "Reviewed", alert.review.reason),
    fact("Merger", utc(time.value), format.timeBounds(time)),
    !isOver && fact("Protected period", utc(period.start), `to ${utc(period.end)}`),
    massFact("Chirp mass", alert.chirp_mass),
    fact("Signal", strength(alert), [...searches].join(", ")),
    alert.total_snr !== null && fact("With the merger", `SNR ${alert.total_snr.toFixed(1)}`, "And the ringdown"),
    fact("False alarms", format.falseAlarms(alert.false_alarm_rate)),
    fact("Intervals", INTERVALS[alert.interval_kind], alert.poor_fit && poorFit(alert)),
    sky && [
      fact("Sky area", `90%: ${format.area(sky.area_90)}`, `50%: ${format.area(sky.area_50)}`),
      fact("Map made from", sky.includes_merger ? "Inspiral, merger and ringdown" : "The inspiral alone"),
      fact("Peak of the map", format.position(sky), "ICRS"),
      fact("Distance", format.distance(sky.luminosity_distance.value), format.percentBounds(sky.luminosity_distance)),
    ],
    more,
  );
}

export const massFact = (name, mass) => mass && fact(name, format.mass(mass.value), format.percentBounds(mass));

export function fittedFact(name, interval) {
  if (!interval) return null;
  const [value, lower, upper] = [interval.value, interval.lower, interval.upper].map((x) => format.rounded(x, 3));
  return fact(name, value, `${lower} to ${upper}`);
}

function strength({ snr, total_snr: total, coincident }) {
  const channels = coincident ? "A and E" : "one channel";
  if (snr !== null) return `SNR ${snr.toFixed(1)}, ${channels}`;
  return total === null ? `In ${channels}` : `The merger alone, ${channels}`;
}

function poorFit({ total_snr: total, sky }) {
  if (total === null) return "The inspiral's: the merger could not be fitted";
  return `${sky?.includes_merger ? "Widened, as is the map" : "Rough"}: the waveform fits poorly`;
}
