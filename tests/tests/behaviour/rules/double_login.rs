//! Rule 7 for two logins that overlap, where the application names its users.

use session_guard_tests::Verdict::{Anonymous, Passes};
use session_guard_tests::{Browser, HOME, Site, suite};

/// What a login does with the ID.
#[derive(Clone, Copy, Debug)]
enum Id {
    Unmentioned,
    SentAgain,
    New,
}

const PAIRS: [[Id; 2]; 5] = [
    [Id::Unmentioned, Id::Unmentioned],
    [Id::SentAgain, Id::SentAgain],
    [Id::New, Id::New],
    [Id::SentAgain, Id::New],
    [Id::New, Id::SentAgain],
];

fn unique() -> String {
    fastrand::u64(..).to_string()
}

/// Has two copies of `before` log in at once, and finish in order. Each gets only its own answer.
fn overlap(before: &Browser, users: [Option<&str>; 2], ids: [Id; 2]) -> [Browser; 2] {
    let copies = [before.copy(), before.copy()];
    let logins = [0, 1].map(|n| {
        let login = copies[n].post("/login").perhaps_naming(users[n]);
        match ids[n] {
            Id::Unmentioned => login,
            Id::SentAgain => login.issue(&before.cookie("id").value),
            Id::New => login.issue(&unique()),
        }
        .hold()
    });
    for login in logins {
        login.finish();
    }
    copies
}

/// A session that has not logged in, one that is `user`'s, and one that is somebody else's.
fn beginnings(site: &Site, user: &str) -> [Browser; 3] {
    let new = || site.browser(HOME);
    [
        new().issued(&unique()),
        new().logged_in_as(user, &unique()),
        new().logged_in_as(&unique(), &unique()),
    ]
}

/// Whether it passes, and the guard takes it for the user `ann`.
fn is_anns(browser: &Browser) -> bool {
    browser.verdict() == Passes && {
        let [own, anns] = ["list", "sessions_of ann"].map(|order| browser.call(order).listed());
        own.iter().any(|session| anns.iter().any(|it| it["key"] == session["key"]))
    }
}

suite!(
    fn two_that_name_the_same_user_are_one_and_either_answer_works(target: CookieTarget) {
        let site = Site::new(target);
        for ids in PAIRS {
            let user = unique();
            for (kind, before) in beginnings(&site, &user).into_iter().enumerate() {
                let [first, second] = overlap(&before, [Some(&user); 2], ids);
                assert_eq!([second.verdict(), first.verdict()], [Passes; 2], "{kind} {ids:?}");
                for copy in [&first, &second] {
                    assert_ne!(
                        before.with_id(&copy.cookie("id").value).verdict(),
                        Passes,
                        "{kind} {ids:?}"
                    );
                }
                first.copy().post("/logout").send();
                assert_eq!(second.verdict(), Anonymous, "{kind} {ids:?}");
            }
        }
    }

    fn one_that_names_nobody_or_another_user_does_not_join(target: CookieTarget) {
        let (site, mut joined) = (Site::new(target), Vec::new());
        for ids in PAIRS {
            for users in [[Some("ann"), None], [None, Some("ann")], [Some("eve"), Some("ann")]] {
                for (kind, before) in beginnings(&site, "ann").into_iter().enumerate() {
                    // A copy of Ann's whole session that replaces the ID first has simply won it.
                    if kind == 1 && users[0].is_none() && matches!(ids, [Id::New, Id::SentAgain]) {
                        continue;
                    }
                    let mut copies = overlap(&before, users, ids);
                    if users[0] == Some("ann") {
                        copies.reverse();
                    }
                    let [planter, victim] = copies;
                    let with_the_victims_id = planter.with_id(&victim.cookie("id").value);
                    if is_anns(&planter) || with_the_victims_id.verdict() == Passes {
                        joined.push(format!("{kind} {users:?} {ids:?}"));
                    }
                }
            }
        }
        assert_eq!(joined, [""; 0]);
    }
);
