// The part of `guard.js` for what the browser loads by itself, such as images. A script cannot read those responses,
// so after any failure it asks the guard whether the network has changed.

/* global checkSoon, isOwn, lastSigned */

/**
 * An image that fails within this many milliseconds of a signature may have been requested before it, so it is tried
 * again.
 */
const JUST_SIGNED = 10_000;

// These two need a signature but no retry from here: a refused `EventSource` reconnects by itself, and the
// application reopens its own WebSocket.
window.EventSource = class extends EventSource {
  /** @param {ConstructorParameters<typeof EventSource>} parameters */
  constructor(...parameters) {
    super(...parameters);
    if (isOwn(this.url)) this.addEventListener("error", checkSoon);
  }
};

window.WebSocket = class extends WebSocket {
  /** @param {ConstructorParameters<typeof WebSocket>} parameters */
  constructor(...parameters) {
    super(...parameters);
    if (isOwn(this.url)) this.addEventListener("close", checkSoon);
  }
};

/**
 * For each image that was tried again, the time of the signature before that try. One signature allows one retry.
 * @type {WeakMap<HTMLImageElement, number>}
 */
const retried = new WeakMap();

/**
 * Loads a failed image again if the browser has just signed. Otherwise it passes the `error` event on to the page.
 * @param {HTMLImageElement} image
 */
async function retry(image) {
  const failed = performance.now();
  const source = image.src;
  await checkSoon();
  if (image.src !== source) return;
  if (lastSigned > failed - JUST_SIGNED && retried.get(image) !== lastSigned) {
    retried.set(image, lastSigned);
    const attribute = image.hasAttribute("src") ? "src" : "srcset";
    const value = image.getAttribute(attribute) ?? "";
    // Given the same URL again, WebKit repeats the failure without asking.
    image.removeAttribute(attribute);
    await Promise.resolve();
    image.setAttribute(attribute, value);
  } else {
    image.dispatchEvent(new Event("error"));
  }
}

/** @param {Event} event */
function onFailure(event) {
  const { target } = event;
  if (!event.isTrusted || !(target instanceof Element)) return;
  const url = target instanceof HTMLImageElement && target.currentSrc;
  const source = url || target.getAttribute("src") || target.getAttribute("href");
  if (!source || !isOwn(source)) return;
  if (!(target instanceof HTMLImageElement)) return void checkSoon();
  event.stopImmediatePropagation();
  void retry(target);
}

window.addEventListener("error", onFailure, true);

// The window hears nothing of an image that is not in the document.
window.Image = new Proxy(Image, {
  construct(...parameters) {
    /** @type {HTMLImageElement} */
    const image = Reflect.construct(...parameters);
    image.addEventListener("error", onFailure);
    return image;
  },
});

// An image in CSS or a shadow tree fires no `error` on the window, so this looks for a 403 in the resource timings.
// WebKit does not report the status there.
new PerformanceObserver((entries) => {
  const loads = /** @type {PerformanceResourceTiming[]} */ (entries.getEntries());
  const images = loads.filter((load) => ["css", "img"].includes(load.initiatorType));
  if (images.some((image) => image.responseStatus === 403 && isOwn(image.name))) void checkSoon();
}).observe({ type: "resource" });

// A refused `import()` shows as an unhandled `TypeError`. Coming online or back to the tab often follows a change of
// network, so those check before anything fails.
window.addEventListener("unhandledrejection", (event) => event.reason instanceof TypeError && checkSoon());
window.addEventListener("online", checkSoon);
document.addEventListener("visibilitychange", () => document.hidden || checkSoon());
