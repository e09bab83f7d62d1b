use crate::session::scenario::play;

#[test]
fn the_proof_follows_the_cookie_into_a_new_scope() {
    play(
        "",
        "
        POST /login   | id=a;Path=/shop  | absent; bound; renewed; sets P1 at /shop
        GET / id=a P1 | id=b;Path=/admin | pass; sets P1 at /shop; sets P1 at /admin
        wait 10
        # Until a value of that scope has come with the proof, each answer that sets it there brings the proof along.
        GET / id=a P1 | id=c;Path=/admin | pass; sets P1 at /admin
        GET / id=c P1 | id=d;Path=/admin | pass
        ",
    );
}

#[test]
fn the_proof_is_extended_with_a_persistent_cookie_once_an_hour() {
    play(
        "",
        "
        POST /login   | id=a;Max-Age=86400 | absent; bound; renewed; sets P1
        wait 3599
        GET / id=a P1 | id=a;Max-Age=86400 | pass; prolonged
        wait 1
        GET / id=a P1 |                    | pass
        GET / id=a P1 | id=a;Max-Age=86400 | pass; sets P1
        wait 9
        GET / id=a P1 | id=a;Max-Age=86400 | pass; sets P1
        GET / id=a P1 | tag:x              | pass
        wait 1
        GET / id=a P1 | id=a;Max-Age=86400 | pass; prolonged
        ",
    );
}

#[test]
fn a_rotating_proof_is_never_sent_twice() {
    play(
        "rotate_proof 60s",
        "
        POST /login   | id=a;Path=/shop  | absent; bound; renewed; sets P1 at /shop
        wait 59
        GET / id=a P1 | id=b;Path=/shop  | pass
        GET / id=b P1 | id=c;Path=/admin | pass; sets P2 at /shop; sets P2 at /admin
        GET / id=b P1 | id=d;Path=/admin | pass; sets P3 at /shop; sets P3 at /admin
        # Two successors are out, so no third can go, and the ID has to wait for it.
        GET / id=b P2 | id=e;Path=/admin | pass; strips
        ",
    );
}

#[test]
fn while_two_proofs_are_good_a_new_scope_gets_no_id() {
    play(
        "",
        "
        GET /                   | id=a;Path=/shop  | absent; bound
        POST /login id=a hold:x |                  | pass
        POST /login id=a        | id=b;Path=/shop  | pass; renewed; sets P1 at /shop
        answer x                | id=c;Path=/shop  | renewed; sets P2 at /shop
        GET / id=c P2           | id=d;Path=/admin | pass; strips
        ",
    );
}

#[test]
fn a_proof_that_a_nameless_login_has_cut_off_shows_a_copy() {
    play(
        "rotate_proof 1h",
        "
        POST /login         | id=a | absent; bound; renewed; sets P1
        POST /login id=a P1 |      | pass; renewed; sets P2
        wait 9
        GET / id=a P1       |      | no_proof; 403
        POST /login id=a P2 |      | pass; renewed; sets P3
        wait 1
        GET / id=a P2       |      | no_proof; 403
        GET / id=a P1       |      | ended proof_reused; proof_reused; 403
        ",
    );
    play(
        "rotate_proof 1h",
        "
        POST /login         | id=a user:ann | absent; bound; renewed; sets P1
        POST /login id=a P1 | user:ann      | pass; renewed; sets P2
        wait 10
        GET / id=a P1       |               | no_proof; 403; expires id; expires id.proof
        ",
    );
}

#[test]
fn each_tabs_login_by_token_keeps_its_proof() {
    play(
        "token_headers authorization",
        "
        POST /login                                                                                               | token:t      | absent; bound; renewed; sets P1
        POST /login P1                                                                                            | token:u      | absent; bound; renewed; sets P2; sets id.proof-1=P1
        POST /login P2 id.proof-1=P1                                                                              | token:v      | absent; bound; renewed; sets P3; sets id.proof-2=P2
        POST /login bearer:t P3 id.proof-1=P1 id.proof-2=P2                                                       | token:w      | pass; renewed; sets P4; expires id.proof-1; sets id.proof-3=P3
        POST /login id.proof=x                                                                                    | token:x      | absent; bound; renewed; sets P5
        POST /login P5                                                                                            | id=a token:y | absent; bound; renewed; sets P6
        POST /login P5 id.proof-7=1 id.proof-6=2 id.proof-5=3 id.proof-4=4 id.proof-3=5 id.proof-2=6 id.proof-1=7 | token:z      | absent; bound; renewed; sets P7; expires id.proof-1; sets id.proof-8=P5
        ",
    );
}

#[test]
fn a_token_from_another_function_needs_the_proof_only_once_it_has_come_with_it() {
    play(
        "token_headers authorization",
        "
        POST /login       | token:t | absent; bound; renewed; sets P1
        GET / bearer:t P1 | pass:p  | pass
        GET / bearer:p    |         | pass
        GET / bearer:p P1 |         | pass
        GET / bearer:p    |         | no_proof; 403
        ",
    );
}

#[test]
fn the_first_proof_of_a_double_click_shows_a_copy_only_ten_seconds_after_the_next_login() {
    play(
        "rotate_proof 1h",
        "
        POST /login                | id=a | absent; bound; renewed; sets P1
        POST /login id=a P1 hold:x |      | pass
        POST /login id=a P1 hold:y |      | pass
        answer x                   | id=b | renewed; sets P2
        answer y                   | id=c | renewed; sets P3
        wait 20
        POST /login id=c P3        |      | pass; renewed; sets P4
        wait 9
        GET / id=c P2              |      | no_proof; 403
        wait 1
        GET / id=c P2              |      | ended proof_reused; proof_reused; 403; expires id; expires id.proof
        ",
    );
}
