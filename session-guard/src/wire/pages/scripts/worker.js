// Answers navigations to `enrol` and `prove` without a page. The browser then follows the redirect
// as it would the server's, with the method, the body and the origin that it began with.

/* global enrol, prove, NEXT */

const worker = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

/**
 * How many signatures the worker makes for one navigation, which behind a pool of addresses can need many. Each takes
 * two of the twenty redirects that a browser follows. After 6, the server's page takes over and begins a new
 * navigation. That page cannot send a form, so a form gets all 9 that fit.
 */
const MOST_SIGNATURES = { page: 6, form: 9 };

/**
 * How many signatures each navigation has had. The browser stops an idle worker, and that empties this map.
 * @type {Map<string, number>}
 */
const signaturesOf = new Map();

/**
 * @param {Request} request
 * @param {Promise<Response | undefined>} exchange
 * @returns {Promise<Response>}
 */
async function goOn(request, exchange) {
  // `Session-Guard-Next` has the URL to go on to. The server sends it only for a URL that it wrote itself, so this is
  // no open redirect.
  const answer = await exchange.catch(() => undefined);
  const next = answer?.headers.get(NEXT);
  if (!answer || !next) return fetch(request);
  const headers = new Headers({ location: new URL(next, location.origin).href });
  // If the redirect had other policies than the application's pages, a popup would lose its opener.
  for (const name of ["cross-origin-opener-policy", "cross-origin-embedder-policy"]) {
    const policy = answer.headers.get(name);
    if (policy) headers.set(name, policy);
  }
  return new Response(null, { status: 307, headers });
}

worker.addEventListener("install", () => void worker.skipWaiting());

worker.addEventListener("fetch", (event) => {
  const { request } = event;
  const folder = worker.registration.scope;
  const { origin, pathname, search, searchParams } = new URL(request.url);
  if (request.mode !== "navigate") return;
  if (origin + pathname === `${folder}enrol`) {
    event.respondWith(goOn(request, enrol(`${folder}key${search}`)));
  } else if (origin + pathname === `${folder}prove`) {
    const earlier = signaturesOf.get(event.resultingClientId) ?? 0;
    const most = MOST_SIGNATURES[request.method === "GET" ? "page" : "form"];
    if (earlier >= most) return void signaturesOf.delete(event.resultingClientId);
    signaturesOf.set(event.resultingClientId, earlier + 1);
    const challenge = searchParams.get("challenge") ?? "";
    // `whole=1` tells the server that a form still has its body. WebKit has dropped it by now, and gives `null`.
    // Firefox has kept it, but gives `undefined`.
    const whole = request.body === null ? "" : "&whole=1";
    event.respondWith(goOn(request, prove(`${folder}sign${search}${whole}`, challenge)));
  }
});
