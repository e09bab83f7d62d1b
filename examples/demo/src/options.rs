//! The command line.

use std::env;

use crate::Result;
use crate::server::Variant;

pub const USAGE: &str = "\
Attacks one bank without and with the guard's attributes, on loopback.

Usage: demo [--forwarded] [--set NAME=VALUE]...

  --forwarded       Name the clients in X-Forwarded-For, as where 127.0.0.2 does not exist
  --set NAME=VALUE  Change a setting, in the rows that do not need it. Try --set proof=false

Exit status: 0 if the guarded bank held, 1 if it lost, 2 if the demo could not run.
";

/// The flag with which the demo starts itself as a bank.
pub const SERVE: &str = "--serve";

/// Follows the variant, for the bank with tokens.
pub const API: &str = "api";

pub enum Command {
    Help,
    Serve { variant: Variant, is_api: bool },
    Compare(Options),
}

#[derive(Default)]
pub struct Options {
    pub forwarded: bool,
    pub settings: Vec<(String, String)>,
}

impl Command {
    pub fn from_arguments() -> Result<Self> {
        let mut arguments =
            env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
        let mut options = Options::default();
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                "-h" | "--help" => return Ok(Self::Help),
                "--forwarded" => options.forwarded = true,
                "--set" => {
                    let setting = arguments.next().unwrap_or_default();
                    let (name, value) = setting
                        .split_once('=')
                        .ok_or("--set takes NAME=VALUE, such as proof=false")?;
                    options.settings.push((name.to_owned(), value.to_owned()));
                }
                SERVE => {
                    let variant = Variant::named(&arguments.next().unwrap_or_default());
                    return Ok(Self::Serve {
                        variant: variant.ok_or("--serve takes guarded or unguarded")?,
                        is_api: arguments.next().is_some_and(|it| it == API),
                    });
                }
                _ => return Err(format!("unknown argument \"{argument}\"; see --help").into()),
            }
        }
        Ok(Self::Compare(options))
    }
}
