// The status page: polls the JSON routes and hands their answers to its parts.

import { get, poll, route, showOld } from "./api.js";
import { byId } from "./dom.js";
import { loadSkies, showEvents, withCards } from "./events.js";
import { unix, utc } from "./format.js";
import { showMaps } from "./maps.js";
import { showRejections, showWarnings } from "./notices.js";
import { mostEventful, showStreams } from "./overview.js";

let latestRefresh = 0;
/** The chosen stream's events, with why `sky` maps are missing, and its `clock` from mission time to Unix time. */
let events = null;
let maps = null;
/** The streams on show, the `chosen` one, and the Unix `time` at which the service gave them. */
let shown = null;

async function refresh() {
  // Choosing a stream starts a new refresh, and the answers to an older one must not overwrite it.
  const turn = ++latestRefresh;
  const wanted = new URLSearchParams(location.hash.slice(1)).get("stream");
  let status, stream, answer;
  try {
    status = await get(route("status"));
    stream = wanted === null ? mostEventful(status.streams) : status.streams.find((s) => s.stream_id === wanted);
    answer = stream && (await get(route("events"), { stream: stream.stream_id }));
  } catch (error) {
    const since = shown ? `, and last answered at ${utc(shown.time)}` : "";
    if (turn === latestRefresh) keepOld(error.message + since);
    return;
  }
  if (turn !== latestRefresh) return;
  const unready = status.ready ? "" : `the service is not ready: ${status.reason}`;
  // A service that has just started knows less than this page.
  if (unready && !status.streams.length && shown?.chosen) return keepOld(unready);
  shown = { streams: status.streams, chosen: stream, time: Date.now() / 1000 };
  showOld(unready);
  showStreams(status.streams, stream, Boolean(unready));
  showService(status, stream, wanted);
  if (!stream) return;

  const clock = (missionSeconds) => unix(stream.data_end_utc) + missionSeconds - stream.data_end;
  // After a take-over there can be events before any data.
  answer.data_end ??= Math.max(0, ...[...answer.live, ...answer.closed].map((alert) => alert.data_end));
  events = { ...answer, cards: withCards(answer), sky: stream.sky, clock };
  showEvents(events);
  if (maps?.stream_id !== stream.stream_id) showMaps((maps = null), events);
  if (stream.data_end === null) return showMaps((maps = { stream_id: stream.stream_id, maps: [] }), events);
  // The service may be resting from drawing maps; the last ones then stay, marked with their time.
  const newest = await get(route("maps"), { stream: stream.stream_id }).catch(() => maps);
  if (turn === latestRefresh) showMaps((maps = newest), events);
}

/** Leaves the last answer on show, marked as old. Its data goes on ageing. */
function keepOld(cause) {
  showOld(cause);
  if (shown) showStreams(shown.streams, shown.chosen, true, Date.now() / 1000 - shown.time);
}

/** This has a poll of its own, so that a slow archive cannot hold up the rest. */
async function refreshSkies() {
  if (!events) return;
  await loadSkies(events.cards);
  showEvents(events);
}

function showService(status, stream, wanted) {
  showRejections(status.rejections);
  showWarnings(status.warnings);
  byId("version").textContent = `lisa-alerts ${status.version}`;
  byId("stream").hidden = !stream;
  byId("no-stream").hidden = Boolean(stream);
  byId("why-no-stream").textContent =
    wanted === null
      ? "No stream yet. This member of the service is waiting for packets, or is a spare."
      : `This member of the service has no stream named “${wanted}”.`;
}

const unlessPaused = (action) => () => byId("paused").checked || action();

addEventListener("hashchange", refresh);
byId("configuration").addEventListener("change", () => showMaps(maps, events));
try {
  await poll(unlessPaused(refresh));
} finally {
  poll(unlessPaused(refreshSkies));
}
