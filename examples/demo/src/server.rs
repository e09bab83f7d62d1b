//! What the demo does when it is started as a bank.

use std::net::Ipv4Addr;
use std::{io, process, thread};

// The names that the bank's source takes from its parent module.
use bank_hyper::{Request, Response, Sessions, Visit, reply};

mod unguarded {
    include!(concat!(env!("OUT_DIR"), "/unguarded.rs"));
}

mod api;

mod unguarded_api {
    include!(concat!(env!("OUT_DIR"), "/unguarded_api.rs"));
}

#[derive(Clone, Copy)]
pub enum Variant {
    Unguarded,
    Guarded,
}

impl Variant {
    pub fn name(self) -> &'static str {
        match self {
            Self::Unguarded => "unguarded",
            Self::Guarded => "guarded",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Unguarded, Self::Guarded].into_iter().find(|variant| variant.name() == name)
    }
}

/// Serves on a free port until standard input closes, which it does however the parent ends.
pub fn serve(variant: Variant, is_api: bool) -> io::Result<()> {
    thread::spawn(|| {
        let read = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(read.is_err().into());
    });
    let address = (Ipv4Addr::LOCALHOST, 0).into();
    match variant {
        Variant::Unguarded if is_api => bank_hyper::serve(address, unguarded_api::app()),
        Variant::Guarded if is_api => bank_hyper::serve(address, api::app()),
        Variant::Unguarded => bank_hyper::serve(address, unguarded::app()),
        Variant::Guarded => bank_hyper::serve(address, bank_hyper::handlers::app()),
    }
}
