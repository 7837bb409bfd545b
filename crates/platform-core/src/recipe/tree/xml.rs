//! Reads XML as fields: the root's children, and theirs.

use quick_xml::events::Event;

use super::{MAX_DEPTH, Node};
use crate::text::{decode_exactly, excerpt};
use crate::{Params, Refusal, xml};

/// An element that has begun and not ended.
struct Open {
    name: String,
    node: Node,
    /// Where its content starts in the document.
    start: usize,
}

impl Node {
    /// Reads one whole document. A refusal calls it `field`.
    ///
    /// Comments, doctypes and markup in attributes are refused. Where a platform does not escape a
    /// player's text, they could hide the platform's own elements.
    pub fn from_xml(bytes: &[u8], field: &'static str) -> Result<Self, Refusal> {
        let malformed = || Refusal::Malformed {
            field,
            expected: "one XML document, with no comment or doctype",
        };
        let text = decode_exactly(bytes).ok_or_else(malformed)?;
        let text = text.trim_start_matches('\u{feff}');
        let (mut reader, mut open, mut root) = (xml::reader(text), Vec::<Open>::new(), None);
        let mut position = 0;
        loop {
            let event = reader.read_event().map_err(|_| malformed())?;
            let before = position;
            position = usize::try_from(reader.buffer_position()).map_err(|_| malformed())?;
            let may_start = root.is_none() && open.len() <= MAX_DEPTH;
            match (event, open.last_mut()) {
                (Event::Start(tag), _) if may_start && !tag.contains('<') => open.push(Open {
                    name: tag.name().0.to_owned(),
                    node: Self::default(),
                    start: position,
                }),
                (Event::Text(part), Some(inner)) => inner.node.text.extend(part.as_bytes()),
                (Event::CData(part), Some(inner)) => inner.node.text.extend(part.as_bytes()),
                (Event::GeneralRef(name), Some(inner)) => {
                    inner.node.text.extend(xml::resolve(&name).as_bytes());
                }
                (Event::End(_), _) => {
                    let Open {
                        name,
                        mut node,
                        start,
                    } = open.pop().ok_or_else(malformed)?;
                    // An element with children keeps its raw XML as its text, so that a signature over it covers those
                    // children.
                    if node.is_nested {
                        node.text = text.get(start..before).ok_or_else(malformed)?.into();
                    }
                    if node.text.contains(&0) || name.contains('\0') {
                        return Err(Refusal::NulByte);
                    }
                    match open.last_mut() {
                        Some(outer) => outer.node.adopt(&name, node)?,
                        None => root = Some(node),
                    }
                }
                (Event::Text(part), None) if part.trim().is_empty() => {}
                (Event::Decl(_), None) if root.is_none() => {}
                (Event::Eof, None) => return root.ok_or_else(malformed),
                _ => return Err(malformed()),
            }
        }
    }

    fn adopt(&mut self, name: &str, child: Self) -> Result<(), Refusal> {
        self.is_nested = true;
        if self.members.len() == Params::MAX_COUNT {
            return Err(Refusal::TooManyParameters);
        }
        match self.members.insert(name.into(), child) {
            Some(_) => Err(Refusal::Repeated(excerpt(name.as_bytes(), 24))),
            None => Ok(()),
        }
    }
}
