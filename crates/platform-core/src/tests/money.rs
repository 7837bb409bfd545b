use proptest::prelude::*;

use super::seeded;
use crate::{AmountError, Fen};

#[test]
fn yuan_are_exact_decimals() {
    for (text, fen) in [
        ("6", 600),
        ("6.0", 600),
        ("6.00", 600),
        ("6.5", 650),
        ("6.500", 650),
        ("0.01", 1),
        ("19.9", 1990),
        ("0", 0),
    ] {
        assert_eq!(Fen::parse_yuan(text).map(Fen::get), Ok(fen), "{text}");
    }
}

#[test]
fn anything_but_a_plain_number_is_refused() {
    for text in [
        "", "-6", "+6", " 6", "6 ", "6.", ".5", "06", "6.5.0", "1e3", "0x10", "1,000", "NaN", "６",
        "6.-1",
    ] {
        assert_eq!(
            Fen::parse_yuan(text),
            Err(AmountError::NotANumber),
            "{text:?}"
        );
        assert_eq!(
            Fen::parse_fen(text),
            Err(AmountError::NotANumber),
            "{text:?}"
        );
    }
    assert_eq!(Fen::parse_fen("6.00"), Err(AmountError::NotANumber));
}

#[test]
fn nothing_passes_the_maximum() {
    for text in [
        "100000000000.01",
        "92233720368547758.08",
        "9223372036854775807",
        "99999999999999999999",
    ] {
        assert_eq!(Fen::parse_yuan(text), Err(AmountError::TooLarge), "{text}");
    }
    assert_eq!(Fen::MAX.checked_add(Fen::new(1).unwrap()), None);
    assert_eq!(Fen::new(-1), None);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_amount_survives_printing(fen in prop_oneof![0..10_000_i64, 0..=Fen::MAX.get()], zeros in "0{0,3}") {
        let amount = Fen::new(fen).unwrap();
        prop_assert_eq!(Fen::parse_yuan(&amount.yuan()), Ok(amount));
        prop_assert_eq!(Fen::parse_yuan(&format!("{}.{:02}{zeros}", fen / 100, fen % 100)), Ok(amount));
        prop_assert_eq!(Fen::parse_fen(&fen.to_string()), Ok(amount));
    }

    #[test]
    fn a_fraction_of_a_fen_is_never_rounded(text in "[1-9][0-9]{0,5}\\.[0-9]{2,6}[1-9]0?") {
        prop_assert_eq!(Fen::parse_yuan(&text), Err(AmountError::FractionOfFen));
    }

    #[test]
    fn what_parses_is_the_number_written(text in "[-+ e.0-9]{0,4}[0-9.]{0,20}") {
        if let Ok(amount) = Fen::parse_yuan(&text) {
            let shortest = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
            prop_assert_eq!(amount.yuan(), shortest);
        }
    }
}
