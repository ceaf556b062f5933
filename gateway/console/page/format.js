// Figures and languages as people read them.

/**
 * @param {number} value
 * @param {string} unit
 */
export function scaled(value, unit) {
  const power = Math.min(Math.max(Math.floor(Math.log10(value) / 3), 0), 4);
  const small = value / 1000 ** power;
  return `${small.toFixed(power > 0 && small < 100 ? 1 : 0)} ${["", "k", "M", "G", "T"][power]}${unit}`;
}

/** @param {number} share */
export function percent(share) {
  const value = 100 * share;
  return `${value > 0 && value < 1 ? value.toPrecision(2) : value.toFixed(0)}%`;
}

/** @param {number} seconds */
export function clock(seconds) {
  const whole = Math.floor(seconds);
  const padded = (/** @type {number} */ part) => String(Math.floor(part) % 60).padStart(2, "0");
  return whole < 3600
    ? `${Math.floor(whole / 60)}:${padded(whole)}`
    : `${Math.floor(whole / 3600)}:${padded(whole / 60)}:${padded(whole)}`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} tag */
function languageName(tag) {
  try {
    const name = new Intl.DisplayNames(["en"], { type: "language", fallback: "none" }).of(tag);
    return name ?? tag;
  } catch {
    return tag; // It comes from a file, and need not be a tag at all.
  }
}

/**
 * A different name for each track.
 * @param {import("./api.js").Track[]} tracks
 */
export function trackNames(tracks) {
  const names = tracks.map(({ language, name, role }, index) => {
    const parts = [language && languageName(language), name || (role === "main" ? "" : role.replace(/_/g, " "))];
    return [...new Set(parts)].filter((part) => part).join(": ") || `Track ${index + 1}`;
  });
  return names.map((name, index) => {
    const nth = names.slice(0, index + 1).filter((other) => other === name).length;
    return name + (nth > 1 ? ` (${nth})` : "");
  });
}
