// What has happened while the page watched: victimizations, and changes of health.
import { byId, html } from "./dom.js";

const MOST_EVENTS = 100;

/** @type {Map<string, {state: string, struckBy: string[]}>} */
const last = new Map();
/** @type {Set<string>} */
let told = new Set();

/**
 * @param {string} tone
 * @param {string} text
 * @param {number} ageS
 */
function tell(tone, text, ageS = 0) {
  const time = new Date(Date.now() - 1000 * ageS).toLocaleTimeString("en-GB");
  const list = byId("events");
  list.prepend(html("li", { "data-tone": tone }, html("time", {}, time), html("span", {}, text)));
  list.children[MOST_EVENTS]?.remove();
}

/**
 * @param {import("./api.js").Status} status
 * @param {import("./faults.js").Member[]} members
 */
export function showEvents(status, members) {
  const known = told;
  told = new Set();
  for (const { cluster, number, age_s, victim, newcomer } of status.victimizations) {
    const key = `${cluster} ${number} ${newcomer.stream}`;
    told.add(key);
    if (known.has(key)) continue;
    tell("warn", `Victimization: ${victim.title} gives up ${victim.interval_s} s of cache, and ${newcomer.title} takes ${newcomer.interval_s} s`, age_s);
  }
  for (const { name, state, tone, struckBy } of members) {
    const before = last.get(name) ?? { state, struckBy };
    for (const kind of struckBy) if (!before.struckBy.includes(kind)) tell("warn", `Fault: ${kind} ${name}`);
    if (before.state !== state) tell(tone, `${name} is ${state}`);
    last.set(name, { state, struckBy });
  }
}
