//! What the guard does, seen from outside over real sockets. One binary, because linking is slow.

mod actix;
mod apps;
mod architecture;
mod browser_key;
mod device;
mod environment;
mod extractors;
mod first_minutes;
mod heard;
mod invalidate_by_id;
mod libraries;
mod manual;
mod missing_wiring;
mod moves;
mod on_init;
mod on_login;
mod pages;
mod plain_handlers;
mod production;
mod rocket;
mod routes;
mod rules;
mod second_gate;
mod serving;
mod switched_off;
mod tokens;
