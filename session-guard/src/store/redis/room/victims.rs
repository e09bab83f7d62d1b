//! Which sessions go when Redis is full.
//!
//! Visitors go first, and then logins that named nobody. Within a rank, sessions are grouped by the site that they
//! come from, and by whether their client has come back. The heaviest groups lose their oldest. So a flood
//! displaces its own sessions, as it does in memory.

use crate::base::address;
use crate::base::time::Seconds;
use crate::session::{Handle, Session};
use crate::store::Rank;
use std::collections::HashMap;

/// A client that has never come back weighs as much as this many that have.
const STEP: usize = 16;

/// How many sessions go at once. Otherwise nearly every change would have to make room.
const MOST: usize = 128;

/// The same for logins whose client has come back, which are the likeliest to be real users.
const MOST_IN_USE: usize = 32;

/// A household may log in this often within a marker's life.
const FEW_MARKERS: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Candidate {
    handle: Handle,
    seen: Seconds,
    group: Group,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Group {
    rank: Rank,
    site: u128,
    has_come_back: bool,
}

impl Group {
    fn weight(self, size: usize) -> usize {
        if self.has_come_back { size } else { size * STEP }
    }
}

impl Candidate {
    pub(super) fn of(handle: Handle, session: &Session) -> Self {
        let seen = session.seen.get();
        let site = address::site(session.networks.home);
        let group = Group { rank: Rank::of(session), site, has_come_back: seen > session.created };
        Self { handle, seen, group }
    }
}

/// Each login leaves a marker for ten seconds, so a fast flood fills Redis with those. Without its marker, a request
/// that crosses a login may cost the browser its cookie. So only the markers of a site that has several go.
pub(super) fn crowded_markers(markers: &[(Handle, u128)]) -> Vec<Handle> {
    let mut counts = HashMap::<u128, usize>::new();
    for (_, site) in markers {
        *counts.entry(*site).or_default() += 1;
    }
    markers
        .iter()
        .filter(|(_, site)| counts[site] > FEW_MARKERS)
        .map(|(handle, _)| *handle)
        .collect()
}

/// Picks those of the `candidates` that make room. `is_again` says that an earlier round has not made enough.
///
/// Even a visitor may displace a login. Otherwise wrong passwords that have filled Redis would keep everybody from
/// the login form.
pub(super) fn among(mut candidates: Vec<Candidate>, is_again: bool) -> Vec<Handle> {
    let mut sizes = HashMap::<Group, usize>::new();
    for candidate in &candidates {
        *sizes.entry(candidate.group).or_default() += 1;
    }
    let rank = rank_that_goes(&sizes, is_again);
    candidates.retain(|candidate| candidate.group.rank == rank);

    let weight = |group: Group| group.weight(sizes[&group]);
    let heaviest = candidates.iter().map(|candidate| weight(candidate.group)).max();
    candidates.retain(|candidate| Some(weight(candidate.group)) == heaviest);
    // A newer one may be at a login form.
    candidates.sort_by_key(|candidate| (candidate.seen, candidate.handle.key));

    let going = match candidates.first().map(|oldest| oldest.group) {
        Some(group) if rank == Rank::Unnamed && group.has_come_back => {
            sizes[&group].div_ceil(4).min(MOST_IN_USE)
        }
        _ => candidates.len().div_ceil(4).min(MOST),
    };
    candidates[..going].iter().map(|candidate| candidate.handle).collect()
}

/// Visitors go first, with one exception. Say wrong passwords have filled Redis, and the few visitors from other
/// sites are at the login form. Dropping those would fail their logins, and free next to nothing. The flood's own few
/// visitors do go first, but only in the first round.
fn rank_that_goes(sizes: &HashMap<Group, usize>, is_again: bool) -> Rank {
    let of_rank = |rank| sizes.iter().filter(move |(group, _)| group.rank == rank);
    let visitors: usize = of_rank(Rank::Visitor).map(|(_, size)| size).sum();
    let Some((crowd, crowd_size)) = of_rank(Rank::Unnamed).max_by_key(|(_, size)| **size) else {
        return Rank::Visitor;
    };
    // A flood from many sites makes no crowd. It outweighs only visitors who are each alone on their site. Logins whose
    // clients have come back count far less towards it, since they are likelier to be real users.
    let are_alone = of_rank(Rank::Visitor).all(|(_, size)| *size == 1);
    let weight: usize = of_rank(Rank::Unnamed).map(|(group, size)| group.weight(*size)).sum();
    let flood = if are_alone { weight.div_ceil(STEP).max(*crowd_size) } else { *crowd_size };
    let are_from_elsewhere = of_rank(Rank::Visitor).all(|(group, _)| group.site != crowd.site);
    if (are_from_elsewhere || is_again) && flood > STEP * visitors {
        Rank::Unnamed
    } else {
        Rank::Visitor
    }
}

#[cfg(test)]
mod tests {
    use super::Rank::{Unnamed, Visitor};
    use super::{Candidate, Group, Handle, Rank, among};
    use std::ops::Range;

    const NEW: bool = false;
    const BACK: bool = true;

    type Row = (Rank, bool, Range<u128>, usize);

    /// Each row is so many sessions from each of these sites. Their keys count up from 0, oldest first.
    fn going(rows: &[Row]) -> Vec<u64> {
        let groups = rows.iter().cloned().flat_map(|(rank, has_come_back, sites, each)| {
            sites.flat_map(move |site| vec![Group { rank, site, has_come_back }; each])
        });
        let candidates = (0..).zip(groups).map(|(key, group)| Candidate {
            handle: Handle { key, slot: 0 },
            seen: 0,
            group,
        });
        among(candidates.collect(), false).iter().map(|handle| handle.key).collect()
    }

    #[test]
    fn visitors_go_before_logins_and_the_oldest_quarter_of_them() {
        assert_eq!(going(&[(Unnamed, NEW, 0..1, 100), (Visitor, BACK, 1..9, 1)]), [100, 101]);
        assert_eq!(going(&[(Unnamed, NEW, 0..1, 100), (Visitor, NEW, 0..1, 1)]), [100]);
        assert_eq!(going(&[(Visitor, NEW, 0..1, 1000)]).len(), 128);
        assert_eq!(going(&[]), [0_u64; 0]);
    }

    #[test]
    fn a_flood_of_wrong_passwords_spares_users_and_the_few_at_the_login_form() {
        for has_come_back in [NEW, BACK] {
            let honest =
                [(Visitor, NEW, 1..3, 1), (Unnamed, BACK, 3..4, 20), (Unnamed, NEW, 4..7, 1)];
            let all = [&honest[..], &[(Unnamed, has_come_back, 0..1, 40)]].concat();
            assert_eq!(going(&all), (25..35).collect::<Vec<_>>());
        }
    }

    #[test]
    fn a_flood_from_many_sites_goes_before_a_household_that_has_come_back() {
        assert_eq!(going(&[(Unnamed, BACK, 0..1, 3), (Unnamed, NEW, 1..9, 1)]), [3, 4]);
    }

    #[test]
    fn a_flood_from_many_sites_spares_a_visitor_at_the_form_but_no_crowd_of_visitors() {
        assert_eq!(going(&[(Visitor, NEW, 0..1, 1), (Unnamed, NEW, 1..18, 1)]), [1, 2, 3, 4, 5]);
        assert_eq!(going(&[(Visitor, NEW, 0..1, 2), (Unnamed, NEW, 1..100, 1)]), [0]);
    }

    #[test]
    fn users_who_have_come_back_give_visitors_only_one_place_in_256() {
        assert_eq!(going(&[(Visitor, NEW, 0..1, 1), (Unnamed, BACK, 1..257, 1)]), [0]);
        assert_eq!(going(&[(Visitor, NEW, 0..1, 1), (Unnamed, BACK, 1..258, 1)]), [1]);
    }

    #[test]
    fn only_a_site_with_several_markers_loses_them() {
        let sites = [7, 7, 7, 7, 8, 8, 8, 8, 8, 9];
        let markers: Vec<_> = (0..).map(|key| Handle { key, slot: 0 }).zip(sites).collect();
        let keys: Vec<u64> =
            super::crowded_markers(&markers).iter().map(|handle| handle.key).collect();
        assert_eq!(keys, [4, 5, 6, 7, 8]);
    }

    #[test]
    fn of_users_who_are_each_alone_on_their_site_only_the_oldest_goes() {
        assert_eq!(going(&[(Unnamed, BACK, 0..500, 1)]), [0]);
    }
}
