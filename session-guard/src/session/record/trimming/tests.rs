use crate::session::scenario::play;
use std::fmt::Write;

const APP: &str = "token_headers authorization; refresh_routes /refresh";

/// The rows of a login and of `count` refreshes. `row` gives the two that lead from one number to the next.
fn rows(login: &str, count: usize, row: impl Fn(usize, usize) -> String) -> String {
    let mut table = format!("POST /login | {login} | absent; bound; renewed; sets P1\n");
    for number in 0..count {
        writeln!(table, "{}", row(number, number + 1)).unwrap();
    }
    table
}

/// What comes of a refresh. `maker` is `refresh` for a declared refresh token.
fn accepted(maker: &str) -> &'static str {
    if maker == "refresh" { "absent; then pass" } else { "absent; then pass; guessed" }
}

fn rotating(maker: &str, count: usize) -> String {
    rows(&format!("token:a0 {maker}:r0"), count, |old, new| {
        format!(
            "POST /refresh field:r{old} | token:a{new} {maker}:r{new} | {}
             GET / bearer:a{new} | | pass",
            accepted(maker)
        )
    })
}

#[test]
fn an_app_keeps_eight_access_tokens_and_little_of_its_spent_ones() {
    let after = |maker: &str, sizes: &str| {
        let checks = "
            GET / bearer:a93 | | pass
            GET / bearer:a92 | | unknown
            show sizes       | |";
        play(APP, &format!("{}{checks} [{sizes}]", rotating(maker, 100)));
    };
    after("refresh", "43 values, 12 facts, 3 answers, 33 spent");
    after("pass", "42 values, 0 facts, 3 answers, 32 spent");
}

#[test]
fn a_refresh_token_that_never_changes_stays_while_its_access_tokens_go() {
    for maker in ["refresh", "pass"] {
        let table = rows(&format!("token:a0 {maker}:r0"), 50, |_, new| {
            format!("POST /refresh field:r0 | token:a{new} | {}", accepted(maker))
        });
        let facts = if maker == "refresh" { 2 } else { 0 };
        play(APP, &format!("{table}show sizes | | [34 values, {facts} facts, 3 answers, 0 spent]"));
    }
}

#[test]
fn twenty_refreshes_at_once_each_keep_their_access_token() {
    let mut table = rotating("refresh", 40);
    for number in 0..20 {
        writeln!(
            table,
            "POST /refresh field:r40 | token:x{number} refresh:y{number} | absent; then pass"
        )
        .unwrap();
    }
    for number in 0..20 {
        writeln!(table, "GET / bearer:x{number} | | pass").unwrap();
    }
    play(APP, &table);
}

#[test]
fn without_refresh_routes_a_linked_cookie_that_buys_tokens_keeps_sixteen() {
    let table = rows("token:a0 remember=m", 40, |_, new| {
        format!("POST / remember=m P1 | token:a{new} | pass")
    });
    let checks = "show sizes | | [17 values, 0 facts, 0 answers, 0 spent]";
    play("token_headers authorization; linked_cookies remember", &(table + checks));
}

#[test]
fn a_token_that_has_shed_its_facts_still_shows_a_copy() {
    for old in ["r0", "r8", "r20"] {
        let checks = format!(
            "wait 60 | |
             POST /refresh field:{old} | | absent; ended token_reused; then unknown; 400
             GET / bearer:a40 | | unknown"
        );
        play(APP, &(rotating("refresh", 40) + &checks));
    }
}

#[test]
fn the_tokens_of_moves_take_the_places_of_undeclared_ones_that_show_nothing() {
    let table = rows("token:a0 pass:r0", 60, |old, new| {
        let place = if new == 2 { "from:far" } else { "" };
        let outcome = if new == 2 {
            "absent; then pass; moved home > far; guessed"
        } else {
            accepted("pass")
        };
        format!(
            "wait 60 | |
             POST /refresh field:r{old} {place} | token:a{new} pass:r{new} | {outcome}
             GET / bearer:a{new} {place} | | pass"
        )
    });
    play(APP, &(table + "show sizes | | [42 values, 0 facts, 3 answers, 30 spent]"));
}

/// Forty refreshes a minute apart, so that all but the latest tokens are long spent.
fn slowly_rotating() -> String {
    rotating("refresh", 40).replace("POST /refresh", "wait 60 | |\nPOST /refresh")
}

#[test]
fn a_long_spent_token_needs_no_entry_and_still_shows_a_copy() {
    let checks = "
        show sizes              | | [43 values, 12 facts, 3 answers, 2 spent]
        POST /refresh field:r20 | | absent; ended token_reused; then unknown; 400";
    play(APP, &(slowly_rotating() + checks));
}

#[test]
fn a_long_spent_token_is_good_again_only_if_a_refresh_repeats_it() {
    let by_refresh = "
        POST /refresh field:r40 | token:x1 refresh:r20 | absent; then pass
        POST /refresh field:r20 | token:x2 refresh:y2  | absent; then pass";
    play(APP, &(slowly_rotating() + by_refresh));
    let by_page = "
        GET / bearer:a40        | refresh:r20 | pass
        POST /refresh field:r20 |             | absent; ended token_reused; then unknown; 400";
    play(APP, &(slowly_rotating() + by_page));
}

/// Otherwise a thief could trade it within its grace, and hold a token that no later refresh spends.
#[test]
fn a_token_that_has_shed_its_facts_still_passes_its_family_on() {
    let checks = "
        POST /refresh field:r2  | token:x1 refresh:y1 | absent; then pass
        wait 60                 |                     |
        POST /refresh field:r10 | token:x2 refresh:y2 | absent; then pass
        wait 60                 |                     |
        POST /refresh field:y1  |                     | absent; ended token_reused; then unknown; 400";
    play(APP, &(rotating("refresh", 10) + checks));
}

#[test]
fn without_refresh_routes_an_app_keeps_sixteen_tokens_of_each_kind() {
    let table = rows("token:a0 pass:r0", 100, |old, new| {
        format!("POST / bearer:r{old} | token:a{new} pass:r{new} | pass")
    });
    let checks = "
        GET / bearer:a85 | | pass
        GET / bearer:a84 | | unknown
        show sizes       | | [32 values, 0 facts, 0 answers, 0 spent]";
    play("token_headers authorization", &(table + checks));
}

#[test]
fn tokens_that_are_handed_out_side_by_side_all_stay() {
    // Links from a function of their own, links from the login's, and a burst of GETs that each get a token.
    for (request, maker) in [("POST", "pass"), ("POST", "token"), ("GET", "token")] {
        let table =
            rows("token:a0", 40, |_, new| format!("{request} / bearer:a0 | {maker}:l{new} | pass"));
        let checks = "show sizes | | [41 values, 0 facts, 0 answers, 0 spent]";
        play("token_headers authorization", &(table + checks));
    }
}

/// Each ten minutes, a GET gives the client a new token, which it then uses in `carrier`.
fn fetching_tokens(carrier: &str, count: usize) -> String {
    rows("token:a0", count, |old, new| {
        format!(
            "wait 600 | |
             GET {carrier}a{old} | token:a{new} | pass
             GET {carrier}a{new} | | pass"
        )
    })
}

#[test]
fn a_client_that_moves_on_to_newer_tokens_in_a_header_leaves_the_old_ones_behind() {
    let checks = "
        GET / bearer:a185 | | pass
        GET / bearer:a170 | | unknown
        GET / bearer:a0   | | pass
        show sizes        | | [25 values, 0 facts, 0 answers, 0 spent]";
    play("token_headers authorization", &(fetching_tokens("/ bearer:", 200) + checks));
}

#[test]
fn tokens_that_travel_in_links_are_never_left_behind() {
    let checks = "show sizes | | [61 values, 0 facts, 0 answers, 0 spent]";
    play("token_params token", &(fetching_tokens("/?token=", 60) + checks));
}

#[test]
fn a_burst_of_tokens_is_left_behind_only_once_no_request_can_carry_them() {
    let burst = rows("token:a0", 40, |_, new| format!("GET / bearer:a0 | token:a{new} | pass"));
    let checks = "
        GET / bearer:a40 | | pass
        wait 400         | |
        GET / bearer:a1  | | pass
        GET / bearer:a40 | | pass
        wait 290         | |
        GET / bearer:a1  | | pass
        wait 20          | |
        GET / bearer:a24 | | unknown
        GET / bearer:a25 | | pass
        GET / bearer:a0  | | pass";
    play("token_headers authorization", &(burst + checks));
}

#[test]
fn undeclared_refresh_tokens_stay_such_through_a_refresh_that_replaces_none() {
    let checks = "
        show sizes              |          | [30 values, 0 facts, 3 answers, 20 spent]
        POST /refresh field:r20 | token:b0 | absent; then pass; guessed
        show sizes              |          | [31 values, 0 facts, 4 answers, 20 spent]";
    play(APP, &(rotating("pass", 20) + checks));
}

#[test]
fn a_login_that_issues_a_spent_token_again_makes_it_good() {
    for spent in ["r20", "r38"] {
        let checks = format!(
            "POST /login bearer:a40       | token:x1 refresh:{spent} | pass; renewed; sets P2
             POST /refresh field:{spent} | token:x2 refresh:y2      | absent; then pass"
        );
        play(APP, &(slowly_rotating() + &checks));
    }
}

#[test]
fn a_client_that_uses_an_old_token_leaves_no_newer_one_behind() {
    let burst = rows("token:a0", 40, |_, new| format!("GET / bearer:a0 | token:a{new} | pass"));
    let checks = "
        wait 400        | |
        GET / bearer:a1 | | pass
        wait 400        | |
        GET / bearer:a5 | | pass";
    play("token_headers authorization", &(burst + checks));
}
