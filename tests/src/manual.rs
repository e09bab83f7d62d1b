//! Compiles the code in the README and the manual.

#[doc = include_str!("../../README.md")]
struct Readme;

#[doc = include_str!("../../docs/guide.md")]
struct Guide;

#[doc = include_str!("../../docs/routes.md")]
struct Routes;

#[doc = include_str!("../../docs/recipes.md")]
struct Recipes;

#[doc = include_str!("../../docs/tokens.md")]
struct Tokens;

#[doc = include_str!("../../docs/rules.md")]
struct Rules;

#[doc = include_str!("../../docs/axum.md")]
struct Axum;

#[doc = include_str!("../../docs/actix-web.md")]
struct ActixWeb;

#[doc = include_str!("../../docs/rocket.md")]
struct Rocket;

#[doc = include_str!("../../docs/plain-http.md")]
struct PlainHttp;

#[cfg(feature = "matrix")]
#[doc = include_str!("../../docs/testing.md")]
struct Testing;

#[doc = include_str!("../../docs/advice.md")]
struct Advice;

#[doc = include_str!("../../docs/aspectj.md")]
struct AspectJ;

#[doc = include_str!("../../docs/users.md")]
struct Users;

#[doc = include_str!("../../docs/operations.md")]
struct Operations;

#[doc = include_str!("../../docs/stores.md")]
struct Stores;

#[doc = include_str!("../../docs/roaming.md")]
struct Roaming;

#[doc = include_str!("../../docs/browser-key.md")]
struct BrowserKey;

#[doc = include_str!("../../docs/device.md")]
struct Device;

#[doc = include_str!("../../docs/settings.md")]
struct Settings;

#[doc = include_str!("../../docs/proxies.md")]
struct Proxies;

#[doc = include_str!("../../docs/threat-model.md")]
struct ThreatModel;

#[doc = include_str!("../../docs/asvs.md")]
struct Asvs;

#[doc = include_str!("../../docs/performance.md")]
struct Performance;

#[doc = include_str!("../../ARCHITECTURE.md")]
struct Architecture;

#[doc = include_str!("../../docs/apps.md")]
struct Apps;

#[doc = include_str!("../../docs/troubleshooting.md")]
struct Troubleshooting;

#[doc = include_str!("../../CHANGELOG.md")]
struct Changelog;

#[doc = include_str!("../../SECURITY.md")]
struct Security;
