// Making and updating elements. Text only ever goes in as text, so no name can become markup.

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof (type ?? Element))) throw new Error(`the page has no ${id}`);
  return /** @type {any} */ (element);
}

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  element.append(...children);
  return element;
}

/**
 * Leaves equal text alone, so that a selection lasts and a screen reader stays quiet.
 * @param {Node} node
 * @param {string} text
 */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/**
 * @template Item
 * @typedef {{element: Element, update: (item: Item) => void}} View
 */

/**
 * Keeps a child for each item. A child lives as long as its key, and so keeps the keyboard's focus.
 * @template Item
 * @param {Element} parent
 * @param {(item: Item) => string} keyOf
 * @param {(item: Item) => View<Item>} create
 * @returns {(items: Item[]) => void}
 */
export function listOf(parent, keyOf, create) {
  /** @type {Map<string, View<Item>>} */
  let views = new Map();
  return (items) => {
    const before = views;
    views = new Map(items.map((item) => [keyOf(item), before.get(keyOf(item)) ?? create(item)]));
    for (const [key, view] of before) if (!views.has(key)) view.element.remove();
    let next = parent.firstElementChild;
    for (const { element } of views.values()) {
      if (element === next) next = element.nextElementSibling;
      else parent.insertBefore(element, next);
    }
    for (const item of items) views.get(keyOf(item))?.update(item);
  };
}

/** @typedef {{key: string, name: string, share: number, figure: string}} Bar */

/**
 * @param {Element} parent
 * @returns {(bars: Bar[]) => void}
 */
export function barsIn(parent) {
  return listOf(parent, (/** @type {Bar} */ bar) => bar.key, () => {
    const [name, meter, figure] = [html("span"), html("progress"), html("span", { class: "number muted" })];
    return {
      element: html("li", {}, name, meter, figure),
      update(bar) {
        setText(name, bar.name);
        setAttributes(meter, { value: bar.share, "aria-label": bar.name });
        setText(figure, bar.figure);
      },
    };
  });
}

/** @param {unknown} problem */
export function reasonOf(problem) {
  return problem instanceof Error ? problem.message : String(problem);
}

/**
 * Tells the user why something that they asked for has failed.
 * @param {unknown} problem
 */
export function complain(problem) {
  setText(byId("notice-text"), reasonOf(problem));
  byId("notice").hidden = false;
}
