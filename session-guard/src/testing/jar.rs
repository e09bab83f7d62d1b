use crate::base::secret::Hashing;
use crate::base::time::Now;
use crate::wire::cookie;
use std::collections::BTreeMap;
use std::fmt;

/// The cookies of one browser, for a test client that keeps none. It ignores their scope.
///
/// ```
/// let mut jar = session_guard::testing::Jar::new();
/// jar.keep(["id=abc; Path=/", "theme=dark"]);
/// jar.keep(["theme=; Max-Age=0"]);
/// assert_eq!(jar.header(), "id=abc");
/// ```
#[derive(Clone, Default)]
pub struct Jar(BTreeMap<String, String>);

impl Jar {
    /// An empty jar.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Obeys the `Set-Cookie` lines of a response.
    pub fn keep(&mut self, lines: impl IntoIterator<Item = impl AsRef<[u8]>>) {
        for line in lines {
            let line = String::from_utf8_lossy(line.as_ref());
            let Some((name, value)) = line.split(';').next().and_then(|pair| pair.split_once('='))
            else {
                continue;
            };
            let name = name.trim();
            let parsed =
                cookie::parse(line.as_bytes(), name, b"/", Hashing::SipHash, Now::read(None));
            let is_deletion = parsed.is_some_and(|set| set.id.is_none());
            if is_deletion {
                self.0.remove(name);
            } else {
                self.0.insert(name.into(), value.trim().into());
            }
        }
    }

    /// The value for a request's `Cookie` header.
    #[must_use]
    pub fn header(&self) -> String {
        self.0.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join("; ")
    }
}

impl fmt::Debug for Jar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}
