//! The little that must be read from a server's certificate to treat it as libpq does. RFC 5280 has the layout.

use std::net::IpAddr;

use der::asn1::AnyRef;
use der::{Decode, Encode, ErrorKind, Reader, SliceReader, Tag, TagNumber, Tagged};

const COMMON_NAME: &[u8] = &[0x55, 0x04, 0x03];
const SUBJECT_ALT_NAME: &[u8] = &[0x55, 0x1d, 0x11];
const BASIC_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 0x13];
const VERSION_3: &[u8] = &[0xa0, 0x03, 0x02, 0x01, 0x02];

const VERSION: Tag = tagged(TagNumber::N0, true);
const EXTENSIONS: Tag = tagged(TagNumber::N3, true);
const DNS_NAME: Tag = tagged(TagNumber::N2, false);
const IP_ADDRESS: Tag = tagged(TagNumber::N7, false);

pub(crate) struct Certificate {
    /// The bytes that its issuer signed.
    pub signed: Vec<u8>,
    /// The certificate rewritten as version 3, and without any claim to be an authority. The commands in the PostgreSQL
    /// manual make version 1 certificates and self-signed authorities, and rustls refuses both from a server.
    pub tidied: Vec<u8>,
    /// The part of `tidied` that corresponds to `signed`.
    pub tidied_signed: Vec<u8>,
    pub names: Names,
}

#[derive(Default)]
pub(crate) struct Names {
    common: Option<String>,
    dns: Vec<String>,
    addresses: Vec<IpAddr>,
}

impl Certificate {
    pub fn parse(bytes: &[u8]) -> der::Result<Self> {
        let [signed, algorithm, signature] = items(AnyRef::from_der(bytes)?)?[..] else {
            return Err(ErrorKind::Failed.into());
        };
        let mut fields = items(signed)?;
        fields.retain(|field| field.tag() != VERSION);
        let mut extensions = match fields.pop_if(|field| field.tag() == EXTENSIONS) {
            Some(field) => items(AnyRef::from_der(field.value())?)?,
            None => Vec::new(),
        };
        let [_serial, _algorithm, _issuer, _validity, subject, ..] = fields[..] else {
            return Err(ErrorKind::Failed.into());
        };
        let names = Names::read(subject, &extensions)?;

        extensions.retain(|extension| value_of(*extension, BASIC_CONSTRAINTS).is_none());
        let extensions = wrap(EXTENSIONS, &[&wrap(Tag::Sequence, &[&join(&extensions)?])?])?;
        let tidied_signed = wrap(Tag::Sequence, &[VERSION_3, &join(&fields)?, &extensions])?;
        let signature = join(&[algorithm, signature])?;
        Ok(Self {
            signed: signed.to_der()?,
            tidied: wrap(Tag::Sequence, &[&tidied_signed, &signature])?,
            tidied_signed,
            names,
        })
    }
}

impl Names {
    fn read(subject: AnyRef, extensions: &[AnyRef]) -> der::Result<Self> {
        let text = |any: AnyRef| String::from_utf8_lossy(any.value()).into_owned();
        let mut names = Self::default();
        for part in items(subject)? {
            let mut attributes = items(part)?.into_iter();
            let common = attributes.find_map(|attribute| value_of(attribute, COMMON_NAME));
            names.common = names.common.or(common.map(text));
        }
        for list in extensions
            .iter()
            .filter_map(|extension| value_of(*extension, SUBJECT_ALT_NAME))
        {
            for name in items(AnyRef::from_der(list.value())?)? {
                if name.tag() == DNS_NAME {
                    names.dns.push(text(name));
                } else if name.tag() == IP_ADDRESS {
                    let v4 = <[u8; 4]>::try_from(name.value()).map(IpAddr::from);
                    let v6 = <[u8; 16]>::try_from(name.value()).map(IpAddr::from);
                    names
                        .addresses
                        .push(v4.or(v6).map_err(|_| ErrorKind::Failed)?);
                }
            }
        }
        Ok(names)
    }

    /// Checks that the certificate names `host`, or else returns the names that it has. As in libpq, the common name is
    /// used only if there is no alternative name of the host's kind (DNS name or IP address).
    pub fn check(&self, host: &str) -> Result<(), Vec<String>> {
        let address = host.parse::<IpAddr>().ok();
        let common_counts = match address {
            Some(_) => self.addresses.is_empty(),
            None => self.dns.is_empty(),
        };
        let common = self.common.iter().filter(|_| common_counts);
        let names = self.dns.iter().chain(common);
        if names.clone().any(|name| stands_for(name, host))
            || address.is_some_and(|address| self.addresses.contains(&address))
        {
            return Ok(());
        }
        let addresses = self.addresses.iter().map(IpAddr::to_string);
        Err(names.cloned().chain(addresses).collect())
    }
}

/// Whether the certificate's `name` matches `host`. A leading `*` matches exactly one label.
fn stands_for(name: &str, host: &str) -> bool {
    match (name.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((_, rest))) => domain.eq_ignore_ascii_case(rest),
        _ => name.eq_ignore_ascii_case(host),
    }
}

const fn tagged(number: TagNumber, constructed: bool) -> Tag {
    Tag::ContextSpecific {
        constructed,
        number,
    }
}

fn items(list: AnyRef<'_>) -> der::Result<Vec<AnyRef<'_>>> {
    let (mut reader, mut items) = (SliceReader::new(list.value())?, Vec::new());
    while !reader.is_finished() {
        items.push(reader.decode()?);
    }
    Ok(items)
}

/// The value of an attribute or an extension, if `id` is its object identifier.
fn value_of<'a>(pair: AnyRef<'a>, id: &[u8]) -> Option<AnyRef<'a>> {
    match items(pair).ok()?[..] {
        [found, .., value] if found.value() == id => Some(value),
        _ => None,
    }
}

fn join(items: &[AnyRef]) -> der::Result<Vec<u8>> {
    let encoded: der::Result<Vec<_>> = items.iter().map(Encode::to_der).collect();
    Ok(encoded?.concat())
}

fn wrap(tag: Tag, parts: &[&[u8]]) -> der::Result<Vec<u8>> {
    AnyRef::new(tag, &parts.concat())?.to_der()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_stands_for_one_label() {
        assert!(stands_for("*.db.example", "A.DB.example"));
        for host in ["db.example", "a.b.db.example", "adb.example", "a"] {
            assert!(!stands_for("*.db.example", host), "{host}");
        }
    }

    #[test]
    fn what_is_no_certificate_is_an_error() {
        let too_few_fields = b"\x30\x06\x30\x00\x30\x00\x03\x00";
        for bytes in [
            &b""[..],
            b"\x30\x00",
            b"\x30\x84\xff\xff\xff\xff",
            too_few_fields,
        ] {
            assert!(Certificate::parse(bytes).is_err());
        }
    }
}
