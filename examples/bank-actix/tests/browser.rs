//! The bank's binary and a real browser.

#[test]
#[ignore = "needs chromium"]
fn the_owner_roams_and_back_shows_no_account_after_logout() {
    let binary = env!("CARGO_BIN_EXE_bank-actix");
    session_guard_tests::bank::the_owner_roams_and_back_shows_no_account_after_logout(binary);
}
