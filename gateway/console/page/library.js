// The library: a card for each title.
import { access, requireToken, urlsOf } from "./access.js";
import { call, local, poll, titlePath } from "./api.js";
import { byId, complain, html, listOf, setText, svg } from "./dom.js";
import { clock, counted, scaled } from "./format.js";
import { watch } from "./player.js";
import { startUploads } from "./uploads.js";

/** @typedef {import("./api.js").Title} Title */

const MOST_SHOWN = 240;
const PAGE = 500;
const BIN = "M6 1h4v1.5h4V4H2V2.5h4zM3.5 5h9l-.7 10H4.2z";
const search = byId("search", HTMLInputElement);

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

/**
 * @param {Title} title
 * @param {() => void} refresh
 * @returns {import("./dom.js").View<Title>}
 */
function makeCard(title, refresh) {
  const length = html("span", { class: "length" });
  const picture = html("span", { class: "picture" }, length);
  const facts = html("span", { class: "facts muted" });
  const name = html("span", { class: "name", dir: "auto" }, title.name);
  const open = html("button", { class: "open", title: title.name }, picture, name, facts);
  const removal = html("button", { class: "remove small", title: "Remove", "aria-label": `Remove ${title.name}` },
    svg("svg", { viewBox: "0 0 16 16" }, svg("path", { d: BIN })));
  open.onclick = () => watch(title).catch(complain);
  removal.onclick = () => remove(title.name).then(refresh, complain);
  if (title.thumbnail) {
    urlsOf(title).then((urls) => {
      if (!urls?.thumbnail) return;
      const image = html("img", { loading: "lazy", alt: "", src: local(urls.thumbnail) });
      image.onerror = () => image.remove();
      picture.prepend(image);
    }, complain);
  }
  return {
    element: html("li", { class: "card" }, open, removal),
    update(latest) {
      title = latest;
      setText(length, (title.live ? "Live " : "") + clock(Math.round(title.duration_s)));
      length.classList.toggle("live", title.live);
      setText(facts, factsOf(title));
    },
  };
}

/**
 * Reads pages of the catalog until more titles match than can be shown.
 * @param {string} text
 * @returns {Promise<Title[] | null>} Null if the search has changed meanwhile.
 */
async function findTitles(text) {
  const wanted = text.toLowerCase().normalize();
  /** @type {Title[]} */
  const found = [];
  for (let after = ""; ;) {
    /** @type {Title[]} */
    const page = await call(`/api/titles?limit=${PAGE}&after=${encodeURIComponent(after)}`);
    if (search.value !== text) return null;
    found.push(...page.filter(({ name }) => name.toLowerCase().normalize().includes(wanted)));
    if (page.length < PAGE || found.length > MOST_SHOWN) return found;
    after = page[page.length - 1].name;
  }
}

/** @returns {() => void} Refreshes it. */
export function startLibrary() {
  /** @type {Title[]} */
  let titles = [];
  // A card is made anew if its name goes to another title, or once its thumbnail may be had.
  const keyOf = (/** @type {Title} */ title) =>
    JSON.stringify([title.name, title.thumbnail && [title.size_bytes, access.signed_links && access.token]]);
  const showCards = listOf(byId("titles"), keyOf, (title) => makeCard(title, refresh));
  const show = () => {
    showCards(titles.slice(0, MOST_SHOWN));
    setText(byId("title-count"), titles.length > MOST_SHOWN ? `The first ${MOST_SHOWN} titles` : counted(titles.length, "title"));
  };
  const refresh = poll(2000, async () => {
    if (byId("library").hidden) return;
    titles = (await findTitles(search.value)) ?? titles;
    show();
  });
  search.oninput = refresh;
  document.addEventListener("accesschange", show);
  startUploads(refresh);
  return refresh;
}
