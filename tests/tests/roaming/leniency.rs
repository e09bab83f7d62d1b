//! Prefixes, `dual_stack` and `user_agent`.

use session_guard_tests::Verdict::{Foreign, Passes};
use session_guard_tests::{HOME, Site, suite};

use crate::world::{
    DISTANT, DISTANT_V6, LINE, LINE_V6, Roaming, SAME_POOL, SAME_PROVIDER, SAME_PROVIDER_V6,
    SAME_SUBNET_V6, chrome, proxied, visitor,
};

suite!(
    fn a_prefix_ends_at_its_last_bit(target: Target) {
        let site = proxied(target, |builder| builder.ipv4_prefix(25).ipv6_prefix(47));
        for (home, inside, outside) in
            [(LINE, "192.0.2.127", "192.0.2.128"), (LINE_V6, "2001:db8:0:ffff::1", "2001:db8:2::1")]
        {
            let owner = visitor(&site, home).logged_in(home);
            assert_eq!([inside, outside].map(|at| owner.via(at).verdict()), [Passes, Foreign]);
        }
    }

    fn one_prefix_of_zero_accepts_its_own_family_only(target: Target) {
        let site = proxied(target, |builder| builder.ipv4_prefix(0));
        let owner = visitor(&site, LINE).logged_in("a");
        assert_eq!([DISTANT, LINE_V6].map(|at| owner.via(at).verdict()), [Passes, Foreign]);
    }

    fn two_prefixes_of_zero_leave_the_proof_and_a_readable_address(target: Target) {
        let site = proxied(target, |builder| builder.ipv4_prefix(0).ipv6_prefix(0));
        let owner = visitor(&site, LINE).logged_in("a");
        assert_eq!([DISTANT, DISTANT_V6].map(|at| owner.via(at).verdict()), [Passes; 2]);
        assert_eq!(owner.without("id.proof").verdict(), Foreign);
        assert_eq!(owner.via("unknown").verdict(), Foreign);
    }

    fn dual_stack_learns_one_network_of_the_other_family(target: Target) {
        let site = proxied(target, |builder| builder.dual_stack(true));
        for (home, other) in [(LINE, LINE_V6), (LINE_V6, LINE)] {
            let owner = visitor(&site, home).logged_in(home);
            for at in [other, home, SAME_SUBNET_V6, other] {
                owner.via(at).browse();
            }
            assert_eq!(
                [SAME_POOL, SAME_PROVIDER_V6].map(|at| owner.via(at).verdict()),
                [Foreign; 2]
            );
        }
    }

    fn a_refused_request_does_not_take_the_free_slot(target: CookieTarget) {
        let site = proxied(target, |builder| builder.dual_stack(true));
        let owner = visitor(&site, LINE).logged_in("a");
        let thief = owner.via(DISTANT_V6);
        assert_eq!(thief.without("id.proof").verdict(), Foreign);
        assert_eq!(thief.post("/payee").send().status, 403);
        owner.via(LINE_V6).browse();
        assert_eq!(thief.verdict(), Foreign);
    }

    fn a_login_frees_the_slot_that_a_planter_took(target: Target) {
        let site = proxied(target, |builder| builder.dual_stack(true));
        let owner = visitor(&site, LINE).issued("a");
        owner.via(DISTANT_V6).browse();
        owner.post("/login").send();
        assert_eq!([LINE_V6, DISTANT_V6].map(|at| owner.via(at).verdict()), [Passes, Foreign]);
    }

    fn the_learned_network_is_no_stepping_stone(target: Target) {
        let site = proxied(target, |builder| builder.dual_stack(true));
        let thief = visitor(&site, LINE).logged_in("a").via(DISTANT_V6);
        thief.browse();
        thief.post("/login").send();
        assert_eq!(thief.via(SAME_PROVIDER).verdict(), Foreign);
    }

    fn user_agent_passes_an_update_and_no_other_browser_or_system(target: Target) {
        let site = Site::with(target, |builder| builder.user_agent(true));
        let owner = site.browser(HOME).sending("user-agent", &[chrome(150)]).logged_in("a");
        let with = |lines: &[String]| owner.sending("user-agent", lines).verdict();
        for other in [
            chrome(150) + " Edg/150.0.0.0",
            chrome(150).replace("Windows NT 10.0; Win64; x64", "X11; Linux x86_64"),
            "Mozilla/5.0 (Windows NT 10.0; rv:140.0) Gecko/20100101 Firefox/140.0".into(),
            "curl/8.5.0".into(),
            String::new(),
        ] {
            assert_eq!(with(std::slice::from_ref(&other)), Foreign, "{other}");
        }
        assert_eq!((with(&[]), with(&[chrome(151)])), (Foreign, Passes));
    }

    fn user_agent_passes_a_phone_that_asks_for_the_desktop_site(target: Target) {
        let site = Site::with(target, |builder| builder.user_agent(true));
        let on = |system| [chrome(150).replace("Windows NT 10.0; Win64; x64", system)];
        let owner =
            site.browser(HOME).sending("user-agent", &on("Linux; Android 10; K")).logged_in("a");
        assert_eq!(owner.sending("user-agent", &on("X11; Linux x86_64")).verdict(), Passes);
    }

    fn user_agent_binds_a_visitor_and_a_client_that_is_no_browser(target: Target) {
        let site = Site::with(target, |builder| builder.user_agent(true));
        let owner = site.browser(HOME).sending("user-agent", &["curl/8.5.0"]).issued("a");
        let with = |agent| owner.sending("user-agent", &[agent]).verdict();
        assert_eq!(["curl/8.9.1", "okhttp/4.12.0"].map(with), [Passes, site.visitors_verdict()]);
    }
);
