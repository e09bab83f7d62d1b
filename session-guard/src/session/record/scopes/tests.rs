use super::{KnownScope, Scopes};
use crate::session::record::fixtures::{cookie, issued, scope, token, values};
use crate::wire::cookie::Scope;
use crate::wire::sent::{Issued, Sent, Source};

fn known(path: &str) -> KnownScope {
    known_as(scope(path))
}

fn known_as(scope: Scope) -> KnownScope {
    KnownScope { scope, is_cleared: false, may_lack_proof: false }
}

fn cleared(path: &str) -> KnownScope {
    KnownScope { is_cleared: true, ..known(path) }
}

fn lacking(path: &str) -> KnownScope {
    KnownScope { may_lack_proof: true, ..known(path) }
}

fn secure(path: &str) -> Scope {
    Scope { secure: true, ..scope(path) }
}

fn of_tokens() -> Scope {
    Scope::of_tokens("id", false)
}

fn seen(known: impl IntoIterator<Item = KnownScope>) -> Scopes {
    Scopes { guard: "id".into(), known: known.into_iter().collect(), is_guess: false }
}

fn guessed(known: impl IntoIterator<Item = KnownScope>) -> Scopes {
    Scopes { is_guess: true, ..seen(known) }
}

/// The scopes `/1`, `/2` and so on.
fn numbered(numbers: impl IntoIterator<Item = u32>) -> Scopes {
    seen(numbers.into_iter().map(|number| known(&format!("/{number}"))))
}

fn sets(scopes: impl IntoIterator<Item = Scope>) -> Sent {
    let issue = |scope: Scope| Issued {
        scope: Some(scope.clone()),
        ..issued("a", Source::of_cookie(&scope))
    };
    Sent { issued: scopes.into_iter().map(issue).collect(), ..Sent::default() }
}

fn deletes(path: &str) -> Sent {
    Sent { deleted: vec![scope(path)], ..Sent::default() }
}

#[test]
fn guessed_scopes_are_neither_cleared_nor_without_the_proof() {
    let scopes = Scopes::guessed("id", [scope("/a"), scope("/b")]);
    assert_eq!(scopes, guessed([known("/a"), known("/b")]));
}

#[test]
fn the_scopes_of_another_session_are_added_up_to_sixteen() {
    for (case, mut scopes, other, expected) in [
        ("a new one", numbered([1]), seen([lacking("/b")]), seen([known("/1"), lacking("/b")])),
        ("the same cookie", numbered([1]), seen([known_as(secure("/1"))]), numbered([1])),
        ("room for one", numbered(1..=15), numbered(15..=18), numbered(1..=16)),
    ] {
        scopes.include(&other);
        assert_eq!(scopes, expected, "{case}");
    }
}

#[test]
fn the_proof_lasts_400_days_if_any_cookie_is_persistent() {
    let transient = || known_as(Scope { persistent: false, ..scope("/a") });
    assert_eq!(seen([transient()]).proof_life(), None);
    assert_eq!(seen([transient(), known("/b")]).proof_life(), Some(34_560_000));
}

#[test]
fn a_session_lives_in_the_scopes_of_its_cookie_and_is_settled_where_nothing_would_change() {
    // Each row asks about the scope `/a`.
    for (case, scopes, lives_in, is_settled) in [
        ("known", seen([known("/b"), known("/a")]), true, true),
        ("only a wider one is known", seen([known("/")]), false, false),
        ("cleared", seen([cleared("/a")]), false, false),
        ("other attributes", seen([known_as(secure("/a"))]), true, false),
        ("another may lack the proof", seen([known("/a"), lacking("/b")]), true, false),
        ("the same guess", guessed([known("/a")]), true, false),
        ("another guess", guessed([known("/b")]), true, false),
    ] {
        assert_eq!(scopes.lives_in(&scope("/a")), lives_in, "{case}");
        assert_eq!(scopes.is_settled_in(&scope("/a")), is_settled, "{case}");
    }
}

#[test]
fn a_response_teaches_where_the_cookie_lives_and_whether_that_is_news() {
    let a = || seen([known("/a")]);
    let a_b = || seen([known("/a"), known("/b")]);
    let sets_a = || sets([scope("/a")]);
    let by_default = || Scope { has_path: false, ..scope("/a") };
    let tokens = || seen([known_as(of_tokens())]);
    for (case, mut scopes, sent, expected, is_news) in [
        ("nothing is set", a(), sets([]), a(), false),
        ("the same again", a_b(), sets_a(), a_b(), false),
        ("a new scope", a(), sets([scope("/b")]), a_b(), true),
        ("a new scope, then a known one", a(), sets([scope("/b"), scope("/a")]), a_b(), true),
        ("new attributes", a(), sets([secure("/a")]), seen([known_as(secure("/a"))]), true),
        (
            "a new scope, then new attributes",
            a(),
            sets([scope("/b"), secure("/a")]),
            seen([known_as(secure("/a")), known("/b")]),
            true,
        ),
        ("the path by default", a(), sets([by_default()]), seen([known_as(by_default())]), false),
        ("tokens over HTTPS", tokens(), sets([Scope::of_tokens("id", true)]), tokens(), false),
        ("a deletion", a_b(), deletes("/b"), seen([known("/a"), cleared("/b")]), false),
        ("a second deletion", seen([cleared("/a")]), deletes("/a"), seen([cleared("/a")]), false),
        ("it stays cleared", seen([cleared("/a")]), sets([]), seen([cleared("/a")]), false),
        ("set after a deletion", seen([cleared("/a")]), sets_a(), a(), false),
        ("a right guess", guessed([known("/a"), known("/b")]), sets_a(), a(), false),
        ("a wrong guess", guessed([known("/b")]), sets_a(), a(), true),
        ("a guess stays", guessed([known("/a")]), deletes("/b"), guessed([known("/a")]), false),
        ("the 16th", numbered(1..=15), sets([scope("/16")]), numbered(1..=16), true),
    ] {
        assert_eq!(scopes.learn(&sent, false), is_news, "{case}");
        assert_eq!(scopes, expected, "{case}");
    }
}

#[test]
fn a_seventeenth_scope_pushes_out_the_second() {
    let mut scopes = numbered(1..=16);
    scopes.learn(&sets([scope("/17")]), false);
    assert_eq!(scopes, numbered([1].into_iter().chain(3..=17)));
}

#[test]
fn a_scope_that_is_newer_than_the_proof_may_lack_it_unless_a_wider_one_has_it() {
    for (case, earlier, new, has_proof, expected) in [
        ("beside the login's", known("/a"), scope("/b"), true, true),
        ("no proof was set before", known("/a"), scope("/b"), false, false),
        ("within the login's", known("/a"), scope("/a/b"), true, false),
        ("within one that may lack it", lacking("/a"), scope("/a/b"), true, true),
        ("other attributes than the root", known("/"), secure("/a"), true, true),
        ("tokens, with a proof at the root", known("/"), of_tokens(), true, false),
        ("tokens, with a proof below the root", known("/a"), of_tokens(), true, true),
        ("tokens, with a root that may lack it", lacking("/"), of_tokens(), true, true),
    ] {
        let mut scopes = seen([earlier]);
        scopes.learn(&sets([new]), has_proof);
        assert_eq!(scopes.known[1].may_lack_proof, expected, "{case}");
    }
}

#[test]
fn a_response_lacks_the_proof_only_in_the_scopes_that_it_sets() {
    let scopes = seen([known("/a"), lacking("/b"), lacking("/c")]);
    let sent = sets([scope("/a"), secure("/b"), scope("/d")]);
    assert_eq!(scopes.lacking_proof(&sent), [secure("/b")]);
}

#[test]
fn a_login_keeps_the_scopes_in_which_a_value_lives() {
    let in_a = || cookie("a").with_source(Source::of_cookie(&scope("/a")));
    let adopted = cookie("u").with_source(Source::UNSEEN);
    let all = [scope("/a"), scope("/b"), of_tokens()];
    for (case, list, kept, forgotten) in [
        ("no value", vec![], vec![], vec![0, 1, 2]),
        ("a cookie", vec![in_a()], vec![0], vec![1, 2]),
        ("a token", vec![token("t")], vec![2], vec![0, 1]),
        ("both", vec![in_a(), token("t")], vec![0, 2], vec![1]),
        ("an adopted value may live anywhere", vec![adopted], vec![0, 1, 2], vec![]),
    ] {
        let pick = |positions: Vec<usize>| positions.into_iter().map(|at| all[at].clone());
        let mut scopes = seen([lacking("/a"), known("/b"), known_as(of_tokens())]);
        let returned = scopes.keep_those_of(&values(list));
        assert_eq!(returned, pick(forgotten).collect::<Vec<_>>(), "{case}");
        assert_eq!(scopes, seen(pick(kept).map(known_as)), "{case}");
    }
}

#[test]
fn the_proof_is_confirmed_only_in_the_scope_of_the_value_that_came_with_it() {
    let mut scopes = seen([known("/a"), lacking("/b"), lacking("/c")]);
    scopes.confirm_proof_in(Source::of_cookie(&scope("/b")));
    assert_eq!(scopes, seen([known("/a"), known("/b"), lacking("/c")]));
}
