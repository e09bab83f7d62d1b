//! The grammar of the settings.
//!
//! These files are compiled twice. The macros use them to check attribute options, and the library
//! (through `__settings_grammar!`) to read builder calls and the environment. So they use only `std`.

pub(crate) mod patterns;
mod punctuation;
mod table;
mod values;

pub(crate) use table::Settings;
pub(crate) use values::{choices, seconds};

pub(crate) const SOURCE: &str = concat!(
    "pub(crate) mod patterns {\n",
    include_str!("patterns.rs"),
    "} mod punctuation {\n",
    include_str!("punctuation.rs"),
    "} pub(crate) mod table {\n",
    include_str!("table.rs"),
    "} pub(crate) mod values {\n",
    include_str!("values.rs"),
    "}"
);
