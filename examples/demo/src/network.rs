//! How one machine plays clients at different addresses.

use std::net::{Ipv4Addr, TcpListener};

#[derive(Clone, Copy)]
pub enum Place {
    Home,
    Cellular,
    Away,
}

#[derive(Clone, Copy)]
pub enum Network {
    /// Each client connects from a loopback address of its own.
    Direct,
    /// All connect from 127.0.0.1, which poses as a proxy. macOS has no other loopback address.
    Forwarded { by_choice: bool },
}

impl Network {
    pub fn choose(forwarded: bool) -> Self {
        let exists = |place| TcpListener::bind((Self::Direct.address(place), 0)).is_ok();
        if !forwarded && [Place::Home, Place::Cellular, Place::Away].into_iter().all(exists) {
            Self::Direct
        } else {
            Self::Forwarded { by_choice: forwarded }
        }
    }

    /// The address at which the bank sees a client.
    pub fn address(self, place: Place) -> Ipv4Addr {
        match (self, place) {
            (Self::Direct, Place::Home) => Ipv4Addr::new(127, 0, 0, 2),
            (Self::Direct, Place::Cellular) => Ipv4Addr::new(127, 0, 2, 3),
            (Self::Direct, Place::Away) => Ipv4Addr::new(127, 0, 1, 3),
            (Self::Forwarded { .. }, Place::Home) => Ipv4Addr::new(192, 0, 2, 10),
            (Self::Forwarded { .. }, Place::Cellular) => Ipv4Addr::new(203, 0, 113, 5),
            (Self::Forwarded { .. }, Place::Away) => Ipv4Addr::new(198, 51, 100, 9),
        }
    }

    /// What the guard needs in order to see those addresses.
    pub fn settings(self) -> &'static [(&'static str, &'static str)] {
        match self {
            Self::Direct => &[],
            Self::Forwarded { .. } => &[("trusted_proxies", "127.0.0.1")],
        }
    }

    pub fn describe(self) -> String {
        let [home, cellular, away] =
            [Place::Home, Place::Cellular, Place::Away].map(|place| self.address(place));
        let places =
            format!("The owner is at {home} and moves to {cellular}; \"elsewhere\" is {away}.");
        let Self::Forwarded { by_choice } = self else {
            return places;
        };
        let cause = if by_choice { "As asked," } else { "127.0.0.2 cannot be bound here, so" };
        format!(
            "{places}\n{cause} they are named in X-Forwarded-For, with 127.0.0.1 as a trusted proxy."
        )
    }
}
