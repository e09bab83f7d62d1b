//! The benchmark. Name sections as arguments to run only those. `README.md` has the method.

mod allocator;
mod compile_time;
mod contenders;
mod copy;
mod driver;
mod growth;
mod loopback;
mod measure;
mod memory;
mod overhead;
mod overload;
mod population;
mod repeated;
mod shared;
mod sizes;
mod stores;
mod threads;
mod workloads;

use std::process::ExitCode;

const SECTIONS: [(&str, fn()); 12] = [
    ("overhead", overhead::run),
    ("workloads", workloads::run),
    ("repeated", repeated::run),
    ("threads", threads::run),
    ("loopback", loopback::run),
    ("memory", memory::run),
    ("stores", stores::run),
    ("sizes", sizes::run),
    ("growth", growth::run),
    ("overload", overload::run),
    ("copy", copy::run),
    ("compile", compile_time::run),
];

fn main() -> ExitCode {
    if std::env::var_os(copy::AS_PROGRAM).is_some() {
        return session_guard::__private::run_program();
    }
    let wanted: Vec<String> = std::env::args().skip(1).collect();
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("no section `{unknown}`; use any of: {}", names.join(" "));
        return ExitCode::FAILURE;
    }
    if cfg!(debug_assertions) {
        eprintln!("a debug build measures nothing of use; pass --release");
        return ExitCode::FAILURE;
    }
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            run();
        }
    }
    ExitCode::SUCCESS
}
