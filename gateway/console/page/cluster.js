// The view of the cluster at work.
import { call, poll } from "./api.js";
import { barsIn, byId, html, listOf, setText } from "./dom.js";
import { showEvents } from "./events.js";
import { membersOf, startFaults } from "./faults.js";
import { counted, percent, scaled } from "./format.js";
import { makeRing } from "./ring.js";
import { showNodes, showStreams } from "./tables.js";
import { showTraffic, traffic } from "./traffic.js";

/** @typedef {import("./api.js").Status} Status */

const VICTIM_SHOWN_S = 3;

const showRings = listOf(byId("rings"), (/** @type {import("./ring.js").Scene} */ { cluster }) => `${cluster.name} ${cluster.ring}`, makeRing);
const showJobs = barsIn(byId("jobs"));
const showTiles = listOf(byId("tiles"), (/** @type {string[]} */ [name]) => name, ([name]) => {
  const figure = html("dd");
  return { element: html("div", { class: "card" }, html("dt", {}, name), figure), update: ([, text]) => setText(figure, text) };
});

/** @param {Status} status */
function showTotals({ streams, waiting }) {
  const { videoBytes, controlBytes } = traffic;
  showTiles([
    ["Viewers", String(streams.reduce((sum, { viewers }) => sum + viewers, 0))],
    ["Waiting", String(waiting)],
    ["Streams from cache", `${streams.filter(({ source }) => source === "cache").length} of ${streams.length}`],
    ["Video", scaled(8 * videoBytes, "bit/s")],
    ["Control", scaled(8 * controlBytes, "bit/s")],
    ["Control to video", videoBytes > controlBytes ? percent(controlBytes / videoBytes) : "–"],
  ]);
}

/** @param {Status} status */
function showRepair({ healing, replication, titles_at_risk, titles_unreadable, clusters }) {
  const troubles = [
    ...clusters.filter(({ epoch }) => epoch === 0).map(({ name }) => `Nothing is known of ${name}.`),
    titles_unreadable > 0 && `${counted(titles_unreadable, "title")} cannot be read.`,
    titles_at_risk > 0 && `${counted(titles_at_risk, "title")} with less than full redundancy.`,
    healing.bad_shards > 0 && `${counted(healing.bad_shards, "shard")} to repair.`,
    healing.titles_to_move > 0 && `${counted(healing.titles_to_move, "title")} to restripe.`,
    healing.problem,
  ].filter(Boolean);
  setText(byId("repair-summary"), troubles.join(" ") || "Every title has its full redundancy.");
  showJobs([...healing.jobs, ...replication.jobs].map((job) => {
    const name = `${job.title}: ${job.kind} ${job.disk ?? job.to ?? ""}`;
    return { key: name, name, share: job.stripes_done / Math.max(job.stripes, 1), figure: `${job.stripes_done} / ${job.stripes}` };
  }));
}

/**
 * @param {Status} status
 * @param {import("./api.js").Fault[]} faults
 */
function show(status, faults) {
  const members = membersOf(status, faults);
  const byName = new Map(members.map((member) => [member.name, member]));
  // So that a follower is next to its leader.
  const streams = [...status.streams].sort((a, b) => a.title.localeCompare(b.title) || a.position_s - b.position_s);
  const victims = new Set(status.victimizations.filter(({ age_s }) => age_s < VICTIM_SHOWN_S).map(({ victim }) => victim.stream));
  byId("problem").hidden = !status.problem;
  setText(byId("problem"), status.problem ?? "");
  showTotals(status);
  showRings(status.clusters.map((cluster) => ({
    cluster,
    disks: cluster.ring.flatMap((name) => byName.get(name) ?? []),
    streams: streams.filter((stream) => stream.cluster === cluster.name),
    roundS: status.round_s,
    victims,
  })));
  const versions = status.clusters.map(({ name, map_version }) => (status.clusters.length > 1 ? `${name} ` : "") + map_version);
  setText(byId("map-version"), `map version ${versions.join(", ")}`);
  showNodes(members.map((member) => ({ ...member, roundS: status.round_s })));
  showStreams(streams);
  showRepair(status);
}

/** @returns {() => void} Refreshes it. */
export function startCluster() {
  let hasManager = false;
  const refresh = poll(500, async () => {
    if (byId("cluster").hidden) return;
    /** @type {[Status, import("./api.js").Fault[]]} */
    const [status, faults] = await Promise.all([call("/api/status"), call("/api/faults")]);
    hasManager = status.clusters.some(({ epoch }) => epoch > 0);
    show(status, faults);
    await showEvents(status);
  });
  poll(2000, async () => {
    if (hasManager && !byId("cluster").hidden) showTraffic((await call("/api/overhead")).actors);
  });
  startFaults(refresh);
  return refresh;
}
