use super::Proofs;
use crate::session::record::Rotation;
use crate::session::record::fixtures::{
    at, cookie, dated, id, ids, names, session, settings, token,
};

fn logged_in() -> Proofs {
    Proofs { login: Some(id("login")), ..Proofs::none() }
}

fn rotated() -> Proofs {
    let mut proofs = logged_in();
    proofs.more.rotation = Some(Rotation {
        offers: ids("offer"),
        replaced: vec![dated("replaced", 1100)],
        cut_off: vec![dated("cut", 1100)],
        ..Rotation::new(id("current"), 1000)
    });
    proofs
}

#[test]
fn a_rotation_begins_once_and_only_with_a_proof() {
    assert_eq!(Proofs::none().rotation_or_begin(1000), None);

    let mut proofs = logged_in();
    assert_eq!(proofs.rotation(), None);
    for since in [1000, 2000] {
        let rotation = proofs.rotation_or_begin(since).unwrap();
        assert_eq!(rotation.current, ids("login"));
        assert_eq!(rotation.since, 1000);
    }
    assert_eq!(proofs.rotation(), Some(&Rotation::new(id("login"), 1000)));
}

#[test]
fn the_logins_proof_is_good_until_a_rotation_decides() {
    for (case, proofs, proof, now, expected) in [
        ("a visitor", Proofs::none(), "login", 1000, false),
        ("the login's", logged_in(), "login", 1000, true),
        ("another", logged_in(), "other", 1000, false),
        ("the login's, after a rotation", rotated(), "login", 1000, false),
        ("the current one", rotated(), "current", 2000, true),
        ("an offer", rotated(), "offer", 2000, true),
        ("within its grace", rotated(), "replaced", 1099, true),
        ("after its grace", rotated(), "replaced", 1100, false),
        ("cut off", rotated(), "cut", 1000, false),
    ] {
        assert_eq!(proofs.accepts(id(proof), at(now)), expected, "{case}");
    }
}

#[test]
fn a_client_must_show_every_extra_proof() {
    for (extra, presented, expected) in
        [("", "", true), ("a b", "c b a", true), ("a b", "a", false), ("a", "", false)]
    {
        let mut proofs = logged_in();
        proofs.more.extra = ids(extra);
        assert_eq!(proofs.has_all_extra(&ids(presented)), expected, "{presented:?} for {extra:?}");
    }
}

#[test]
fn a_session_is_found_by_its_logins_proofs_only_under_a_rotation() {
    assert_eq!(names(logged_in().origins()), "");
    assert_eq!(names(rotated().origins()), "login cut");
}

#[test]
fn a_value_needs_the_proof_outside_cookies_once_its_client_is_known_to_have_it() {
    let tokens = "token_headers authorization";
    let link = || token("a").outside_login();
    // The last two columns: the proof is demanded, and its coming has yet to be recorded.
    for (case, value, has_returned, extra, list, demands, is_yet_to_see) in [
        ("a login's token", token("a"), false, "", "", false, true),
        ("a login's token, after the proof came", token("a"), true, "", "", true, false),
        ("a token from before the login", token("a").needing_proof(), false, "", "", true, true),
        ("a login's token, after overlapping logins", token("a"), false, "x", "", true, true),
        ("a link", link(), false, "", "", false, true),
        ("a link, after the login's token came with it", link(), true, "", "", false, true),
        ("a link whose source came with it", link().needing_proof(), false, "", "", true, false),
        ("a link, after overlapping logins", link(), false, "x", "", true, false),
        ("a cookie, without tokens", cookie("a"), false, "", "", true, true),
        ("a cookie, without tokens, after it came", cookie("a"), true, "", "", true, false),
        ("a cookie, with tokens", cookie("a"), false, "", tokens, false, true),
        ("a cookie, with tokens, after it came", cookie("a"), true, "", tokens, true, false),
        ("a cookie that came with it", cookie("a").needing_proof(), false, "", tokens, true, false),
    ] {
        let mut session = session([value.clone()]);
        session.proofs.has_returned = has_returned;
        session.proofs.more.extra = ids(extra);
        assert_eq!(session.demands_proof(&value, &settings(list)), demands, "{case}");
        assert_eq!(session.is_yet_to_see_proof(&value, &settings(list)), is_yet_to_see, "{case}");
    }
}
