//! A game's further API keys, each limited to what it may do.

use crate::Secret;
use crate::error::Result;
use crate::read::Section;

#[derive(Clone, Debug)]
pub struct ApiKey {
    pub name: String,
    pub secret: Secret,
    pub may: Vec<Permission>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Permission {
    Read,
    Login,
    Checkout,
    Spend,
    Credit,
    Merge,
    /// Paying and refunding on the `test` platform.
    Test,
}

impl Permission {
    const NAMED: &[(&str, Self)] = &[
        ("read", Self::Read),
        ("login", Self::Login),
        ("checkout", Self::Checkout),
        ("spend", Self::Spend),
        ("credit", Self::Credit),
        ("merge", Self::Merge),
        ("test", Self::Test),
    ];

    /// The permission's name in a key's `may` list.
    pub fn name(self) -> &'static str {
        let named = Self::NAMED.iter().find(|(_, other)| *other == self);
        named.map_or("", |(name, _)| name)
    }
}

impl ApiKey {
    /// Reads a game's `keys`.
    pub(crate) fn read_all(keys: &Section, api_key: &Secret) -> Result<Vec<Self>> {
        let mut read: Vec<Self> = Vec::new();
        for (_, entry) in keys.entries() {
            let (name, section) = (entry.name("key")?, entry.section()?);
            section.allow(&["secret", "may"])?;
            let entry = section.required("secret", "{ env = \"NAME\" }")?;
            let secret = entry.bearer_token()?;
            let is_shared = |other: &Secret| secret.all().any(|value| other.matches(value));
            if is_shared(api_key) || read.iter().any(|key| is_shared(&key.secret)) {
                return Err(entry.error(
                    "is the same as another of this game's keys, so it could do what that one may; give each its own",
                ));
            }
            if let Some(other) = entry.first_use("api", &secret) {
                entry.warn(format!("is the same as {other}, so it opens both games"));
            }
            let listed = section.required("may", "[\"read\"]")?;
            let may = listed.items().into_iter();
            let may: Vec<_> =
                (may.map(|item| item.one_of(Permission::NAMED))).collect::<Result<_>>()?;
            if may.is_empty() {
                return Err(listed.error("is empty; say what the key may do, as in [\"read\"]"));
            }
            let name = name.to_owned();
            read.push(Self { name, secret, may });
        }
        Ok(read)
    }
}
