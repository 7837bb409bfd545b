//! The values of a recipe's names, for one request or one call.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use md5::{Digest, Md5};

use super::file::File;
use super::name::Name;
use super::template::{Filter, Template};
use super::tree::Node;
use crate::any::driver::Account;
use crate::text::url_encode;
use crate::{Params, Refusal, decode_text};

#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub file: &'a File,
    pub account: Account<'a>,
    pub fields: &'a Node,
    /// The `$names` that are not settings, such as `$body` or `$order_id`.
    pub others: &'a Params,
    /// A value that replaces a name's own, such as an older key of a rotation.
    pub instead: Option<(Name, &'a [u8])>,
    /// Whether to write `<secret>` for a secret, for a person to read.
    pub is_masked: bool,
}

impl<'a> Scope<'a> {
    pub fn new(file: &'a File, account: Account<'a>, fields: &'a Node, others: &'a Params) -> Self {
        Self {
            file,
            account,
            fields,
            others,
            instead: None,
            is_masked: false,
        }
    }

    pub fn with(self, name: Name, value: &'a [u8]) -> Self {
        Self {
            instead: Some((name, value)),
            ..self
        }
    }

    /// Every value of a setting, the one that signs first. None if `name` is no setting.
    pub fn keys(&self, name: Name) -> Vec<&'a str> {
        let Account {
            credentials,
            settings,
        } = self.account;
        let mut keys: Vec<_> = match name.strip_prefix('$').unwrap_or_default() {
            "app_id" => credentials.app_id.as_deref().into_iter().collect(),
            "secret" => credentials.secret.all().collect(),
            key => match (settings.get(key), self.file.settings.get(key)) {
                (Some(keys), _) => keys.all().collect(),
                (None, Some(declared)) => declared.default.as_deref().into_iter().collect(),
                (None, None) => Vec::new(),
            },
        };
        keys.retain(|key| !key.is_empty());
        keys
    }

    /// Refuses if the channel lacks one of the settings among `names`.
    pub fn require_settings(&self, names: impl IntoIterator<Item = Name>) -> Result<(), Refusal> {
        let is_unset =
            |&name: &Name| self.file.kind_of(name).is_some() && self.keys(name).is_empty();
        match names.into_iter().find(is_unset) {
            Some(name) => Err(Refusal::NotConfigured(&name.as_str()[1..])),
            None => Ok(()),
        }
    }

    /// A name's value. One that is absent is empty.
    pub fn value(&self, name: Name) -> &'a [u8] {
        match self.instead {
            Some((replaced, value)) if replaced == name => value,
            _ if name.is_field() => self.fields.get(&name).map_or(&[], |node| &node.text),
            _ => match self.keys(name).first() {
                Some(key) => key.as_bytes(),
                None => self.others.get(&name).unwrap_or_default(),
            },
        }
    }

    pub fn filtered(&self, name: Name, filter: Option<Filter>) -> Vec<u8> {
        if self.is_masked && self.file.is_secret(name) {
            let hashed = if filter == Some(Filter::Md5) {
                "md5 of "
            } else {
                ""
            };
            return format!("<{hashed}{}>", &name[1..]).into();
        }
        let value = self.value(name);
        match filter {
            Some(Filter::Md5) => hex::encode(Md5::digest(value)).into(),
            Some(Filter::Url) => url_encode(value).into(),
            Some(Filter::Base64) => STANDARD.encode(value).into(),
            Some(Filter::Json) => {
                let quoted = serde_json::Value::from(decode_text(value)).to_string();
                quoted.as_bytes()[1..quoted.len() - 1].to_vec()
            }
            Some(Filter::Number | Filter::WholeJson) | None => value.to_vec(),
        }
    }

    pub fn render(&self, template: &Template) -> Vec<u8> {
        template.render(|name, filter| self.filtered(name, filter))
    }

    pub fn render_text(&self, template: &Template) -> String {
        String::from_utf8_lossy(&self.render(template)).into()
    }
}
