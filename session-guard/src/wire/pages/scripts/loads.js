// The script tag, for what the browser loads by itself. A page never sees those answers, so any
// failure is a reason to check.

/* global checkSoon, isOwn, lastSigned */

/** An image that fails within this many milliseconds of a signature may have left before it. */
const JUST_SIGNED = 10_000;

// The guard makes an `EventSource` try again, and whoever opened a WebSocket does so for that.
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
 * The images that have had their second try, by the signature that earned it.
 * @type {WeakMap<HTMLImageElement, number>}
 */
const retried = new WeakMap();

/**
 * The page hears of the failure only if no signature explains it.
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

// Nor of one in a style or a shadow tree. WebKit does not tell their status.
new PerformanceObserver((entries) => {
  const loads = /** @type {PerformanceResourceTiming[]} */ (entries.getEntries());
  const images = loads.filter((load) => ["css", "img"].includes(load.initiatorType));
  if (images.some((image) => image.responseStatus === 403 && isOwn(image.name))) void checkSoon();
}).observe({ type: "resource" });

// A failed `import()` ends as a rejection. The other two often come with a move, before anything fails.
window.addEventListener("unhandledrejection", (event) => event.reason instanceof TypeError && checkSoon());
window.addEventListener("online", checkSoon);
document.addEventListener("visibilitychange", () => document.hidden || checkSoon());
