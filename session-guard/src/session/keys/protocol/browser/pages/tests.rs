use crate::session::scenario::play;

#[test]
#[cfg(feature = "device")]
fn a_page_leads_on_only_by_a_link_that_the_gate_has_made_for_this_browser() {
    play(
        "browser_key on",
        "
        POST /login fetch                                        | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1                        |      | 204; expires id.enrol; sets K1 at /.session-guard/
        GET /cart id=a P1 page from:far                          |      | other_network; 307; to /.session-guard/prove
        GET /.session-guard/prove?.. P1 page cross-site from:far |      | 403; page to prove; sets V1
        POST /.session-guard/sign?.. P1 key:1 from:far           |      | moved home > far; 204; sets K1 at /.session-guard/; to /cart
        GET /.session-guard/prove?.. page cross-site from:far    |      | 303; to /
        GET /.session-guard/guard.js                             |      | 200
        POST /.session-guard/guard.js                            |      | 405
        GET /.session-guard/other                                |      | absent
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_form_is_repeated_only_if_its_body_cannot_be_lost() {
    play(
        "browser_key on",
        "
        POST /login fetch                                   | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1                   |      | 204; expires id.enrol; sets K1 at /.session-guard/
        POST /pay id=a P1 page from:far                     |      | other_network; 307; to /.session-guard/prove
        GET /.session-guard/prove?.. P1 page from:far       |      | 403; page to back
        GET /.session-guard/skip?.. P1 page from:far        |      | 403; sets U1
        POST /.session-guard/sign?.. P1 key:1 from:far      |      | moved home > far; 204; sets K1 at /.session-guard/
        POST /pay id=a P1 page content-length:0 from:abroad |      | other_network; 307; to /.session-guard/prove
        POST /.session-guard/sign?.. P1 key:1 from:abroad   |      | moved far > abroad; 204; sets K1 at /.session-guard/; to /pay
        ",
    );
}

#[test]
#[cfg(feature = "device")]
fn a_browser_that_cannot_sign_says_so_and_is_treated_as_one_without_a_key() {
    play(
        "browser_key on",
        "
        POST /login fetch                                                     | id=a | absent; bound; renewed; sets P1; sets E1
        POST /.session-guard/key E1 key:1                                     |      | 204; expires id.enrol; sets K1 at /.session-guard/
        GET /cart id=a P1 page from:far                                       |      | other_network; 307; to /.session-guard/prove
        GET /.session-guard/skip?.. fetch from:far                            |      | 204
        GET /.session-guard/skip?.. fetch sec-fetch-site:same-origin from:far |      | 204; sets U1
        GET /.session-guard/skip?.. P1 page from:far                          |      | 303; to /cart; sets U1
        GET /cart id=a P1 U1 page from:far                                    |      | other_network; 403; expires id; expires id.enrol; expires id.proof
        POST /.session-guard/check K1 U1 P1 from:far                          |      | 204
        ",
    );
}
