// The lasting page of one event, whose id is the last part of its address.

import { get, poll, route, showOld, showProblem, site } from "./api.js";
import { byId, empty, fact, html, showText, update } from "./dom.js";
import { expectations } from "./expectations.js";
import { facts, fittedFact, massFact } from "./facts.js";
import * as format from "./format.js";
import { histories } from "./histories.js";
import { mapSteps, skyFigure } from "./sky.js";
import { badges, note } from "./table.js";
import { alertTable, fitsLink, milestoneTable, missingStart } from "./timeline.js";
import { showVisibility } from "./visibility.js";
import { why } from "./why.js";

const NO_MAP = "This event has no sky map. One is made for a significant event, if LISA's orbit is known.";
const NOT_FITTED = "This event has no sky map. One needs a fit of its merger or inspiral, and LISA's orbit.";
const MAP_GONE = "No alert that can be read here carries this event's sky map.";

const id = decoded(location.pathname.split("/").at(-1));
const slider = byId("map-number");
let maps = [];
let newest, clock;

/** A mistyped address may not decode. The service then says that it has no such event. */
function decoded(part) {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

async function refresh() {
  const event = await get(route("archive", id), { site }).catch((error) => error);
  if (event instanceof Error) {
    return newest ? showOld(event.message) : showProblem(`This event cannot be looked up: ${event.message}.`);
  }
  showOld(event.notice);
  const { alert, timeline } = event;
  const renew = (name, build) => update(byId(name), [alert.record_number, timeline.length], build);
  // The slider stays at the newest map, unless the reader has moved it.
  const following = Number(slider.value) >= maps.length - 1;
  [newest, maps, clock] = [alert, mapSteps(timeline), format.clockOf(alert)];
  slider.max = Math.max(maps.length - 1, 0);
  if (following) slider.value = slider.max;

  byId("event").hidden = false;
  byId("map-choice").hidden = maps.length < 2;
  renew("badges", () => badges(event, event.outcome));
  renew("facts", () => summary(event));
  renew("expectations", () => expectations(event));
  byId("expect").hidden = !byId("expectations").textContent;
  showText("paragraph", event.paragraph);
  showText("missing-start", missingStart(event));
  renew("histories", () => plots(event));
  renew("why", () => why(alert, timeline.length ? timeline : [alert]));
  renew("milestones", () => milestoneTable(event));
  renew("alerts", () => alertTable(event));
  await showMap();
  await showVisibility(event);
}

function summary(event) {
  const { alert } = event;
  return facts(
    alert,
    massFact("Total mass", alert.total_mass),
    fittedFact("Mass ratio", alert.mass_ratio),
    fittedFact("Effective spin", alert.spin),
    fittedFact("Eccentricity", alert.eccentricity),
    fact("Newest alert", `Number ${alert.record_number}`, `Data to ${format.utc(clock(alert.data_end))}`),
    fact("Stream", alert.stream_id),
    note(event) && fact("Outcome", note(event)),
  );
}

function plots({ alert, timeline }) {
  const { times, mass, area } = histories(alert, timeline.length ? timeline : [alert], alert.data_end);
  return [times, mass, maps.length > 0 && area(maps.map((step) => step.sky))];
}

let shownStep = null;
let loading = false;

/** Asks for one map at a time, as a slider that is dragged passes many. */
async function showMap() {
  const step = maps[slider.value];
  if (!step) {
    shownStep = null;
    return byId("sky").replaceChildren(empty(newest.sky ? MAP_GONE : newest.poor_fit ? NOT_FITTED : NO_MAP));
  }
  if (loading || step.record_number === shownStep) return;
  loading = true;
  const charts = await get(route("archive", id, `${step.record_number}.contours.json`)).catch((error) => error);
  loading = false;
  const title = html(
    "span",
    {},
    `Alert ${step.record_number}, with data to ${format.utc(clock(step.sky.data_end))}: `,
    `90% in ${format.area(step.sky.area_90)}. `,
    fitsLink(id, step),
  );
  const failed = charts instanceof Error;
  shownStep = failed ? null : step.record_number;
  byId("sky").replaceChildren(
    failed ? empty(`The map cannot be shown: ${charts.message}.`) : skyFigure(charts, step.sky, title),
  );
  if (step.record_number !== maps[slider.value]?.record_number) await showMap();
}

async function copyParagraph() {
  getSelection().selectAllChildren(byId("paragraph"));
  await navigator.clipboard?.writeText(byId("paragraph").textContent); // Plain HTTP has none, but on localhost.
}

document.title = `${id} · LISA alerts`;
byId("name").textContent = id;
byId("json").href = route("archive", id);
byId("all-alerts").href = route("archive", id, "alerts.jsonl");
byId("copy").addEventListener("click", copyParagraph);
slider.addEventListener("input", showMap);
poll(refresh);
