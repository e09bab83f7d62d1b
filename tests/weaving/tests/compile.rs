//! After changing a message, run this with `TRYBUILD=overwrite` and `--ignored`, and read the difference.

#[test]
#[ignore = "needs a second build of the frameworks"]
fn attributes_compile_or_give_one_error_that_names_the_fix() {
    let cases = trybuild::TestCases::new();
    cases.pass("tests/ui/pass/*.rs");
    cases.compile_fail("tests/ui/fail/*.rs");
}
