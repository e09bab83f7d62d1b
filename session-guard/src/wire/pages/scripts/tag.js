// The core of `guard.js`, which the application loads with a script tag. A page cannot tell that the network has
// changed. So the script signs when a response has a challenge (`requests.js`), and asks the guard where it can read
// no response: after a load has failed (`loads.js`), and before a form or a download is sent (`leaving.js`).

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
 * Whether `url` is on the guard's origin. `wss://bank.example` counts as `https://bank.example`.
 * @param {string} url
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
  // If the key is lost, as when storage was cleared, tell the server. It would otherwise go on asking for a
  // signature, and the user could not log in again.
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
 * Schedules a `check`. Ten images that fail together share one. A check that is already under way does not count,
 * since it may have been sent from the old network.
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
 * Asks the guard whether this network needs a signature. The request is synchronous, so the page stops until the
 * answer comes.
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

/**
 * If the application's service worker answers `/.session-guard/enrol` with its own page, `page.js` never runs. This
 * then registers the key and goes on in its place.
 */
async function finishLogin() {
  const { search, hash } = location;
  // If another site linked here, the redirect below would make its request look like this site's. So tell the server.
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
