//! Percent-encoding. Each place that needs it has its own set of bytes that stay as they are.

/// Writes each byte of `text` as an escape such as `%2F`, unless it `is_plain`.
pub(crate) fn encoded(text: &str, is_plain: impl Fn(u8) -> bool) -> String {
    let encode =
        |byte| if is_plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") };
    text.bytes().map(encode).collect()
}
