// All text reaches the page through textContent. The content security policy forbids every way of parsing markup.

export const byId = id => document.getElementById(id);

export const copyOf = template => byId(template).content.firstElementChild.cloneNode(true);

/** Leaves equal text alone, so that a selection survives and a screen reader does not repeat it. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setItems(parent, tag, texts) {
  if (JSON.stringify([...parent.children].map(child => child.textContent)) !== JSON.stringify(texts)) {
    parent.replaceChildren(...texts.map(text => Object.assign(document.createElement(tag), { textContent: text })));
  }
}
