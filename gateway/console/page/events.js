// What has happened in the cluster: the gateway's events, and the victimizations that the page saw.
import { call } from "./api.js";
import { byId, html } from "./dom.js";

const MOST_EVENTS = 100;

let lastId = "";
/** @type {Set<string>} */
let told = new Set();

/**
 * @param {string} tone
 * @param {string} text
 * @param {number} ageS
 */
function tell(tone, text, ageS) {
  const time = new Date(Date.now() - 1000 * ageS).toLocaleTimeString("en-GB");
  const list = byId("events");
  list.prepend(html("li", { "data-tone": tone }, html("time", {}, time), html("span", {}, text)));
  list.children[MOST_EVENTS]?.remove();
}

/** @param {import("./api.js").Status} status */
export async function showEvents({ victimizations, clusters }) {
  const known = told;
  told = new Set();
  for (const { cluster, number, age_s, victim, newcomer } of victimizations) {
    const key = `${cluster} ${number} ${newcomer.stream}`;
    told.add(key);
    if (known.has(key)) continue;
    tell("warn", `Victimization: ${victim.title} gives up ${victim.interval_s} s of cache, and ${newcomer.title} takes ${newcomer.interval_s} s`, age_s);
  }

  const after = lastId;
  /** @type {import("./api.js").ClusterEvent[]} */
  const events = await call(`/api/events?after=${encodeURIComponent(after)}`);
  // Another refresh may have shown them meanwhile.
  if (after !== lastId) return;
  for (const { id, age_s, level, kind, cluster, text } of events) {
    const whose = clusters.length > 1 && cluster ? `${cluster}: ` : "";
    tell(kind === "down" ? "bad" : level === "warning" ? "warn" : "good", whose + text, age_s);
    lastId = id;
  }
}
