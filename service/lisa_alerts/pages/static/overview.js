// The list of streams, and the state of the chosen one.

import { byId, fact, html, update } from "./dom.js";
import { HOUR, duration, percent } from "./format.js";

const STALE = 18 * HOUR; // as in the Prometheus rule: 16 hours between ground contacts are normal

const STATES = {
  WAITING: ["Waiting", "idle"],
  WARMING_UP: ["Warming up", "idle"],
  SEARCHING: ["Searching", "good"],
  DEGRADED: ["Degraded", "warn"],
  OFF: ["Off", "unknown"], // This and the next are states of one search.
  FAILED: ["Failed", "warn"],
};

/** The stream to open on: real events go before mock ones, then significant before weak, and live before closed. */
export function mostEventful(streams) {
  const having = (kinds) => streams.find((stream) => kinds.every((kind) => stream[`${kind}_events`].length));
  return [["real", "significant"], ["real"], ["significant"], ["live"], ["closed"], []].map(having).find(Boolean);
}

/** If they are `old`, the service no longer vouches for them. It gave them so many `seconds` ago. */
export function showStreams(streams, chosen, old, seconds = 0) {
  const now = (stream) => ({ ...stream, old, data_age: stream.data_age === null ? null : stream.data_age + seconds });
  const entries = streams.map((s) => [s.stream_id, ...condition(now(s)), s.live_events.length, s === chosen]);
  update(byId("streams"), entries, () => entries.map((entry) => streamLink(...entry)));
  if (chosen) showOverview(now(chosen));
}

/** A stream's state in a word, and the tone of its lamp. */
function condition({ state, data_age: age, old }) {
  if (old) return ["Unknown", "unknown"];
  return age > STALE ? ["Stale", "warn"] : STATES[state];
}

function streamLink(id, name, tone, live, current) {
  return html(
    "a",
    { href: `#${new URLSearchParams({ stream: id })}`, "aria-current": current },
    lamp(tone),
    html("b", {}, id),
    html("small", {}, tone === "good" ? `${live} live` : name),
  );
}

function showOverview(stream) {
  const [name, tone] = condition(stream);
  const [reported] = STATES[stream.state];
  const cause = stream.reason || "Channels A and E";
  update(byId("overview"), stream, () => [
    fact("State", [lamp(tone), name], name === reported ? cause : `Last: ${reported.toLowerCase()}. ${stream.reason}`),
    dataAge(stream.data_age),
    newestData(stream.data_end_utc),
    fact("Usable data", percent(stream.buffer_fill), "Of the past ten days"),
    skyMaps(stream.sky),
    fact("Live events", String(stream.live_events.length), `${stream.significant_events.length} significant`),
    searches(stream),
  ]);
}

function searches({ searches: states, old }) {
  const line = ([name, state]) => {
    const [word, tone] = STATES[state];
    return html("li", {}, lamp(old ? "unknown" : tone), `${name}: ${word.toLowerCase()}`);
  };
  return fact("Searches", html("ul", { id: "searches" }, Object.entries(states).map(line)), old && "As last known");
}

function newestData(timestamp) {
  if (timestamp === null) return fact("Newest data", "–");
  return fact("Newest data", timestamp.slice(0, 10), `${timestamp.slice(11, 16)} UTC`);
}

function skyMaps({ reason }) {
  if (reason) return fact("Sky maps", [lamp("warn"), "None"], reason);
  return fact("Sky maps", "On", "For significant events");
}

function dataAge(seconds) {
  if (seconds > STALE) return fact("Data age", [lamp("warn"), duration(seconds)], "A contact is overdue");
  return fact("Data age", seconds === null ? "–" : duration(seconds), "Since the newest packet");
}

const lamp = (tone) => html("span", { class: `lamp ${tone}` });
