// The card of a title or a folder, and what its buttons do.
import { requireToken, urlsOf } from "./access.js";
import { call, local, titlePath } from "./api.js";
import { byId, complain, html, reasonOf, setText, svg } from "./dom.js";
import { clock, counted, scaled } from "./format.js";
import { watch } from "./player.js";
import { hashFor } from "./route.js";
import { share } from "./sharing.js";

/** @typedef {import("./api.js").Title} Title */
/** @typedef {import("./api.js").Folder} Folder */

const BIN = "M6 1h4v1.5h4V4H2V2.5h4zM3.5 5h9l-.7 10H4.2z";
const PENCIL = "M2 11.5V14h2.5l7-7L9 4.5zM12.3 6.2 14.2 4.3 11.7 1.8 9.8 3.7z";
const CHAIN = "M7 4H4.5a4 4 0 0 0 0 8H7v-1.6H4.5a2.4 2.4 0 0 1 0-4.8H7zM9 4h2.5a4 4 0 0 1 0 8H9v-1.6h2.5a2.4 2.4 0 0 0 0-4.8H9zM5 7.2h6v1.6H5z";
const FOLDER = "M1 3h5l1.5 1.5H15V13H1z";

/** @param {string} shape */
function icon(shape) {
  return svg("svg", { viewBox: "0 0 16 16" }, svg("path", { d: shape }));
}

/** @param {Title} title */
function factsOf({ size_bytes, audio, subtitles }) {
  const facts = [scaled(size_bytes, "B")];
  if (audio.length > 1) facts.push(counted(audio.length, "language"));
  if (subtitles.length > 0) facts.push("subtitles");
  return facts.join(" · ");
}

/** @param {string} name */
async function remove(name) {
  const token = await requireToken();
  if (token && confirm(`Remove "${name}" for good?`)) await call(titlePath(name), { method: "DELETE", token });
}

/** @param {Title} title */
async function rename(title) {
  const token = await requireToken();
  if (!token) return;
  const dialog = byId("rename-dialog", HTMLDialogElement);
  const input = byId("new-name", HTMLInputElement);
  input.value = title.name;
  setText(byId("rename-problem"), "");
  byId("rename-cancel").onclick = () => dialog.close();
  byId("rename-form").onsubmit = (event) => {
    event.preventDefault();
    const path = `${titlePath(title.name)}/rename?title_id=${title.id}&to=${encodeURIComponent(input.value)}`;
    call(path, { method: "POST", token }).then(
      () => dialog.close(),
      (problem) => setText(byId("rename-problem"), reasonOf(problem)),
    );
  };
  dialog.showModal();
  input.select();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
}

/**
 * @param {Title} title
 * @param {string} label Its name within the folder that is shown.
 * @param {() => void} refresh
 * @returns {import("./dom.js").View<Title>}
 */
export function titleCard(title, label, refresh) {
  const length = html("span", { class: "length" });
  const picture = html("span", { class: "picture" }, length);
  const facts = html("span", { class: "facts muted" });
  const open = html("button", { class: "open", title: title.name }, picture, html("span", { class: "name", dir: "auto" }, label), facts);
  open.onclick = () => watch(title).catch(complain);
  /** @type {[string, string, string, () => Promise<void>][]} */
  const tools = [
    ["share", "Link to", CHAIN, () => share(title)],
    ["rename", "Rename", PENCIL, () => rename(title)],
    ["remove", "Remove", BIN, () => remove(title.name)],
  ];
  const buttons = tools.map(([kind, verb, shape, act]) => {
    const button = html("button", { class: `${kind} small`, title: `${verb} it`, "aria-label": `${verb} ${title.name}` }, icon(shape));
    button.onclick = () => act().then(refresh, complain);
    return button;
  });
  if (title.thumbnail) {
    urlsOf(title).then((urls) => {
      if (!urls?.thumbnail) return;
      const image = html("img", { loading: "lazy", alt: "", src: local(urls.thumbnail) });
      image.onerror = () => image.remove();
      picture.prepend(image);
    }, complain);
  }
  return {
    element: html("li", { class: "card" }, open, html("span", { class: "tools" }, ...buttons)),
    update(latest) {
      title = latest;
      setText(length, (title.live ? "Live " : "") + clock(Math.round(title.duration_s)));
      length.classList.toggle("live", title.live);
      setText(facts, factsOf(title));
    },
  };
}

/**
 * @param {Folder} folder
 * @param {string} label
 * @returns {import("./dom.js").View<Folder>}
 */
export function folderCard(folder, label) {
  const facts = html("span", { class: "facts muted" });
  const open = html("a", { class: "open", title: folder.name, href: hashFor("library", { folder: folder.prefix }) },
    html("span", { class: "picture" }, icon(FOLDER)), html("span", { class: "name", dir: "auto" }, label), facts);
  return {
    element: html("li", { class: "card folder" }, open),
    update: (latest) => setText(facts, counted(latest.titles, "title")),
  };
}
