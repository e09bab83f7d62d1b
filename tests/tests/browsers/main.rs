//! What real browsers make of the guard. `.ci/run` installs them and runs these with `--ignored`.

mod accounts;
mod actix;
mod forms;
mod isolation;
mod loads;
mod obstacles;
mod page_load;
mod roaming;
mod sessions_page;
mod shop;
