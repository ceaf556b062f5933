// The gateway's API, as docs/api.md gives it, with the keys that the console reads.

/**
 * @typedef {{hls: string, mp4: string, details: string, vtt?: string, thumbnail?: string}} Urls
 * @typedef {Urls & {kind: "title", name: string, id: string, duration_s: number, start_s?: number, size_bytes: number,
 *   live: boolean, prefers_mp4: boolean, codecs: string[], audio: string[], subtitles: string[],
 *   renditions?: {height: number}[]}} Title
 * @typedef {{kind: "folder", name: string, prefix: string, titles: number}} Folder
 * @typedef {{language: string, name: string, role: string, default?: boolean}} Track
 * @typedef {{video?: {height: number}, audio: Track[], subtitles: Track[],
 *   chapters: {title: string, start_s: number}[]}} Details
 * @typedef {{name: string, role: string, cluster: string, state: string, standing: string,
 *   version: string, address: string, active?: boolean, load?: number}} ClusterNode
 * @typedef {{name: string, node: string, state: string, slow: boolean, refuses_writes: boolean,
 *   standing: string, free_bytes: number, bad_shards: number, booked_us: number, queued_guaranteed: number,
 *   queued_best_effort: number, device_bytes_read: number, cache_bytes: number}} Disk
 * @typedef {{id: string, leader: string | null, title: string, cluster: string, disk: string,
 *   kind: string, source: string, viewers: number, nodes: string[], position_s: number,
 *   interval_s: number}} Stream
 * @typedef {{stream: string, title: string, interval_s: number}} Party
 * @typedef {{number: number, cluster: string, age_s: number, victim: Party, newcomer: Party}} Victimization
 * @typedef {{title: string, kind: string, disk?: string, to?: string, stripes_done: number, stripes: number}} Job
 * @typedef {{name: string, health: string, epoch: number, map_version: number, ring: string[]}} Cluster
 * @typedef {{health: string, problem?: string, round_s: number, titles: number, waiting: number,
 *   titles_at_risk: number, titles_unreadable: number, clusters: Cluster[], nodes: ClusterNode[],
 *   disks: Disk[], streams: Stream[], victimizations: Victimization[], replication: {jobs: Job[]},
 *   healing: {bad_shards: number, titles_to_move: number, problem?: string, jobs: Job[]}}} Status
 * @typedef {{name: string, cpu_s: number, video_bytes: number,
 *   sent: Record<string, {messages: number, bytes: number}>}} Actor
 * @typedef {{id: string, age_s: number, level: string, kind: string, cluster: string, text: string}} ClusterEvent
 * @typedef {{kind: string, target: string[]}} Fault
 * @typedef {{token: boolean, signed_links: boolean, faults: boolean}} Access
 */

const PATIENCE_MS = 15_000;

/** @typedef {{method?: string, body?: object, token?: string}} Options */

/**
 * Throws with the cluster's own reason.
 * @param {string} path
 * @param {Options} options
 * @returns {Promise<any>}
 */
export async function call(path, options = {}) {
  return (await send(path, options)).json();
}

/**
 * The same, for one who needs the headers too.
 * @param {string} path
 * @param {Options} options
 */
export async function send(path, { method = "GET", body, token } = {}) {
  const response = await fetch(local(path), {
    method,
    body: body && JSON.stringify(body),
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    cache: "no-store",
    signal: method === "GET" ? /** @type {any} */ (AbortSignal).timeout(PATIENCE_MS) : null,
  }).catch(() => {
    throw new Error("the gateway does not answer");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/**
 * A path of the gateway's, which a proxy may serve under a prefix.
 * @param {string} path
 * @param {Record<string, string | number>} query
 */
export function local(path, query = {}) {
  const url = new URL("." + path, location.href);
  for (const [key, value] of Object.entries(query)) url.searchParams.set(key, String(value));
  return url.href;
}

/** @param {string} name */
export function titlePath(name) {
  return `/api/titles/${encodeURIComponent(name)}`;
}

/**
 * Runs `work` again and again while the page is seen, and less often if it takes long.
 * @param {number} periodMs
 * @param {() => Promise<void>} work
 * @returns {() => void} Runs it at once.
 */
export function poll(periodMs, work) {
  let timer = 0;
  let turn = 0;
  const run = async () => {
    clearTimeout(timer);
    const own = ++turn;
    const began = performance.now();
    // The header tells of a gateway that does not answer.
    if (!document.hidden) await work().catch((problem) => console.debug(problem));
    const took = performance.now() - began;
    if (own === turn) timer = setTimeout(run, Math.min(Math.max(periodMs, 2 * took), 5000));
  };
  run();
  return run;
}
