// Installs the service worker (`worker.js`). Both `page.js` and `guard.js` do that.

/* exported install */

/**
 * Never fails. If the service worker cannot be installed, the server's `enrol` and `prove` pages do its work.
 * @param {string} folder The URL of `/.session-guard/`.
 * @returns {Promise<void>}
 */
async function install(folder) {
  const url = `${folder}worker.js`;
  try {
    /** @type {{ createPolicy(name: string, rules: object): { createScriptURL(url: string): string } } | undefined} */
    const trustedTypes = Reflect.get(self, "trustedTypes");
    const policy = trustedTypes?.createPolicy("session-guard", { createScriptURL: () => url });
    const script = policy?.createScriptURL(url) ?? url;
    await navigator.serviceWorker.register(script, { scope: folder, updateViaCache: "all" });
  } catch {
    // The browser has no workers, or a policy forbids this one.
  }
}
