// The script tag, for a form or a download. The browser sends those by itself, and only once, so
// the tag holds each back until it has checked.

/* global check, isOwn */

const nativeSubmit = HTMLFormElement.prototype.submit;
const nativeClick = HTMLElement.prototype.click;

/**
 * Has `listener` hear an event after all of the page's listeners, unless one has cancelled it.
 * @template {"submit" | "click"} Type
 * @param {Type} type
 * @param {(event: WindowEventMap[Type]) => void} listener
 */
function lastly(type, listener) {
  /** @param {WindowEventMap[Type]} event */
  const last = (event) => event.defaultPrevented || listener(event);
  const moveToEnd = () => {
    window.removeEventListener(type, last);
    window.addEventListener(type, last);
  };
  window.addEventListener(type, moveToEnd, true);
}

/**
 * A field may shadow any property of its form, such as `action`.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 * @param {string} name
 * @returns {string | null}
 */
function attributeOf(form, submitter, name) {
  return submitter?.getAttribute(`form${name}`) ?? Element.prototype.getAttribute.call(form, name);
}

/**
 * The submission that each form is waiting to make. A second click replaces the first.
 * @type {WeakMap<HTMLFormElement, HTMLFormElement>}
 */
const waiting = new WeakMap();

/**
 * Sends a copy of the form as it is now, since the page may go on to disable or remove its fields.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 * @returns {boolean} `false` if the browser can send it at once.
 */
function submitLater(form, submitter) {
  const action = attributeOf(form, submitter, "action") || location.href;
  const isPost = attributeOf(form, submitter, "method")?.toLowerCase() === "post";
  if (!isPost || !isOwn(action) || !document.contains(form) || !("FormDataEvent" in self)) return false;
  const [fields, copy] = [new FormData(form, submitter), document.createElement("form")];
  // An older browser leaves the submitter out.
  const name = submitter?.getAttribute("name");
  if (name && !submitter?.matches(":disabled, [type=image]") && !fields.has(name)) {
    fields.append(name, submitter?.getAttribute("value") ?? "");
  }
  for (const name of ["method", "enctype", "target", "accept-charset", "rel"]) {
    const value = attributeOf(form, submitter, name);
    if (value !== null) copy.setAttribute(name, value);
  }
  copy.action = new URL(action, document.baseURI).href;
  copy.hidden = true;
  copy.addEventListener("formdata", (event) => {
    event.stopPropagation();
    fields.forEach((value, name) => event.formData.append(name, value));
  });
  waiting.set(form, copy);
  void check().then(() => {
    if (waiting.get(form) !== copy) return;
    // Only a form that is in the document is sent.
    document.documentElement.append(copy);
    nativeSubmit.call(copy);
    setTimeout(() => copy.remove(), 1000);
  });
  return true;
}

/**
 * @param {unknown} link
 * @returns {boolean} `false` if it is no download from this site.
 */
function downloadLater(link) {
  if (!(link instanceof HTMLAnchorElement && link.hasAttribute("download") && isOwn(link.href))) return false;
  // No listener of the page hears a link that is not in the document.
  const copy = Object.assign(document.createElement("a"), { href: link.href, download: link.download });
  void check().then(() => nativeClick.call(copy));
  return true;
}

lastly("submit", (event) => {
  const { target, submitter } = event;
  if (event.isTrusted && target instanceof HTMLFormElement && submitLater(target, submitter)) event.preventDefault();
});

lastly("click", (event) => {
  const isPlain = event.cancelable && !(event.ctrlKey || event.metaKey || event.shiftKey || event.altKey);
  if (isPlain && event.composedPath().some(downloadLater)) event.preventDefault();
});

// Neither of these makes an event that reaches the window.
HTMLFormElement.prototype.submit = function () {
  if (!submitLater(this, null)) nativeSubmit.call(this);
};

HTMLAnchorElement.prototype.click = function () {
  if (this.isConnected || !downloadLater(this)) nativeClick.call(this);
};
