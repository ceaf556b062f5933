// The token: asking the user for it, and what it allows.
import { call } from "./api.js";
import { byId, reasonOf, setText } from "./dom.js";

const KEY = "nadcast-token";
const LINK_SECONDS = 86_400;
const dialog = byId("token-dialog", HTMLDialogElement);
const input = byId("token", HTMLInputElement);

/** @type {import("./api.js").Access} */
export let access = { token: false, signed_links: false, faults: false };
let token = "";

/**
 * Forgets a token that is not the cluster's.
 * @param {string} candidate
 */
async function adopt(candidate) {
  const isSendable = /^[ -~]*$/.test(candidate);
  access = await call("/api/access", { token: isSendable ? candidate : "" });
  token = access.token ? candidate : "";
  sessionStorage.setItem(KEY, token);
  setText(byId("token-button"), token ? "Forget token" : "Enter token");
  document.dispatchEvent(new Event("accesschange"));
}

/**
 * Asks for it if need be.
 * @returns {Promise<string>} Empty if the user declines.
 */
export async function requireToken() {
  if (token) return token;
  input.value = "";
  setText(byId("token-problem"), "");
  if (!dialog.open) dialog.showModal();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
  return token;
}

/**
 * Signed, where the cluster wants that. Null if that takes a token which the user has not given.
 * @param {import("./api.js").Title} title
 * @returns {Promise<import("./api.js").Urls | null>}
 */
export async function urlsOf(title) {
  if (!access.signed_links) return title;
  if (!token) return null;
  return call(`/api/links/${encodeURIComponent(title.name)}?expires_in=${LINK_SECONDS}`, { token });
}

export async function startAccess() {
  byId("token-button").onclick = () => (token ? adopt("") : requireToken());
  byId("token-cancel").onclick = () => dialog.close();
  byId("token-form").onsubmit = async (event) => {
    event.preventDefault();
    try {
      await adopt(input.value.trim());
      if (!token) throw new Error("That is not this cluster's token.");
      dialog.close();
    } catch (problem) {
      setText(byId("token-problem"), reasonOf(problem));
    }
  };
  await adopt(sessionStorage.getItem(KEY) ?? "");
}
