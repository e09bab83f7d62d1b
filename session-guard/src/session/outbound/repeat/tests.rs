use crate::session::scenario::play;

#[test]
fn sending_the_same_cookie_again_only_puts_off_its_end() {
    play(
        "idle_timeout 1h",
        "
        GET /       | id=a;Max-Age=100 | absent; bound
        wait 50
        GET / id=a  | id=a;Max-Age=100 | pass; prolonged
        GET / id=a  | id=a;Max-Age=100 | pass; prolonged
        show values |                  | [a until 150]
        wait 99
        GET / id=a  |                  | pass
        ",
    );
}

#[test]
fn anything_more_takes_a_write() {
    play(
        "linked_cookies remember",
        "
        GET /             | id=a;Max-Age=100       | absent; bound
        GET / id=a        | id=a;Max-Age=99        | pass
        GET / id=a        | id=a;Max-Age=99;Secure | pass
        GET / id=a        | id=a;Secure            | pass
        GET / id=a        | id=a;Secure            | pass; prolonged
        GET / id=a        | id=a;Secure remember=  | pass
        GET / id=a        | id=a;Secure tag:x      | pass
        GET / id=a        | id=b;Secure            | pass
        GET / id=b        | id=a;Secure            | pass
        GET / id=a hold:x |                        | pass
        POST /login id=a  |                        | pass; renewed; sets P1
        answer x          | id=a;Secure            | strips
        ",
    );
}

#[test]
fn a_shared_store_gets_the_new_end_once_its_own_lags_a_minute_behind() {
    play(
        "shared",
        "
        GET /       | id=a;Max-Age=86400 | absent; bound
        wait 59
        GET / id=a  | id=a;Max-Age=86400 | pass; prolonged
        show values |                    | [a until 86400]
        wait 1
        GET / id=a  | id=a;Max-Age=86400 | pass
        show values |                    | [a until 86460]
        ",
    );
}
