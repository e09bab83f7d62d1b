use crate::session::scenario::play;

#[test]
fn a_value_that_two_clients_were_given_passes_for_both() {
    play(
        "",
        "
        GET /                             | id=a          | absent; bound
        GET / from:far                    | id=a          | absent; bound
        GET / id=a                        |               | pass
        GET / id=a from:far               |               | pass
        GET / id=a from:abroad            |               | other_network; 403; expires id; expires id.proof
        # Of two sessions that it passes for, the later login's counts.
        POST /login from:near             | id=b user:eve | absent; bound; renewed; sets P1
        POST /login from:near             | id=b user:ann | absent; bound; renewed; sets P2
        POST /logout id=b P1 P2 from:near |               | pass; ended logout; expires id; expires id.proof
        show user                         |               | [nobody]; [nobody]; [eve]
        ",
    );
}

#[test]
fn a_copy_decides_only_a_pass_that_leaves_the_store_nothing_to_do() {
    play(
        "strict_routes /strict; token_headers authorization; refresh_routes /refresh",
        "
        POST /login                   | id=a token:t refresh:r | absent; bound; renewed; sets P1
        GET / id=a P1 cached          |                        | asks the store; pass
        GET / id=a P1 cached          |                        | pass by the cache
        GET / id=a P1 from:far cached |                        | asks the store; other_network; 403; expires id; expires id.proof
        GET / id=a id=z P1 cached     |                        | asks the store; pass; withholds z
        GET /strict id=a P1 cached    |                        | asks the store; pass
        POST /refresh id=a P1 field:r | token:u refresh:s      | pass; then pass
        GET / bearer:u P1 cached      |                        | asks the store; pass
        GET / bearer:u P1 cached      |                        | pass by the cache
        wait 60
        GET / id=a P1 cached          |                        | asks the store; pass
        ",
    );
}

#[test]
fn of_two_sessions_that_a_value_is_foreign_to_the_first_speaks() {
    play(
        "",
        "
        GET /shop                  | id=a;Path=/shop  | absent; bound
        GET /admin from:far        | id=a;Path=/admin | absent; bound
        GET /shop id=a from:abroad |                  | other_network; 403; expires id at /shop; expires id.proof at /shop
        ",
    );
}

#[test]
fn of_two_visitors_sessions_that_a_value_passes_for_the_first_counts() {
    play(
        "",
        "
        GET /           | id=a | absent; bound
        GET / from:near | id=a | absent; bound
        set ipv4_prefix 24
        GET / id=a      | id=b | pass
        show values     |      | [a, b]; [a]
        ",
    );
}

#[test]
fn while_an_ending_is_unsaved_only_a_request_that_wholly_passes_goes_without_asking() {
    play(
        "",
        "
        POST /login                  | id=a | absent; bound; renewed; sets P1
        GET / id=a P1 unsaved        |      | pass
        GET / unsaved                |      | absent
        POST /logout id=z unsaved    |      | asks the store; unknown
        GET / id=a id=z P1 unsaved   |      | asks the store; pass; withholds z
        ",
    );
}
