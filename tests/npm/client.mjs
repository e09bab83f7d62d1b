// An OAuth client with a DPoP key, on oauth4webapi. Each line of input is `login`, `refresh` or `account`,
// and gets one line of output. It knows nothing of the guard.

import { createInterface } from "node:readline";
import * as oauth from "oauth4webapi";

const [origin] = process.argv.slice(2);
const server = { issuer: origin, token_endpoint: `${origin}/token` };
const client = { client_id: "backend" };
const secret = oauth.ClientSecretBasic("hush");
const options = { DPoP: oauth.DPoP(client, await oauth.generateKeyPair("ES256")), [oauth.allowInsecureRequests]: true };
let tokens;

const orders = {
  async login() {
    const fields = { username: "demo", password: "secret" };
    const response = await oauth.genericTokenEndpointRequest(server, client, secret, "password", fields, options);
    tokens = await oauth.processGenericTokenEndpointResponse(server, client, response);
    return JSON.stringify(tokens);
  },
  async refresh() {
    const response = await oauth.refreshTokenGrantRequest(server, client, secret, tokens.refresh_token, options);
    tokens = await oauth.processRefreshTokenResponse(server, client, response);
    return JSON.stringify(tokens);
  },
  async account() {
    const url = new URL("/account?page=1", origin);
    return (await oauth.protectedResourceRequest(tokens.access_token, "GET", url, undefined, undefined, options)).text();
  },
};

for await (const line of createInterface(process.stdin)) {
  const order = orders[line];
  // As the library's own examples do.
  const answer = order().catch((error) => (oauth.isDPoPNonceError(error) ? order() : Promise.reject(error)));
  console.log(await answer.catch((error) => `failed: ${error} ${JSON.stringify(error.cause)}`));
}
