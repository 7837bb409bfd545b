//! A template: text with `{name}` placeholders. Any other brace is plain text, so JSON needs no escaping.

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
    /// The value, escaped to stand between the quotes of a JSON string.
    Json,
    /// The value, which stands in JSON outside any quotes, and so must itself be JSON.
    WholeJson,
    /// The value, in base64.
    Base64,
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
                Some((name, "json")) => (name, Some(Filter::Json)),
                Some((name, "base64")) => (name, Some(Filter::Base64)),
                Some(_) => {
                    return Err(format!(
                        "in {{{inside}}}, use |md5, |url, |number, |json or |base64"
                    ));
                }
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

    /// Gives a filter to each value that stands in JSON, so that no value can end its string or add a member.
    pub fn protect_json(&mut self) {
        let mut place = JsonPlace::default();
        for piece in &mut self.0 {
            match piece {
                Piece::Text(text) => text.chars().for_each(|c| place.pass(c)),
                Piece::Value(_, filter @ None) if place.is_in_string => {
                    *filter = Some(Filter::Json)
                }
                Piece::Value(_, filter @ None) if place.depth > 0 => {
                    *filter = Some(Filter::WholeJson)
                }
                Piece::Value(..) => {}
            }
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

/// Tracks whether a point in a template is inside JSON, and inside a string. JSON may begin anywhere in the text, at a
/// `{"` or a `["`.
#[derive(Default)]
struct JsonPlace {
    depth: usize,
    is_in_string: bool,
    is_escaped: bool,
    follows_a_bracket: bool,
}

impl JsonPlace {
    fn pass(&mut self, c: char) {
        if self.is_in_string {
            self.is_in_string = self.is_escaped || c != '"';
            self.is_escaped = !self.is_escaped && c == '\\';
            return;
        }
        match c {
            '"' if self.depth > 0 => self.is_in_string = true,
            '"' if self.follows_a_bracket => (self.depth, self.is_in_string) = (1, true),
            '{' | '[' if self.depth > 0 => self.depth += 1,
            '}' | ']' => self.depth = self.depth.saturating_sub(1),
            _ => {}
        }
        self.follows_a_bracket =
            matches!(c, '{' | '[') || (self.follows_a_bracket && c.is_whitespace());
    }
}
