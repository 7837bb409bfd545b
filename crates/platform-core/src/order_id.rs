//! Makes order ids that fit a platform's limits on length and characters.

use crate::recipe::Limit;

/// The longest order id that 4399 accepts.
const USUAL_CHARS: usize = 32;
/// The usual id is never cut shorter than this, which would leave too few of its random digits.
const SHORTEST_CUT: usize = 26;

pub(crate) fn make(limit: Option<&Limit>, millis: u64, random: u128) -> String {
    // The time comes first, so that new ids are appended at the end of the database's indexes.
    let mut id = format!("ord_{millis:012x}{random:032x}");
    let longest = limit.and_then(|limit| limit.max).unwrap_or(USUAL_CHARS);
    let length = longest
        .min(USUAL_CHARS)
        .max(limit.map_or(0, |limit| limit.min));
    id.truncate(length);
    let Some(limit) = limit.filter(|limit| length < SHORTEST_CUT || !limit.fits(&id)) else {
        return id;
    };
    // The usual id does not fit, so make a random one from the allowed characters. 0 is left out, since a platform that
    // reads the id as a number would drop a leading zero.
    let digits = ('1'..='9').chain('a'..='z').chain('A'..='Z');
    let digits = Vec::from_iter(digits.filter(|c| limit.allows(*c)));
    let (base, mut rest) = (digits.len().max(1) as u128, random);
    let mut next = || {
        let digit = digits.get(usize::try_from(rest % base).ok()?).copied();
        rest /= base;
        digit
    };
    (0..length).map_while(|_| next()).collect()
}
