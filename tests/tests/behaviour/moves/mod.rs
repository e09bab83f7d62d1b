//! Getting back in after the browser's network has changed.

mod bodies;
mod caching;
mod isolation;
mod page_loads;
mod script_tag;
mod visitors;
