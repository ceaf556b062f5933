// Files that are dropped or chosen go straight to a network node, one at a time.
import { requireToken } from "./access.js";
import { call, titlePath } from "./api.js";
import { byId, complain, html, reasonOf, setText } from "./dom.js";
import { percent } from "./format.js";

/**
 * @typedef {{file: File, subtitles: {file: File, label: string}[]}} Upload
 * @typedef {(phase: string, share: number) => void} OnProgress
 */

const SUBTITLES = /\.(srt|vtt|ass|ssa)$/i;
const POLL_MS = 400;

/** @param {File} file */
function stemOf(file) {
  return file.name.replace(/(?<=.)\.[^.]*$/, "");
}

/**
 * "film.fr.srt" goes with "film.mkv", and any subtitles with a lone video.
 * @param {File[]} files
 */
function pair(files) {
  /** @type {Upload[]} */
  const uploads = files.filter(({ name }) => !SUBTITLES.test(name)).map((file) => ({ file, subtitles: [] }));
  const longestFirst = [...uploads].sort((a, b) => stemOf(b.file).length - stemOf(a.file).length);
  for (const file of files.filter(({ name }) => SUBTITLES.test(name))) {
    const namesake = longestFirst.find((video) => file.name.startsWith(stemOf(video.file) + "."));
    const owner = namesake ?? (uploads.length === 1 ? uploads[0] : undefined);
    const label = namesake ? stemOf(file).slice(stemOf(namesake.file).length + 1) : stemOf(file).split(".").slice(1).pop() ?? "";
    if (owner) owner.subtitles.push({ file, label: /^[\w.-]{0,64}$/.test(label) ? label : "" });
    else complain(`${file.name} is left out: upload it together with the video of the same name`);
  }
  return uploads;
}

/**
 * @param {Upload} upload
 * @param {string} token
 * @param {OnProgress} onProgress
 * @param {AbortSignal} cancelled
 * @returns {Promise<string[]>} The notes.
 */
async function send({ file, subtitles }, token, onProgress, cancelled) {
  const sizes = subtitles.map((each) => `${each.label}:${each.file.size}`).join(",");
  const query = sizes ? `?subtitles=${sizes}` : "";
  const { url } = await call(`${titlePath(stemOf(file))}/upload${query}`, { method: "POST", token });
  if (cancelled.aborted) return [];
  const request = new XMLHttpRequest(); // fetch() does not tell how much it has sent.
  const followIngest = async () => {
    const report = await fetch(url, { cache: "no-store" }).then((answer) => answer.json()).catch(() => null);
    if (request.readyState === XMLHttpRequest.DONE) return;
    if (report) onProgress("Storing", report.progress);
    setTimeout(followIngest, POLL_MS);
  };
  request.upload.onprogress = ({ loaded, total }) => onProgress("Sending", total > 0 ? loaded / total : 0);
  request.upload.onload = followIngest;
  cancelled.onabort = () => request.abort();
  request.responseType = "json";
  request.open("PUT", url);
  await new Promise((ended) => {
    request.onloadend = ended;
    request.send(new Blob([...subtitles.map((each) => each.file), file]));
  });
  if (request.status === 201) return request.response.notes;
  throw new Error(request.response?.error ?? `it could not be read, or ${new URL(url).host} could not be reached`);
}

/**
 * Lists it as waiting.
 * @param {Upload} upload
 * @returns {(token: string) => Promise<void>} Sends it.
 */
function enlist(upload) {
  const cancel = new AbortController();
  const state = html("span", { class: "state" }, "Waiting");
  const button = html("button", { class: "small" }, "Cancel");
  const meter = html("progress", { value: 0, "aria-label": upload.file.name });
  const notes = html("p", { class: "muted", role: "status" });
  const row = html("li", { class: "card" }, html("b", {}, upload.file.name), state, button, meter, notes);
  button.onclick = () => {
    cancel.abort();
    row.remove();
  };
  byId("uploads").append(row);

  /** @type {OnProgress} */
  const showProgress = (phase, share) => {
    meter.value = share;
    setText(state, `${phase} ${percent(Math.round(100 * share) / 100)}`);
  };
  /**
   * @param {string} outcome
   * @param {string} tone
   * @param {string} text
   */
  const end = (outcome, tone, text) => {
    setText(state, outcome);
    state.dataset.tone = tone;
    setText(notes, text);
    setText(button, "Dismiss");
    meter.remove();
  };
  return async (token) => {
    if (cancel.signal.aborted) return;
    await send(upload, token, showProgress, cancel.signal).then(
      (lines) => end("Stored", "good", lines.join("\n")),
      (problem) => end("Failed", "bad", reasonOf(problem)),
    );
  };
}

/**
 * The file, or all that are in the folder and are not hidden.
 * @param {FileSystemEntry} entry
 * @returns {Promise<File[]>}
 */
async function filesIn(entry) {
  if (entry.isFile) return [await new Promise((found, failed) => /** @type {FileSystemFileEntry} */ (entry).file(found, failed))];
  const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
  const files = [];
  for (;;) {
    /** @type {FileSystemEntry[]} */
    const batch = await new Promise((read, failed) => reader.readEntries(read, failed));
    if (batch.length === 0) return files;
    for (const child of batch) if (!child.name.startsWith(".")) files.push(...(await filesIn(child)));
  }
}

/** @param {() => void} onStored */
export function startUploads(onStored) {
  let queue = Promise.resolve();
  const take = async (/** @type {File[]} */ files) => {
    const token = files.length > 0 && (await requireToken());
    if (!token) return;
    location.hash = "#library";
    for (const start of pair(files).map(enlist)) queue = queue.then(() => start(token)).then(onStored);
  };

  const chooser = byId("files", HTMLInputElement);
  byId("choose-files").onclick = () => chooser.click();
  chooser.onchange = () => {
    take(Array.from(chooser.files ?? []));
    chooser.value = "";
  };
  document.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  };
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondrop = (event) => {
    event.preventDefault();
    document.body.classList.remove("dragging");
    const found = Array.from(event.dataTransfer?.items ?? [], (item) => {
      const entry = item.webkitGetAsEntry();
      return entry ? filesIn(entry) : item.getAsFile() ?? [];
    });
    Promise.all(found).then((files) => take(files.flat()), complain);
  };
  addEventListener("beforeunload", (event) => {
    if (byId("uploads").querySelector("progress")) event.preventDefault();
  });
}
