use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{credentials, genuine, seeded, with};
use crate::text::url_encode;
use crate::{Params, Platform, Refusal, redact};

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, ..seeded() })]

    #[test]
    fn changing_a_signed_field_breaks_the_signature(
        platform in select(&Platform::ALL[..]),
        field: Index,
        value in prop_oneof![vec(1..=255_u8, 0..12), vec(b'0'..=b'9', 0..4)],
        append: bool,
    ) {
        let genuine = genuine(platform);
        // 4399 leaves `p_type` unsigned. Every other field of these vectors is signed.
        let fields: Vec<_> = genuine.iter().filter(|&(name, _)| name != b"p_type" && name != b"sign").collect();
        let &(name, old) = field.get(&fields);
        let value = if append { [old, &value].concat() } else { value };
        prop_assume!(value != old);
        let changed = with(&genuine, str::from_utf8(name).unwrap(), value);
        prop_assert_eq!(platform.verify_callback(&changed, &credentials()), Err(Refusal::BadSignature));
    }

    #[test]
    fn a_value_is_decoded_exactly_once(value in vec(prop_oneof![1..=255_u8, select(&b"%+25&="[..])], 0..20)) {
        let params = Params::parse(format!("a={}", url_encode(&value)).as_bytes()).unwrap();
        prop_assert_eq!(params.get("a"), Some(&value[..]));
    }

    #[test]
    fn redaction_hides_a_signature_however_its_name_is_spelt(
        before in "([a-z]{1,5}=[0-9]{0,3}(&|&amp;|%26|;|\\?)){0,3}",
        name in "(s|S|%73|%2573)(i|I|%69)(g|%47)(n|%6e|%6E)(=|%3D|%253d|%5B%5D=|\\+=)",
    ) {
        let redacted = redact(&format!("{before}{name}357ca8072d469c1c&money=6"));
        prop_assert!(!redacted.contains("357ca8") && redacted.ends_with("&money=6"), "{redacted}");
    }
}
