// What the page shows is in its URL, after the #. So it can be bookmarked, and Back works.

/** @returns {{view: string, query: URLSearchParams}} */
export function route() {
  const [view, ...query] = location.hash.slice(1).split("?");
  return { view: ["cluster", "watch"].includes(view) ? view : "library", query: new URLSearchParams(query.join("?")) };
}

/**
 * @param {string} view
 * @param {Record<string, string | number>} parameters Those that are empty are left out.
 */
export function hashFor(view, parameters) {
  const given = Object.entries(parameters).filter(([, value]) => value !== "");
  // Chat programs end a link before a bracket or a full stop.
  const encode = (/** @type {string | number} */ value) =>
    encodeURIComponent(value).replace(/[!'()*.]/g, (sign) => `%${sign.charCodeAt(0).toString(16)}`);
  return `#${view}${given.length > 0 ? "?" : ""}${given.map(([key, value]) => `${key}=${encode(value)}`).join("&")}`;
}
