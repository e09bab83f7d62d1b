use crate::session::scenario::play;

#[test]
fn after_a_double_click_either_answer_works_until_the_browser_shows_which_it_kept() {
    play(
        "",
        "
        GET /                   | id=a | absent; bound
        POST /login id=a hold:x |      | pass
        POST /login id=a        | id=b | pass; renewed; sets P1
        answer x                | id=c | renewed; sets P2
        GET / id=b P1           |      | pass
        GET / id=c P2           |      | pass
        wait 30
        GET / id=c P2           |      | pass
        wait 30
        GET / id=b P1           |      | no_proof; 403; expires id; expires id.proof
        ",
    );
}

#[test]
fn a_second_login_that_arrives_late_joins_only_the_same_users_first() {
    play(
        "",
        "
        GET /            | id=a          | absent; bound
        POST /login id=a | id=b user:ann | pass; renewed; sets P1
        POST /login id=a | id=c user:ann | unknown; renewed; sets P2
        POST /login id=a | id=d user:eve | unknown; bound; renewed; sets P3
        POST /login id=a | id=e          | unknown; bound; renewed; sets P4
        show values      |               | [b, c]; [d]; [e]
        ",
    );
}

#[test]
fn two_logins_that_keep_the_id_need_both_answers() {
    play(
        "",
        "
        GET /                   | id=a | absent; bound
        POST /login id=a hold:x |      | pass
        POST /login id=a        |      | pass; renewed; sets P1
        answer x                |      | sets id.proof.1=P2
        wait 10
        GET / id=a P1           |      | no_proof; 403; expires id; expires id.proof
        GET / id=a P2           |      | no_proof; 403; expires id; expires id.proof
        GET / id=a P1 P2        |      | pass; expires id.proof.1
        GET / id=a P1           |      | pass
        ",
    );
}

#[test]
fn a_new_linked_cookie_or_a_repeated_value_is_no_id_of_its_own() {
    play(
        "linked_cookies remember; token_headers authorization",
        "
        GET /                       | id=a         | absent; bound
        POST /login id=a hold:x     |              | pass
        POST /login id=a hold:y     |              | pass
        POST /login bearer:a hold:z |              | pass
        POST /login id=a            |              | pass; renewed; sets P1
        answer x                    | remember=m   | strips; sets id.proof.1=P2
        answer y                    | id=a         | strips; sets id.proof.2=P3
        answer z                    | id=a token:t | strips; sets id.proof.3=P4
        ",
    );
}

#[test]
fn of_two_logins_at_once_the_one_that_names_its_user_stands() {
    play(
        "",
        "
        GET /                   | id=a     | absent; bound
        POST /login id=a hold:x |          | pass
        POST /login id=a hold:y |          | pass
        POST /login id=a hold:z |          | pass
        POST /login id=a hold:w |          | pass
        POST /login id=a        |          | pass; renewed; sets P1
        answer x                | user:ann | renewed; sets P2
        answer y                | id=b     | strips
        answer z                | user:ann | renewed; sets P3
        answer w                | user:eve | ended login
        ",
    );
}

#[test]
fn a_login_that_cannot_join_is_dropped() {
    play(
        "",
        "
        GET /                   | id=a          | absent; bound
        POST /login id=a hold:x |               | pass
        POST /login id=a hold:y |               | pass
        POST /login id=a hold:z |               | pass
        POST /login id=a hold:w |               | pass
        POST /login id=a        | id=b          | pass; renewed; sets P1
        answer x                | id=c late     | strips
        answer y                |               |
        answer z                | user:ann      |
        answer w                | id=d user:ann | renewed; sets P2
        ",
    );
}
