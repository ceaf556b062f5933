// A title's own page, and the link that leads viewers to it.
import { access, requireToken, urlsOf } from "./access.js";
import { call, local, titlePath } from "./api.js";
import { byId, setText } from "./dom.js";
import { hashFor } from "./route.js";

/** @typedef {import("./api.js").Title} Title */

const SIGNED = ["expires", "signature"];
const field = byId("link", HTMLInputElement);

/** @param {Title} title */
export async function share(title) {
  if (access.signed_links) await requireToken();
  const urls = await urlsOf(title);
  if (!urls) return;
  const signed = Object.fromEntries(new URL(local(urls.hls)).searchParams);
  field.value = local("/") + hashFor("watch", { title: title.name, ...signed });
  const until = signed.expires ? `until ${new Date(1000 * Number(signed.expires)).toLocaleString()}` : "for as long as it has this name";
  setText(byId("link-terms"), `Anyone who has the link can watch "${title.name}" ${until}.`);
  setText(byId("copy-link"), "Copy");
  byId("link-dialog", HTMLDialogElement).showModal();
  field.select();
}

/**
 * @param {URLSearchParams} query Of such a link.
 * @returns {Promise<[Title, import("./api.js").Urls | undefined]>} With its URLs, if the link is signed.
 */
export async function titleOfLink(query) {
  /** @type {Title} */
  const title = await call(titlePath(query.get("title") || " "));
  if (title.kind !== "title") throw new Error(`"${query.get("title")}" is a file, and cannot be watched`);
  if (!query.has("signature") && access.signed_links && !access.token) throw new Error("this link is not signed; ask for a new one");
  if (!query.has("signature")) return [title, undefined];
  const signature = `?${new URLSearchParams(SIGNED.map((key) => [key, query.get(key) ?? ""]))}`;
  const { hls, mp4, details, vtt, thumbnail } = title;
  return [title, { hls: hls + signature, mp4: mp4 + signature, details: details + signature,
    vtt: vtt && vtt + signature, thumbnail: thumbnail && thumbnail + signature }];
}

byId("copy-link").onclick = async () => {
  field.select();
  // Only HTTPS and loopback have the clipboard's own interface.
  const copied = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
  setText(byId("copy-link"), copied || document.execCommand("copy") ? "Copied" : "Press Ctrl-C");
};
