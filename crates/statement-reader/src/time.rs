//! Times as back offices write them. One that names no zone is Beijing's.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::cell::{has_any, is_among, is_digits, narrow};

pub(crate) const BEIJING: Offset = Offset::constant(8);
/// Other numbers are not taken for times: from 2001 to 2096, in seconds.
const PLAUSIBLE: std::ops::Range<i64> = 1_000_000_000..4_000_000_000;
/// Whole words and parts of text that speak of a time zone, in upper case.
const ZONE_CODES: &str =
    "UTC GMT PST PDT PT MST MDT CDT EST EDT JST KST CET CEST BST TZ TIMEZONE PACIFIC EASTERN";
const ZONE_WORDS: &str = "时区 時區 北京时间 美西 美东 美国时间 太平洋时间 东部时间 西部时间 当地时间 东京时间 日本时间 韩国时间 世界时 格林尼治 格林威治";
const BEIJING_WORDS: &str = "北京 东八 東八 东8 中国 上海 香港 台北 BEIJING SHANGHAI CHINA PRC CST";

/// The year comes first, since `01/02/2026` could be in either of two months. A day alone is its midnight.
pub(crate) fn parse(cell: &str, zone: Offset) -> Option<Timestamp> {
    let text = narrow(cell).to_uppercase();
    let time = match text.len() {
        10 if is_digits(&text) => Timestamp::from_second(text.parse().ok()?).ok()?,
        13 if is_digits(&text) => Timestamp::from_millisecond(text.parse().ok()?).ok()?,
        _ => serial(&text, zone).or_else(|| written(&text, zone))?,
    };
    PLAUSIBLE.contains(&time.as_second()).then_some(time)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Zone {
    Known(Offset),
    Unknown,
}

/// The zone that a heading or a title speaks of, as `支付时间(UTC)` and `时区：GMT+8` do.
pub(crate) fn zone_in(text: &str) -> Option<Zone> {
    let text = narrow(text).to_uppercase().replace("TIME ZONE", "TIMEZONE");
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    let has_code = words.any(|word| is_among(ZONE_CODES, word));
    (has_code || has_any(ZONE_WORDS, &text)).then(|| zone_named(&text))
}

/// Which zone `text` names, given that it names one.
pub(crate) fn zone_named(text: &str) -> Zone {
    let text = narrow(text).to_uppercase().replace(' ', "");
    let parts = text.split_once("UTC").or(text.split_once("GMT"));
    let (before, after) = parts
        .or(text.find(['+', '-']).map(|at| text.split_at(at)))
        .unwrap_or_default();
    let end = after.find(|c: char| !c.is_ascii_digit() && !"+-:".contains(c));
    let offset = &after[..end.unwrap_or(after.len())];
    let zone = match split_zone(&format!("UTC{offset}")).1 {
        _ if has_any(BEIJING_WORDS, &text) && parts.is_none() => Some(BEIJING),
        _ if parts.is_none() && !offset.starts_with(['+', '-']) => None,
        // After a date or a time of day, it is the zone of that time, and perhaps not that of the rows.
        zone if before.ends_with(|c: char| c.is_ascii_digit()) => {
            zone.filter(|zone| *zone == BEIJING)
        }
        None if !offset.starts_with(['+', '-']) => Some(Offset::UTC),
        zone => zone,
    };
    zone.map_or(Zone::Unknown, Zone::Known)
}

/// The first day of each month that a title names, as `2026年11月` and `2026-11-01` do.
pub(crate) fn months_in(title: &str) -> Vec<Date> {
    let text = narrow(title);
    let month = |(at, _)| {
        let (year, rest) = text[at..].split_at_checked(4)?;
        let rest = rest.strip_prefix(['年', '-', '/', '.'])?;
        let month = rest.split(|c: char| !c.is_ascii_digit()).next()?;
        (!text[..at].ends_with(|c: char| c.is_ascii_digit())).then_some(())?;
        Date::new(year.parse().ok()?, month.parse().ok()?, 1).ok()
    };
    text.match_indices("20").filter_map(month).collect()
}

/// A spreadsheet's date that has lost its format: the days since 1900, with the time of day as a fraction.
fn serial(text: &str, zone: Offset) -> Option<Timestamp> {
    const DAYS_TO_1970: i64 = 25_569;
    let (days, fraction) = text.split_once('.').unwrap_or((text, "0"));
    (days.len() == 5 && is_digits(days) && is_digits(fraction)).then_some(())?;
    let billionths: i64 = format!("{fraction:0<9.9}").parse().ok()?;
    let of_day = (billionths * 86_400 + 500_000_000) / 1_000_000_000;
    let midnight = (days.parse::<i64>().ok()? - DAYS_TO_1970) * 86_400;
    Timestamp::from_second(midnight + of_day - i64::from(zone.seconds())).ok()
}

fn written(text: &str, zone: Offset) -> Option<Timestamp> {
    let (text, named) = split_zone(text);
    // Any other word may be a zone, such as PST. In these files CST is China's.
    let mut words = text.split(|c: char| !c.is_ascii_alphabetic());
    words
        .all(|word| ["", "T", "AM", "PM", "CST", "UTC", "GMT"].contains(&word))
        .then_some(())?;
    let mut runs = text
        .split(|c: char| !c.is_ascii_digit())
        .filter(|run| !run.is_empty());
    let first = runs.next()?;
    let mut parts = match first.len() {
        4 => vec![first],
        8 | 12 | 14 => [&first[..4]]
            .into_iter()
            .chain((4..first.len()).step_by(2).map(|at| &first[at..at + 2]))
            .collect(),
        _ => return None,
    };
    parts.extend(runs);
    let part = |index: usize| {
        parts
            .get(index)
            .map_or(Some(0), |part| part.parse::<i8>().ok())
    };
    let hour = match part(3)? {
        hour if text.contains("PM") || text.contains("下午") => hour % 12 + 12,
        hour if text.contains("AM") || text.contains("上午") => hour % 12,
        hour => hour,
    };
    let time = DateTime::new(
        parts[0].parse().ok()?,
        part(1)?,
        part(2)?,
        hour,
        part(4)?,
        part(5)?,
        0,
    );
    named.unwrap_or(zone).to_timestamp(time.ok()?).ok()
}

fn split_zone(text: &str) -> (&str, Option<Offset>) {
    if let Some(rest) = ["Z", "UTC", "GMT"]
        .iter()
        .find_map(|zone| text.strip_suffix(zone))
    {
        return (rest, Some(Offset::UTC));
    }
    let offset = || {
        let (time, offset) = text.split_at(text.rfind(['+', '-'])?);
        // Before any time of day, a hyphen is the date's.
        (time.contains(':') || time.ends_with("UTC") || time.ends_with("GMT")).then_some(())?;
        let digits = offset[1..].replace(':', "");
        let number: i32 = digits.parse().ok().filter(|_| digits.len() <= 4)?;
        let minutes = if digits.len() > 2 {
            number / 100 * 60 + number % 100
        } else {
            number * 60
        };
        let sign = if offset.starts_with('-') { -60 } else { 60 };
        Some((time, Offset::from_seconds(sign * minutes).ok()))
    };
    offset().unwrap_or((text, None))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_is_beijings_unless_it_says_otherwise() {
        for text in [
            "2026-11-15 13:05:00",
            "2026/11/15 13:05",
            "2026年11月15日 下午1:05",
            "20261115130500",
            "2026-11-15 13:05:00.123",
            "2026-11-15T05:05:00Z",
            "2026-11-15T00:05:00-05:00",
            "2026-11-15 13:05:00 +0800",
            "46341.545138889",
            "1794719100",
            "1794719100000",
        ] {
            let time = parse(text, BEIJING).map(|time| time.to_string());
            assert_eq!(time.as_deref(), Some("2026-11-15T05:05:00Z"), "{text}");
        }
        for text in [
            "01/02/2026",
            "11-15",
            "2026-11",
            "0000-00-00",
            "1970-01-01",
            "昨天",
            "",
        ] {
            assert_eq!(parse(text, BEIJING), None, "{text}");
        }
    }

    #[test]
    fn a_zone_is_read_or_else_unknown() {
        let hours = |hours| Some(Zone::Known(Offset::constant(hours)));
        for (text, zone) in [
            ("时间(UTC)", hours(0)),
            ("时间（GMT+8）", hours(8)),
            ("以下时间均为 UTC -05:00", hours(-5)),
            ("时区：+09:00", hours(9)),
            ("Time Zone: Asia/Shanghai", hours(8)),
            ("导出时间 2026-12-01 10:00 GMT+8", hours(8)),
            ("导出时间 2026-12-01 10:00 UTC", Some(Zone::Unknown)),
            ("Time Zone: America/Los_Angeles", Some(Zone::Unknown)),
            ("支付时间(PST)", Some(Zone::Unknown)),
            ("2026-11 对账单", None),
        ] {
            assert_eq!(zone_in(text), zone, "{text}");
        }
    }
}
