//! The owner roams and the thief does not: lenient networks, and the rotating proof.

mod apps;
mod asn;
mod histories;
mod leniency;
mod rotation;
mod strict;
mod table;
mod thieves;
mod world;
