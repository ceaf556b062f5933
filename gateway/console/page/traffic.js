// What the actors send each other, and the processor time that they take.
import { barsIn, byId, setText } from "./dom.js";
import { scaled } from "./format.js";
import { Rates } from "./rates.js";

const POINTS = 60;
const MOST_TYPES = 5;
const PLOT_HEIGHT = 20;
// As in the lab: video, and the messages that only watch or disturb the cluster.
const NOT_CONTROL = ["shard", "getStatus", "status", "getOverhead", "overhead", "getTraffic", "traffic", "injectFault", "getEvents", "events", "readTrace"];

const rates = new Rates(7);
const showTypes = barsIn(byId("message-types"));
/** @type {number[]} */
let history = [];

/** Each in a second, as last measured. */
export const traffic = { controlBytes: 0, videoBytes: 0, cpu: /** @type {Map<string, number>} */ (new Map()) };

/** @param {import("./api.js").Actor[]} actors */
export function showTraffic(actors) {
  /** @type {Map<string, number>} */
  const bytesByType = new Map();
  let messages = 0;
  traffic.controlBytes = traffic.videoBytes = 0;
  traffic.cpu.clear();
  for (const { name, cpu_s, video_bytes, sent } of actors) {
    traffic.cpu.set(name, rates.of(`cpu ${name}`, cpu_s));
    traffic.videoBytes += rates.of(`video ${name}`, video_bytes);
    for (const [type, counts] of Object.entries(sent)) {
      if (NOT_CONTROL.includes(type)) continue;
      const bytes = rates.of(`bytes ${name} ${type}`, counts.bytes);
      bytesByType.set(type, bytes + (bytesByType.get(type) ?? 0));
      traffic.controlBytes += bytes;
      messages += rates.of(`messages ${name} ${type}`, counts.messages);
    }
  }
  if (messages === 0) return; // The first count has nothing to be compared with.

  setText(byId("traffic-rate"), `${messages.toFixed(0)} messages/s`);
  const largest = [...bytesByType].sort((a, b) => b[1] - a[1]).slice(0, MOST_TYPES);
  showTypes(largest.map(([name, bytes]) => ({ key: name, name, share: bytes / traffic.controlBytes, figure: scaled(bytes, "B/s") })));
  history = [...history, traffic.controlBytes].slice(-POINTS);
  const top = 1.1 * Math.max(...history);
  const points = history.map((bytes, index) => `${POINTS - history.length + index + 1} ${PLOT_HEIGHT * (1 - bytes / top)}`);
  byId("traffic-line").setAttribute("d", `M${points.join("L")}`);
}
