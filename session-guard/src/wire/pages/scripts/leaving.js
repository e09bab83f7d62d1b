// The script tag, for a form or a download. The browser sends those by itself, and only once, so
// the tag holds each back until it has checked.
//
// After a download, or a form for another frame, the page stays and may go on to anything, even
// leave. So for those the tag asks at once, and holds one back only after a move.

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
    // The page may stop it anywhere on its way back to the window.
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
 * The submission that waits for each target. As in the browser, a second click replaces the first.
 * @type {Map<string, HTMLFormElement>}
 */
const waiting = new Map();

/**
 * The fields of each form's copy. The page's listeners have had their say on those.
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
  // The browser fills this one in with the encoding that it sends.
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
