// The tables of nodes and of streams.
import { byId, html, listOf, setAttributes, setText } from "./dom.js";
import { act, actionOn } from "./faults.js";
import { clock, counted, percent, scaled } from "./format.js";
import { Rates } from "./rates.js";
import { toneOf } from "./ring.js";
import { traffic } from "./traffic.js";

/**
 * @typedef {import("./faults.js").Member & {roundS: number}} Row
 * @typedef {import("./api.js").Stream} Stream
 */

const MOST_STREAMS = 100;
const rates = new Rates(5);

/** @param {number} count */
function numberCells(count) {
  return Array.from({ length: count }, () => html("td", { class: "number" }));
}

/** @param {import("./api.js").ClusterNode} node */
function officeOf({ active }) {
  return active === undefined ? "" : active ? "active" : "standby";
}

/**
 * @param {Row} row
 * @returns {import("./dom.js").View<Row>}
 */
function makeNodeRow(row) {
  const state = html("span", { class: "state" });
  const [meter, load] = [html("progress", { "aria-label": "Booked time" }), html("span")];
  const [queue, read, cache, free, cpu, version] = numberCells(6);
  const button = html("button", { class: "small" });
  button.onclick = () => act(row);
  return {
    element: html("tr", { "data-node": row.name }, html("th", { scope: "row", title: row.node.role }, row.name), html("td", {}, state),
      html("td", {}, meter, load), queue, read, cache, free, cpu, version, html("td", { class: "number" }, button)),
    update(latest) {
      row = latest;
      const isUp = row.tone === "good" || row.tone === "warn";
      const disk = isUp ? row.disk : undefined;
      setText(state, row.state + (isUp && row.isStruck ? ` (${row.struckBy.join(", ")})` : ""));
      state.dataset.tone = row.tone;
      meter.hidden = !disk;
      meter.value = (disk?.booked_us ?? 0) / 1e6 / row.roundS;
      setText(load, disk ? percent(meter.value) : isUp && row.node.load !== undefined ? counted(row.node.load, "client") : isUp ? officeOf(row.node) : "");
      setText(queue, disk ? `${disk.queued_guaranteed} + ${disk.queued_best_effort}` : "");
      setText(read, disk ? scaled(rates.of(row.name, disk.device_bytes_read), "B/s") : "");
      setText(cache, disk ? scaled(disk.cache_bytes, "B") : "");
      setText(free, disk ? scaled(disk.free_bytes, "B") : "");
      setText(version, row.node.version);
      version.title = row.node.address;
      const share = traffic.cpu.get(row.name);
      setText(cpu, isUp && share !== undefined ? `${(100 * share).toFixed(1)}%` : "");
      const action = actionOn(row);
      button.hidden = action === "";
      button.classList.toggle("primary", row.isStruck);
      setText(button, action);
      setAttributes(button, { "aria-label": `${action} ${row.name}` });
    },
  };
}

/**
 * @param {Stream} first
 * @returns {import("./dom.js").View<Stream>}
 */
function makeStreamRow(first) {
  const [source, nodes] = [html("span", { class: "state" }), html("td")];
  const [viewers, position, interval] = numberCells(3);
  return {
    element: html("tr", {}, html("th", { scope: "row" }, first.title), html("td", {}, source), viewers, position, interval, nodes),
    update(stream) {
      setText(source, toneOf(stream));
      source.dataset.tone = toneOf(stream);
      setText(viewers, String(stream.viewers));
      setText(position, stream.kind === "play" ? clock(stream.position_s) : "");
      setText(interval, stream.leader ? `${stream.interval_s.toFixed(1)} s` : "");
      setText(nodes, stream.nodes.join(" "));
    },
  };
}

export const showNodes = listOf(byId("nodes"), (/** @type {Row} */ row) => row.name, makeNodeRow);
const showStreamRows = listOf(byId("streams"), (/** @type {Stream} */ stream) => stream.id, makeStreamRow);

/** @param {Stream[]} streams */
export function showStreams(streams) {
  showStreamRows(streams.slice(0, MOST_STREAMS));
  setText(byId("stream-count"), streams.length > MOST_STREAMS ? `${MOST_STREAMS} of ${streams.length}` : streams.length === 0 ? "none" : "");
}
