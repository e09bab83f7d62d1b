// The script tag's core. A page cannot tell that the network has changed, so the tag signs when an
// answer has a challenge (`requests.js`), and asks the guard wherever it could read no answer: after
// a load has failed (`loads.js`), and before a form or a download leaves the page (`leaving.js`).

/* global enrol, prove, install, nativeFetch, CHALLENGE, NEXT */
/* exported isOwn, mend, check, checkSoon, mustSign, lastSigned */

const folder = new URL("./", /** @type {HTMLScriptElement} */ (document.currentScript).src).href;

/** Nothing waits for `check` for more than this many milliseconds. */
const CHECK_PATIENCE = 5000;

/** @type {Promise<boolean> | undefined} */
let signing;
let signatures = 0;

/** When this tab or another last signed, by `performance.now()`. */
let lastSigned = -Infinity;
const tabs = "BroadcastChannel" in self ? new BroadcastChannel("session-guard") : undefined;
tabs?.addEventListener("message", () => (lastSigned = performance.now()));

/**
 * @param {string} url A WebSocket's too.
 * @returns {boolean}
 */
function isOwn(url) {
  try {
    const { protocol, host } = new URL(url, document.baseURI);
    return `${protocol.replace("ws", "http")}//${host}` === new URL(folder).origin;
  } catch {
    return false;
  }
}

/**
 * @param {string} challenge
 * @returns {Promise<boolean>} Whether the request is worth repeating.
 */
async function sign(challenge) {
  const response = await prove(`${folder}sign`, challenge);
  // Without the key, the server must stop waiting for it, or nobody could log in again.
  const isLost = !response || response.status === 403;
  if (isLost) await nativeFetch(`${folder}skip?challenge=${challenge}`, { method: "POST" });
  signatures++;
  lastSigned = performance.now();
  tabs?.postMessage("signed");
  return isLost || response.ok;
}

/**
 * Requests that were under way together share one signature.
 * @param {string} challenge
 * @param {number} before How many had been made when the request was sent.
 * @returns {Promise<boolean>}
 */
async function mend(challenge, before) {
  if (signatures > before) return true;
  signing ??= sign(challenge)
    .catch(() => false)
    .finally(() => (signing = undefined));
  return signing;
}

/** A browser holds at most this many sessions, and each needs a signature of its own. */
const MOST_SESSIONS = 8;

async function askAndSign() {
  for (let signed = 0; signed < MOST_SESSIONS; signed++) {
    const before = signatures;
    const challenge = (await nativeFetch(`${folder}check`, { method: "POST" })).headers.get(CHALLENGE);
    if (!challenge || !(await mend(challenge, before))) return;
  }
}

/**
 * Asks whether the session knows this network, and signs if not. Never fails.
 * @returns {Promise<void>}
 */
async function check() {
  const asked = askAndSign().catch(() => undefined);
  await Promise.race([asked, new Promise((resolve) => setTimeout(resolve, CHECK_PATIENCE))]);
}

let lastCheck = Promise.resolve();
/** @type {Promise<void> | undefined} */
let nextCheck;

/**
 * Loads fail together, so they share the next check. One that is under way may have left before the move.
 * @returns {Promise<void>}
 */
function checkSoon() {
  nextCheck ??= lastCheck.then(() => {
    nextCheck = undefined;
    return (lastCheck = check());
  });
  return nextCheck;
}

const NativeRequest = XMLHttpRequest;

/**
 * Asks the same, and stops the page until the answer has come.
 * @returns {boolean} `true` also if it cannot ask.
 */
function mustSign() {
  try {
    const request = new NativeRequest();
    request.open("POST", `${folder}check`, false);
    request.send();
    return request.getResponseHeader(CHALLENGE) !== null;
  } catch {
    return true;
  }
}

/** The application's own worker has answered for the guard's `enrol` page, so this does that page's job. */
async function finishLogin() {
  const { search, hash } = location;
  // Going on from here would make another site's link look like this site's.
  const from = document.referrer && isOwn(document.referrer) ? "" : "&cross-site=1";
  const [page] = await Promise.allSettled([
    nativeFetch(`${folder}enrol${search}${from}`),
    enrol(`${folder}key`),
    install(folder),
  ]);
  const next = page.status === "fulfilled" ? page.value.headers.get(NEXT) : null;
  const url = new URL(next ?? "../", folder);
  url.hash ||= hash;
  location.replace(url);
}

if (location.origin + location.pathname === `${folder}enrol`) {
  // The application's router would not know this URL.
  window.stop();
  void finishLogin();
}
