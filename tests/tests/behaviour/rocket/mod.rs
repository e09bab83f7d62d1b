//! What only Rocket has.

mod catchers;
mod detours;
mod fairings;
mod url_tokens;
mod weaving;
