//! What the readers of XML share.

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::BytesRef;

/// Platforms put a game's own text, such as `a=1&b=2`, into XML without escaping it. So a bare `&` is text.
pub(crate) fn reader(xml: &str) -> Reader<&[u8]> {
    let mut reader = Reader::from_str(xml);
    reader.config_mut().expand_empty_elements = true;
    reader.config_mut().allow_dangling_amp = true;
    reader
}

/// The text for `&name;`. An entity that XML does not define, as in `a=1&b=2;`, is kept as written.
pub(crate) fn resolve(name: &BytesRef) -> String {
    match (name.resolve_char_ref(), resolve_xml_entity(name)) {
        (Ok(Some(character)), _) => character.into(),
        (_, Some(text)) => text.into(),
        _ => format!("&{};", &**name),
    }
}
