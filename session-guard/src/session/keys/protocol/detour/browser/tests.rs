use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn the_first_ordinary_navigation_after_a_login_is_sent_to_enrol() {
    play(
        "browser_key on; token_params t",
        "
        POST /login fetch                           | id=a | absent; bound; renewed; sets P1; sets E1
        GET / id=a P1 E1 fetch                      |      | pass
        POST / id=a P1 E1 page                      |      | pass
        GET / id=a P1 E1 page sec-fetch-dest:iframe |      | pass
        GET /?t= id=a P1 E1 page                    |      | pass
        GET / id=a P1 E1 page                       |      | pass; 307; to /.session-guard/enrol; sets E2
        GET / id=a P1 E1 page                       |      | pass
        GET /cart id=a P1 E2 page                   |      | pass
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn each_kind_of_request_is_told_to_sign_in_its_own_way() {
    play(
        "browser_key on; token_params t",
        "
        POST /login fetch                                                   | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1                                   |      | 204; expires id.enrol; sets K1 at /.session-guard/
        GET / id=a P1 page from:far                                         |      | other_network; 307; to /.session-guard/prove
        GET /?t= id=a P1 page from:far                                      |      | other_network; 403 reload
        GET / id=a P1 fetch from:far                                        |      | other_network; 403 reload; challenge and repeat
        POST /public id=a P1 fetch from:far                                 | id=v | other_network; uncached; strips; challenge
        GET / id=a P1 link from:far                                         |      | other_network; 403; reloads; challenge and repeat
        GET / id=a P1 fetch hx-boosted:true from:far                        |      | other_network; 403; reloads; challenge and repeat
        GET / id=a P1 link cross-site from:far                              |      | other_network; 403 reload; challenge and repeat
        GET / id=a P1 sec-fetch-mode:cors accept:text/event-stream from:far |      | other_network; 200; challenge and repeat
        GET / id=a P1 from:far                                              |      | other_network; 403; expires id; expires id.enrol; expires id.proof
        GET / id=a page from:far                                            |      | other_network; 403; expires id; expires id.enrol; expires id.proof
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn one_url_is_sent_to_sign_nine_times_in_a_row() {
    play(
        "browser_key on",
        "
        POST /login fetch                 | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1 |      | 204; expires id.enrol; sets K1 at /.session-guard/
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        GET / id=a P1 fetch               |      | pass
        GET / id=a P1 page from:far       |      | other_network; 403 reload
        GET / id=a P1 page                |      | pass
        GET / id=a P1 page from:far       |      | other_network; 307; to /.session-guard/prove
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_nearby_network_signs_for_a_strict_handler() {
    play(
        "browser_key on; ipv4_prefix 24",
        "
        POST /login fetch                            | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1            |      | 204; expires id.enrol; sets K1 at /.session-guard/
        GET / id=a P1 page from:near                 |      | pass
        GET /strict id=a P1 page from:near           |      | pass; 307 not_own_network; to /.session-guard/prove
        GET /strict id=a P1 fetch from:near          |      | pass; 403 not_own_network; challenge and repeat
        POST /.session-guard/sign P1 key:1 from:near |      | 204; sets K1 at /.session-guard/
        GET /strict id=a P1 page from:near           |      | pass
        ",
    );
}
