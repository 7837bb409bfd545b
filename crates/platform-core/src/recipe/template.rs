//! Text with `{name}` in it. Any other brace stands for itself, so JSON needs no escaping.

use serde::Deserialize;

use super::name::Name;

#[derive(Clone, Default, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Template(pub Vec<Piece>);

#[derive(Clone)]
pub(super) enum Piece {
    Text(String),
    Value(Name, Option<Filter>),
}

/// What follows the `|` in `{name|filter}`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filter {
    /// The value's MD5, in lower-case hex.
    Md5,
    /// The value, URL-encoded.
    Url,
    /// The value, which must be digits and goes into JSON without quotes.
    Number,
}

impl TryFrom<String> for Template {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (mut pieces, mut literal) = (Vec::new(), String::new());
        let mut chunks = text.split('{');
        literal.extend(chunks.next());
        for chunk in chunks {
            let is_in_name = |c: char| c.is_alphanumeric() || "$_-.|".contains(c);
            let closed = chunk.split_once('}');
            let Some((inside, after)) =
                closed.filter(|(inside, _)| !inside.is_empty() && inside.chars().all(is_in_name))
            else {
                literal.extend(["{", chunk]);
                continue;
            };
            let (name, filter) = match inside.split_once('|') {
                None => (inside, None),
                Some((name, "md5")) => (name, Some(Filter::Md5)),
                Some((name, "url")) => (name, Some(Filter::Url)),
                Some((name, "number")) => (name, Some(Filter::Number)),
                Some(_) => return Err(format!("in {{{inside}}}, use |md5, |url or |number")),
            };
            pieces.push(Piece::Text(std::mem::replace(&mut literal, after.into())));
            pieces.push(Piece::Value(Name::parse(name)?, filter));
        }
        pieces.push(Piece::Text(literal));
        pieces.retain(|piece| !matches!(piece, Piece::Text(text) if text.is_empty()));
        Ok(Self(pieces))
    }
}

impl Template {
    pub fn values(&self) -> impl Iterator<Item = (Name, Option<Filter>)> {
        self.0.iter().filter_map(|piece| match piece {
            Piece::Text(_) => None,
            Piece::Value(name, filter) => Some((*name, *filter)),
        })
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.values().map(|(name, _)| name)
    }

    pub fn uses(&self, wanted: Name) -> bool {
        self.names().any(|name| name == wanted)
    }

    /// The text before the first value.
    pub fn start(&self) -> &str {
        match self.0.first() {
            Some(Piece::Text(text)) => text,
            _ => "",
        }
    }

    pub fn render(&self, value: impl Fn(Name, Option<Filter>) -> Vec<u8>) -> Vec<u8> {
        let mut rendered = Vec::new();
        for piece in &self.0 {
            match piece {
                Piece::Text(text) => rendered.extend(text.as_bytes()),
                Piece::Value(name, filter) => rendered.extend(value(*name, *filter)),
            }
        }
        rendered
    }
}
