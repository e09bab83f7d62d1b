//! What the guard promises, and every exception. `docs/threat-model.md` has both lists in the same words.

macro_rules! worded {
    ($(#[$doc:meta])* $name:ident { $($variant:ident: $words:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub(super) enum $name {
            $(#[doc = $words] $variant,)*
        }

        impl $name {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn words(self) -> &'static str {
                match self {
                    $(Self::$variant => $words,)*
                }
            }
        }
    };
}

worded! {
    /// A fault is named after the promise that it breaks.
    Promise {
        OnlyOwnClient: "A value that was issued for Ann reaches the application only from her own client",
        EndedStaysEnded: "It does so only while her login lives, and until a later login replaces it",
        StrictIsOwnNetwork: "A `strict` handler runs for her only on a network that is her own",
        SpentTokenIsWorthless: "A spent refresh token gets nothing, and its return ends the session",
        OwnerStaysIn: "Ann stays logged in until she logs out or a timeout ends her session",
        LogoutWorks: "Where she is logged in, she can log out",
        ReportModeRefusesNothing: "Report mode refuses nothing and withholds nothing",
    }
}

worded! {
    /// Each is one row of the threat model.
    Exception {
        WholeCopyNextDoor: "A neighbour with every cookie",
        NoProofNextDoor: "A neighbour with a value that needs no proof",
        NeighbourTakesOver: "A neighbour whose wrong password goes unnoticed",
        OverlappingLogin: "A login that overlaps Ann's, where the application names nobody",
        PlantersKey: "A planter's key, where Ann's login names nobody",
        LoginNotStored: "A planted ID, where Ann's login keeps it and the store fails",
        RequestUnderWay: "A request that was let in before",
        OtherTokenRoute: "An ended token on one of `other_token_routes`",
        OnMoveLetsIn: "A copy that `on_move` lets in",
        ReportMode: "A copy or a planted value that was used in report mode",
        StolenRefreshToken: "A stolen refresh token, until Ann next refreshes",
        NeverReplaced: "A stolen refresh token that the application does not replace",
        Undeclared: "A stolen refresh token that is not declared",
        Outrun: "A thief who refreshes over 32 times before Ann does",
        ThiefEndsSession: "A thief who gets in, or shows that the session was copied",
        MoveWithoutMeans: "A move without a key, a refresh or `on_move`",
        KeptIdOnLimitedNetwork: "A login on a limited network that keeps the ID, and does not send it again",
        AnswerIsLost: "A lost answer that has ended what her client holds",
        StoreFails: "A store that fails",
    }
}

/// The first cell of each row of the tables under `heading` and its subheadings.
fn first_cells<'a>(page: &'a str, heading: &str) -> Vec<&'a str> {
    let (_, section) = page.split_once(&format!("\n## {heading}\n")).expect("the heading is there");
    let section = section.split("\n## ").next().unwrap_or_default();
    let tables = section.split("\n\n").filter(|paragraph| paragraph.starts_with('|'));
    let rows = tables.flat_map(|table| table.lines().skip(2));
    rows.filter_map(|row| Some(row.split('|').nth(1)?.trim())).collect()
}

#[test]
fn the_threat_model_has_the_same_promises_and_exceptions() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/threat-model.md");
    let page = std::fs::read_to_string(path).unwrap();
    let promises: Vec<_> = Promise::ALL.iter().map(|promise| promise.words()).collect();
    let exceptions: Vec<_> = Exception::ALL.iter().map(|exception| exception.words()).collect();
    assert_eq!(first_cells(&page, "What it promises"), promises);
    assert_eq!(first_cells(&page, "Exceptions"), exceptions);
}
