// Writing to the page. Text goes in as text, never as markup.

export const byId = (id) => document.getElementById(id);
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export function write(id, text) {
  const element = byId(id);
  if (element.textContent !== text) element.textContent = text;
}

/** Write one line, in smaller type if it would not fit. */
export function writeToFit(id, text) {
  const element = byId(id);
  write(id, text);
  element.style.setProperty("--fit", 1);
  const excess = element.scrollWidth / element.clientWidth;
  if (excess > 1) element.style.setProperty("--fit", 0.98 / excess);
}

/** Set the length of a bar, from 0 to 1. */
export function fill(id, share) {
  byId(id).style.setProperty("--share", clamp(share, 0, 1));
}

export function html(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}
