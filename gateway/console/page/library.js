// The library, a page at a time. The gateway searches, sorts and groups.
import { access } from "./access.js";
import { poll, send } from "./api.js";
import { folderCard, titleCard } from "./cards.js";
import { byId, html, listOf, setText } from "./dom.js";
import { counted } from "./format.js";
import { hashFor, route } from "./route.js";
import { startUploads } from "./uploads.js";

/** @typedef {import("./api.js").Title | import("./api.js").Folder} Entry */
/** @typedef {{folder: string, search: string, page: number}} Place */

const PER_PAGE = 60;
const AFTER_FOLDER = " - ";
const TYPING_PAUSE_MS = 120;
const search = byId("search", HTMLInputElement);
const pageNumber = byId("page", HTMLInputElement);

/** @returns {Place} */
function place() {
  const { query } = route();
  const page = Math.min(Math.max(Math.floor(Number(query.get("page"))) || 1, 1), 1e9);
  return { folder: query.get("folder") ?? "", search: query.get("search") ?? "", page };
}

/** @param {Partial<Place>} changes */
function hashWith(changes) {
  const changed = { ...place(), page: 1, ...changes };
  return hashFor("library", { ...changed, page: changed.page > 1 ? changed.page : "" });
}

/**
 * A search looks into the folders below.
 * @param {Place} where
 * @returns {Promise<{entries: Entry[], total: number}>}
 */
async function readPage({ folder, search, page }) {
  const query = { order: "natural", prefix: folder, search, folders: search.trim() === "", limit: PER_PAGE, skip: (page - 1) * PER_PAGE };
  const response = await send(`/api/titles?${Object.entries(query).map(([key, value]) => `${key}=${encodeURIComponent(value)}`).join("&")}`);
  return { entries: await response.json(), total: Number(response.headers.get("Nadcast-Total")) };
}

/** @param {string} folder */
function showTrail(folder) {
  const names = folder.split(AFTER_FOLDER).slice(0, -1);
  const links = ["All", ...names].map((name, depth) => {
    const prefix = names.slice(0, depth).map((each) => each + AFTER_FOLDER).join("");
    return html("a", { href: hashFor("library", { folder: prefix }), dir: "auto" }, name);
  });
  links[links.length - 1].setAttribute("aria-current", "page");
  byId("folders").replaceChildren(...(folder ? links : []));
}

/**
 * @param {number} page
 * @param {number} pages
 */
function showPager(page, pages) {
  byId("pages").hidden = pages < 2;
  if (document.activeElement !== pageNumber) pageNumber.valueAsNumber = page;
  pageNumber.max = String(pages);
  setText(byId("page-count"), `of ${pages.toLocaleString("en")}`);
  for (const [id, to] of Object.entries({ "previous-page": page - 1, "next-page": page + 1 })) {
    if (to >= 1 && to <= pages) byId(id).setAttribute("href", hashWith({ page: to }));
    else byId(id).removeAttribute("href");
  }
}

/** @returns {() => void} Follows the page's URL. */
export function startLibrary() {
  let shown = { folder: "", entries: /** @type {Entry[]} */ ([]) };
  const labelOf = (/** @type {Entry} */ entry) => entry.name.slice(shown.folder.length) || entry.name;
  // A card is made anew if its name goes to another title, or once its thumbnail may be had.
  const keyOf = (/** @type {Entry} */ entry) =>
    JSON.stringify([shown.folder, entry.name, entry.kind === "title" && [entry.id, access.signed_links && access.token]]);
  const showCards = listOf(byId("titles"), keyOf, (entry) => /** @type {import("./dom.js").View<any>} */ (
    entry.kind === "folder" ? folderCard(entry, labelOf(entry)) : titleCard(entry, labelOf(entry), refresh)));

  const refresh = poll(2000, async () => {
    if (byId("library").hidden) return;
    const { hash } = location;
    const where = place();
    const { entries, total } = await readPage(where);
    if (location.hash !== hash) return;
    const pages = Math.max(Math.ceil(total / PER_PAGE), 1);
    if (where.page > pages) return location.replace(hashWith({ page: pages }));
    shown = { folder: where.folder, entries };
    showCards(entries);
    const hasFolders = entries.some((entry) => entry.kind === "folder") || (pages > 1 && where.search.trim() === "");
    setText(byId("title-count"), counted(total, hasFolders ? "item" : "title"));
    showPager(where.page, pages);
  });
  const follow = () => {
    if (byId("library").hidden) return;
    if (document.activeElement !== search) search.value = place().search;
    showTrail(place().folder);
    refresh();
  };
  let typing = 0;
  search.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => byId("library").hidden || location.replace(hashWith({ search: search.value })), TYPING_PAUSE_MS);
  };
  pageNumber.onchange = () => (location.hash = hashWith({ page: pageNumber.valueAsNumber }));
  document.addEventListener("accesschange", () => showCards(shown.entries));
  startUploads(refresh);
  search.value = place().search;
  showTrail(place().folder);
  return follow;
}
