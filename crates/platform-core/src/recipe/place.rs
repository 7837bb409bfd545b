//! Where in a request its fields are.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::algorithm::decode_base64;
use super::name::Name;
use super::tree::Node;
use crate::{Callback, Refusal};

#[derive(Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Place {
    /// The query and a form in the body, together.
    #[default]
    Form,
    Query,
    FormBody,
    Json,
    Xml,
}

impl Place {
    pub fn fields(self, callback: &Callback) -> Result<Node, Refusal> {
        match self {
            Self::Form => Node::from_form(&callback.form()),
            Self::Query => Node::from_form(&callback.query),
            Self::FormBody => Node::from_form(&callback.body),
            Self::Json => Node::from_json(&callback.body, "body"),
            Self::Xml => Node::from_xml(&callback.body, "body"),
        }
    }
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Packing {
    Json,
    Base64Json,
    Xml,
}

/// The fields that hold further fields as text.
#[derive(Default, Deserialize)]
pub(super) struct Packings(BTreeMap<Name, Packing>);

impl Packings {
    /// Parses each packed field into members. Its original text is kept too, since the signature may cover that.
    pub fn apply(&self, fields: &mut Node) -> Result<(), Refusal> {
        for (name, packing) in &self.0 {
            let field = name.as_str();
            let Some(node) = fields.get_mut(field).filter(|node| !node.text.is_empty()) else {
                continue;
            };
            let inner = match packing {
                Packing::Json => Node::from_json(&node.text, field),
                Packing::Xml => Node::from_xml(&node.text, field),
                Packing::Base64Json => {
                    let expected = "base64";
                    let json =
                        decode_base64(&node.text).ok_or(Refusal::Malformed { field, expected })?;
                    Node::from_json(&json, field)
                }
            };
            node.members = inner?.members;
        }
        Ok(())
    }
}
