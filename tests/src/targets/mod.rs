//! The ways of serving [`crate::app`]. Each only translates between it and a framework.
//!
//! To run the whole suite against another, write a [`Target`] and name it in [`suite!`](crate::suite).

pub mod actix;
pub mod axum;
mod header;
pub mod plain;
pub mod plain_sync;
pub mod rocket;

use std::cell::Cell;

use http::{HeaderMap, Response};
use session_guard::Builder;

use crate::Server;
use crate::app::App;

/// Serves the application behind the guard that the builder describes.
pub type Target = fn(Builder, App) -> Server;

/// Makes each `fn name(target: Target)` a test per target, called `name::axum_woven` and so on.
///
/// Write `CookieTarget` for a test of what only cookies have, such as a scope: that leaves out the
/// target whose ID travels in a header. `AttributeTarget` also leaves out the one guarded by routes.
///
/// By default it runs on one target for each framework, in memory. The feature `matrix` adds the other
/// targets and every store. Begin with `local:` to leave out the servers, or `memory:` for the file too.
#[macro_export]
macro_rules! suite {
    (memory: $($tests:tt)*) => { $crate::suite!(@on [] $($tests)*); };
    (local: $($tests:tt)*) => { $crate::suite!(@on [file_axum = on_file(axum::layered)] $($tests)*); };
    (@on $stores:tt $($(#[$meta:meta])* fn $name:ident($target:ident: $kind:ident $(,)?) $body:block)*) => {$(
        $(#[$meta])*
        fn $name($target: $crate::Target) $body

        $crate::suite!(@kind $kind $name $stores);
    )*};
    (@kind Target $name:ident $stores:tt) => { $crate::suite!(@tests $name [axum_routes = by_routes, axum_header = in_a_header] $stores); };
    (@kind CookieTarget $name:ident $stores:tt) => { $crate::suite!(@tests $name [axum_routes = by_routes] $stores); };
    (@kind AttributeTarget $name:ident $stores:tt) => { $crate::suite!(@tests $name [] $stores); };
    (@tests $name:ident [$($more:ident = $way:ident),*] [$($(#[$ignore:meta])? $test:ident = $store:ident($module:ident::$base:ident)),*]) => {
        $crate::in_the_matrix!($name: [
            actix_woven = $crate::targets::actix::woven,
            axum_woven = $crate::targets::axum::woven,
            plain_http = $crate::targets::plain::gateless,
            rocket_woven = $crate::targets::rocket::woven
        ] [
            actix_middleware = $crate::targets::actix::wrapped,
            axum_layer = $crate::targets::axum::layered,
            $($more = $crate::targets::axum::$way,)*
            axum_two_gates = $crate::targets::axum::behind_two_gates,
            rocket_fairing_sync = $crate::targets::rocket::attached,
            tower_stack = $crate::targets::plain::layered
            $(, $(#[$ignore])? $test = |builder, app| {
                $crate::stores::$store($crate::targets::$module::$base, builder, app)
            })*
        ]);
    };
    ($($tests:tt)*) => {
        $crate::suite!(@on [
            file_axum = on_file(axum::layered),
            file_plain_sync = on_file(plain_sync::gateless),
            #[ignore = "needs postgresql"] postgres_axum = on_postgres(axum::woven),
            #[ignore = "needs redis-server"] cluster_axum = on_cluster(axum::woven),
            #[ignore = "needs redis-server"] redis_cached = on_redis_cached(axum::woven),
            #[ignore = "needs redis-server"] redis_actix = on_redis(actix::woven),
            #[ignore = "needs redis-server"] redis_axum = on_redis(axum::woven),
            #[ignore = "needs redis-server"] redis_plain_sync = on_redis(plain_sync::gateless),
            #[ignore = "needs redis-server"] redis_rocket = on_redis(rocket::woven)
        ] $($tests)*);
    };
}

/// [`tests_of!`](crate::tests_of) the first list, and with the feature `matrix` of the second too.
#[cfg(feature = "matrix")]
#[macro_export]
macro_rules! in_the_matrix {
    ($name:ident: [$($always:tt)*] [$($more:tt)*]) => { $crate::tests_of!($name: $($always)*, $($more)*); };
}

#[cfg(not(feature = "matrix"))]
#[macro_export]
macro_rules! in_the_matrix {
    ($name:ident: [$($always:tt)*] $more:tt) => { $crate::tests_of!($name: $($always)*); };
}

/// A module with a test per argument, each of which calls the function `$name` with it.
#[macro_export]
macro_rules! tests_of {
    ($name:ident: $($(#[$meta:meta])* $test:ident = $argument:expr),*) => {
        mod $name {$(
            #[test]
            $(#[$meta])*
            fn $test() {
                super::$name($argument);
            }
        )*}
    };
}

/// Calls a macro with the routes of [`crate::app`] and their attributes.
macro_rules! with_every_route {
    ($define:ident) => {
        $define! {
            open,
            #[guard_get(public)] public,
            #[guard_get] account,
            #[guard_get(login)] callback,
            #[guard_post(public)] contact,
            #[guard_post] transfer,
            #[guard_post(allow_cross_site)] webhook,
            #[guard_post(fresh = "5m")] password,
            #[guard_post(strict)] payee,
            #[guard_post(login)] login,
            #[on_invalidate] logout
        }
    };
}
use with_every_route;

thread_local! {
    // `config` names a function, which can capture nothing.
    static BUILDER: Cell<Option<Builder>> = const { Cell::new(None) };
}

fn this_tests_builder(_: Builder) -> Builder {
    BUILDER.take().unwrap()
}

/// The patterns that stand for the attributes, where each route is used with the method that suits it.
fn with_patterns(builder: Builder) -> Builder {
    let named = |names: &str| {
        names.split(' ').map(|name| format!("/{name} || /*/{name}")).collect::<Vec<_>>().join("||")
    };
    (builder.guard_routes(&named("account transfer")).public_routes(&named("public contact")))
        .login_routes(&named("login callback"))
        .cross_site_routes(&named("webhook"))
        .strict_routes(&named("payee"))
        .logout_routes(&named("logout"))
}

/// [`App::answer`] in the types of `http` 1.
async fn respond(app: &App, headers: &HeaderMap) -> Response<String> {
    let lines = headers.iter().map(|(name, value)| (name.to_string(), value.as_bytes().to_vec()));
    let (status, lines) = app.answer(lines.collect()).await;
    let mut response = Response::builder().status(status);
    for (name, value) in lines {
        response = response.header(name, value);
    }
    response.body(String::new()).unwrap()
}
