//! Deciphers `nt_data`, and reads the XML in it.

use quick_xml::events::Event;

use crate::fen::is_digits;
use crate::text::excerpt;
use crate::{Keys, Params, Refusal, xml};

const UNREADABLE: Refusal = Refusal::Malformed {
    field: "nt_data",
    expected: "XML once it is deciphered with `callback_key`",
};

/// Deciphers `nt_data`, and returns the children of its `message` element. During a key rotation, the first key that
/// gives XML is used.
pub(super) fn read(nt_data: &[u8], keys: &Keys) -> Result<Params, Refusal> {
    let mut readings = (keys.all()).map(|key| elements(&decipher(nt_data, key).ok_or(UNREADABLE)?));
    (readings.find(|reading| *reading != Err(UNREADABLE))).unwrap_or(Err(UNREADABLE))
}

/// Each `@NUMBER` is a byte of the text plus a byte of the key.
fn decipher(nt_data: &[u8], key: &str) -> Option<String> {
    let numbers = str::from_utf8(nt_data).ok()?.strip_prefix('@')?.split('@');
    let bytes = numbers.zip(key.bytes().cycle()).map(|(number, key)| {
        let sum = number.parse::<u16>().ok().filter(|_| is_digits(number))?;
        u8::try_from(sum.checked_sub(key.into())?).ok()
    });
    String::from_utf8(bytes.collect::<Option<_>>()?).ok()
}

/// Reads exactly one complete document. Nothing in the signed text marks where `nt_data` ends and `sign` begins, so a
/// cut-off document could still verify.
///
/// QuickSDK may not escape a player's text. A player who controls two values could open a comment in one and close it
/// in the other, hiding the platform's elements and supplying new ones. So any markup that could hide elements is
/// refused.
fn elements(xml: &str) -> Result<Params, Refusal> {
    let mut reader = xml::reader(xml);
    let (mut elements, mut open) = (Params::default(), Vec::new());
    let (mut text, mut roots, mut messages) = (String::new(), 0, 0);
    loop {
        match reader.read_event().map_err(|_| UNREADABLE)? {
            Event::Start(start) => {
                let is_in_a_value = matches!(&open[..], [_, outer, _] if outer == "message");
                if is_in_a_value || start.contains('<') {
                    return Err(UNREADABLE);
                }
                roots += usize::from(open.is_empty());
                messages += usize::from(start.name().0 == "message");
                open.push(start.name().0.to_owned());
                text.clear();
            }
            Event::Text(part) => text.push_str(&part),
            Event::CData(part) if !part.contains("</") => text.push_str(&part),
            Event::GeneralRef(name) => text.push_str(&xml::resolve(&name)),
            Event::End(_) => {
                if let [_, outer, name] = &open[..]
                    && outer == "message"
                {
                    add(&mut elements, name, &text)?;
                }
                open.pop();
            }
            Event::Decl(_) if roots == 0 => {}
            Event::Eof if open.is_empty() && (roots, messages) == (1, 1) => return Ok(elements),
            _ => return Err(UNREADABLE),
        }
    }
}

fn add(elements: &mut Params, name: &str, text: &str) -> Result<(), Refusal> {
    if elements.get(name).is_some() {
        Err(Refusal::Repeated(excerpt(name.as_bytes(), 24)))
    } else if text.contains('\0') {
        Err(Refusal::NulByte)
    } else if elements.iter().count() == Params::MAX_COUNT {
        Err(Refusal::TooManyParameters)
    } else {
        elements.insert(name, text);
        Ok(())
    }
}
