// A cluster's ring of disks. Each stream is a dot that moves on by one disk in each round, and each
// cached interval an arc from a follower to its leader.
import { html, listOf, setAttributes, setText, svg } from "./dom.js";
import { act, actionOn } from "./faults.js";
import { clock, percent } from "./format.js";

/**
 * @typedef {import("./api.js").Stream} Stream
 * @typedef {import("./faults.js").Member} Member
 * @typedef {{cluster: import("./api.js").Cluster, disks: Member[], streams: Stream[], roundS: number, victims: Set<string>}} Scene
 * @typedef {{dot: Element, arc: Element, leader: string | null, turns: number, reported: number, radius: number, orbit: number}} Walker
 *   Its places are in turns of the ring, from the top.
 */

const RADIUS = 176;
const [INNER_ORBIT, OUTER_ORBIT] = [58, 140];
const MOST_WALKERS = 150;
const MOST_LABELS = 24;
const LONGEST_GUESS_S = 2;
const LEGEND = { disk: "from disk", catchup: "catching up", cache: "from cache", scan: "scan", record: "recording" };
const wantsStillness = matchMedia("(prefers-reduced-motion)");

/** @param {Stream} stream */
export function toneOf({ kind, source }) {
  return kind === "play" ? source : kind;
}

/**
 * @param {number} turns
 * @param {number} radius
 */
function pointAt(turns, radius) {
  return { x: radius * Math.sin(2 * Math.PI * turns), y: -radius * Math.cos(2 * Math.PI * turns) };
}

/**
 * From 0 to 1.
 * @param {number} turns
 */
function withinLap(turns) {
  return turns - Math.floor(turns);
}

/**
 * Whole laps are left out, or every long interval would be a full circle.
 * @param {Walker} from
 * @param {Walker} to
 */
function spiral(from, to) {
  const sweep = withinLap(to.turns - from.turns + 0.02) - 0.02;
  const steps = Math.ceil(Math.abs(sweep) * 64) + 1;
  const points = Array.from({ length: steps + 1 }, (_, step) => {
    const { x, y } = pointAt(from.turns + (sweep * step) / steps, from.radius + ((to.radius - from.radius) * step) / steps);
    return `${x.toFixed(1)} ${y.toFixed(1)}`;
  });
  return `M${points.join("L")}`;
}

/**
 * @param {Member} member
 * @param {number} index
 * @param {Scene} scene
 */
function makeDisk(member, index, { disks, roundS }) {
  const turns = index / disks.length;
  const scale = Math.min(1, 22 / disks.length);
  const { x, y } = pointAt(turns, RADIUS);
  const booked = svg("circle", { class: "booked", r: 16, pathLength: 1 });
  const hint = svg("title");
  const element = svg("g", { class: "disk", role: "button", tabindex: 0, "data-disk": member.name, transform: `translate(${x} ${y}) scale(${scale})` },
    hint, svg("circle", { class: "halo", r: 22 }), svg("circle", { class: "platter", r: 16 }), booked, svg("circle", { class: "spindle", r: 4.5 }));
  if (disks.length <= MOST_LABELS) element.append(svg("text", { y: y > 1 - RADIUS / 3 ? 32 : -32, x: (22 * x) / RADIUS }, member.name));
  element.onclick = () => act(member);
  element.onkeydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act(member);
  };
  return {
    element,
    update(/** @type {Member} */ latest) {
      member = latest;
      const share = (member.disk?.booked_us ?? 0) / 1e6 / roundS;
      setAttributes(booked, { "stroke-dasharray": `${share} 1` });
      setAttributes(element, { "data-tone": member.tone, "aria-label": `${actionOn(member)} ${member.name}, ${member.state}`.trim() });
      setText(hint, `${member.name}: ${member.state}, ${percent(share)} booked`);
    },
  };
}

/**
 * @param {Scene} scene
 * @returns {import("./dom.js").View<Scene>}
 */
export function makeRing(scene) {
  /** @type {Map<string, Walker>} */
  const walkers = new Map();
  /** @type {Stream[]} */
  let shown = [];
  let reportedAt = 0;
  const [streamLayer, diskLayer, count, noun] = [svg("g"), svg("g"), svg("text", { class: "count", y: -8 }), svg("text", { y: 16 })];
  const health = html("span", { class: "state" });
  const element = html("section", { class: "card" },
    html("h2", {}, `Cluster ${scene.cluster.name}`, health),
    svg("svg", { class: "ring", viewBox: "-250 -224 500 448" }, svg("circle", { class: "track", r: RADIUS }), count, noun, streamLayer, diskLayer),
    html("ul", { class: "legend" }, ...Object.entries(LEGEND).map(([tone, text]) => html("li", { class: "state", "data-tone": tone }, text))),
    html("p", { class: "muted" }, "An arc is a cached interval. A disk's rim shows its booked time."));

  const showDisks = listOf(diskLayer, (/** @type {Member} */ disk) => disk.name, (disk) => makeDisk(disk, scene.disks.indexOf(disk), scene));
  const showStreams = listOf(streamLayer, (/** @type {Stream} */ stream) => stream.id, () => {
    const [arc, dot, hint] = [svg("path"), svg("circle"), svg("title")];
    const group = svg("g", { class: "walker" }, hint, arc, dot);
    return {
      element: group,
      update(stream) {
        const reported = scene.cluster.ring.indexOf(stream.disk) / scene.disks.length;
        const orbit = INNER_ORBIT + ((OUTER_ORBIT - INNER_ORBIT) * (shown.indexOf(stream) + 1)) / shown.length;
        const before = walkers.get(stream.id) ?? { turns: reported, radius: orbit };
        walkers.set(stream.id, { ...before, dot, arc, reported, orbit, leader: stream.leader });
        setAttributes(group, { "data-tone": toneOf(stream) });
        setAttributes(dot, { r: (shown.length > 40 ? 2.5 : 4.5) + Math.log2(1 + stream.viewers) });
        setAttributes(arc, { "stroke-width": Math.min(5, Math.max(1, 70 / shown.length)) });
        group.classList.toggle("victim", scene.victims.has(stream.id));
        setText(hint, `${stream.title} at ${clock(stream.position_s)}`);
      },
    };
  });

  // Between reports a stream goes on at its known pace, and is drawn gently to where it was reported.
  let drawnAt = performance.now();
  const draw = () => {
    const now = performance.now();
    const [elapsedS, sinceReportS] = [(now - drawnAt) / 1000, (now - reportedAt) / 1000];
    drawnAt = now;
    requestAnimationFrame(draw);
    if (sinceReportS > LONGEST_GUESS_S) return;
    const pace = wantsStillness.matches ? 0 : 1 / (scene.disks.length * scene.roundS);
    const pull = wantsStillness.matches ? 1 : Math.min(1, elapsedS);
    for (const walker of walkers.values()) {
      walker.turns += pace * elapsedS;
      walker.turns += pull * (withinLap(walker.reported + pace * sinceReportS - walker.turns + 0.5) - 0.5);
      walker.radius += Math.min(1, 3 * pull) * (walker.orbit - walker.radius);
    }
    for (const walker of walkers.values()) {
      const { x, y } = pointAt(walker.turns, walker.radius);
      const leader = walkers.get(walker.leader ?? "");
      setAttributes(walker.dot, { cx: x, cy: y });
      setAttributes(walker.arc, { d: leader ? spiral(walker, leader) : "" });
    }
  };
  draw();

  return {
    element,
    update(latest) {
      scene = latest;
      shown = scene.streams.slice(0, MOST_WALKERS);
      reportedAt = performance.now();
      for (const id of walkers.keys()) if (!shown.some((stream) => stream.id === id)) walkers.delete(id);
      showDisks(scene.disks);
      showStreams(shown);
      setText(count, String(scene.streams.length));
      setText(noun, scene.streams.length === 1 ? "stream" : "streams");
      setText(health, scene.cluster.health);
      health.dataset.tone = { ok: "good", degraded: "warn" }[scene.cluster.health] ?? "bad";
    },
  };
}
