// What a click on a disk or a node does: the chosen fault, or healing if it has one already.
import { access, requireToken } from "./access.js";
import { call } from "./api.js";
import { byId, complain } from "./dom.js";

/**
 * A disk, or a node that has none.
 * @typedef {{name: string, node: import("./api.js").ClusterNode, disk?: import("./api.js").Disk,
 *   state: string, tone: string, struckBy: string[], isStruck: boolean}} Member
 * @typedef {{kind: string, verb: string, text: string, strikes: "processes" | "disks" | "links", warning?: string}} Kind
 */

/** @type {Kind[]} */
const KINDS = [
  { kind: "kill", verb: "Kill", text: "kill it", strikes: "processes" },
  { kind: "freeze", verb: "Freeze", text: "freeze it", strikes: "processes" },
  { kind: "slow", verb: "Slow", text: "slow each read by 100 ms", strikes: "disks" },
  { kind: "io-errors", verb: "Fail I/O", text: "fail a tenth of its reads and writes", strikes: "disks" },
  { kind: "partition", verb: "Cut off", text: "cut it off", strikes: "links" },
  { kind: "loss", verb: "Drop", text: "lose a tenth of its messages", strikes: "links" },
  { kind: "corrupt", verb: "Corrupt", text: "corrupt a tenth of its shards", strikes: "disks", warning: "damages" },
  { kind: "corrupt-index", verb: "Corrupt index", text: "corrupt a tenth of its index", strikes: "disks", warning: "damages" },
  { kind: "wipe", verb: "Wipe", text: "wipe it", strikes: "disks", warning: "erases" },
];

const choice = byId("fault-kind", HTMLSelectElement);
let refresh = () => {};

/**
 * @param {import("./api.js").Status} status
 * @param {import("./api.js").Fault[]} faults
 * @returns {Member[]}
 */
export function membersOf(status, faults) {
  const unheard = new Set(status.clusters.filter(({ epoch }) => epoch === 0).map(({ name }) => name));
  /**
   * @param {import("./api.js").ClusterNode} node
   * @param {import("./api.js").Disk} [disk]
   */
  const member = (node, disk) => {
    const { name, state, standing } = disk ?? node;
    // All but these two are heard of through their file manager.
    const isOutOfSight = unheard.has(node.cluster) && node.role !== "filemanager" && node.role !== "gateway";
    if (isOutOfSight) return { name, node, tone: "unknown", state: "unknown", struckBy: [], isStruck: false };
    const struckBy = faults.filter(({ target }) => target.includes(name)).map(({ kind }) => kind);
    const troubles = [disk?.slow && "slow", disk?.refuses_writes && "refusing writes", disk?.bad_shards && "damaged", standing !== "in" && standing];
    const trouble = troubles.filter(Boolean).join(", ");
    const tone = state !== "up" ? "bad" : trouble || struckBy.length > 0 ? "warn" : "good";
    return { name, node, disk, tone, struckBy, state: state === "up" ? trouble || state : standing === "in" ? state : `${state}, ${standing}`,
      isStruck: struckBy.length > 0 || state !== "up" };
  };
  return status.nodes.flatMap((node) => {
    const disks = status.disks.filter((disk) => disk.node === node.name);
    return disks.length > 0 ? disks.map((disk) => member(node, disk)) : [member(node)];
  });
}

/**
 * The verb for a click on it. Empty if a click does nothing.
 * @param {Member} member
 */
export function actionOn({ node, disk, state, isStruck }) {
  // The gateway would cut off the way to heal it.
  if (!access.faults || node.role === "gateway" || state === "unknown") return "";
  if (isStruck) return "Heal";
  const { verb, strikes } = KINDS[choice.selectedIndex];
  return (strikes === "disks" && !disk) || (strikes === "processes" && node.role === "network") ? "" : verb;
}

/**
 * @param {string} kind
 * @param {string} target
 */
async function inject(kind, target) {
  const token = await requireToken();
  if (!token) return;
  /** @type {{unreached: string[]}} */
  const { unreached } = await call("/api/faults", { method: "POST", token, body: { kind, target } });
  refresh();
  const missed = unreached.filter((node) => target === "all" || target === node);
  if (missed.length === 0) return;
  complain(`No answer from ${missed.join(", ")}. If "nadcast fault" stopped the process, run "nadcast fault heal" in the same place.`);
}

/** @param {Member} member */
export function act(member) {
  if (!actionOn(member)) return;
  const { kind, warning } = KINDS[choice.selectedIndex];
  if (member.isStruck) inject("heal", member.name).catch(complain);
  else if (!warning || confirm(`This ${warning} what ${member.name} stores, and only parity can bring it back. Go on?`)) inject(kind, member.name).catch(complain);
}

/** @param {() => void} onChange */
export function startFaults(onChange) {
  choice.append(...KINDS.map(({ text, kind }) => new Option(text, kind)));
  choice.onchange = refresh = onChange;
  byId("heal-all").onclick = () => inject("heal", "all").catch(complain);
  byId("fault-bar").hidden = !access.faults;
}
