// An OpenID provider, on oidc-provider, which prints its address. Its argument is a site's URL, a space, and `sid` or
// `sub`: the claim by which its logout tokens name what to end.

import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

const [site, logoutNames] = process.argv[2].split(" ");
const server = createServer().listen(0, "127.0.0.1");
await once(server, "listening");
const address = `127.0.0.1:${server.address().port}`;
console.log(address);
// Its notices would follow on a pipe that nobody reads.
console.info = console.error;

const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const provider = new Provider(`http://${address}`, {
  clients: [
    {
      client_id: "shop",
      client_secret: "secret",
      token_endpoint_auth_method: "client_secret_post",
      redirect_uris: [`${site}/callback`],
      backchannel_logout_uri: `${site.replace("localhost", "127.0.0.1")}/backchannel`,
      backchannel_logout_session_required: logoutNames === "sid",
    },
  ],
  features: { backchannelLogout: { enabled: true } },
  jwks: { keys: [privateKey.export({ format: "jwk" })] },
  pkce: { required: () => true },
});
// Its own pages would fetch a font from the internet.
provider.use(async (context, next) => {
  await next();
  if (typeof context.body === "string") context.body = context.body.replace(/@import url\(.*?\);/g, "");
});
server.on("request", provider.callback());
