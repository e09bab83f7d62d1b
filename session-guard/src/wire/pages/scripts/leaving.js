// The part of `guard.js` for forms and downloads. A script cannot repeat those if they are refused, so each is
// delayed until the guard has confirmed that the session knows this network.
//
// After a download, or a form with `target="_blank"`, the page keeps running and might navigate away during such a
// delay. So for those the script asks synchronously, and delays only if the network has changed.

/* global check, isOwn, mustSign */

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
  const follow = (event) => {
    // A listener of the page may call `stopPropagation()` on any node, so this listens on every node of the path.
    const path = event.composedPath();
    /** @param {Event} heard */
    const last = (heard) => {
      const isAtEnd = heard === event && (event.cancelBubble || event.currentTarget === window);
      if (isAtEnd && !event.defaultPrevented) listener(event);
    };
    path.forEach((node) => node.addEventListener(type, last));
    setTimeout(() => path.forEach((node) => node.removeEventListener(type, last)));
  };
  window.addEventListener(type, follow, true);
}

/**
 * Reads an attribute such as `action`, or the button's `formaction`. `form.action` would not do, since
 * `<input name="action">` hides that property.
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} submitter
 * @param {string} name
 * @returns {string | null}
 */
function attributeOf(form, submitter, name) {
  return submitter?.getAttribute(`form${name}`) ?? Element.prototype.getAttribute.call(form, name);
}

/**
 * The delayed submission for each `target`. As in the browser, a second click replaces the first.
 * @type {Map<string, HTMLFormElement>}
 */
const waiting = new Map();

/**
 * The fields to send with each copy of a form. The page's `formdata` listeners have already edited them, and must not
 * do so again.
 * @type {WeakMap<EventTarget, FormData>}
 */
const fieldsOf = new WeakMap();

window.addEventListener(
  "formdata",
  (event) => {
    const fields = event.target && fieldsOf.get(event.target);
    if (!fields) return;
    event.stopImmediatePropagation();
    fields.forEach((value, name) => event.formData.append(name, value));
  },
  true,
);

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
  const target =
    attributeOf(form, submitter, "target") ?? document.querySelector("base[target]")?.getAttribute("target") ?? "";
  if (target && target !== "_self" && !mustSign()) return false;
  const fields = new FormData(form, submitter);
  const copy = document.createElement("form");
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
  // The browser sets a hidden `_charset_` field to the encoding that it sends, so the copy needs a real one.
  if (form.querySelector("input[type=hidden][name=_charset_]:enabled")) {
    fields.delete("_charset_");
    copy.append(Object.assign(document.createElement("input"), { type: "hidden", name: "_charset_" }));
  }
  fieldsOf.set(copy, fields);
  waiting.set(target, copy);
  void check().then(() => {
    if (waiting.get(target) !== copy && target !== "_blank") return;
    waiting.delete(target);
    // Only a form that is in the document is sent.
    document.documentElement.append(copy);
    nativeSubmit.call(copy);
    setTimeout(() => copy.remove(), 1000);
  });
  return true;
}

/**
 * @param {unknown} link
 * @returns {boolean} `false` if the browser can follow it at once.
 */
function downloadLater(link) {
  if (!(link instanceof HTMLAnchorElement && link.hasAttribute("download") && isOwn(link.href))) return false;
  if (!mustSign()) return false;
  // The copy is not put in the document, so the page's listeners do not get a second click.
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

// `form.submit()`, and `click()` on a link outside the document, fire no event on the window. So both are wrapped.
HTMLFormElement.prototype.submit = function () {
  if (!submitLater(this, null)) nativeSubmit.call(this);
};

HTMLAnchorElement.prototype.click = function () {
  if (this.isConnected || !downloadLater(this)) nativeClick.call(this);
};
